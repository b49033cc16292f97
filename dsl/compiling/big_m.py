"""Derives each switched row's M from bounds, and removes the rows and switches that can never matter."""

from __future__ import annotations

import functools
from collections.abc import Iterable

import attrs
import numpy as np

from gridform.dsl.compiling.problem import Problem, SwitchedRows
from gridform.dsl.compiling.propagation import Maxima, implied_bounds, largest_activity, tighten_by_switches
from gridform.dsl.joins import equal_pairs

_NOISE = 1e-11
_CLEAR_MISS = 1e-5
_MOST_ROWS_PAIRED = 4
_LEAST_NEGATIVE_M, _MOST_NEGATIVE_M = 1e-4, 1e4  # outside these it would only hurt a row's scaling


def with_big_m(problem: Problem, free_switches: Iterable[slice], maxima: Maxima | None) -> Problem:
    """`free_switches` are the columns that serve only to choose a side, so that any value that works will do."""
    switched = problem.switched
    assert switched is not None
    # Only bounds from ordinary rows may drop a switched row: one derived through it would vanish with it.
    box = implied_bounds(problem)
    excess = _excess(switched, *box)
    needed = excess > _NOISE * largest_coefficient(switched)

    lower, upper = problem.lower.copy(), problem.upper.copy()
    free = np.zeros(len(lower), dtype=bool)
    for span in free_switches:
        free[span] = True
    for value in (True, False):
        costless = free.copy()
        costless[switched.switch[needed & (switched.active == value)]] = False
        lower[costless] = upper[costless] = float(value)
        free &= ~costless
        needed &= ~costless[switched.switch]

    # A side that can never hold leaves the other in force, as when a follower's row can never bind.
    scale = largest_coefficient(switched)
    shortest = -_excess(attrs.evolve(switched, matrix=-switched.matrix, upper=-switched.upper), *box)
    never = free[switched.switch] & (scale > 0) & (shortest > _CLEAR_MISS * (scale + np.abs(switched.upper)))
    never |= free[switched.switch] & (switched.upper == -np.inf)
    lower[switched.switch[never & ~switched.active]], upper[switched.switch[never & switched.active]] = 1.0, 0.0
    settled = free[switched.switch] & (lower == upper)[switched.switch]
    needed &= ~(settled & (lower[switched.switch] != switched.active))
    excess[settled] = 0.0

    kept = switched.take(needed)
    if np.isinf(excess[needed]).any():
        by_switches = functools.partial(tighten_by_switches, switched)
        box = implied_bounds(problem, rules=[by_switches, maxima.tighten] if maxima else [by_switches])
    scale = largest_coefficient(kept)
    # A row without variables keeps its M: the switch is then all that it has.
    paired = np.where(scale > 0, _excess_over_other_side(kept, *box), np.inf)
    excess = np.minimum(np.minimum(excess[needed], _excess(kept, *box)), paired)
    excess = np.where(excess > _NOISE * scale, excess, 0.0)
    # A negative M is as valid, and gives McCormick's rows for a factor whose bounds leave out zero.
    excess = np.where(paired < -_LEAST_NEGATIVE_M * scale, np.maximum(paired, -_MOST_NEGATIVE_M * scale), excess)
    derived = attrs.evolve(kept, big_m=np.minimum(excess, kept.big_m), assumed=kept.big_m < excess * (1 - 1e-9))
    return attrs.evolve(problem, lower=lower, upper=upper, switched=derived if needed.any() else None)


def _excess_over_other_side(switched: SwitchedRows, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """A row is relaxed only while the other side of its switch holds, so it can exceed that side by no more than this.

    For z <= a or z <= b that is the range of b - a, and for a product with a binary it gives McCormick's rows.
    """
    least = np.full(len(switched.upper), np.inf)
    side = 2 * switched.switch.astype(np.int64) + switched.active
    few = np.flatnonzero(np.bincount(side)[side] <= _MOST_ROWS_PAIRED)
    own, other = (few[rows] for rows in equal_pairs([side[few]], [side[few] ^ 1], [2 * len(lower)]))
    difference = switched.matrix[own] - switched.matrix[other]
    difference.eliminate_zeros()
    with np.errstate(invalid="ignore"):
        np.fmin.at(least, own, largest_activity(difference, lower, upper) - switched.upper[own] + switched.upper[other])
    return least


def largest_coefficient(switched: SwitchedRows) -> np.ndarray:
    return abs(switched.matrix).max(axis=1).toarray().ravel() if switched.matrix.nnz else 0.0 * switched.switch


def _excess(switched: SwitchedRows, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        excess = largest_activity(switched.matrix, lower, upper) - switched.upper
    return np.where(switched.upper == np.inf, -np.inf, np.nan_to_num(excess, nan=np.inf, posinf=np.inf))
