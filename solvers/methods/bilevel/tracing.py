"""Each block's cost as a function of its quantity: convex and piecewise linear, so its price is a staircase."""

from __future__ import annotations

import attrs
import numpy as np
from scipy import sparse

from gridform.dsl.compiling.problem import Problem
from gridform.solvers.arrays.columns import with_more_columns
from gridform.solvers.arrays.restricting import plain_arrays
from gridform.solvers.checking.judge import Answer, Status
from gridform.solvers.methods.bilevel.blocks import Blocks
from gridform.solvers.methods.method import DoesNotApply
from gridform.solvers.methods.running import finished_step
from gridform.solvers.settings import Settings

_MARGIN = 1e-4  # of a range, traced beyond it so that a step which only touches it is seen
_ON_THE_LINE = 1e-11  # of the size of a cost's terms
_MOST_ROUNDS, _MOST_COLUMNS = 60, 5e6


@attrs.frozen(eq=False)
class Staircase:
    """The cost is the largest of these lines between its two ends. Their slopes rise."""

    slopes: np.ndarray
    intercepts: np.ndarray
    ends: np.ndarray
    is_cut_off: np.ndarray  # for each end: the block has no solution beyond it

    @property
    def kinks(self) -> np.ndarray:
        return np.asarray(np.maximum.accumulate(-np.diff(self.intercepts) / np.diff(self.slopes)))


def trace(blocks: Blocks, least: np.ndarray, most: np.ndarray, settings: Settings) -> list[Staircase]:
    """Over each block's range of its quantity. Where two known lines cross, the cost is on them or on a new one."""
    every, unit = np.arange(len(blocks)), np.append(blocks.unit, 0.0)[blocks.quantity]
    margin = _MARGIN * np.maximum(np.nan_to_num(most - least, posinf=0.0), unit)
    ends = _feasible_ends(blocks, least - margin, most + margin, settings)
    chosen, at = np.tile(every, 2), ends.ravel()
    slope, intercept, _ = _tangents(blocks, chosen, at, settings)
    found = [(chosen, slope, intercept)]
    # A row for each stretch that is still open: its block, and the lines at its two ends with where they touch.
    block, left, right = every, *np.split(np.column_stack([slope, intercept, at]), 2)
    for _ in range(_MOST_ROUNDS):
        is_open = right[:, 0] - left[:, 0] > 1e-10 * (np.abs(left[:, 0]) + np.abs(right[:, 0]))
        block, left, right = block[is_open], left[is_open], right[is_open]
        if not len(block):
            break
        at = np.clip((left[:, 1] - right[:, 1]) / (right[:, 0] - left[:, 0]), left[:, 2], right[:, 2])
        slope, intercept, size = _tangents(blocks, block, at, settings)
        known = np.maximum(*(line[:, 1] + line[:, 0] * at for line in (left, right)))
        is_new = intercept + slope * at - known > _ON_THE_LINE * size
        middle = np.column_stack([slope, intercept, at])[is_new]
        found.append((block[is_new], slope[is_new], intercept[is_new]))
        block, left, right = (
            np.tile(block[is_new], 2),
            np.vstack([left[is_new], middle]),
            np.vstack([middle, right[is_new]]),
        )
    else:
        raise DoesNotApply("a follower's price has too many steps")
    block, slope, intercept = map(np.concatenate, zip(*found, strict=True))
    order = np.lexsort((slope, block))
    is_cut_off = np.array([ends[0] > least - margin / 2, ends[1] < most + margin / 2]) & (blocks.quantity >= 0)
    return [
        Staircase(*_distinct(slope[own], intercept[own]), ends=ends[:, number], is_cut_off=is_cut_off[:, number])
        for number, own in enumerate(np.split(order, np.cumsum(np.bincount(block))[:-1]))
    ]


def _distinct(slopes: np.ndarray, intercepts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    kept = np.append(True, np.diff(slopes) > 1e-10 * (np.abs(slopes[1:]) + np.abs(slopes[:-1])))
    return slopes[kept], intercepts[kept]


def _feasible_ends(blocks: Blocks, least: np.ndarray, most: np.ndarray, settings: Settings) -> np.ndarray:
    count, market = len(blocks), blocks.market
    pulls = sparse.csr_array((blocks.pull, (np.arange(len(blocks.pull)), blocks.of_row)), (len(blocks.pull), count))
    free = with_more_columns(market, least, most, np.zeros(count, dtype=bool))
    free = attrs.evolve(free, matrix=sparse.hstack([market.matrix, pulls], format="csr"))
    free.matrix.eliminate_zeros()
    ends = []
    for way in (1.0, -1.0):
        cost = np.append(
            np.zeros(len(market.cost)), way / np.where(np.isfinite(most - least) & (most > least), most - least, 1.0)
        )
        ends.append(_optimum(attrs.evolve(free, cost=cost), settings).x[-count:])  # type: ignore[index]
    return np.array(ends)


def _tangents(
    blocks: Blocks, chosen: np.ndarray, at: np.ndarray, settings: Settings
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The slope and intercept of a line that touches each chosen block's cost there, and the size of that cost."""
    market, (rows, row_copy, columns, column_copy, matrix) = blocks.market, blocks.copies(chosen)
    if len(columns) > _MOST_COLUMNS:
        raise DoesNotApply("the followers' prices have too many steps")
    shift = blocks.pull[rows] * at[row_copy]
    sides = market.row_lower[rows] - shift, market.row_upper[rows] - shift
    probes = plain_arrays(market, market.cost[columns], matrix, sides, (market.lower[columns], market.upper[columns]))
    answer = _optimum(probes, settings)
    if answer.x is None or answer.duals is None:
        raise DoesNotApply("a follower's prices could not be computed exactly")
    terms = probes.cost * answer.x
    slope = -np.bincount(row_copy, answer.duals.rows * blocks.pull[rows], len(chosen))
    size = np.bincount(column_copy, np.abs(terms), len(chosen)) + np.abs(slope * at)
    return slope, np.bincount(column_copy, terms, len(chosen)) - slope * at, size


def _optimum(problem: Problem, settings: Settings) -> Answer:
    answer = finished_step(problem, attrs.evolve(settings, gap=0.0).silent())
    if answer.status != Status.OPTIMAL:
        raise DoesNotApply(f"tracing a follower ended as {answer.status}")
    return answer
