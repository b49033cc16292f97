"""Derives each switched row's M from bounds, and removes the rows and switches that can never matter."""

from __future__ import annotations

from collections.abc import Iterable

import attrs
import numpy as np

from gridform.dsl.compiling.problem import Problem, SwitchedRows
from gridform.dsl.compiling.propagation import implied_bounds, largest_activity

_NOISE = 1e-11


def with_big_m(problem: Problem, free_switches: Iterable[slice]) -> Problem:
    """`free_switches` are the columns that serve only to choose a side, so that any value that works will do."""
    if problem.switched is None:
        return problem
    switched = problem.switched
    # Only bounds from ordinary rows may drop a switched row: one derived through it would vanish with it.
    excess = _excess(switched, *implied_bounds(problem))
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

    kept, excess = switched.take(needed), excess[needed]
    if np.isinf(excess).any():
        excess = np.maximum(np.minimum(excess, _excess(kept, *implied_bounds(problem, through_switches=True))), 0.0)
    derived = attrs.evolve(kept, big_m=np.minimum(excess, kept.big_m), assumed=kept.big_m < excess * (1 - 1e-9))
    return attrs.evolve(problem, lower=lower, upper=upper, switched=derived if needed.any() else None)


def largest_coefficient(switched: SwitchedRows) -> np.ndarray:
    return abs(switched.matrix).max(axis=1).toarray().ravel()


def _excess(switched: SwitchedRows, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        excess = largest_activity(switched.matrix, lower, upper) - switched.upper
    return np.where(switched.upper == np.inf, -np.inf, np.nan_to_num(excess, nan=np.inf, posinf=np.inf))
