"""Solves the independent parts of a task apart: search trees multiply when joined, and parts can run side by side."""

from __future__ import annotations

import itertools
import time
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from gridform.solvers.arrays.bundles import row_parts
from gridform.solvers.backends.task import Group, Indicators, Outcome, Products, Progress, Rows, Task
from gridform.solvers.backends.workers.pool import run_tasks, usable_cores

Report = Callable[[str, float | None, float | None], None]  # activity, objective, bound
Places = np.ndarray | slice

_WORST_FIRST = ("infeasible", "error", "infeasible_or_unbounded", "limit", "unbounded", "feasible", "optimal")


def run_in_blocks(
    task: Task,
    deadline: float | None,
    report: Report,
    bundles: np.ndarray | None,
    on_log: Callable[[str], None] | None = None,
) -> Outcome:
    """`bundles` has the number of each column's part. Only a task in one piece has a log."""
    activity = f"solving with {task.solver}"
    report(activity, None, None)
    if bundles is None:

        def forward(_: int, progress: Progress) -> None:
            report(activity, progress.objective, progress.bound)

        return run_tasks([task], deadline=deadline, on_progress=forward, on_log=on_log)[0]

    blocks = _Parts(task, bundles)
    finished: set[int] = set()

    def count(place: int, _: Outcome) -> None:
        finished.add(place)
        blocks.cut_ahead()
        report(f"{activity}: {len(finished)} of {len(blocks)} parts", None, None)

    outcomes = run_tasks(blocks, deadline=deadline, on_done=count)
    # Each part had only its share of the time. What the easy ones left goes to those that were cut short.
    short = [place for place, outcome in enumerate(outcomes) if outcome.verdict in ("feasible", "limit")]
    if deadline is not None and deadline - time.monotonic() > 1 and not any(o.interrupted for o in outcomes):
        resumed = run_tasks(
            [attrs.evolve(blocks[place], start=outcomes[place].x) for place in short], deadline=deadline
        )
        for place, outcome in zip(short, resumed, strict=True):
            kept = outcomes[place] if outcome.x is None else outcome
            outcomes[place] = attrs.evolve(kept, interrupted=outcome.interrupted)
    whole = _joined(task, blocks.places, outcomes)
    if whole.verdict != "optimal" or whole.x is None or whole.bound is None or not task.integer.any():
        return whole
    # Parts of opposite sign can each meet the relative gap while their sum does not.
    value = float(task.cost @ whole.x) + task.offset
    if (squares := task.objective_products) is not None:
        value += float(squares.value @ (whole.x[squares.first] * whole.x[squares.second]))
    allowed = task.gap * abs(value)
    if abs(value - whole.bound) <= allowed + 1e-9 * max(1.0, abs(value)):
        return whole
    share = max(allowed / len(blocks) / 2, task.absolute_gap)
    again = [attrs.evolve(b, gap=0.0, absolute_gap=share, start=o.x) for b, o in zip(blocks, outcomes, strict=True)]
    closer = _joined(task, blocks.places, run_tasks(again, deadline=deadline))
    return closer if closer.x is not None else attrs.evolve(whole, verdict="feasible", interrupted=closer.interrupted)


