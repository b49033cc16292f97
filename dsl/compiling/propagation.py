"""Bounds on variables that follow from the rows, by interval arithmetic over all rows at once."""

from __future__ import annotations

import attrs
import numpy as np
from scipy import sparse

from gridform.dsl.compiling.joins import equal_pairs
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
    problem: Problem, *, through_switches: bool = False, cut: tuple[np.ndarray, float] | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Bounds that every feasible point meets. `cut` is one more row, as (coefficients, upper limit)."""
    matrix, limit = _one_sided(problem, cut)
    choices = _Choices.of(problem) if through_switches else None
    width = len(problem.lower)
    # Upper bounds on x and on -x in one array, so that tightening is always a minimum.
    box = np.concatenate([problem.upper, -problem.lower])
    integer = np.tile(problem.integer, 2)
    slots = _slots(matrix)
    for round_number in range(max(_ROUNDS, int(_MOST_WORK / (matrix.nnz + width + 5000)))):
        tighter = box.copy()
        np.minimum.at(tighter, slots, _entry_bounds(matrix, limit, box))
        if choices is not None:
            choices.tighten(tighter)
        tighter = np.where(integer, np.floor(tighter + 1e-6), tighter)
        if np.any(tighter[:width] < -tighter[width:] - 1e-6):
            break  # infeasible: the solver will say so, and the last box is as valid as any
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


@attrs.frozen(eq=False)
class _Choices:
    """Groups of switch values of which at least one is taken. What each of them implies, the weakest holds."""

    switched: SwitchedRows
    groups: sparse.csr_array  # a row per group, a column per switch value (2 × column + value)

    @classmethod
    def of(cls, problem: Problem) -> _Choices | None:
        if problem.switched is None:
            return None
        width, matrix = len(problem.lower), problem.matrix
        switches = np.unique(problem.switched.switch)
        values = np.column_stack([2 * switches, 2 * switches + 1]).ravel()
        pairs = sparse.csr_array(
            (np.ones(len(values)), values, np.arange(0, len(values) + 1, 2)), (len(switches), 2 * width)
        )
        other = (matrix.data != 1) | ~np.isin(matrix.indices, switches)
        covering = (np.bincount(_row_of_entry(matrix), other, minlength=matrix.shape[0]) == 0) & (problem.row_lower > 0)
        if problem.row_products is not None:
            covering[problem.row_products.row] = False
        rows = matrix[covering]
        covers = sparse.csr_array(
            (rows.data, 2 * rows.indices.astype(np.int64) + 1, rows.indptr), (rows.shape[0], 2 * width)
        )
        return cls(problem.switched, sparse.vstack([pairs, covers], format="csr"))

    def tighten(self, box: np.ndarray) -> None:
        matrix, slots = self.switched.matrix, len(box)
        value = (2 * self.switched.switch + self.switched.active)[_row_of_entry(matrix)]
        keys, repeats = np.unique(value * slots + _slots(matrix), return_inverse=True)
        per_value = np.full(len(keys), np.inf)
        np.minimum.at(per_value, repeats, _entry_bounds(matrix, self.switched.upper, box))
        members, found = equal_pairs([self.groups.indices], [keys // slots], [slots])
        group = _row_of_entry(self.groups)[members]
        targets, repeats, counts = np.unique(
            group * slots + keys[found] % slots, return_inverse=True, return_counts=True
        )
        weakest = np.full(len(targets), -np.inf)
        np.maximum.at(weakest, repeats, per_value[found])
        in_every_choice = counts == np.diff(self.groups.indptr)[targets // slots]
        np.minimum.at(box, targets[in_every_choice] % slots, weakest[in_every_choice])
