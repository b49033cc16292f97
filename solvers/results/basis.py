"""A basis for an optimum of an LP, from its values and prices alone.

Solvers and methods end at different optima of a degenerate LP, and some have no basis. So the basis is fitted to the
solution that the user reads, and not taken from another solve.
"""

from __future__ import annotations

import attrs
import numpy as np
from scipy import sparse

from gridform.dsl.compiling.problem import Problem
from gridform.dsl.errors import SolverError
from gridform.solvers.arrays.objective import sense_of
from gridform.solvers.arrays.restricting import plain_arrays
from gridform.solvers.arrays.scaling import Scaling
from gridform.solvers.backends import handoff
from gridform.solvers.checking.duality_gap import Duals
from gridform.solvers.settings import Settings

_BASIC = 1  # as HiGHS numbers the statuses
_LAST_RESORT = 100.0  # the cost of an equation in the basis, where its range is a single point


@attrs.frozen(eq=False)
class Optimum:
    """Of the scaled LP as a minimisation. The arrays have an entry for each column, and then one for each row."""

    scaling: Scaling
    matrix: sparse.csr_array
    cost: np.ndarray  # of the columns alone
    lower: np.ndarray
    upper: np.ndarray
    value: np.ndarray  # exactly at its limit where it rests on one
    price: np.ndarray  # exactly zero where it is only noise
    is_exact: bool  # nothing that is clear of its limits had a price

    @classmethod
    def of(cls, problem: Problem, x: np.ndarray, duals: Duals, accuracy: float) -> Optimum:
        scaling = Scaling.of(problem, "full")
        matrix = (sparse.diags_array(scaling.rows) @ problem.matrix @ sparse.diags_array(scaling.columns)).tocsr()
        units, weight = np.append(scaling.columns, 1 / scaling.rows), sense_of(problem) * scaling.objective
        lower, upper = (
            np.append(problem.lower, problem.row_lower) / units,
            np.append(problem.upper, problem.row_upper) / units,
        )
        cost, x = weight * problem.cost * scaling.columns, x / scaling.columns
        value, price = np.append(x, matrix @ x), weight * np.append(duals.columns, duals.rows) * units

        nearest = np.where(value - lower <= upper - value, lower, upper)
        distance = np.abs(value - nearest) / (np.append(np.abs(x), abs(matrix) @ np.abs(x)) + 1e-2)
        usual = np.quantile(np.abs(cost[cost != 0]), 0.5, method="lower") if cost.any() else 1.0
        terms = np.append(np.abs(cost) + abs(matrix).T @ np.abs(price[len(x) :]), np.zeros(matrix.shape[0]))
        worth = np.abs(price) / (terms + 1e-2 * usual)
        # An optimum has no price at a distance from its limit, so the smaller of the two is noise.
        rests = (lower == upper) | (distance <= np.maximum(accuracy, np.minimum(worth, 1e3 * accuracy)))
        is_exact = not np.any(~rests & (worth > 1e2 * accuracy))
        price = np.where(rests & (worth > accuracy), price, 0.0)
        return cls(scaling, matrix, cost, lower, upper, np.where(rests, nearest, value), price, is_exact)

    @property
    def is_inside(self) -> np.ndarray:
        return (self.value != self.lower) & (self.value != self.upper)


def basis_at(problem: Problem, optimum: Optimum) -> np.ndarray:
    """Which entries are basic: as many as possible of those inside their limits, then of those without a price.

    That is the optimal basis of an LP in which the former are free, the latter cost something, and the rest are
    held. Its costs and right-hand sides are random, so that it has no ties.
    """
    height, width = optimum.matrix.shape
    if not optimum.matrix.nnz:
        return np.arange(width + height) >= width
    cost, point = np.random.default_rng(0).uniform(1, 2, (2, width + height))
    inside, unpriced = optimum.is_inside, optimum.price == 0
    cost *= (unpriced & ~inside) * np.where(optimum.lower == optimum.upper, _LAST_RESORT, 1.0)
    limits = np.where(inside, -np.inf, 0.0), np.where(unpriced, np.inf, 0.0)
    matrix = sparse.hstack([optimum.matrix, -sparse.eye_array(height)], format="csr")
    sides = matrix @ (point * unpriced)
    choice = plain_arrays(problem, cost, matrix, (sides, sides), limits)
    for presolve in (True, False):
        outcome = handoff.run(choice, "highs", Settings(presolve=presolve), bundles=None)
        if outcome.interrupted:
            raise KeyboardInterrupt
        if outcome.basis is not None:
            is_basic = outcome.basis[: width + height] == _BASIC
            is_basic[width:] |= outcome.basis[width + height :] == _BASIC
            return is_basic
    raise SolverError(f"ranges need a basis, and HiGHS gave none ({outcome.message or outcome.verdict}).")
