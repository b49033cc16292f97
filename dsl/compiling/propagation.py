"""Bounds on variables that follow from the rows, by interval arithmetic over all rows at once."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import attrs
import numpy as np
from scipy import sparse

from gridform.dsl.compiling.problem import Problem, SwitchedRows

_ROUNDS = 8  # more only while infinite bounds keep turning finite
_MOST_WORK = 2e8  # entries visited in all rounds together
_ROUNDING = 1e-14


def largest_activity(matrix: sparse.csr_array, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """The most that each row can reach within the bounds."""
    rows = _row_of_entry(matrix)
    parts = matrix.data * np.where(matrix.data > 0, upper[matrix.indices], lower[matrix.indices])
    return np.bincount(rows, parts, minlength=matrix.shape[0]).astype(float)


def implied_bounds(
    problem: Problem, *, rules: Sequence[Callable[[np.ndarray], None]] = (), cut: tuple[np.ndarray, float] | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Bounds that every feasible point meets.

    Each of the `rules` tightens the box further, in place. `cut` is one more row, as (coefficients, upper limit).
    """
    matrix, limit = _one_sided(problem, cut)
    width = len(problem.lower)
    # Upper bounds on x and on -x in one array, so that tightening is always a minimum.
    box = np.concatenate([problem.upper, -problem.lower])
    integer = np.tile(problem.integer, 2)
    slots = _slots(matrix)
    for round_number in range(max(_ROUNDS, int(_MOST_WORK / (matrix.nnz + width + 5000)))):
        tighter = box.copy()
        np.minimum.at(tighter, slots, _entry_bounds(matrix, limit, box))
        for rule in rules:
            rule(tighter)
        tighter = np.where(integer, np.floor(tighter + 1e-6), tighter)
        opposite = -np.roll(tighter, width)
        if (crossed := tighter < opposite - 1e-6).any():
            if not rules:
                break  # infeasible: the solver will say so, and the last box is as valid as any
            # A solver needs finite Ms to say so, so go on with the gap between the crossed bounds.
            tighter = np.where(crossed, np.minimum(box, opposite), tighter)
        newly_finite = np.isinf(tighter).sum() < np.isinf(box).sum()
        changed, box = not np.allclose(tighter, box, rtol=1e-6, atol=1e-9), tighter
        if not changed or (round_number >= _ROUNDS and not newly_finite):
            break
    return -box[width:], box[:width]


def _one_sided(problem: Problem, cut: tuple[np.ndarray, float] | None) -> tuple[sparse.csr_array, np.ndarray]:
    linear = np.ones(len(problem.row_lower), dtype=bool)
    if problem.row_products is not None:
        linear[problem.row_products.row] = False
    above, below = linear & np.isfinite(problem.row_upper), linear & np.isfinite(problem.row_lower)
    matrices = [problem.matrix[above], -problem.matrix[below]]
    limits = [problem.row_upper[above], -problem.row_lower[below]]
    if cut is not None:
        matrices.append(sparse.csr_array(cut[0][None, :]))
        limits.append(np.array([cut[1]]))
    return sparse.vstack(matrices, format="csr"), np.concatenate(limits)


def _row_of_entry(matrix: sparse.csr_array) -> np.ndarray:
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def _slots(matrix: sparse.csr_array) -> np.ndarray:
    """For each entry, the place in the box that its row limits: x if the entry is positive, -x if not."""
    return matrix.indices + np.where(matrix.data > 0, 0, matrix.shape[1])


def _entry_bounds(matrix: sparse.csr_array, limit: np.ndarray, box: np.ndarray) -> np.ndarray:
    """For each entry of `matrix @ x <= limit`, its bound when the rest of its row is as small as can be."""
    rows, (height, width) = _row_of_entry(matrix), matrix.shape
    weight = np.abs(matrix.data)
    relief = weight * box[(_slots(matrix) + width) % (2 * width)]
    endless = np.isinf(relief)
    relief = np.where(endless, 0.0, relief)
    room = limit + np.bincount(rows, relief, minlength=height)
    room = room + _ROUNDING * np.bincount(rows, np.abs(relief), minlength=height)
    others_endless = np.bincount(rows, endless, minlength=height)[rows] > endless
    return np.where(others_endless, np.inf, (room[rows] - relief) / weight)


def tighten_by_switches(switched: SwitchedRows, box: np.ndarray) -> None:
    """A switch is on or off, so where both imply a bound on a variable, the weaker of the two holds."""
    matrix, slots = switched.matrix, len(box)
    rows = _row_of_entry(matrix)
    pairs, repeats = np.unique(switched.switch[rows] * slots + _slots(matrix), return_inverse=True)
    by_side = np.full((len(pairs), 2), np.inf)
    np.minimum.at(by_side, (repeats, switched.active[rows].astype(int)), _entry_bounds(matrix, switched.upper, box))
    np.minimum.at(box, pairs % slots, by_side.max(axis=1))


@attrs.frozen(eq=False)
class Maxima:
    """Each of `columns` stands for the largest of its rows of `matrix @ x + constant`.

    The model's rows may allow it other values too, but no solution is lost by leaving those out.
    """

    columns: np.ndarray
    matrix: sparse.csr_array
    constant: np.ndarray

    def tighten(self, box: np.ndarray) -> None:
        width = len(box) // 2
        lower, upper = -box[width:], box[:width]
        most = np.full(width, -np.inf)
        with np.errstate(invalid="ignore"):
            np.fmax.at(most, self.columns, largest_activity(self.matrix, lower, upper) + self.constant)
            least = self.constant - largest_activity(-self.matrix, lower, upper)
        np.minimum.at(box, self.columns, most[self.columns])
        np.fmin.at(box, width + self.columns, -least)
