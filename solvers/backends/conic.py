"""Cones as a conic solver wants them: |s₁, s₂, …| <= s₀, with entries of about one size."""

from __future__ import annotations

import attrs
import numpy as np
from scipy import sparse

from gridform.dsl.compiling.problem import Problem
from gridform.solvers.arrays.cones import Cones
from gridform.solvers.arrays.restricting import tidied
from gridform.solvers.arrays.scaling import Scaling
from gridform.solvers.backends.task import Rows, SecondOrder, Task

_NEAR_ZERO = 0.1


def largest_miss(problem: Problem, x: np.ndarray) -> float:
    """Of any row, as a share of its terms at this point and a little of their usual size."""
    products, sizes = problem.row_products, np.abs(x) + _NEAR_ZERO * Scaling.of(problem).sizes
    assert products is not None
    x, height = tidied(problem, x), len(problem.row_lower)
    activity = problem.matrix @ x + np.bincount(
        products.row, products.value * x[products.first] * x[products.second], height
    )
    squares = np.abs(products.value) * sizes[products.first] * sizes[products.second]
    size = abs(problem.matrix) @ sizes + np.bincount(products.row, squares, height)
    miss = np.maximum(problem.row_lower - activity, activity - problem.row_upper)
    return float((miss[size > 0] / size[size > 0]).max(initial=0.0))


def with_cones(task: Task, cones: Cones, columns: np.ndarray) -> tuple[Task, sparse.csr_array]:
    """The task with cones for its quadratic rows, and the matrix that turns the cones' entries into the solver's.

    |f|² <= p q is |(p − q) / 2, f| <= (p + q) / 2, which loses digits unless p and q are made alike in size.
    """
    matrix, first, count = cones.matrix @ sparse.diags_array(columns), cones.starts[:-1], len(cones.constant)
    p, q, f = cones.split(np.sqrt(matrix.power(2).sum(axis=1) + cones.constant**2))
    size = np.where(p * q > 0, np.sqrt(p * q), np.where(f > 0, f, 1.0))
    of_p, of_q = np.where(p > 0, p, size**2 / np.where(q > 0, q, 1.0)), np.where(q > 0, q, 1.0)
    diagonal = 1 / size[cones.owner]
    diagonal[first], diagonal[first + 1] = 0.5 / of_p, -0.5 / of_q
    across = np.append(0.5 / of_q, 0.5 / of_p), (np.append(first, first + 1), np.append(first + 1, first))
    turn = sparse.csr_array(sparse.diags_array(diagonal) + sparse.csr_array(across, (count, count)))
    entries, constant = sparse.csr_array(turn @ matrix), turn @ cones.constant
    entries.eliminate_zeros()
    is_used = np.ones(count, dtype=bool)  # where p and q are the same, their difference is left out
    is_used[first + 1] = ((np.diff(entries.indptr) > 0) | (np.abs(constant) > 1e-15))[first + 1]
    entries, sizes = entries[is_used], np.bincount(cones.owner[is_used], minlength=len(first))
    entries.sort_indices()
    shifted = Rows(entries.indptr, entries.indices, entries.data, -constant[is_used], np.full(sizes.sum(), np.inf))
    lower, upper = task.rows.lower.copy(), task.rows.upper.copy()
    lower[cones.rows], upper[cones.rows] = -np.inf, np.inf
    # A cone holds its p and q above zero. The same bound again would only slow the solver down.
    sides = cones.matrix[cones.is_side & (cones.constant == 0) & (np.diff(cones.matrix.indptr) == 1)]
    least, signed = task.lower.copy(), sides.indices[sides.data > 0]
    least[signed[least[signed] == 0]] = -np.inf
    task = attrs.evolve(task, lower=least)
    rows = attrs.evolve(task.rows, lower=lower, upper=upper)
    return attrs.evolve(task, rows=rows, row_products=None, cones=SecondOrder(shifted, sizes)), turn[is_used]
