"""Solves the independent parts of a mixed-integer task apart, since their search trees multiply when joined."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence

import attrs
import numpy as np
from scipy import sparse

from gridform.solvers.backends.pool import run_tasks
from gridform.solvers.backends.task import Outcome, Progress, Rows, Task

Report = Callable[[str, float | None, float | None], None]  # activity, objective, bound

_FEWEST_INTEGERS = 16  # smaller parts are bundled, since every call of a solver has a fixed cost
_MOST_BLOCKS = 256
_WORST_FIRST = ("infeasible", "error", "infeasible_or_unbounded", "limit", "unbounded", "feasible", "optimal")


def run_in_blocks(task: Task, deadline: float | None, report: Report) -> Outcome:
    activity = f"solving with {task.solver}"
    report(activity, None, None)
    columns, blocks = _split(task)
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
    whole = _joined(task, columns, outcomes)
    if whole.verdict != "optimal" or whole.x is None or whole.bound is None:
        return whole
    # Parts of opposite sign can each meet the relative gap while their sum does not.
    value = float(task.cost @ whole.x) + task.offset
    allowed = task.gap * abs(value)
    if abs(value - whole.bound) <= allowed + 1e-9 * max(1.0, abs(value)):
        return whole
    share = max(allowed / len(blocks) / 2, task.absolute_gap)
    again = [attrs.evolve(b, gap=0.0, absolute_gap=share, start=o.x) for b, o in zip(blocks, outcomes, strict=True)]
    closer = _joined(task, columns, run_tasks(again, deadline=deadline))
    return closer if closer.x is not None else attrs.evolve(whole, verdict="feasible", interrupted=closer.interrupted)


def _split(task: Task) -> tuple[list[np.ndarray], list[Task]]:
    free = task.lower != task.upper
    linear = task.objective_products is None and task.row_products is None and task.indicators is None
    if not linear or (task.integer & free).sum() < 2 * _FEWEST_INTEGERS:
        return [], []
    from scipy.sparse.csgraph import connected_components

    rows = task.rows
    matrix = sparse.csr_array((rows.data, rows.indices, rows.indptr), shape=(len(rows.lower), len(free)))
    graph = sparse.block_array([[None, matrix.T], [matrix, None]], format="csr")
    _, part = connected_components(graph, directed=False)
    integers = np.bincount(part[: len(free)], task.integer & free, minlength=part.max() + 1)
    least = max(_FEWEST_INTEGERS, integers.sum() / _MOST_BLOCKS)
    bundle = np.where(integers > 0, (np.cumsum(integers) - integers) // least, 0).astype(int)[part]
    column_bundle, row_bundle = bundle[: len(free)], bundle[len(free) :]
    columns, blocks = [], []
    for number in np.unique(column_bundle):
        own, own_rows = np.flatnonzero(column_bundle == number), np.flatnonzero(row_bundle == number)
        piece = matrix[own_rows][:, own]
        columns.append(own)
        blocks.append(
            attrs.evolve(
                task,
                cost=task.cost[own],
                offset=0.0,
                lower=task.lower[own],
                upper=task.upper[own],
                integer=task.integer[own],
                rows=Rows(piece.indptr, piece.indices, piece.data, rows.lower[own_rows], rows.upper[own_rows]),
                start=None if task.start is None else task.start[own],
                threads=1,
            )
        )
    return columns, blocks


def _joined(task: Task, columns: Sequence[np.ndarray], outcomes: Sequence[Outcome]) -> Outcome:
    worst = min(outcomes, key=lambda outcome: _WORST_FIRST.index(outcome.verdict))
    interrupted = any(outcome.interrupted for outcome in outcomes)
    x = np.empty(len(task.cost))
    for own, outcome in zip(columns, outcomes, strict=True):
        if outcome.x is None:
            return attrs.evolve(worst, x=None, bound=None, duals=None, interrupted=interrupted)
        x[own] = outcome.x
    bounds = [outcome.bound for outcome in outcomes if outcome.bound is not None]
    bound = sum(bounds) + task.offset if len(bounds) == len(outcomes) else None
    return attrs.evolve(worst, x=x, bound=bound, duals=None, interrupted=interrupted)
