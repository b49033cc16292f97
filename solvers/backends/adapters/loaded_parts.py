"""Parts that stay loaded in HiGHS from one trial point to the next, so that each starts from its last basis."""

from __future__ import annotations

import time

import numpy as np

from gridform.solvers.backends.adapters.highs_library import INFEASIBLE, OPTIMAL, Highs, library
from gridform.solvers.backends.adapters.highs_options import QUICK_PRICING
from gridform.solvers.backends.task import Rows, Task
from gridform.solvers.backends.trial import Part, Replies, Reply, Trial

_CROSSED = 1e-9  # by less than this, a column's bounds meet
_NOISE = 1e-11  # of the terms of a sum
_ABANDONED = 3600.0  # seconds, after which a cluster's worker takes a search's client for dead

_loaded: dict[str, tuple[float, dict[int, _Loaded]]] = {}


class _NoCut(Exception):
    pass


def answer(trial: Trial) -> Replies:
    _, parts = _loaded.pop(trial.name, (0.0, {}))
    for name, (used, _) in list(_loaded.items()):
        if time.monotonic() - used > _ABANDONED:
            _loaded.pop(name, None)
    try:
        parts = {n: parts[n] for n in trial.numbers if n in parts} | {n: _Loaded(p) for n, p in trial.to_load.items()}
        replies = Replies({number: part.reply(trial.point) for number, part in parts.items()})
    except (_NoCut, ValueError) as reason:
        return Replies({}, str(reason))
    if parts:
        _loaded[trial.name] = time.monotonic(), parts
    return replies


class _Loaded:
    """A row with one entry, such as `output <= capacity`, goes to HiGHS as a bound, which costs it far less."""

    def __init__(self, part: Part) -> None:
        if library() is None:
            raise _NoCut("this build of OR-Tools has no HiGHS library")
        self.part, rows, self.highs = part, part.rows, Highs()
        lengths = np.diff(rows.indptr)
        self.long, self.short = np.flatnonzero(lengths != 1), np.flatnonzero(lengths == 1)
        self.bounded, self.factor = rows.indices[rows.indptr[self.short]], rows.data[rows.indptr[self.short]]
        kept, indptr = np.repeat(lengths != 1, lengths), np.append(0, np.cumsum(lengths[self.long]))
        self.rows = Rows(indptr, rows.indices[kept], rows.data[kept], rows.lower[self.long], rows.upper[self.long])
        for option in ("presolve", "off"), ("threads", 1), QUICK_PRICING:  # presolve would leave no ray
            self.highs.set(*option)
        whole = np.zeros(len(part.cost), dtype=bool)
        task = Task(solver="highs", cost=part.cost, lower=part.lower, upper=part.upper, integer=whole, rows=self.rows)
        if not self.highs.load(task):
            raise _NoCut("HiGHS refused a part")
        if part.basis is not None:
            self.highs.start_from(part.basis)

    def __del__(self) -> None:
        if hasattr(self, "highs"):
            self.highs.close()

    def reply(self, point: np.ndarray) -> Reply:
        part = self.part
        shift = np.bincount(part.link_rows, part.link_values * point[part.link_columns], len(part.rows.lower))
        least, most = part.rows.lower - shift, part.rows.upper - shift
        ends = least[self.short] / self.factor, most[self.short] / self.factor
        lower, from_below = self._tightest(part.lower, np.minimum(*ends))
        upper, from_above = self._tightest(-part.upper, -np.maximum(*ends))
        upper, duals = -upper, np.zeros(len(shift))

        def cut(value: float, rising: np.ndarray, falling: np.ndarray, x: np.ndarray | None = None) -> Reply:
            """A row that stands as a bound gets that bound's price."""
            for prices, source in ((rising, from_below), (falling, from_above)):
                own = np.flatnonzero((prices != 0) & (source >= 0))
                duals[self.short[source[own]]] += prices[own] / self.factor[source[own]]
            slope = -np.bincount(part.link_columns, part.link_values * duals[part.link_rows], len(point))
            return Reply(value=value, slope=slope, duals=duals, x=x, basis=self.highs.basis())

        if (crossing := lower - upper).max() > _CROSSED:
            worst = (np.arange(len(lower)) == crossing.argmax()).astype(float)
            return cut(float(crossing.max()), worst, -worst)
        upper = np.maximum(lower, upper)
        if not (self.highs.bound_columns(lower, upper) and self.highs.bound_rows(least[self.long], most[self.long])):
            raise _NoCut("HiGHS refused a part's bounds")
        for _ in range(2):
            status = self.highs.run()
            if status == OPTIMAL:
                x, reduced, duals[self.long] = self.highs.solution()
                return cut(float(part.cost @ x), np.maximum(reduced, 0), np.minimum(reduced, 0), x)
            if status == INFEASIBLE and (ray := self.highs.dual_ray()) is not None:
                duals[self.long] = ray = np.where(np.abs(ray) > _NOISE * np.abs(ray).max(initial=0.0), ray, 0.0)
                reduced = self._reduced(ray)
                miss = _least(ray, least[self.long], most[self.long]) + _least(reduced, lower, upper)
                if miss > 0:
                    return cut(miss, np.maximum(reduced, 0), np.minimum(reduced, 0))
            self.highs.forget_basis()
        raise _NoCut(f"HiGHS ended a part with status {status}")

    def _tightest(self, own: np.ndarray, by_rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each column's greatest lower limit, and which of the short rows sets it, or -1."""
        limit, source = own.copy(), np.full(len(own), -1)
        np.maximum.at(limit, self.bounded, by_rows)
        binding = np.flatnonzero((by_rows == limit[self.bounded]) & (by_rows > own[self.bounded]))
        source[self.bounded[binding]] = binding
        return limit, source

    def _reduced(self, ray: np.ndarray) -> np.ndarray:
        rows, width = self.rows, len(self.part.cost)
        terms = rows.data * np.repeat(ray, np.diff(rows.indptr))
        total, size = np.bincount(rows.indices, terms, width), np.bincount(rows.indices, np.abs(terms), width)
        return np.where(np.abs(total) > _NOISE * (size + np.abs(ray).max()), -total, 0.0)


def _least(weights: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> float:
    """Of `weights @ v`, for v within the limits."""
    used = weights != 0
    return float(weights[used] @ np.where(weights > 0, lower, upper)[used])
