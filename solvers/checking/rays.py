"""Directions along which an objective improves for ever."""

from __future__ import annotations

from collections.abc import Iterator

import attrs
import numpy as np
from scipy import sparse

from gridform.dsl.compiling.problem import Problem
from gridform.solvers.arrays.cones import cones_of, has_only_cones
from gridform.solvers.arrays.factoring import with_entry_columns
from gridform.solvers.arrays.objective import hessian, is_convex, sense_of
from gridform.solvers.arrays.restricting import plain_arrays, with_integers_fixed, with_more_rows
from gridform.solvers.arrays.scaling import Scaling
from gridform.solvers.backends import handoff
from gridform.solvers.backends.abilities import solvers_for
from gridform.solvers.settings import Settings

_ROUNDING = 1e-10  # of the size of a row's terms along the direction
_CLEAR_GAIN = 1e-5  # a cone that is missed by rounding lets through about the root of that


def needs_straight_direction(problem: Problem) -> bool:
    """Whether the problem can be unbounded only along a direction of the kind that `endless_direction` seeks."""
    if np.isfinite(problem.lower).all() and np.isfinite(problem.upper).all():
        return True
    if problem.row_products is not None or (problem.switched is not None and np.isinf(problem.switched.big_m).any()):
        return False
    return is_convex(problem)


def endless_direction(problem: Problem, x: np.ndarray, settings: Settings, thorough: bool = True) -> np.ndarray | None:
    """A checked direction from the feasible point `x`. That none is found does not prove that there is none."""
    direction = _straight_direction(problem, x, settings, thorough)
    if direction is None and thorough and has_only_cones(problem):
        return _direction_within_cones(problem, x, settings)
    return direction


def _straight_direction(problem: Problem, x: np.ndarray, settings: Settings, thorough: bool) -> np.ndarray | None:
    """One that leaves the products in the rows as they are."""
    cone = _cone(problem, x)
    if not _may_gain(cone):
        return None
    for candidate, sizes in _candidates(cone, settings, thorough):
        for direction in _without_noise(cone, candidate, sizes):
            if _is_ray(cone, direction) and _outruns_curvature(problem, direction):
                return direction / np.abs(direction).max()
    return None


def _direction_within_cones(problem: Problem, x: np.ndarray, settings: Settings) -> np.ndarray | None:
    """Along it the entries of each cone, without their constants, are in that cone."""
    cones, sizes, width = cones_of(problem), Scaling.of(problem).sizes, len(x)
    assert cones is not None and problem.row_products is not None
    is_curved = np.isin(np.arange(len(problem.row_lower)), problem.row_products.row)
    lower, upper = np.where(is_curved, -np.inf, problem.row_lower), np.where(is_curved, np.inf, problem.row_upper)
    flat = _cone(attrs.evolve(problem, row_lower=lower, row_upper=upper, row_products=None), x)
    if not _may_gain(flat):
        return None
    moving = sparse.csr_array(cones.matrix @ sparse.diags_array(1.0 * (flat.lower < flat.upper)))
    moving.eliminate_zeros()
    cones = attrs.evolve(cones, matrix=moving, constant=0 * cones.constant)
    # Where p or q cannot move, f must stay too. That is linear, which a solver gets more exactly.
    p, q, _ = cones.split(1.0 * np.diff(moving.indptr))
    thin, cones = cones.take(p * q == 0), cones.take(p * q > 0)
    flat = with_more_rows(flat, thin.matrix, 0.0, np.where(thin.is_side, np.inf, 0.0))
    boxed = attrs.evolve(flat, lower=np.maximum(flat.lower, -sizes), upper=np.minimum(flat.upper, sizes))
    search = with_entry_columns(boxed, cones).problem
    outcome = handoff.run(search, solvers_for(search)[0], settings, careful=True)
    if outcome.interrupted:
        raise KeyboardInterrupt
    for direction in () if outcome.x is None else _without_noise(flat, outcome.x[:width], sizes):
        p, q, f = cones.split(cones.matrix @ direction)
        stays = np.all((np.minimum(p, q) >= 0) & (f**2 <= (1 + 1e-2 * _ROUNDING) * p * q))
        gains = flat.cost @ direction < -_CLEAR_GAIN * (np.abs(flat.cost) @ sizes)
        if stays and gains and _is_ray(flat, direction) and _outruns_curvature(problem, direction):
            return direction / np.abs(direction).max()
    return None


def _may_gain(cone: Problem) -> bool:
    return bool((((cone.cost < 0) & (cone.upper > 0)) | ((cone.cost > 0) & (cone.lower < 0))).any())


def _without_noise(cone: Problem, candidate: np.ndarray, sizes: np.ndarray) -> Iterator[np.ndarray]:
    candidate = np.clip(candidate, cone.lower, cone.upper)
    share = np.abs(candidate) / sizes
    return (np.where(share > noise * share.max(), candidate, 0.0) for noise in (0.0, 1e-12, 1e-9))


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
