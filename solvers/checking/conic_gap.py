"""The bound that prices prove for a convex problem with cones.

Prices for a cone's entries give a plane that touches it. With those planes in place of the cones the problem is a
relaxation with linear rows, and `duality_gap` proves its bound.
"""

from __future__ import annotations

import attrs
import numpy as np
from scipy import sparse

from gridform.dsl.compiling.problem import Problem
from gridform.solvers.arrays.cones import Cones, cones_of
from gridform.solvers.arrays.objective import gradient_at, sense_of
from gridform.solvers.arrays.scaling import Scaling, sizes_at
from gridform.solvers.backends.task import Outcome
from gridform.solvers.checking.by_arrays import TOLERANCE
from gridform.solvers.checking.duality_gap import Duals, Proof, objective_unit, proof_at, size_at_stake, slackness

_FAINT, _SMALL_CHARGE = (
    1e-7,
    3e-6,
)  # of the objective's terms: for one column, and for all if the prices are to be duals
_CANCELLED, _REACH = 1e-6, 1e3  # of a slope's terms, and times a variable's usual size
_AT_TIP = 1e-7  # of the usual size of a cone's entries


def conic_proof(problem: Problem, x: np.ndarray, prices: np.ndarray, cone_prices: np.ndarray | None) -> Proof | None:
    """`cone_prices` has one for each entry of `cones_of(problem)`, as for a minimisation."""
    if (cones := cones_of(problem)) is None:
        return proof_at(problem, x, prices)
    if cone_prices is None or len(cones.others) or not np.isfinite(cone_prices).all():
        return None
    weights, prices = _admissible(cones, cone_prices), prices.copy()
    prices[cones.rows] = sense_of(problem)
    planes, sense, scaling = _touching(problem, cones, weights), sense_of(problem), Scaling.of(problem)
    # An interior point leaves every column a faint slope. It is charged for a move as large as the variable.
    sizes, stake = np.maximum(scaling.sizes, np.abs(x)), size_at_stake(problem, x) + objective_unit(problem)
    slope = gradient_at(problem, x) - planes.matrix.T @ prices
    is_far = slackness(sense * slope, x, problem.lower, problem.upper) > _FAINT * np.abs(slope) * sizes
    faint = np.where(is_far & (np.abs(slope) * sizes <= _FAINT * stake), slope, 0.0)
    level = attrs.evolve(planes, cost=planes.cost - faint, offset=planes.offset + float(faint @ x))
    if (proof := proof_at(level, x, prices, attrs.evolve(scaling, sizes=sizes))) is None:
        return None
    charge = float(np.abs(faint) @ sizes_at(problem, x))
    duals = (
        None
        if proof.duals is None or charge > _SMALL_CHARGE * stake
        else _as_written(problem, cones, x, weights, proof.duals)
    )
    return Proof(proof.bound - sense * charge, duals)


def shows_infeasibility(problem: Problem, outcome: Outcome) -> bool:
    """Whether the rows, added up with the solver's weights, ask for more than the bounds allow (Farkas' lemma)."""
    cones, prices, cone_prices = cones_of(problem), outcome.duals, outcome.cone_duals
    if cones is None or prices is None or cone_prices is None or not np.isfinite(np.append(prices, cone_prices)).all():
        return False
    planes, weights = _touching(problem, cones, _admissible(cones, cone_prices)), sense_of(problem) * prices
    weights[cones.rows] = 1.0
    sides = np.where(weights > 0, planes.row_lower, planes.row_upper)
    weights, sides = (np.where(np.isfinite(sides), values, 0.0) for values in (weights, sides))
    slope, size = planes.matrix.T @ weights, abs(planes.matrix).T @ np.abs(weights)
    # What is left of a slope towards no bound must be rounding, and make no difference within a wide reach.
    reach = _REACH * Scaling.of(problem).sizes
    ends = np.where(slope > 0, problem.upper, problem.lower)
    is_open = np.isinf(ends) | ((np.abs(ends) > reach) & (np.sign(ends) == np.sign(slope)))
    is_faint = (np.abs(slope) <= _CANCELLED * size) | (size * reach <= _CANCELLED * (size * reach).max())
    most = slope * np.where(is_open & (is_faint | np.isinf(ends)), np.sign(slope) * reach, ends)
    margin = weights @ sides - most.sum()
    return bool(
        is_faint[np.isinf(ends)].all() and margin > TOLERANCE * (np.abs(weights) @ np.abs(sides) + np.abs(most).sum())
    )


def _admissible(cones: Cones, weights: np.ndarray) -> np.ndarray:
    """a p + b q + c·f is never negative in the cone if a, b >= 0 and |c|² <= 4 a b. Else c is shortened to that."""
    a, b, length = cones.split(weights)
    a, b = np.maximum(a, 0.0), np.maximum(b, 0.0)
    most = 2 * np.sqrt(a * b)
    weights = weights * np.divide(most, length, out=np.ones(len(a)), where=length > most)[cones.owner]
    weights[cones.starts[:-1]], weights[cones.starts[:-1] + 1] = a, b
    return weights


def _touching(problem: Problem, cones: Cones, weights: np.ndarray) -> Problem:
    assert problem.row_products is not None
    height = len(problem.row_lower)
    adding = sparse.csr_array((weights, (cones.rows[cones.owner], np.arange(len(weights)))), (height, len(weights)))
    is_linear = np.ones(height, dtype=bool)
    is_linear[problem.row_products.row] = False
    lower = np.where(is_linear, problem.row_lower, -np.inf)
    lower[cones.rows] = -(adding @ cones.constant)[cones.rows]
    return attrs.evolve(
        problem,
        matrix=sparse.csr_array(sparse.diags_array(1.0 * is_linear) @ problem.matrix + adding @ cones.matrix),
        row_lower=lower,
        row_upper=np.where(is_linear, problem.row_upper, np.inf),
        row_products=None,
    )


def _as_written(problem: Problem, cones: Cones, x: np.ndarray, weights: np.ndarray, duals: Duals) -> Duals:
    """The multiplier m of |f|² <= p q has a = m q and b = m p. At the cone's tip there is none."""
    products, sizes = problem.row_products, Scaling.of(problem).sizes
    assert products is not None
    a, b, _ = cones.split(weights)
    p, q, _ = cones.split(cones.matrix @ x + cones.constant)
    usual_p, usual_q, _ = cones.split(abs(cones.matrix) @ sizes + np.abs(cones.constant))
    is_tip = (p <= _AT_TIP * usual_p) & (q <= _AT_TIP * usual_q)
    pull, reach = a * usual_p + b * usual_q, q * usual_p + p * usual_q
    multiplier = np.divide(pull, reach, out=np.full(len(a), np.nan), where=~is_tip & (reach > 0))
    rows = duals.rows.copy()
    rows[cones.rows] = np.where(rows[cones.rows] == 0, 0.0, -cones.signs * rows[cones.rows] * multiplier)
    # A fixed column is data to a cone, so its slope comes from the row itself.
    slope = gradient_at(problem, x) - problem.matrix.T @ rows
    for one, other in ((products.first, products.second), (products.second, products.first)):
        slope = slope - np.bincount(one, rows[products.row] * products.value * x[other], len(x))
    return Duals(rows + 0.0, np.where(problem.lower == problem.upper, slope, duals.columns))
