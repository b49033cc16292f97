"""Problems with more or fewer columns than a compiled one, as plain arrays."""

from __future__ import annotations

import attrs
import numpy as np
from scipy import sparse

from gridform.dsl.compiling.assembly import Products
from gridform.dsl.compiling.problem import Problem
from gridform.solvers.arrays.restricting import rows_using, with_rows


def with_more_columns(problem: Problem, lower: np.ndarray, upper: np.ndarray, integer: np.ndarray) -> Problem:
    """They come last, and stand in no row yet."""
    width, switched = len(problem.cost) + len(lower), problem.switched
    return attrs.evolve(
        problem,
        cost=np.append(problem.cost, np.zeros(len(lower))),
        lower=np.append(problem.lower, lower),
        upper=np.append(problem.upper, upper),
        integer=np.append(problem.integer, integer),
        matrix=widened(problem.matrix, width),
        switched=switched and attrs.evolve(switched, matrix=widened(switched.matrix, width)),
        lowered=None,
    )


def widened(matrix: sparse.csr_array, width: int) -> sparse.csr_array:
    return sparse.csr_array((matrix.data, matrix.indices, matrix.indptr), shape=(matrix.shape[0], width))


def within_columns(problem: Problem, kept: np.ndarray) -> Problem:
    """The columns of this mask, with the rows and terms that use no others. The offset is left behind."""
    numbers, switched = np.cumsum(kept) - 1, problem.switched
    inside = None if switched is None else kept[switched.switch] & (abs(switched.matrix) @ (~kept).astype(float) == 0)
    part = with_rows(problem, rows_using(problem, kept) & ~rows_using(problem, ~kept), inside)

    def renumbered(products: Products | None) -> Products | None:
        if products is None or not (own := kept[products.first] & kept[products.second]).any():
            return None
        return Products(
            products.row[own], numbers[products.first[own]], numbers[products.second[own]], products.value[own]
        )

    switched = part.switched
    return attrs.evolve(
        part,
        cost=part.cost[kept],
        offset=0.0,
        lower=part.lower[kept],
        upper=part.upper[kept],
        integer=part.integer[kept],
        matrix=part.matrix[:, kept],
        objective_products=renumbered(part.objective_products),
        row_products=renumbered(part.row_products),
        switched=switched and attrs.evolve(switched, matrix=switched.matrix[:, kept], switch=numbers[switched.switch]),
        followers=(),
        lowered=None,
    )


def without_fixed_columns(problem: Problem, among: np.ndarray | bool = True) -> Problem:
    """With their values as constants, so that they tie no rows together. The columns keep their places."""
    fixed = (problem.lower == problem.upper) & among
    shift = problem.matrix @ np.where(fixed, problem.lower, 0.0)
    matrix = sparse.csr_array(problem.matrix @ sparse.diags_array(1.0 * ~fixed))
    matrix.eliminate_zeros()
    matrix.sort_indices()
    return attrs.evolve(
        problem, matrix=matrix, row_lower=problem.row_lower - shift, row_upper=problem.row_upper - shift
    )
