"""The independent parts of a problem, in bundles that are each worth a call of a solver."""

from __future__ import annotations

import numpy as np

from gridform.dsl.compiling.problem import Problem
from gridform.solvers.arrays.components import first_linked
from gridform.solvers.arrays.cones import is_conic

_FEWEST_INTEGERS = 16
_FEWEST_NONZEROS = 10_000
_MOST_BUNDLES = 256


def parts_of(problem: Problem) -> np.ndarray:
    """For each column, the first one of its part."""
    matrix, pairs = problem.matrix, []
    if (squares := problem.objective_products) is not None:
        pairs.append((squares.first, squares.second))
    if (switched := problem.switched) is not None:
        pairs.append((np.repeat(switched.switch, np.diff(switched.matrix.indptr)), switched.matrix.indices))
    if (products := problem.row_products) is not None:
        anchor = products.first[np.searchsorted(products.row, products.row)]
        linear = matrix[products.row].tocoo()
        pairs += [(anchor, products.first), (anchor, products.second), (anchor[linear.row], linear.col)]
    return first_linked(len(problem.cost), matrix.indptr, matrix.indices, pairs)


def row_parts(indptr: np.ndarray, indices: np.ndarray, part: np.ndarray) -> np.ndarray:
    """A row without entries goes with whichever is next to it."""
    return part[indices.take(indptr[:-1], mode="clip")] if len(indices) else np.full(len(indptr) - 1, part[0])


def bundles_of(problem: Problem) -> np.ndarray | None:
    """The number of each column's bundle. None unless there are several."""
    matrix, width = problem.matrix, len(problem.cost)
    is_searched = problem.integer & (problem.lower != problem.upper)
    has_search = bool(is_searched.any())
    total, least = (is_searched.sum(), _FEWEST_INTEGERS) if has_search else (matrix.nnz, _FEWEST_NONZEROS)
    if total < 2 * least or is_conic(problem) or not (part := parts_of(problem)).any():
        return None
    if has_search:
        size = np.bincount(part[is_searched], minlength=width)
    else:
        size = np.bincount(row_parts(matrix.indptr, matrix.indices, part), np.diff(matrix.indptr), width)
    counted = np.flatnonzero(size > 0)
    before = np.cumsum(size[counted]) - size[counted]
    numbers, bundle = np.unique(before // max(least, total / _MOST_BUNDLES), return_inverse=True)
    if len(numbers) < 2:
        return None
    bundle_of = np.zeros(width, dtype=np.uint16)
    bundle_of[counted] = bundle
    return bundle_of[part]
