"""That the duality gap is zero, for each part of a follower that shares no variable with the rest."""

from __future__ import annotations

import attrs
import numpy as np
from scipy import sparse

from gridform.dsl.compiling.assembly import Products
from gridform.dsl.compiling.problem import CompiledFollower, Problem
from gridform.solvers.arrays.bundles import row_parts
from gridform.solvers.arrays.components import first_linked
from gridform.solvers.arrays.restricting import rows_using, with_more_rows, without_fixed_factors
from gridform.solvers.methods.bilevel.levels import Levels


def with_strong_duality(problem: Problem, levels: Levels) -> Problem:
    """`problem` has the base's columns. The rows are redundant beside the pairs, but tighten a relaxation.

    A gap is the sum of each row times its dual and each variable times its reduced cost, in which the products of the
    follower's own decisions with its prices cancel.
    """
    for follower in levels.problem.followers:
        if len(follower.columns):
            problem = _with_gaps(problem, levels.base, follower)
    return without_fixed_factors(problem)


def _with_gaps(problem: Problem, base: Problem, follower: CompiledFollower) -> Problem:
    sense, is_own = -1.0 if follower.maximize else 1.0, np.isin(np.arange(len(base.cost)), follower.columns)
    kept = rows_using(base, is_own)[follower.rows]
    rows, duals, height = follower.rows[kept], follower.duals[kept], len(problem.row_lower)
    own = sparse.csr_array(base.matrix[rows] @ sparse.diags_array(1.0 * is_own))
    own.eliminate_zeros()
    own.sort_indices()
    squares = Products.of(follower.objective.products)
    part = _parts(own, is_own, squares)
    of_row, of_column = row_parts(own.indptr, own.indices, part), part[follower.columns]

    side = np.where(np.isfinite(base.row_lower[rows]), base.row_lower[rows], base.row_upper[rows])
    cost = follower.objective.matrix.sum(axis=0)[follower.columns]
    terms = [(of_column, follower.columns, sense * cost), (of_row, duals, -sense * np.nan_to_num(side, posinf=0.0))]
    for multipliers, paid in ((follower.lower_duals, -follower.lower), (follower.upper_duals, follower.upper)):
        terms.append((of_column[multipliers >= 0], multipliers[multipliers >= 0], paid[multipliers >= 0]))
    row, column, value = map(np.concatenate, zip(*terms, strict=True))
    gaps = sparse.csr_array((value, (row, column)), shape=(part.max() + 1, len(problem.cost)))
    gaps.eliminate_zeros()

    seen = (base.matrix[rows] - own).tocoo()
    products = [(height + of_row[seen.row], duals[seen.row], seen.col, sense * seen.data)]
    if squares is not None:  # a product counts once for each factor of the follower's own
        count = 1.0 * is_own[squares.first] + is_own[squares.second]
        place, mine = height + np.maximum(part[squares.first], part[squares.second]), count > 0
        products.append((place[mine], squares.first[mine], squares.second[mine], (sense * count * squares.value)[mine]))
    if problem.row_products is not None:
        products.append(attrs.astuple(problem.row_products, recurse=False))
    return attrs.evolve(with_more_rows(problem, gaps, 0.0, 0.0), row_products=Products.of(products))


def _parts(own: sparse.csr_array, is_own: np.ndarray, squares: Products | None) -> np.ndarray:
    """The number of each own column's part, and -1 for the others."""
    links = []
    if squares is not None:
        both = is_own[squares.first] & is_own[squares.second]
        links.append((squares.first[both], squares.second[both]))
    part = np.full(len(is_own), -1)
    part[is_own] = np.unique(first_linked(len(is_own), own.indptr, own.indices, links)[is_own], return_inverse=True)[1]
    return part
