"""Checks a point against the arrays: for a method's own steps, and for what floating point cannot tell."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from gridform.dsl.compiling.problem import Problem
from gridform.solvers.arrays.restricting import with_integers_fixed
from gridform.solvers.arrays.scaling import Scaling, near_zero

TOLERANCE = 1e-6  # relative to the size of a row's continuous terms
ROUNDING = 1e-10  # relative to its constants and whole-number terms, which carry no solver tolerance
EXACT_UP_TO = 2.0**53


def array_faults(problem: Problem, x: np.ndarray) -> Iterator[str]:
    miss, real, whole, unit = _misses(problem, x)
    for row in np.flatnonzero(~(miss <= TOLERANCE * (real + near_zero(unit)) + ROUNDING * whole + 1e-9 * (unit == 0)))[
        :1
    ]:
        yield f"{problem.row_name(int(row))} is missed by {miss[row]:.3g}"


def leans_on_tolerance(problem: Problem, x: np.ndarray) -> bool:
    """Whether some row counts as met only because all its terms are tiny at this point."""
    miss, real, whole, unit = _misses(problem, x)
    return bool(np.any((unit > 0) & (miss > 1e-3 * (real + whole)) & (miss > 1e-11 * unit)))


def inexact_rows(problem: Problem, x: np.ndarray) -> Iterator[str]:
    """Rows of integers with whole coefficients, whose terms are too large to be added exactly as floats."""
    matrix = problem.matrix
    if not matrix.nnz or np.abs(x[problem.integer]).sum() * np.abs(matrix.data).max() < EXACT_UP_TO / 1e3:
        return
    curved = () if problem.row_products is None else problem.row_products.row
    for row in np.setdiff1d(np.flatnonzero(abs(matrix) @ np.abs(x) >= EXACT_UP_TO / 1e3), curved):
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        columns, values = matrix.indices[span], matrix.data[span]
        if problem.integer[columns].all() and not np.any(values % 1):
            total = Fraction(sum(int(value) * int(x[column]) for value, column in zip(values, columns, strict=True)))
            if not float(problem.row_lower[row]) <= total <= float(problem.row_upper[row]):
                yield f"{problem.row_name(int(row))} does not hold in exact arithmetic"


def _misses(problem: Problem, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """For each row in force: the miss, the sizes of its continuous and its other terms, and the former's usual size."""
    rows = problem if problem.switched is None else with_integers_fixed(problem, x)
    activity, size, columns = rows.matrix @ x, abs(rows.matrix), Scaling.of(problem).columns
    real, whole, unit = (
        size @ own for own in (np.abs(x) * ~problem.integer, np.abs(x) * problem.integer, columns * ~problem.integer)
    )
    if (products := problem.row_products) is not None:
        terms, height = products.value * x[products.first] * x[products.second], len(activity)
        activity, real = (
            activity + np.bincount(products.row, terms, height),
            real + np.bincount(products.row, np.abs(terms), height),
        )
        unit = unit + np.bincount(
            products.row, np.abs(products.value) * columns[products.first] * columns[products.second], height
        )
    return np.maximum(rows.row_lower - activity, activity - rows.row_upper), real, whole, unit
