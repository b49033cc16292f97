"""Solves the independent parts of a task apart: search trees multiply when joined, and parts can run side by side."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence

import attrs
import numpy as np
from scipy import sparse

from gridform.solvers.backends.components import first_linked
from gridform.solvers.backends.task import Outcome, Products, Progress, Rows, Task
from gridform.solvers.backends.workers.pool import run_tasks

Report = Callable[[str, float | None, float | None], None]  # activity, objective, bound

# Smaller parts are bundled, since every call of a solver has a fixed cost.
_FEWEST_INTEGERS = 16
_FEWEST_NONZEROS = 10_000
_MOST_BLOCKS = 256
_WORST_FIRST = ("infeasible", "error", "infeasible_or_unbounded", "limit", "unbounded", "feasible", "optimal")


def run_in_blocks(task: Task, deadline: float | None, report: Report) -> Outcome:
    activity = f"solving with {task.solver}"
    report(activity, None, None)
    places, blocks = _split(task)
    if len(blocks) < 2:

        def forward(_: int, progress: Progress) -> None:
            report(activity, progress.objective, progress.bound)

        return run_tasks([task], deadline=deadline, on_progress=forward)[0]

    finished: set[int] = set()

    def count(place: int, _: Outcome) -> None:
        finished.add(place)
        report(f"{activity}: {len(finished)} of {len(blocks)} independent parts", None, None)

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
    allowed = task.gap * abs(value)
    if abs(value - whole.bound) <= allowed + 1e-9 * max(1.0, abs(value)):
        return whole
    share = max(allowed / len(blocks) / 2, task.absolute_gap)
    again = [attrs.evolve(b, gap=0.0, absolute_gap=share, start=o.x) for b, o in zip(blocks, outcomes, strict=True)]
    closer = _joined(task, places, run_tasks(again, deadline=deadline))
    return closer if closer.x is not None else attrs.evolve(whole, verdict="feasible", interrupted=closer.interrupted)


def _split(task: Task) -> tuple[list[tuple[np.ndarray, np.ndarray]], list[Task]]:
    """The columns and rows of each part, and its task."""
    places, rows, width = _bundles(task), task.rows, len(task.cost)
    if not places:
        return [], []
    renumbered = np.empty(width, dtype=rows.indices.dtype)
    for columns, _ in places:
        renumbered[columns] = np.arange(len(columns))
    matrix = sparse.csr_array((rows.data, renumbered.take(rows.indices), rows.indptr), shape=(len(rows.lower), width))
    return places, [_part(task, matrix, *place) for place in places]


def _bundles(task: Task) -> list[tuple[np.ndarray, np.ndarray]]:
    """The columns and rows of each bundle of independent parts. Empty unless there are several."""
    rows, width, squares = task.rows, len(task.cost), task.objective_products
    is_searched = task.integer & (task.lower != task.upper)
    has_search = bool(is_searched.any())
    total, least = (is_searched.sum(), _FEWEST_INTEGERS) if has_search else (len(rows.data), _FEWEST_NONZEROS)
    if task.row_products or task.indicators or (has_search and squares) or total < 2 * least:
        return []
    part = first_linked(width, rows, squares)
    if not part.any():
        return []
    lengths = np.diff(rows.indptr)
    # A row without entries goes with whichever is next to it.
    row_part = part[rows.indices.take(rows.indptr[:-1], mode="clip")] if len(rows.data) else lengths
    size = np.bincount(part[is_searched], minlength=width) if has_search else np.bincount(row_part, lengths, width)
    counted = np.flatnonzero(size)
    before = np.cumsum(size[counted]) - size[counted]
    numbers, bundle = np.unique(before // max(least, total / _MOST_BLOCKS), return_inverse=True)
    if len(numbers) < 2:
        return []
    bundle_of = np.zeros(width, dtype=np.uint16)
    bundle_of[counted] = bundle
    return list(zip(*(_grouped(bundle_of[own], len(numbers)) for own in (part, row_part)), strict=True))


def _grouped(bundle: np.ndarray, count: int) -> list[np.ndarray]:
    """The places of each bundle, in order."""
    return np.split(np.argsort(bundle, kind="stable"), np.cumsum(np.bincount(bundle, minlength=count))[:-1])


def _part(task: Task, matrix: sparse.csr_array, columns: np.ndarray, rows: np.ndarray) -> Task:
    """In `matrix`, each column has its number within its own part."""
    piece, squares = matrix[rows], task.objective_products
    if squares is not None:
        own = np.isin(squares.first, columns)
        first, second = (np.searchsorted(columns, side[own]) for side in (squares.first, squares.second))
        squares = Products(squares.row[own], first, second, squares.value[own]) if own.any() else None
    return attrs.evolve(
        task,
        cost=task.cost[columns],
        offset=0.0,
        lower=task.lower[columns],
        upper=task.upper[columns],
        integer=task.integer[columns],
        rows=Rows(piece.indptr, piece.indices, piece.data, task.rows.lower[rows], task.rows.upper[rows]),
        objective_products=squares,
        start=None if task.start is None else task.start[columns],
        threads=1,
    )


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
