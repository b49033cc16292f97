"""Duals and reduced costs, and the check that they prove a point optimal."""

from __future__ import annotations

import attrs
import numpy as np
from scipy import sparse

from gridform.dsl.compiling.problem import Problem
from gridform.dsl.errors import SolverError
from gridform.solvers.arrays.restricting import without_fixed_factors
from gridform.solvers.backends import handoff
from gridform.solvers.backends.abilities import GIVE_DUALS, solvers_for
from gridform.solvers.checking.optimality import gradient_at, slackness
from gridform.solvers.checking.verification import TOLERANCE
from gridform.solvers.settings import Settings


@attrs.frozen(eq=False)
class Duals:
    """The change in the objective per unit rise of each row's right-hand side, and of each column's active bound."""

    rows: np.ndarray
    columns: np.ndarray


def has_integers(problem: Problem) -> bool:
    return problem.switched is not None or bool((problem.integer & (problem.lower != problem.upper)).any())


def with_integers_fixed(problem: Problem, x: np.ndarray) -> Problem:
    """The continuous problem at the whole numbers of `x`. Rows that are switched off go, so no M can take a price."""
    whole = np.round(x)
    fixed = attrs.evolve(
        problem,
        lower=np.where(problem.integer, whole, problem.lower),
        upper=np.where(problem.integer, whole, problem.upper),
        integer=np.zeros(len(x), dtype=bool),
        switched=None,
    )
    if problem.switched is None:
        return fixed
    on = problem.switched.take(whole[problem.switched.switch] == problem.switched.active)
    return attrs.evolve(
        fixed,
        matrix=sparse.vstack([problem.matrix, on.matrix], format="csr"),
        row_lower=np.concatenate([problem.row_lower, np.full(len(on.upper), -np.inf)]),
        row_upper=np.concatenate([problem.row_upper, on.upper]),
    )


def checked_duals(problem: Problem, x: np.ndarray, row_duals: np.ndarray) -> Duals | None:
    """The duals with their reduced costs, or None unless they meet stationarity and complementarity at `x`."""
    if not np.isfinite(row_duals).all():
        return None
    gradient = gradient_at(problem, x)
    reduced = gradient - problem.matrix.T @ row_duals
    unit = min(1.0, np.abs(gradient).max(initial=0.0)) or 1.0
    size = abs(problem.matrix)
    noise = TOLERANCE * (unit + np.abs(gradient) + size.T @ np.abs(row_duals))
    sense = -1.0 if problem.maximize else 1.0
    row_weight = np.maximum(size @ np.ones(len(x)), 1e-300)
    gap = slackness(sense * np.where(np.abs(reduced) > noise, reduced, 0.0), x, problem.lower, problem.upper)
    priced = np.where(np.abs(row_duals) * row_weight > TOLERANCE * unit, row_duals, 0.0)
    gap += slackness(sense * priced, problem.matrix @ x, problem.row_lower, problem.row_upper)
    if not gap <= TOLERANCE * (unit + np.abs(gradient) @ np.abs(x) + np.abs(row_duals) @ (size @ np.abs(x))):
        return None
    return Duals(row_duals + 0.0, np.where(np.abs(reduced) > 1e-6 * noise, reduced, 0.0))


def solve_for_duals(problem: Problem, x: np.ndarray) -> Duals:
    """Duals from a solver that gives them, for the problem with its integers fixed as in `x`."""
    fixed = with_integers_fixed(problem, x)
    plain = without_fixed_factors(fixed)
    able = [name for name in solvers_for(plain) if name in GIVE_DUALS]
    if not able:
        raise SolverError("duals need linear constraints and a convex objective, and this model has others.")
    last_resort = [("glop", True)] if plain.objective_products is None else []
    for solver, careful in [(solver, careful) for careful in (False, True) for solver in able] + last_resort:
        outcome = handoff.run(plain, solver, Settings(), careful=careful)
        if outcome.interrupted:
            raise KeyboardInterrupt
        if outcome.x is not None and outcome.duals is not None:
            duals = checked_duals(fixed, outcome.x, outcome.duals)
            if duals is not None:
                return duals
    raise SolverError("no solver gave duals that meet the optimality conditions. Check the model's scaling.")
