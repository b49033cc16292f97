"""Infeasibility that shows without a solver."""

from __future__ import annotations

import numpy as np

from gridform.dsl.compiling.problem import Problem

_ROUNDING = 1e-9


def plain_contradiction(problem: Problem) -> str | None:
    """A row or a pair of bounds that cannot hold whatever the rest does."""
    lower, upper = problem.lower, problem.upper
    for column in np.flatnonzero((lower > upper) | (lower == np.inf) | (upper == -np.inf))[:1]:
        if _is_switch(problem, column):
            return f"neither side that {problem.column_name(int(column))} chooses between can hold within the bounds"
        kind = "whole number" if problem.integer[column] else "value"
        return f"{problem.column_name(int(column))} has no {kind} from {lower[column]:.15g} up to {upper[column]:.15g}"
    for row in np.flatnonzero((problem.row_lower == np.inf) | (problem.row_upper == -np.inf))[:1]:
        return f"{problem.row_name(int(row))} has an infinite right-hand side that nothing can reach"
    empty = np.diff(problem.matrix.indptr) == 0
    if problem.row_products is not None:
        empty[problem.row_products.row] = False
    rows = np.flatnonzero(empty)
    miss = np.maximum(problem.row_lower[rows], -problem.row_upper[rows])
    for place in np.flatnonzero(miss > _ROUNDING)[:1]:
        return f"{problem.row_name(int(rows[place]))} has no variables left and is false, by {miss[place]:.10g}"
    return None


def _is_switch(problem: Problem, column: np.intp) -> bool:
    switches = () if problem.lowered is None else problem.lowered.free_switches
    return any(family.start <= column < family.stop for family in map(problem.context.columns.__getitem__, switches))