class _Parts(Sequence[Task]):
    """Each part is cut out only when its turn is near, so the whole task is never held twice."""

    def __init__(self, task: Task, bundles: np.ndarray) -> None:
        rows, count = task.rows, int(bundles.max()) + 1
        of_row = row_parts(rows.indptr, rows.indices, bundles)
        if task.row_products is not None:
            of_row[task.row_products.row] = bundles[task.row_products.first]
        self.places = list(zip(_grouped(bundles, count), _grouped(of_row, count), strict=True))
        self._task, self._bundles = task, bundles
        self._renumbered = _renumbered([columns for columns, _ in self.places], len(bundles), rows.indices.dtype)
        if task.row_products is not None:
            self._renumbered_rows = _renumbered([own for _, own in self.places], len(of_row), rows.indptr.dtype)
        self._groups: list[list[Group]] = [[] for _ in range(count)]
        for group in task.groups:
            if np.all(bundles[group.column] == (part := bundles[group.column[0]])):
                own = self._renumbered[group.switches[bundles[group.switches] == part]]
                self._groups[part].append(attrs.evolve(group, column=self._renumbered[group.column], switches=own))
        self._recent: dict[int, Task] = {}
        self._kept = 2 * usable_cores() + 1  # the pool keeps asking for those that are running
        self._next = 0

    def __len__(self) -> int:
        return len(self.places)

    def __getitem__(self, number: int) -> Task:  # type: ignore[override]
        self._next = max(self._next, number + 1)
        return self._held(number)

    def cut_ahead(self) -> None:
        """While the workers are busy, so that the next to finish need not wait."""
        if self._next < len(self):
            self._held(self._next)

    def _held(self, number: int) -> Task:
        part = self._recent[number] = self._recent.pop(number) if number in self._recent else self._cut(number)
        if len(self._recent) > self._kept:
            del self._recent[next(iter(self._recent))]
        return part

    def _cut(self, number: int) -> Task:
        task, (columns, rows) = self._task, self.places[number]
        row_products = self._products(task.row_products, number)
        if row_products is not None:
            row_products = attrs.evolve(row_products, row=self._renumbered_rows[row_products.row])
        return attrs.evolve(
            task,
            cost=_at(task.cost, columns),
            offset=0.0,
            lower=_at(task.lower, columns),
            upper=_at(task.upper, columns),
            integer=_at(task.integer, columns),
            rows=self._rows(task.rows, rows),
            objective_products=self._products(task.objective_products, number),
            row_products=row_products,
            indicators=self._indicators(task.indicators, number),
            groups=tuple(self._groups[number]),
            start=None if task.start is None else task.start[columns],
            basis=None if task.basis is None else np.append(task.basis[columns], task.basis[len(task.cost) :][rows]),
            threads=1,
        )

    def _rows(self, rows: Rows, own: Places) -> Rows:
        if isinstance(own, slice):
            ends = rows.indptr[own.start : own.stop + 1]
            entries: Places = slice(ends[0], ends[-1])
            indptr = ends - ends[0]
        else:
            starts = rows.indptr.take(own)
            counts = rows.indptr[1:].take(own) - starts
            indptr = np.append(0, np.cumsum(counts)).astype(starts.dtype)
            entries = np.repeat(starts - indptr[:-1], counts) + np.arange(indptr[-1])
        indices = self._renumbered.take(_at(rows.indices, entries))
        return Rows(indptr, indices, _at(rows.data, entries), _at(rows.lower, own), _at(rows.upper, own))

    def _products(self, products: Products | None, number: int) -> Products | None:
        if products is None or not len(own := np.flatnonzero(self._bundles[products.first] == number)):
            return None
        first, second = (self._renumbered[side[own]] for side in (products.first, products.second))
        return Products(products.row[own], first, second, products.value[own])

    def _indicators(self, indicators: Indicators | None, number: int) -> Indicators | None:
        if indicators is None or not len(own := np.flatnonzero(self._bundles[indicators.switch] == number)):
            return None
        switch = self._renumbered[indicators.switch[own]]
        return Indicators(self._rows(indicators.rows, own), switch, indicators.active[own])


def _at(values: np.ndarray, places: Places) -> np.ndarray:
    return values[places] if isinstance(places, slice) else values.take(places)


def _grouped(bundle: np.ndarray, count: int) -> Sequence[Places]:
    """The places of each bundle, in order. Where the bundles follow one another they are slices, which copy nothing."""
    order = None if np.all(bundle[1:] >= bundle[:-1]) else np.argsort(bundle, kind="stable")
    starts = np.searchsorted(bundle, np.arange(count, dtype=bundle.dtype), sorter=order).tolist()
    spans = [slice(start, stop) for start, stop in itertools.pairwise([*starts, len(bundle)])]
    return spans if order is None else [order[span] for span in spans]


def _renumbered(groups: Sequence[Places], count: int, kind: np.dtype) -> np.ndarray:
    """The number of each place within its own group."""
    numbers = np.empty(count, dtype=kind)
    for group in groups:
        numbers[group] = np.arange(group.stop - group.start if isinstance(group, slice) else len(group), dtype=kind)
    return numbers


def _joined(task: Task, places: Sequence[tuple[Places, Places]], outcomes: Sequence[Outcome]) -> Outcome:
    worst = min(outcomes, key=lambda outcome: _WORST_FIRST.index(outcome.verdict))
    interrupted = any(outcome.interrupted for outcome in outcomes)
    x, duals = np.empty(len(task.cost)), np.zeros(len(task.rows.lower))
    for (columns, rows), outcome in zip(places, outcomes, strict=True):
        if outcome.x is None:
            return attrs.evolve(worst, x=None, bound=None, duals=None, basis=None, interrupted=interrupted)
        x[columns], duals[rows] = outcome.x, 0.0 if outcome.duals is None else outcome.duals
    bounds = [outcome.bound for outcome in outcomes if outcome.bound is not None]
    bound = sum(bounds) + task.offset if len(bounds) == len(outcomes) else None
    priced = all(outcome.duals is not None for outcome in outcomes)
    basis = _joined_basis(task, places, outcomes)
    return attrs.evolve(worst, x=x, bound=bound, duals=duals if priced else None, basis=basis, interrupted=interrupted)


def _joined_basis(
    task: Task, places: Sequence[tuple[Places, Places]], outcomes: Sequence[Outcome]
) -> np.ndarray | None:
    basis = np.zeros(len(task.cost) + len(task.rows.lower), dtype=np.int8)
    for (columns, rows), outcome in zip(places, outcomes, strict=True):
        if outcome.basis is None or outcome.x is None:
            return None
        basis[columns], basis[len(task.cost) :][rows] = np.split(outcome.basis, [len(outcome.x)])
    return basis
