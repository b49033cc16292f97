"""That the duality gap is zero, for each part of a follower that shares no variable with the rest."""

from __future__ import annotations

import attrs
import numpy as np
from scipy import sparse

from gridform.dsl.compiling.assembly import Products
from gridform.dsl.compiling.problem import CompiledFollower, Problem
from gridform.solvers.arrays.bundles import row_parts
from gridform.solvers.arrays.components import first_linked
from gridform.solvers.arrays.restricting import with_more_rows, without_fixed_factors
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
    sense, is_own = -1.0 if follower.maximize else 1.0, follower.owner >= 0
    (own, seen), (curvature, pull) = follower.split_rows(base), follower.slopes
    kept = np.diff(own.indptr) > 0
    rows, duals, height = follower.rows[kept], follower.duals[kept], len(problem.row_lower)
    own, seen, squares = own[kept].sorted_indices(), seen[kept].tocoo(), curvature.tocoo()
    first = first_linked(len(is_own), own.indptr, own.indices, [(follower.columns[squares.row], squares.col)])
    part = np.full(len(is_own), -1)
    part[is_own] = np.unique(first[is_own], return_inverse=True)[1]
    of_row, of_column = row_parts(own.indptr, own.indices, part), part[follower.columns]

    side = np.where(np.isfinite(base.row_lower[rows]), base.row_lower[rows], base.row_upper[rows])
    cost = follower.cost[follower.columns]
    terms = [(of_column, follower.columns, sense * cost), (of_row, duals, -sense * np.nan_to_num(side, posinf=0.0))]
    for multipliers, paid in ((follower.lower_duals, -follower.lower), (follower.upper_duals, follower.upper)):
        terms.append((of_column[multipliers >= 0], multipliers[multipliers >= 0], paid[multipliers >= 0]))
    row, column, value = map(np.concatenate, zip(*terms, strict=True))
    gaps = sparse.csr_array((value, (row, column)), shape=(part.max() + 1, len(problem.cost)))
    gaps.eliminate_zeros()

    slopes = (curvature + pull).tocoo()
    products: list[tuple[np.ndarray, ...]] = [
        (height + of_row[seen.row], duals[seen.row], seen.col, sense * seen.data),
        (height + of_column[slopes.row], follower.columns[slopes.row], slopes.col, sense * slopes.data),
    ]
    if problem.row_products is not None:
        products.append(attrs.astuple(problem.row_products, recurse=False))
    return attrs.evolve(with_more_rows(problem, gaps, 0.0, 0.0), row_products=Products.of(products))
