"""Solves the independent parts of a task apart: search trees multiply when joined, and parts can run side by side."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence

import attrs
import numpy as np
from scipy import sparse

from gridform.solvers.backends.pool import run_tasks
from gridform.solvers.backends.task import Outcome, Products, Progress, Rows, Task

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
    rows, width, squares = task.rows, len(task.cost), task.objective_products
    weight, least = (task.integer & (task.lower != task.upper)).astype(float), float(_FEWEST_INTEGERS)
    if not weight.any():
        weight, least = np.bincount(rows.indices, minlength=width).astype(float), _FEWEST_NONZEROS
    elif squares is not None:
        return [], []
    if task.row_products is not None or task.indicators is not None or weight.sum() < 2 * least:
        return [], []
    from scipy.sparse.csgraph import connected_components

    matrix = sparse.csr_array((rows.data, rows.indices, rows.indptr), shape=(len(rows.lower), width))
    pairs = ([], ([], [])) if squares is None else (squares.value, (squares.first, squares.second))
    nothing = sparse.csr_array((matrix.shape[0],) * 2)
    graph = sparse.block_array([[sparse.csr_array(pairs, shape=(width, width)), None], [matrix, nothing]], format="csr")
    count, part = connected_components(graph, directed=False)
    size = np.bincount(part[:width], weight, minlength=count)
    bundle = np.where(size > 0, (np.cumsum(size) - size) // max(least, size.sum() / _MOST_BLOCKS), 0).astype(int)[part]
    if not bundle.any():
        return [], []
    places = [
        (np.flatnonzero(bundle[:width] == n), np.flatnonzero(bundle[width:] == n)) for n in np.unique(bundle[:width])
    ]
    return places, [_part(task, matrix, *place) for place in places]


def _part(task: Task, matrix: sparse.csr_array, columns: np.ndarray, rows: np.ndarray) -> Task:
    piece, squares = matrix[rows][:, columns], task.objective_products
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
