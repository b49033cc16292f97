"""Solves the independent parts of a task apart: search trees multiply when joined, and parts can run side by side."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence

import attrs
import numpy as np
from scipy import sparse

from gridform.solvers.arrays.bundles import row_parts
from gridform.solvers.backends.task import Indicators, Outcome, Products, Progress, Rows, Task
from gridform.solvers.backends.workers.pool import run_tasks

Report = Callable[[str, float | None, float | None], None]  # activity, objective, bound

_WORST_FIRST = ("infeasible", "error", "infeasible_or_unbounded", "limit", "unbounded", "feasible", "optimal")


def run_in_blocks(task: Task, deadline: float | None, report: Report, bundles: np.ndarray | None) -> Outcome:
    """`bundles` has the number of each column's part."""
    activity = f"solving with {task.solver}"
    report(activity, None, None)
    if bundles is None:

        def forward(_: int, progress: Progress) -> None:
            report(activity, progress.objective, progress.bound)

        return run_tasks([task], deadline=deadline, on_progress=forward)[0]

    places, blocks = _split(task, bundles)
    finished: set[int] = set()

    def count(place: int, _: Outcome) -> None:
        finished.add(place)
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
    whole = _joined(task, places, outcomes)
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
    closer = _joined(task, places, run_tasks(again, deadline=deadline))
    return closer if closer.x is not None else attrs.evolve(whole, verdict="feasible", interrupted=closer.interrupted)


def _split(task: Task, bundles: np.ndarray) -> tuple[list[tuple[np.ndarray, np.ndarray]], list[Task]]:
    """The columns and rows of each part, and its task."""
    rows, width, count = task.rows, len(task.cost), int(bundles.max()) + 1
    of_row = row_parts(rows.indptr, rows.indices, bundles)
    if task.row_products is not None:
        of_row[task.row_products.row] = bundles[task.row_products.first]
    places = list(zip(_grouped(bundles, count), _grouped(of_row, count), strict=True))
    renumbered = np.empty(width, dtype=rows.indices.dtype)
    for columns, _ in places:
        renumbered[columns] = np.arange(len(columns))
    matrix = sparse.csr_array((rows.data, renumbered.take(rows.indices), rows.indptr), shape=(len(rows.lower), width))
    return places, [_part(task, matrix, *place) for place in places]


def _grouped(bundle: np.ndarray, count: int) -> list[np.ndarray]:
    """The places of each bundle, in order."""
    return np.split(np.argsort(bundle, kind="stable"), np.cumsum(np.bincount(bundle, minlength=count))[:-1])


def _part(task: Task, matrix: sparse.csr_array, columns: np.ndarray, rows: np.ndarray) -> Task:
    """In `matrix`, each column has its number within its own part."""
    piece = matrix[rows]

    def own_products(products: Products | None, numbers: np.ndarray) -> Products | None:
        if products is None or not (own := np.isin(products.first, columns)).any():
            return None
        first, second = (np.searchsorted(columns, side[own]) for side in (products.first, products.second))
        return Products(np.searchsorted(numbers, products.row[own]), first, second, products.value[own])

    return attrs.evolve(
        task,
        cost=task.cost[columns],
        offset=0.0,
        lower=task.lower[columns],
        upper=task.upper[columns],
        integer=task.integer[columns],
        rows=Rows(piece.indptr, piece.indices, piece.data, task.rows.lower[rows], task.rows.upper[rows]),
        objective_products=own_products(task.objective_products, np.zeros(1)),
        row_products=own_products(task.row_products, rows),
        indicators=None if task.indicators is None else _own_indicators(task.indicators, columns, len(task.cost)),
        start=None if task.start is None else task.start[columns],
        threads=1,
    )


def _own_indicators(indicators: Indicators, columns: np.ndarray, width: int) -> Indicators | None:
    rows, own = indicators.rows, np.isin(indicators.switch, columns)
    if not own.any():
        return None
    piece = sparse.csr_array((rows.data, rows.indices, rows.indptr), shape=(len(own), width))[own]
    kept = Rows(piece.indptr, np.searchsorted(columns, piece.indices), piece.data, rows.lower[own], rows.upper[own])
    return Indicators(kept, np.searchsorted(columns, indicators.switch[own]), indicators.active[own])


def _joined(task: Task, places: Sequence[tuple[np.ndarray, np.ndarray]], outcomes: Sequence[Outcome]) -> Outcome:
    worst = min(outcomes, key=lambda outcome: _WORST_FIRST.index(outcome.verdict))
    interrupted = any(outcome.interrupted for outcome in outcomes)
    x, duals = np.empty(len(task.cost)), np.zeros(len(task.rows.lower))
    for (columns, rows), outcome in zip(places, outcomes, strict=True):
        if outcome.x is None:
            return attrs.evolve(worst, x=None, bound=None, duals=None, interrupted=interrupted)
        x[columns], duals[rows] = outcome.x, 0.0 if outcome.duals is None else outcome.duals
    bounds = [outcome.bound for outcome in outcomes if outcome.bound is not None]
    bound = sum(bounds) + task.offset if len(bounds) == len(outcomes) else None
    priced = all(outcome.duals is not None for outcome in outcomes)
    return attrs.evolve(worst, x=x, bound=bound, duals=duals if priced else None, interrupted=interrupted)
