"""Writes the coefficients of many families of rows into one sparse matrix, each straight into its final place."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Sequence

import attrs
import numpy as np
from scipy import sparse


@attrs.frozen(eq=False)
class Strip:
    """The entries that one term gives every row. The arrays broadcast to `shape`, which extends the rows' own."""

    shape: tuple[int, ...]
    column_parts: list[np.ndarray]  # their sum is the column, which is listed only when it is written
    coefficient: np.ndarray

    @functools.cached_property
    def first_column(self) -> int:
        return sum(int(part.flat[0]) for part in self.column_parts)

    def has_columns_of(self, other: Strip) -> bool:
        mine, theirs = self.column_parts, other.column_parts
        is_alike = (self.first_column, self.shape, len(mine)) == (other.first_column, other.shape, len(theirs))
        return is_alike and all(map(np.array_equal, mine, theirs))

    def write(self, columns: np.ndarray, values: np.ndarray) -> None:
        """Both are slices along the last dimension, which reshape to views."""
        *others, last = self.column_parts
        if others:
            kind = columns.dtype
            np.add(sum(part.astype(kind) for part in others), last.astype(kind), out=columns.reshape(self.shape))
        else:
            columns.reshape(self.shape)[...] = last
        values.reshape(self.shape)[...] = self.coefficient


@attrs.frozen(eq=False)
class EvenRows:
    """Rows that all have the same number of entries, and are not yet written."""

    shape: tuple[int, ...]
    strips: list[Strip]

    @classmethod
    def of(cls, shape: tuple[int, ...], strips: Sequence[Strip]) -> EvenRows:
        """Sorted and merged here, most rows need neither once they are written."""
        merged: list[Strip] = []
        for strip in sorted(strips, key=lambda strip: strip.first_column):
            if merged and merged[-1].has_columns_of(strip):
                strip = attrs.evolve(strip, coefficient=merged.pop().coefficient + strip.coefficient)
            merged.append(strip)
        return cls(shape, merged)

    @property
    def nnz(self) -> int:
        """At most, since entries may cancel."""
        return sum(math.prod(strip.shape) for strip in self.strips)

    def write(self, indices: np.ndarray, data: np.ndarray) -> bool:
        """Fill `nnz` entries, and say whether each row is sorted and free of repeats and zeros."""
        per_row = self.nnz // math.prod(self.shape)
        columns, values = indices.reshape(*self.shape, per_row), data.reshape(*self.shape, per_row)
        start = 0
        for strip in self.strips:
            stop = start + math.prod(strip.shape[len(self.shape) :])
            strip.write(columns[..., start:stop], values[..., start:stop])
            start = stop
        rises = indices[1:] > indices[:-1]
        rises[per_row - 1 :: per_row] = True
        return bool(rises.all()) and all(strip.coefficient.all() for strip in self.strips)


def scattered(strips: Sequence[tuple[np.ndarray, Strip]], height: int, width: int) -> sparse.csr_array:
    """Rows of any length. Each strip comes with the row of each of its entries."""
    ends = list(itertools.accumulate(math.prod(strip.shape) for _, strip in strips))
    kind = index_type(height, width, ends[-1])
    rows, columns, values = np.empty(ends[-1], kind), np.empty(ends[-1], kind), np.empty(ends[-1])
    for (row, strip), span in zip(strips, map(slice, [0, *ends], ends), strict=True):
        rows[span].reshape(strip.shape)[...] = row
        strip.write(columns[span], values[span])
    if np.all(rows[1:] >= rows[:-1]):
        pointers = np.searchsorted(rows, np.arange(height + 1, dtype=kind)).astype(kind)
        return tidy(sparse.csr_array((values, columns, pointers), shape=(height, width)))
    return tidy(sparse.coo_array((values, (rows, columns)), shape=(height, width)).tocsr())


def stack(parts: Sequence[EvenRows | sparse.csr_array], width: int) -> sparse.csr_array:
    """The rows one below the other."""
    if len(parts) == 1 and not isinstance(parts[0], EvenRows):
        return parts[0]
    heights = [math.prod(part.shape) if isinstance(part, EvenRows) else part.shape[0] for part in parts]
    room = sum(part.nnz for part in parts)
    kind = index_type(width, room, sum(heights))
    indices, data, pointers = np.empty(room, kind), np.empty(room), np.zeros(sum(heights) + 1, kind)
    row = start = 0
    for part, height in zip(parts, heights, strict=True):
        ends, span = pointers[row + 1 : row + 1 + height], slice(start, start + part.nnz)
        if not part.nnz:
            ends[:] = start
        elif isinstance(part, EvenRows):
            per_row = part.nnz // height
            ends[:] = np.arange(span.start + per_row, span.stop + 1, per_row, dtype=kind)
            if not part.write(indices[span], data[span]):
                written = data[span], indices[span], pointers[row : row + 1 + height] - start
                _copy(tidy(sparse.csr_array(written, shape=(height, width))), indices, data, ends, start)
        else:
            _copy(part, indices, data, ends, start)
        row += height
        start = int(pointers[row])
    return sparse.csr_array((data[:start], indices[:start], pointers), shape=(row, width))


def tidy(matrix: sparse.csr_array) -> sparse.csr_array:
    """Sorts each row in place, adds up its repeats and drops its zeros."""
    matrix.sum_duplicates()
    if not matrix.data.all():
        matrix.eliminate_zeros()
    return matrix


def index_type(*counts: int) -> type[np.signedinteger]:
    return np.int32 if max(counts) < 2**31 else np.int64


def _copy(matrix: sparse.csr_array, indices: np.ndarray, data: np.ndarray, ends: np.ndarray, start: int) -> None:
    span = slice(start, start + matrix.nnz)
    indices[span], data[span], ends[:] = matrix.indices[: matrix.nnz], matrix.data[: matrix.nnz], matrix.indptr[1:]
    ends += start
