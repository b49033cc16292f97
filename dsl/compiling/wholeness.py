"""Which columns lose no solution by being held to whole numbers."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from gridform.dsl.compiling.maxima import maxima_of
from gridform.dsl.compiling.problem import Problem


def is_whole(values: np.ndarray) -> np.ndarray:
    """But for the rounding in a product such as 10 * 0.3."""
    with np.errstate(invalid="ignore"):
        return np.asarray(np.abs(values - np.round(values)) <= 1e-14 * np.abs(values))


def whole_rows(matrix: sparse.csr_array, constant: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Where `matrix @ x + constant` is whole if the `columns` of this mask are."""
    broken = ~(is_whole(matrix.data) & columns[matrix.indices])
    rows = np.repeat(np.arange(len(constant)), np.diff(matrix.indptr))
    return np.asarray(is_whole(constant) & (np.bincount(rows, broken, len(constant)) == 0))


def whole_columns(problem: Problem) -> np.ndarray:
    """Integers, columns fixed at one, and those that stand for a Max, Min, abs or product of whole formulas."""
    known, lowered = problem.integer | ((problem.lower == problem.upper) & is_whole(problem.lower)), problem.lowered
    if lowered is None or known.all() or max(one.stop for one in problem.context.columns.values()) != len(known):
        return np.asarray(known)
    candidates = maxima_of(problem.context, [*lowered.envelopes, *lowered.products], len(known))
    while candidates is not None:
        grown = known.copy()
        grown[candidates.columns] = True
        grown[candidates.columns[~whole_rows(candidates.matrix, candidates.constant, known)]] = False
        if not (grown & ~known).any():
            break
        known = known | grown
    return np.asarray(known)
