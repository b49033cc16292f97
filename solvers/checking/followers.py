"""Solves each follower again at a point, to see that the point's own values and duals are optimal for it."""

from __future__ import annotations

from collections.abc import Iterator

import attrs
import numpy as np
from scipy import sparse

from gridform.dsl.compiling.assembly import Products
from gridform.dsl.compiling.problem import CompiledFollower, Problem
from gridform.dsl.errors import ModelError
from gridform.solvers.arrays.objective import gradient_at, is_convex, sense_of, value_and_size
from gridform.solvers.arrays.scaling import Scaling, cost_sizes, near_zero
from gridform.solvers.backends import handoff
from gridform.solvers.backends.task import Outcome
from gridform.solvers.checking.duality_gap import proof_at, slackness
from gridform.solvers.settings import Settings

# Each complementarity pair holds to a solver's tolerance, and the follower's objective adds them all up.
_TOLERANCE = 1e-5


def require_convex(problem: Problem) -> None:
    for follower in problem.followers:
        own = own_problem(problem, follower, np.zeros(len(problem.cost)))
        if not is_convex(own):
            raise ModelError(
                f"the objective of {follower.members.name!r} is not convex to minimise or concave to maximise, "
                "so its optimality conditions do not prove an optimum.",
                follower.place,
            )


def follower_faults(problem: Problem, x: np.ndarray) -> Iterator[str]:
    for follower in problem.followers:
        if not len(follower.columns):
            continue
        own, name = own_problem(problem, follower, x), follower.members.name
        if _prices_prove(own, follower, x):
            continue
        own = _admitting(own, x[follower.columns])
        outcome = _solved_again(own)
        if outcome.verdict != "optimal" or outcome.x is None:
            yield f"follower {name!r} solved again is {outcome.verdict.replace('_', ' ')}"
            continue
        (value, size), gains = _objectives(follower, x), _gains(follower, own, x[follower.columns], outcome.x)
        optimum = value - sense_of(own) * gains
        units = Scaling.of(problem).columns
        priced = units[follower.duals] * (abs(own.matrix) @ units[follower.columns])
        unit = float(
            near_zero(cost_sizes(own, units[follower.columns]).max(initial=0.0) or priced.max(initial=0.0) or 1.0)
        )
        loss = gains - _TOLERANCE * (unit + size)
        if loss.max() > 0:
            member = int(loss.argmax())
            yield f"follower {follower.members.entry(member)} reaches {optimum[member]:.10g}, not {value[member]:.10g}"
        elif _duality_gap(own, x[follower.columns], x[follower.duals], unit, units[follower.columns]) > _TOLERANCE * (
            unit + size.sum()
        ):
            yield f"the duals of follower {name!r} are not optimal for it"


def largest_gain(problem: Problem, x: np.ndarray) -> float:
    """The most that any player could gain by changing its own decisions alone. NaN if one cannot be solved again."""
    most = 0.0
    for follower in problem.followers:
        if len(y := x[follower.columns]):
            own = _admitting(own_problem(problem, follower, x), y)
            try:
                outcome = _solved_again(own)
            except KeyboardInterrupt:  # the solution is verified already, and must not be lost
                return np.nan
            if outcome.verdict != "optimal" or outcome.x is None:
                return np.nan
            most = max(most, float(_gains(follower, own, y, outcome.x).max()))
    return most


def _solved_again(own: Problem) -> Outcome:
    outcome = handoff.run(own, "highs" if own.objective_products is None else "piqp", Settings())
    if outcome.interrupted:
        raise KeyboardInterrupt
    return outcome


def _prices_prove(own: Problem, follower: CompiledFollower, x: np.ndarray) -> bool:
    """Whether the point's own duals leave so small a gap that no member could do better, which spares the solve."""
    proof = proof_at(own, x[follower.columns], x[follower.duals])
    if proof is None or proof.duals is None:
        return False
    gap = abs(value_and_size(own, x[follower.columns])[0] - proof.bound)
    return bool(gap <= 0.1 * _TOLERANCE * _objectives(follower, x)[1].min())


def _admitting(own: Problem, y: np.ndarray) -> Problem:
    """With its rows widened by the tolerance that `y` has used."""
    activity = own.matrix @ y
    return attrs.evolve(
        own, row_lower=np.minimum(own.row_lower, activity), row_upper=np.maximum(own.row_upper, activity)
    )


def own_problem(problem: Problem, follower: CompiledFollower, x: np.ndarray) -> Problem:
    """The problems of all the follower's members side by side, each with every variable but its own at `x`."""
    columns, (matrix, seen), (curvature, pull) = follower.columns, follower.split_rows(problem), follower.slopes
    shift, squares = seen @ x, curvature[:, columns].tocoo()
    return attrs.evolve(
        problem,
        cost=follower.cost[columns] + pull @ x,
        offset=0.0,
        maximize=follower.maximize,
        lower=follower.lower,
        upper=follower.upper,
        integer=np.zeros(len(columns), dtype=bool),
        matrix=sparse.csr_array(matrix[:, columns]),
        row_lower=problem.row_lower[follower.rows] - shift,
        row_upper=problem.row_upper[follower.rows] - shift,
        objective_products=Products.of([(0 * squares.row, squares.row, squares.col, squares.data / 2)]),
        row_products=None,
        switched=None,
        uncertainty=None,
        followers=(),
        lowered=None,
    )


def _objectives(follower: CompiledFollower, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each member's objective, and the sum of the sizes of the terms that it can change."""
    goal, owner = follower.objective, follower.owner
    value, size = goal.matrix @ x + goal.constant, _by_member(follower, np.abs(follower.cost * x)[follower.columns])
    for row, one, other, weight in goal.products:
        terms = weight * x[one] * x[other]
        value = value + np.bincount(row, terms, len(value))
        size = size + np.bincount(row, np.abs(terms) * ((owner[one] == row) | (owner[other] == row)), len(value))
    return value, size


def _gains(follower: CompiledFollower, own: Problem, y: np.ndarray, best: np.ndarray) -> np.ndarray:
    """What each member gains by moving alone. The gradient halfway gives a quadratic's change exactly."""
    return _by_member(follower, sense_of(own) * gradient_at(own, (y + best) / 2) * (y - best))


def _by_member(follower: CompiledFollower, values: np.ndarray) -> np.ndarray:
    return np.bincount(follower.owner[follower.columns], values, len(follower.objective.constant))


def _duality_gap(own: Problem, y: np.ndarray, duals: np.ndarray, unit: float, units: np.ndarray) -> float:
    """Each price times its row's slack, and each reduced cost times its variable's. Infinite for a wrong sign."""
    sense, gradient = sense_of(own), gradient_at(own, y)
    reduced, size = gradient - own.matrix.T @ duals, abs(own.matrix)
    noise = _TOLERANCE * (unit / units + np.abs(gradient) + size.T @ np.abs(duals))
    priced = np.where(np.abs(duals) * (size @ units) > _TOLERANCE * unit, duals, 0.0)
    gap = slackness(sense * np.where(np.abs(reduced) > noise, reduced, 0.0), y, own.lower, own.upper)
    return float(gap.sum() + slackness(sense * priced, own.matrix @ y, own.row_lower, own.row_upper).sum())
