"""Evidence for or against a claim that there is no optimum."""

from __future__ import annotations

import attrs
import numpy as np
from scipy import sparse

from gridform.dsl.compiling.problem import Problem
from gridform.solvers.backends import handoff
from gridform.solvers.backends.abilities import is_convex
from gridform.solvers.checking.duals import with_integers_fixed
from gridform.solvers.settings import Settings

_ROUNDING = 1e-9


def without_objective(problem: Problem) -> Problem:
    return attrs.evolve(problem, cost=np.zeros(len(problem.cost)), offset=0.0, objective_products=None)


def needs_straight_direction(problem: Problem) -> bool:
    """Whether the problem can be unbounded only along a direction that `endless_direction` finds."""
    if np.isfinite(problem.lower).all() and np.isfinite(problem.upper).all():
        return True
    if problem.row_products is not None or (problem.switched is not None and np.isinf(problem.switched.big_m).any()):
        return False
    return problem.objective_products is None or is_convex(problem)


def endless_direction(problem: Problem, x: np.ndarray, settings: Settings) -> np.ndarray | None:
    """A direction from the feasible point `x` along which the objective improves for ever, if an LP can find one."""
    rows = problem if problem.switched is None else with_integers_fixed(problem, x)
    matrix, above, below = rows.matrix, np.isfinite(rows.row_upper), np.isfinite(rows.row_lower)
    held = np.zeros(len(x), dtype=bool)  # moving only the other variables keeps the rows' products constant
    if (products := problem.row_products) is not None:
        held[products.first] = held[products.second] = True
    if (products := problem.objective_products) is not None:  # it is linear where its Hessian gives zero
        half = sparse.csr_array((products.value, (products.first, products.second)), shape=(len(x), len(x)))
        matrix = sparse.vstack([matrix, half + half.T])
        above, below = (np.concatenate([side, np.ones(len(x), dtype=bool)]) for side in (above, below))
    cone = attrs.evolve(
        without_objective(problem),
        cost=problem.cost,
        lower=np.where(np.isfinite(problem.lower) | held, 0.0, -1.0),
        upper=np.where(np.isfinite(problem.upper) | held, 0.0, 1.0),
        integer=np.zeros(len(x), dtype=bool),
        matrix=sparse.csr_array(matrix),
        row_lower=np.where(below, 0.0, -np.inf),
        row_upper=np.where(above, 0.0, np.inf),
        row_products=None,
        switched=None,
    )
    outcome = handoff.run(cone, "highs", settings, careful=True)
    if outcome.interrupted:
        raise KeyboardInterrupt
    direction = outcome.x
    if direction is None or np.abs(direction).max() < 0.5:  # a real one reaches the edge of the unit box
        return None
    gain = float(problem.cost @ direction) * (1 if problem.maximize else -1)
    return direction if gain > _ROUNDING * (np.abs(problem.cost) @ np.abs(direction)) else None
