"""Makes the objective of a leader above a game convex, where a multiple of the players' duality gaps does that.

The gaps are zero at every equilibrium, so no solution's value changes. A Stackelberg leader's profit is a saddle in its
own output and its rivals', but with their gaps it curves one way, and only the pairs are left to search.
"""

from __future__ import annotations

import attrs
import numpy as np
from scipy import sparse

from gridform.dsl.compiling.assembly import Products
from gridform.dsl.compiling.problem import Problem
from gridform.solvers.arrays.objective import is_convex, sense_of
from gridform.solvers.methods.bilevel.levels import Levels
from gridform.solvers.methods.bilevel.strong_duality import with_strong_duality

_MULTIPLES = (1.0, 2.0, 0.5)  # of the weights that give the gaps' products the size of the leader's
_ROUNDING = 1e-12


def convexified(problem: Problem) -> Problem:
    """The problem itself, if that does not work."""
    goal, width = problem.objective_products, len(problem.cost)
    if goal is None or problem.is_two_stage or not problem.is_game or is_convex(problem):
        return problem
    levels = Levels.of(problem)
    height = len(levels.base.row_lower)
    whole = with_strong_duality(attrs.evolve(levels.base, row_products=None), levels)
    if (terms := whole.row_products) is None:
        return problem
    gaps, count = whole.matrix[height:], len(goal.value)
    first, second = np.append(goal.first, terms.first), np.append(goal.second, terms.second)
    codes, place = np.unique(first.astype(np.int64) * width + second, return_inverse=True)
    own = np.bincount(place[:count], goal.value, len(codes))
    theirs = sparse.csr_array((terms.value, (terms.row - height, place[count:])), shape=(gaps.shape[0], len(codes)))
    is_common = (own != 0) & (levels.is_seen[codes // width] | levels.is_seen[codes % width])
    sizes = abs(theirs) @ (1.0 * is_common)
    if not sizes.any():
        return problem
    weights = abs(theirs.sign()) @ (np.abs(own) * is_common) / np.where(sizes > 0, sizes, 1.0)
    weights = sense_of(problem) * np.where(sizes > 0, weights, np.median(weights[sizes > 0]))
    for multiple in _MULTIPLES:
        value = _added(own, theirs, multiple * weights)
        products = Products.of([(0 * codes, codes // width, codes % width, value)])
        changed = attrs.evolve(
            problem, cost=_added(problem.cost, gaps, multiple * weights), objective_products=products
        )
        if is_convex(changed) and changed.has_aim:
            return changed
    return problem


def _added(own: np.ndarray, rows: sparse.csr_array, weights: np.ndarray) -> np.ndarray:
    total = own + rows.T @ weights
    return np.where(np.abs(total) > _ROUNDING * (abs(rows).T @ np.abs(weights)), total, 0.0)
