"""Finds the few columns without which a problem falls into continuous parts, or at least loses its dense columns."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from gridform.dsl.compiling.problem import Problem
from gridform.solvers.arrays.components import first_linked
from gridform.solvers.methods.method import DoesNotApply

LINKING = -1

_MOST_LINKING, _LINKING_SHARE = 1000, 0.1
_MOST_PARTS, _FEWEST_NONZEROS = 1000, 400  # smaller parts are joined, and share their cuts
_LARGEST_SHARE = 0.7
_STRAY = 0.1  # of the usual part's size
_MOST_THRESHOLDS = 4
_DENSE, _MOST_DENSE = 500, 100  # entries in a column, and such columns


def parts_and_links(problem: Problem, matrix: sparse.csr_array) -> np.ndarray:
    """The number of each column's part, or LINKING. `matrix` has the problem's rows, switched ones included."""
    is_free = problem.lower != problem.upper
    integer, degree = problem.integer & is_free, np.bincount(matrix.indices, minlength=len(is_free)) * is_free
    most = min(_MOST_LINKING, _LINKING_SHARE * len(degree))
    if integer.sum() > most:
        raise DoesNotApply("it has too many integer variables")
    for candidates in (_lacking_a_set(problem, degree, integer), _in_many_rows(degree, integer)):
        distinct = {chosen.tobytes(): chosen for chosen in candidates if 0 < chosen.sum() <= most}
        for chosen in sorted(distinct.values(), key=np.sum):
            if (part := _without(matrix, chosen, is_free, most)) is not None:
                return part
    dense = (degree >= _DENSE) | integer
    if (degree >= _DENSE).any() and dense.sum() <= min(most, _MOST_DENSE):
        return np.where(dense, LINKING, 0)
    raise DoesNotApply("no few variables link it")


def _lacking_a_set(problem: Problem, degree: np.ndarray, integer: np.ndarray) -> Iterator[np.ndarray]:
    """Such as the scenarios. Integers always link."""
    yield integer
    families = list(problem.context.columns.values()) if problem.lowered is not None else []
    for name in dict.fromkeys(index.name for family in families for index in family.indices):
        chosen = integer.copy()
        for family in families:
            if all(index.name != name for index in family.indices):
                chosen[family.span] |= degree[family.span] > 0
        yield chosen


def _in_many_rows(degree: np.ndarray, integer: np.ndarray) -> Iterator[np.ndarray]:
    """For a model without telling sets, as from an MPS file: those above the widest gaps in the counts."""
    counts = np.flatnonzero(np.bincount(degree)[1:]) + 1
    for place in np.argsort(counts[:-1] / counts[1:])[:_MOST_THRESHOLDS]:
        yield (degree > counts[place]) | integer


def _without(matrix: sparse.csr_array, chosen: np.ndarray, is_free: np.ndarray, most: float) -> np.ndarray | None:
    width, own = len(chosen), (is_free & ~chosen)[matrix.indices]
    indptr, indices = np.append(0, np.cumsum(own))[matrix.indptr], matrix.indices[own]
    first = first_linked(width, indptr, indices)
    size = np.bincount(first[indices], minlength=width)
    if not size.any() or size.max() > _LARGEST_SHARE * size.sum():
        return None
    # A first stage has variables of its own, which would be tiny parts that answer with nothing but refusals.
    ranked = np.sort(size[size > 0])
    usual = ranked[np.searchsorted(np.cumsum(ranked), size.sum() / 2)]
    with_strays = chosen | ((size[first] < _STRAY * usual) & (size[first] > 0))
    if with_strays.sum() <= most:
        chosen, size = with_strays, size * ~with_strays
    counted = np.flatnonzero(size)
    before = np.cumsum(size[counted]) - size[counted]
    share = max(_FEWEST_NONZEROS, size.sum() / _MOST_PARTS)
    number = np.zeros(width, dtype=np.int32)
    number[counted] = np.unique((before + size[counted] / 2) // share, return_inverse=True)[1]
    return np.where(chosen, LINKING, number[first]) if number.any() else None
