"""Rows as the libraries want them that give a row one sense and one right-hand side."""

from __future__ import annotations

from collections.abc import Iterator

import attrs
import numpy as np
from scipy.sparse import csc_matrix, csr_matrix

from gridform.solvers.backends.task import Rows, Task


@attrs.frozen(eq=False)
class Sides:
    """A row with two different limits is there twice, and one with none is left out."""

    row: np.ndarray
    sense: np.ndarray  # "<", ">" or "="
    limit: np.ndarray

    @classmethod
    def of(cls, rows: Rows, chosen: np.ndarray) -> Sides:
        equal = rows.lower == rows.upper
        masks = equal, ~equal & np.isfinite(rows.upper), ~equal & np.isfinite(rows.lower)
        row, side = np.nonzero(np.column_stack(masks) & chosen[:, None])
        return cls(row, np.array(["=", "<", ">"])[side], np.where(side == 1, rows.upper[row], rows.lower[row]))

    def __iter__(self) -> Iterator[tuple[int, str, float]]:
        return zip(self.row.tolist(), self.sense.tolist(), self.limit.tolist(), strict=True)

    def duals(self, prices: np.ndarray, task: Task) -> np.ndarray:
        """For the task's rows, from those of the sides."""
        return np.bincount(self.row, prices, len(task.rows.lower)).astype(float)


def linear_and_quadratic(task: Task) -> tuple[Sides, Sides]:
    is_quadratic = np.zeros(len(task.rows.lower), dtype=bool)
    if task.row_products is not None:
        is_quadratic[task.row_products.row] = True
    return Sides.of(task.rows, ~is_quadratic), Sides.of(task.rows, is_quadratic)


def matrix_of(rows: Rows, task: Task) -> csr_matrix:
    return csr_matrix((rows.data, rows.indices, rows.indptr), (len(rows.lower), len(task.cost)), float)


def hessian_of(task: Task) -> csc_matrix:
    """P, where the objective is x'Px / 2."""
    shape, products = (len(task.cost),) * 2, task.objective_products
    if products is None:
        return csc_matrix(shape)
    half = csc_matrix((products.value, (products.first, products.second)), shape)
    return half + half.T


def terms_of(rows: Rows, row: int) -> tuple[list[int], list[float]]:
    entries = slice(rows.indptr[row], rows.indptr[row + 1])
    return rows.indices[entries].tolist(), rows.data[entries].astype(float).tolist()


def products_of(task: Task, row: int) -> tuple[list[int], list[int], list[float]]:
    products = task.row_products
    assert products is not None
    own = slice(*np.searchsorted(products.row, [row, row + 1]))
    return products.first[own].tolist(), products.second[own].tolist(), products.value[own].astype(float).tolist()
