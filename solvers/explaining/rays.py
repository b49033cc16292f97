"""A direction in which an unbounded model's objective improves for ever."""

from __future__ import annotations

import attrs
import numpy as np
from scipy import sparse

from gridform.dsl.compiling.problem import Problem
from gridform.solvers.arrays.objective import without_objective
from gridform.solvers.arrays.restricting import with_integers_fixed, with_more_rows
from gridform.solvers.backends.abilities import solvers_for
from gridform.solvers.checking.rays import endless_direction
from gridform.solvers.explaining.trials import NOISE, run
from gridform.solvers.settings import Settings

_FAR = 1e4  # times the size of the objective at a first point


def find_ray(problem: Problem, settings: Settings) -> np.ndarray | None:
    if problem.switched is None:  # every point then has the same directions
        return _ray_from(problem, np.zeros(len(problem.cost)), settings)
    bare = without_objective(problem)
    solver = solvers_for(bare)[0]
    if (x := run(bare, solver, settings).x) is None:
        return None
    if (ray := _ray_from(problem, x, settings)) is not None:
        return ray
    # The way out may need other sides of the pairs. A point with a far better objective is likely to be on them.
    gain = problem.cost if problem.maximize else -problem.cost
    far = with_more_rows(bare, sparse.csr_array(gain[None, :]), _FAR * (np.abs(gain) @ (1 + np.abs(x))), np.inf)
    x = run(far, solver, settings).x
    return None if x is None else _ray_from(problem, x, settings)


def _ray_from(problem: Problem, x: np.ndarray, settings: Settings) -> np.ndarray | None:
    """Variables outside the objective move only as far as the others need them to."""
    ray = endless_direction(problem, x, settings)
    if ray is None:
        return None
    held, rows = problem.cost != 0, with_integers_fixed(problem, x)
    if (products := problem.objective_products) is not None:
        held[products.first] = held[products.second] = True
    lower, upper = (np.where(np.isfinite(side), 0.0, side) for side in (rows.row_lower, rows.row_upper))
    if (
        products := problem.row_products
    ) is not None:  # the ray stays in their rows as long as it keeps all their terms
        held[products.first] = held[products.second] = held[problem.matrix[np.unique(products.row)].indices] = True
        lower[products.row], upper[products.row] = -np.inf, np.inf
    shortest = attrs.evolve(
        without_objective(rows),
        maximize=False,
        cost=np.sign(ray),
        lower=np.where(held, ray, np.minimum(ray, 0.0)),
        upper=np.where(held, ray, np.maximum(ray, 0.0)),
        row_lower=lower,
        row_upper=upper,
        row_products=None,
    )
    if (shorter := run(shortest, "highs", settings).x) is not None:
        ray = shorter
    return np.where(np.abs(ray) > NOISE, ray, 0.0)
