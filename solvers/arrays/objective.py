"""The objective by the arrays: its value, gradient and curvature."""

from __future__ import annotations

import attrs
import numpy as np
from scipy import sparse

from gridform.dsl.compiling.problem import Problem


def sense_of(problem: Problem) -> float:
    """The factor that makes it a cost."""
    return -1.0 if problem.maximize else 1.0


def value_and_size(problem: Problem, x: np.ndarray) -> tuple[float, float]:
    """The size is the sum of those of its terms."""
    parts = problem.cost * x
    if (products := problem.objective_products) is not None:
        parts = np.concatenate([parts, products.value * x[products.first] * x[products.second]])
    return float(parts.sum()) + problem.offset, float(np.abs(parts).sum()) + 1e-6 * abs(problem.offset)


def hessian(problem: Problem) -> sparse.csr_array:
    shape, products = (len(problem.cost),) * 2, problem.objective_products
    if products is None:
        return sparse.csr_array(shape)
    half = sparse.csr_array((products.value, (products.first, products.second)), shape=shape)
    return (half + half.T).tocsr()


def gradient_at(problem: Problem, x: np.ndarray) -> np.ndarray:
    return problem.cost if problem.objective_products is None else problem.cost + hessian(problem) @ x


def without_objective(problem: Problem) -> Problem:
    return attrs.evolve(problem, cost=np.zeros(len(problem.cost)), offset=0.0, objective_products=None)


def is_convex(problem: Problem) -> bool:
    """Whether a quadratic objective curves the way that its sense needs."""
    products = problem.objective_products
    if products is None:
        return True
    value = sense_of(problem) * products.value
    squares = products.first == products.second
    if np.any(value[squares] < 0) or squares.all():
        return bool(np.all(value[squares] >= 0))
    from scipy.sparse.linalg import splu

    used, places = np.unique(np.concatenate([products.first, products.second]), return_inverse=True)
    half = sparse.coo_array((value, tuple(places.reshape(2, -1))), shape=(len(used), len(used)))
    curvature = (half + half.T).tocsc()
    diagonal = curvature.diagonal()
    if not diagonal.all():
        return False  # a variable in a product but not squared makes a saddle
    scale = sparse.diags_array(diagonal**-0.5)
    # Without pivoting, a symmetric matrix is positive definite exactly if all its pivots are positive.
    nudged = (scale @ curvature @ scale + 1e-9 * sparse.eye_array(len(used))).tocsc()
    try:
        factors = splu(nudged, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError:
        return False
    return bool(np.all(factors.U.diagonal() > 0) and np.array_equal(factors.perm_r, factors.perm_c))
