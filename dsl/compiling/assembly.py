"""From terms over a frame to one block of sparse rows."""

from __future__ import annotations

import math
from collections.abc import Sequence

import attrs
import numpy as np
from scipy import sparse

from gridform.dsl.compiling.context import Context
from gridform.dsl.compiling.frames import Frame
from gridform.dsl.compiling.joins import encode
from gridform.dsl.compiling.terms import PlacedTerm, place
from gridform.dsl.errors import DataError
from gridform.dsl.reformulating.expansion import Term

_ROUNDING = 1e-9


@attrs.frozen(eq=False)
class Products:
    """Terms `value * x[first] * x[second]` of row `row`, with first <= second, sorted and without repeats."""

    row: np.ndarray
    first: np.ndarray
    second: np.ndarray
    value: np.ndarray

    @classmethod
    def of(cls, parts: Sequence[Sequence[np.ndarray]]) -> Products | None:
        """Gather (row, column, column, value) arrays. None if nothing is left."""
        if not parts:
            return None
        row, one, other, value = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
        keys = row, np.minimum(one, other), np.maximum(one, other)
        code, _ = encode(keys, [int(key.max(initial=0)) + 1 for key in keys])
        _, first, repeats = np.unique(code, return_index=True, return_inverse=True)
        totals = np.bincount(repeats, value)
        kept = first[totals != 0]
        return cls(keys[0][kept], keys[1][kept], keys[2][kept], totals[totals != 0]) if len(kept) else None


@attrs.frozen(eq=False)
class Block:
    """A row per combination: matrix @ x + products + constant."""

    matrix: sparse.csr_array
    constant: np.ndarray
    products: list[tuple[np.ndarray, ...]]


def assemble(context: Context, terms: Sequence[Term], frame: Frame, width: int) -> Block:
    placed = [term for term in (place(context, term, frame) for term in terms) if term.spread.frame.size]
    linear = [term for term in placed if len(term.term.atoms) == 1]
    regular = all(term.spread.regular for term in linear)
    matrix = (_side_by_side if regular else _scattered)(context, linear, frame, width)
    matrix.sum_duplicates()
    if not matrix.data.all():
        matrix.eliminate_zeros()
    products = [_listed(context, term) for term in placed if len(term.term.atoms) == 2]
    constants = [term.spread.total(term.coefficient) for term in placed if not term.term.atoms]
    with np.errstate(invalid="ignore"):
        constant = np.asarray(sum(constants, np.zeros(())))
    if np.isnan(constant).any():
        raise DataError("its constant is infinity minus infinity. Check the data.")
    if len(constants) > 1:  # so that 0.1 + 0.2 == 0.3 holds in a row that has lost its variables
        noise = _ROUNDING * sum(np.abs(part) for part in constants)
        if (tiny := (np.abs(constant) < noise) & (constant != 0)).any():
            constant = np.where(tiny & (np.diff(matrix.indptr) == 0).reshape(frame.shape), 0.0, constant)
    return Block(matrix, frame.flat(constant), products)


def stack(matrices: Sequence[sparse.csr_array], width: int) -> sparse.csr_array:
    if len(matrices) == 1:
        return matrices[0]
    return sparse.vstack(matrices, format="csr") if matrices else sparse.csr_array((0, width))


def _side_by_side(context: Context, terms: list[PlacedTerm], frame: Frame, width: int) -> sparse.csr_array:
    """Every row has the same number of entries, so they are written straight into place."""
    kept = len(frame.axes)
    parts = [(term.columns(context, term.term.atoms[0]), term) for term in terms]
    parts.sort(key=lambda part: part[0].flat[0])  # rows then mostly come out sorted
    per_row = sum(math.prod(term.spread.frame.shape[kept:]) for term in terms)
    index_type = _index_type(width, per_row * frame.size)
    indices, data = np.empty((*frame.shape, per_row), dtype=index_type), np.empty((*frame.shape, per_row))
    start = 0
    for columns, term in parts:
        shape = term.spread.frame.shape
        stop = start + math.prod(shape[kept:])
        # Splitting the last dimension of a slice gives a view, so these write through.
        indices[..., start:stop].reshape(shape)[...] = columns
        data[..., start:stop].reshape(shape)[...] = term.coefficient
        start = stop
    pointers = np.arange(frame.size + 1, dtype=index_type) * per_row
    return sparse.csr_array((data.ravel(), indices.ravel(), pointers), shape=(frame.size, width))


def _scattered(context: Context, terms: list[PlacedTerm], frame: Frame, width: int) -> sparse.csr_array:
    rows, columns, data = zip(*(_listed(context, term) for term in terms), strict=True)
    index_type = _index_type(width, frame.size, sum(map(len, data)))
    coordinates = np.concatenate(rows, dtype=index_type), np.concatenate(columns, dtype=index_type)
    return sparse.coo_array((np.concatenate(data), coordinates), shape=(frame.size, width)).tocsr()


def _listed(context: Context, term: PlacedTerm) -> tuple[np.ndarray, ...]:
    columns = [term.columns(context, atom) for atom in term.term.atoms]
    return tuple(map(term.spread.frame.flat, (term.spread.origin, *columns, term.coefficient)))


def _index_type(*counts: int) -> type[np.signedinteger]:
    return np.int32 if max(counts) < 2**31 else np.int64
