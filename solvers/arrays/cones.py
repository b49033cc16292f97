"""Recognises the quadratic rows that are second-order cones, and writes each as |f|² <= p q with p, q >= 0.

A row's products fall into blocks of linked variables, and each block into squares of linear forms. With no negative
square the row is convex. With one it is a pair of opposite cones, and convex only where the bounds rule one out.
"""

from __future__ import annotations

from collections.abc import Iterator
from weakref import WeakKeyDictionary

import attrs
import numpy as np
from scipy import sparse

from gridform.dsl.compiling.problem import Problem
from gridform.dsl.compiling.propagation import implied_bounds, largest_activity
from gridform.solvers.arrays.objective import is_convex
from gridform.solvers.arrays.restricting import has_integers, without_fixed_factors
from gridform.solvers.arrays.squares import Squares, squares_of

_ROUNDING = 1e-12
_FAR_CENTRE = 100.0  # times a row's constant: completing its squares would then cost digits
_KNOWN: WeakKeyDictionary[Problem, Cones | None] = WeakKeyDictionary()


@attrs.frozen(eq=False)
class Cones:
    """The entries of cone k are p, q and then f: rows `starts[k]` up to `starts[k + 1]` of `matrix @ x + constant`.

    |f|² − p q is by how much the problem's row `rows[k]` is exceeded, upwards if `signs[k]` is 1 and downwards if −1.
    """

    rows: np.ndarray
    signs: np.ndarray
    starts: np.ndarray
    matrix: sparse.csr_array
    constant: np.ndarray
    others: np.ndarray  # the quadratic rows that are no cones

    @property
    def owner(self) -> np.ndarray:
        """The cone of each entry."""
        return np.repeat(np.arange(len(self.rows)), np.diff(self.starts))

    @property
    def is_side(self) -> np.ndarray:
        """Which entries are a p or a q."""
        return np.asarray(np.arange(len(self.constant)) - self.starts[self.owner] < 2)

    def take(self, chosen: np.ndarray) -> Cones:
        own, starts = chosen[self.owner], np.append(0, np.cumsum(np.diff(self.starts)[chosen]))
        return Cones(self.rows[chosen], self.signs[chosen], starts, self.matrix[own], self.constant[own], self.others)

    def split(self, entries: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """From a number for each entry: p, q and |f| of each cone."""
        first, squares = self.starts[:-1], entries**2
        squares[first] = squares[first + 1] = 0.0
        return entries[first], entries[first + 1], np.sqrt(np.bincount(self.owner, squares, len(first)))


def cones_of(problem: Problem) -> Cones | None:
    """None if the problem has no quadratic rows."""
    if problem.row_products is None:
        return None
    if problem not in _KNOWN:
        _KNOWN[problem] = _recognised(problem)
    return _KNOWN[problem]


def has_only_cones(problem: Problem) -> bool:
    """Whether it has quadratic rows, and each is a cone."""
    return (cones := cones_of(problem)) is not None and not len(cones.others)


def is_conic(problem: Problem) -> bool:
    """Whether it has quadratic rows, and is a convex program."""
    return not has_integers(problem) and has_only_cones(problem) and is_convex(problem)


def _recognised(problem: Problem) -> Cones:
    assert problem.row_products is not None
    rows, plain, width = np.unique(problem.row_products.row), without_fixed_factors(problem), len(problem.cost)
    lower, upper, count = problem.row_lower[rows], problem.row_upper[rows], len(rows)
    signs, is_cone = np.where(lower == -np.inf, 1.0, -1.0), (lower == -np.inf) | (upper == np.inf)
    limit = np.where(signs > 0, upper, -lower)
    is_idle = is_cone & (limit == np.inf)
    is_cone &= np.isfinite(limit)
    limit = np.where(is_cone, limit, 0.0)

    # From here on each row reads: products + linear @ x <= limit.
    is_fixed = problem.lower == problem.upper
    linear, held = sparse.diags_array(signs) @ plain.matrix[rows], np.where(is_fixed, problem.lower, 0.0)
    limit, size = limit - linear @ held, np.abs(limit) + abs(linear) @ np.abs(held)
    linear = sparse.csr_array(linear @ sparse.diags_array(1.0 * ~is_fixed))
    squares = squares_of(plain.row_products, rows, signs * is_cone, linear)

    def by_row(values: np.ndarray) -> np.ndarray:
        return np.bincount(squares.row, values, count)

    negatives = by_row(squares.sign < 0)
    is_completed = (negatives > 0) | (by_row(squares.centre**2) <= _FAR_CENTRE * size)
    centre = np.where(is_completed[squares.row], squares.centre, 0.0)
    gathering = sparse.csr_array(
        (2 * squares.sign * centre, (squares.row, np.arange(len(centre)))), (count, len(centre))
    )
    rest = _without_noise(linear - gathering @ squares.forms, abs(linear) + abs(gathering) @ abs(squares.forms))
    room = limit + by_row(squares.sign * centre**2)
    room[np.abs(room) <= 1e-3 * _ROUNDING * (size + by_row(centre**2))] = 0.0
    is_cone &= (negatives == 0) | ((negatives == 1) & (np.diff(rest.indptr) == 0) & (room <= 0))
    is_cone[squares.failed] = False

    # The constant is one more column, so that every entry is a row of one matrix.
    forms = sparse.hstack([squares.forms, sparse.csr_array(centre[:, None])], format="csr")
    heads = np.flatnonzero((squares.sign < 0) & is_cone[squares.row])
    p, q, partners = _factors(squares, forms, heads)
    way = _proven_signs(problem, p, q, room[squares.row[heads]] < 0)
    is_cone[squares.row[heads[way == 0]]] = False

    def constants(values: np.ndarray) -> sparse.csr_array:
        return sparse.csr_array(
            (values, np.full(len(values), width), np.arange(len(values) + 1)), (len(values), width + 1)
        )

    convex, short = np.flatnonzero(negatives == 0), np.flatnonzero((negatives > 0) & (room < 0))
    has_room = (room != 0) | (np.diff(rest.indptr) > 0)  # f² <= 0 has no prices, but |f| <= 0 has
    is_entry = squares.sign > 0
    is_entry[partners] = False
    pieces = [
        (convex, sparse.hstack([-rest, sparse.csr_array(room[:, None])], format="csr")[convex]),
        (convex, constants(1.0 * has_room[convex])),
        (squares.row[heads], sparse.diags_array(way) @ p),
        (squares.row[heads], sparse.diags_array(way) @ q),
        (squares.row[is_entry], forms[is_entry]),
        (short, constants(np.sqrt(-room[short]))),
    ]
    owner = np.concatenate([own for own, _ in pieces])
    order = np.argsort(owner, kind="stable")
    order = order[is_cone[owner[order]]]
    entries = sparse.vstack([piece for _, piece in pieces], format="csr")[order]
    starts = np.append(0, np.cumsum(np.bincount(owner[order], minlength=count)[is_cone]))
    entries.eliminate_zeros()
    constant = _last_column(entries)
    return Cones(rows[is_cone], signs[is_cone], starts, entries[:, :width], constant, rows[~is_cone & ~is_idle])


def _factors(
    squares: Squares, forms: sparse.csr_array, heads: np.ndarray
) -> tuple[sparse.csr_array, sparse.csr_array, np.ndarray]:
    """p and q for each negative square h², and the squares g² that they take in, as h² − g² = (h + g)(h − g)."""
    partner = squares.partner[heads]
    h, g = forms[heads], sparse.diags_array(1.0 * (partner >= 0)) @ forms[partner]
    size = abs(h) + abs(g)
    return _without_noise(h + g, size), _without_noise(h - g, size), partner[partner >= 0]


def _without_noise(matrix: sparse.csr_array, size: sparse.csr_array) -> sparse.csr_array:
    kept = sparse.csr_array(matrix.multiply(abs(matrix) > _ROUNDING * size))
    kept.eliminate_zeros()
    return kept


def _proven_signs(problem: Problem, p: sparse.csr_array, q: sparse.csr_array, is_strict: np.ndarray) -> np.ndarray:
    """1 where p and q cannot be negative, −1 where they cannot be positive, and else 0.

    The row gives p q >= 0, or p q > 0 where it `is_strict`. So a factor that is never zero settles the other's sign.
    """
    way = np.zeros(len(is_strict))
    middle = p + q
    for lower, upper in _boxes(problem):
        lower, upper = np.append(lower, 1.0), np.append(upper, 1.0)
        for sign in (1.0, -1.0):
            both, one, other = (_least(sign * form, lower, upper) for form in (middle, p, q))
            best = np.maximum(one, other)
            is_proven = (both >= 0) | (np.minimum(one, other) >= 0) | (best > 0) | (is_strict & (best >= 0))
            way[is_proven & (way == 0)] = sign
            if way.all():
                return way
    return way


def _boxes(problem: Problem) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    yield problem.lower, problem.upper
    yield implied_bounds(problem)


def _least(forms: sparse.csr_array, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """Within the bounds, and zero if it is no more than rounding."""
    forms.eliminate_zeros()
    least = -largest_activity(forms, -upper, -lower)
    return np.where(np.abs(least) <= _ROUNDING * np.abs(_last_column(forms)), 0.0, least)


def _last_column(matrix: sparse.csr_array) -> np.ndarray:
    return np.asarray(matrix @ (np.arange(matrix.shape[1]) == matrix.shape[1] - 1))
