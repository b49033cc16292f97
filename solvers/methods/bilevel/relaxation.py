"""A bilevel problem without its pairs, as a linear program whose optimum bounds the leader's."""

from __future__ import annotations

import attrs
import numpy as np
from scipy import sparse

from gridform.dsl.compiling.assembly import Products
from gridform.dsl.compiling.problem import Problem
from gridform.solvers.arrays.columns import with_more_columns
from gridform.solvers.arrays.restricting import with_more_rows
from gridform.solvers.methods.bilevel.levels import Levels
from gridform.solvers.methods.bilevel.strong_duality import with_strong_duality


def relaxation(levels: Levels) -> Problem:
    """The followers' rows, their duals' rows and strong duality, with each product between McCormick's planes.

    What the planes leave of strong duality is the primal-dual inequality (Kleinert, Labbé, Plein and Schmidt, Closing
    the Gap in Linear Bilevel Optimization: A New Valid Primal-Dual Inequality, 2021), for each part of a follower.
    """
    if levels.is_convex_game:
        return levels.base
    whole = with_strong_duality(levels.base, levels)
    parts = [attrs.astuple(whole.row_products, recurse=False)] if whole.row_products else []
    if (goal := whole.objective_products) is not None:
        parts.append((goal.row + len(whole.row_lower), goal.first, goal.second, goal.value))
    if (products := Products.of(parts)) is None:
        return whole
    width, (lower, upper) = len(whole.cost), levels.box
    codes, place = np.unique(products.first.astype(np.int64) * width + products.second, return_inverse=True)
    one, other, count = codes // width, codes % width, len(codes)
    uses = sparse.csr_array((products.value, (products.row, place)), shape=(len(whole.row_lower) + 1, count))
    loose = attrs.evolve(
        with_more_columns(
            whole, np.where(one == other, 0.0, -np.inf), np.full(count, np.inf), np.zeros(count, dtype=bool)
        ),
        cost=np.append(whole.cost, uses[[-1]].toarray()[0]),
        matrix=sparse.hstack([whole.matrix, uses[:-1]], format="csr"),
        objective_products=None,
        row_products=None,
    )
    # (x - a)(y - b) has a known sign at each corner (a, b) of the box.
    for a, b, is_above in ((lower, lower, True), (upper, upper, True), (lower, upper, False), (upper, lower, False)):
        own = np.flatnonzero(np.isfinite(a[one]) & np.isfinite(b[other]))
        at, to = a[one[own]], b[other[own]]
        entries = (
            np.concatenate([np.ones(len(own)), -to, -at]),
            (np.tile(np.arange(len(own)), 3), np.concatenate([width + own, one[own], other[own]])),
        )
        rows = sparse.csr_array(entries, shape=(len(own), width + count))
        rows.eliminate_zeros()
        loose = with_more_rows(loose, rows, -at * to if is_above else -np.inf, np.inf if is_above else -at * to)
    return loose
