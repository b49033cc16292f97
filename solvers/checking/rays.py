"""Directions along which an objective improves for ever."""

from __future__ import annotations

from collections.abc import Iterator

import attrs
import numpy as np
from scipy import sparse

from gridform.dsl.compiling.problem import Problem
from gridform.solvers.arrays.objective import hessian, is_convex, sense_of
from gridform.solvers.arrays.restricting import plain_arrays, with_integers_fixed, with_more_rows
from gridform.solvers.arrays.scaling import Scaling
from gridform.solvers.backends import handoff
from gridform.solvers.settings import Settings

_ROUNDING = 1e-10  # of the size of a row's terms along the direction


def needs_straight_direction(problem: Problem) -> bool:
    """Whether the problem can be unbounded only along a direction of the kind that `endless_direction` seeks."""
    if np.isfinite(problem.lower).all() and np.isfinite(problem.upper).all():
        return True
    if problem.row_products is not None or (problem.switched is not None and np.isinf(problem.switched.big_m).any()):
        return False
    return is_convex(problem)


def endless_direction(problem: Problem, x: np.ndarray, settings: Settings, thorough: bool = True) -> np.ndarray | None:
    """A checked direction from the feasible point `x`. That none is found does not prove that there is none."""
    cone = _cone(problem, x)
    if not (((cone.cost < 0) & (cone.upper > 0)) | ((cone.cost > 0) & (cone.lower < 0))).any():
        return None
    for candidate, sizes in _candidates(cone, settings, thorough):
        candidate = np.clip(candidate, cone.lower, cone.upper)
        share = np.abs(candidate) / sizes
        for noise in (0.0, 1e-12, 1e-9):
            direction = np.where(share > noise * share.max(), candidate, 0.0)
            if _is_ray(cone, direction) and _outruns_curvature(problem, direction):
                return direction / np.abs(direction).max()
    return None


def _cone(problem: Problem, x: np.ndarray) -> Problem:
    """The directions that no row or bound stops, with what they cost."""
    rows = problem if problem.switched is None else with_integers_fixed(problem, x)
    matrix, above, below = rows.matrix, np.isfinite(rows.row_upper), np.isfinite(rows.row_lower)
    held = np.zeros(len(x), dtype=bool)  # moving only the other variables keeps the rows' products constant
    if (products := problem.row_products) is not None:
        held[products.first] = held[products.second] = True
    if problem.objective_products is not None:  # it is linear where its Hessian gives zero
        matrix = sparse.vstack([matrix, hessian(problem)], format="csr")
        above, below = (np.concatenate([side, np.ones(len(x), dtype=bool)]) for side in (above, below))
    lower = np.where(np.isfinite(problem.lower) | held, 0.0, -np.inf)
    upper = np.where(np.isfinite(problem.upper) | held, 0.0, np.inf)
    moving = sparse.csr_array(matrix @ sparse.diags_array(1.0 * (lower < upper)))
    moving.eliminate_zeros()
    sides = np.where(below, 0.0, -np.inf), np.where(above, 0.0, np.inf)
    return plain_arrays(problem, sense_of(problem) * problem.cost * (lower < upper), moving, sides, (lower, upper))


def _candidates(cone: Problem, settings: Settings, thorough: bool) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each with the sizes of the variables. First those that move alone, then the steepest, then any that gains."""
    way, entries = -np.sign(cone.cost), cone.matrix.tocoo()
    rises = entries.data * way[entries.col] > 0
    stopped = np.isfinite(np.where(rises, cone.row_upper[entries.row], cone.row_lower[entries.row]))
    way[entries.col[stopped]] = 0.0
    yield way, np.ones(len(way))
    sizes = Scaling.of(cone, "full").sizes
    boxed = attrs.evolve(cone, lower=np.maximum(cone.lower, -sizes), upper=np.minimum(cone.upper, sizes))
    gaining = with_more_rows(cone, sparse.csr_array(cone.cost[None]), -np.inf, -(np.abs(cone.cost) * sizes).max())
    gaining = attrs.evolve(gaining, cost=0 * cone.cost)
    tries = [(boxed, "highs"), (gaining, "highs"), (boxed, "glop"), (gaining, "glop")]
    for search, solver in tries if thorough else tries[:1]:
        outcome = handoff.run(search, solver, settings, careful=True)
        if outcome.interrupted:
            raise KeyboardInterrupt
        if outcome.x is not None and np.isfinite(outcome.x).all():
            yield outcome.x, sizes


def _is_ray(cone: Problem, direction: np.ndarray) -> bool:
    change, allowed = cone.matrix @ direction, _ROUNDING * (abs(cone.matrix) @ np.abs(direction))
    stays = np.all(change <= cone.row_upper + allowed) and np.all(change >= cone.row_lower - allowed)
    return bool(stays and cone.cost @ direction < -10 * _ROUNDING * (np.abs(cone.cost) @ np.abs(direction)))


def _outruns_curvature(problem: Problem, direction: np.ndarray) -> bool:
    """A nearly flat sum of squares also seems to fall, by about the root of what is left of its curvature."""
    curvature, length = hessian(problem), np.abs(direction)
    if (size := length @ (abs(curvature) @ length)) == 0:
        return True
    left = abs(direction @ (curvature @ direction)) / size
    return bool(abs(problem.cost @ direction) > 100 * np.sqrt(left + 1e-16) * (np.abs(problem.cost) @ length))
