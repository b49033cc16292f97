"""Cones with a column for each entry. A search knows that form for a cone, and takes most others for nonconvex."""

from __future__ import annotations

import attrs
import numpy as np
from scipy import sparse

from gridform.dsl.compiling.assembly import Products
from gridform.dsl.compiling.problem import Problem
from gridform.solvers.arrays.columns import widened, with_more_columns
from gridform.solvers.arrays.cones import Cones, cones_of
from gridform.solvers.arrays.objective import is_convex, sense_of
from gridform.solvers.arrays.restricting import with_more_rows
from gridform.solvers.arrays.squares import squares_of


@attrs.frozen(eq=False)
class Factored:
    """The new columns come last, and equal `matrix @ x + constant`."""

    problem: Problem
    matrix: sparse.csr_array
    constant: np.ndarray

    def extended(self, x: np.ndarray) -> np.ndarray:
        return np.append(x, self.matrix @ x + self.constant)


def factored(problem: Problem) -> Factored | None:
    """None if the problem has no cones, or has them in that form already."""
    if (cones := cones_of(problem)) is None or not len(cones.rows):
        return None
    form = with_entry_columns(
        with_more_rows(problem, *_tip_rows(cones), np.inf), cones.take(~_is_plain(problem, cones))
    )
    squares = problem.objective_products
    if squares is None or np.array_equal(squares.first, squares.second) or not is_convex(problem):
        return None if form.problem.matrix.shape == problem.matrix.shape else form
    return _with_plain_squares(form, squares)


def _tip_rows(cones: Cones) -> tuple[sparse.csr_array, np.ndarray]:
    """p ± f >= 0 where p and q are the same. Near the tip, a tolerance on the squares would let its root through."""
    first = cones.starts[:-1]
    is_round = (abs(cones.matrix[first] - cones.matrix[first + 1]).sum(axis=1) == 0) & (
        cones.constant[first] == cones.constant[first + 1]
    )
    f = np.flatnonzero(is_round[cones.owner] & ~cones.is_side)
    p = first[cones.owner[f]]
    matrix = sparse.vstack([cones.matrix[p] + sign * cones.matrix[f] for sign in (1, -1)], format="csr")
    matrix.eliminate_zeros()
    return matrix, -np.concatenate([cones.constant[p] + sign * cones.constant[f] for sign in (1, -1)])


def _with_plain_squares(form: Factored, products: Products) -> Factored:
    """With the objective's products as a sum of squares of new columns."""
    problem, own = form.problem, form.matrix.shape[1]
    width, sense = len(problem.cost), sense_of(problem)
    squares = squares_of(products, np.zeros(1, dtype=int), np.array([sense]), sparse.csr_array((1, own)))
    if len(squares.failed) or np.any(squares.sign < 0):
        return form
    count = len(squares.row)
    column, endless = width + np.arange(count), np.full(count, np.inf)
    wider = with_more_columns(problem, -endless, endless, np.zeros(count, dtype=bool))
    defining = sparse.hstack([-widened(squares.forms, width), sparse.eye_array(count)], format="csr")
    plain = Products(0 * column, column, column, np.full(count, sense))
    return Factored(
        attrs.evolve(with_more_rows(wider, defining, 0.0, 0.0), objective_products=plain),
        sparse.vstack([form.matrix, squares.forms], format="csr"),
        np.append(form.constant, np.zeros(count)),
    )


def with_entry_columns(problem: Problem, cones: Cones) -> Factored:
    """With the rows of these cones as f² <= p q in new columns."""
    (height, width), count, first = problem.matrix.shape, len(cones.constant), cones.starts[:-1]
    column, row = width + np.arange(count), cones.rows[cones.owner]
    is_known = np.diff(cones.matrix.indptr) == 0
    lower = np.where(is_known, cones.constant, np.where(cones.is_side, 0.0, -np.inf))
    wider = with_more_columns(problem, lower, np.where(is_known, cones.constant, np.inf), np.zeros(count, dtype=bool))
    is_kept, f = ~np.isin(np.arange(height), cones.rows), ~cones.is_side
    # A constant q makes the product a linear term.
    is_linear, ones = is_known[first + 1], np.ones(count)
    terms = [
        (row[f], column[f], column[f], ones[f]),
        tuple(part[~is_linear] for part in (cones.rows, column[first], column[first + 1], -ones[first])),
    ]
    if (old := problem.row_products) is not None:
        terms.append(tuple(part[is_kept[old.row]] for part in attrs.astuple(old, recurse=False)))
    linear = -cones.constant[first + 1][is_linear], (cones.rows[is_linear], column[first][is_linear])
    matrix = sparse.csr_array(
        sparse.diags_array(1.0 * is_kept) @ wider.matrix + sparse.csr_array(linear, wider.matrix.shape)
    )
    matrix.eliminate_zeros()
    rewritten = attrs.evolve(
        wider,
        matrix=matrix,
        row_lower=np.where(is_kept, problem.row_lower, -np.inf),
        row_upper=np.where(is_kept, problem.row_upper, 0.0),
        row_products=Products.of(terms),
    )
    defining = sparse.hstack([-cones.matrix, sparse.eye_array(count)], format="csr")[~is_known]
    sides = cones.constant[~is_known]
    return Factored(with_more_rows(rewritten, defining, sides, sides), cones.matrix, cones.constant)


def _is_plain(problem: Problem, cones: Cones) -> np.ndarray:
    """Plain squares, on their own or below a product of columns whose bounds say that they are not negative."""
    products, height = problem.row_products, len(problem.row_lower)
    assert products is not None
    signs = np.zeros(height)
    signs[cones.rows] = cones.signs
    is_below = signs[products.row] * products.value < 0
    is_signed = (problem.lower[products.first] >= 0) & (problem.lower[products.second] >= 0)
    is_square = (products.first == products.second) & ~is_below
    odd, heads = (np.bincount(products.row, mask, height) for mask in (~is_square & ~(is_below & is_signed), is_below))
    is_bare = (np.diff(problem.matrix.indptr) == 0) & ((problem.row_lower == 0) | (problem.row_upper == 0))
    is_short = np.bincount(cones.owner, np.diff(cones.matrix.indptr) > 1, len(cones.rows)) == 0
    return np.asarray(((odd == 0) & (heads == 0))[cones.rows] | (((odd == 0) & is_bare)[cones.rows] & is_short))
