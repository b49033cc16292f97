"""From terms over a frame to one block of sparse rows."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np
from scipy import sparse

from gridform.dsl.compiling.context import Context
from gridform.dsl.compiling.frames import Frame
from gridform.dsl.compiling.stacking import EvenRows, Strip, scattered, stack
from gridform.dsl.compiling.terms import PlacedTerm, place
from gridform.dsl.errors import DataError
from gridform.dsl.joins import encode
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


@attrs.frozen(eq=False)
class Draft:
    """A block before anything is listed row by row, so that it can be written straight into a larger one."""

    frame: Frame
    entries: EvenRows | sparse.csr_array
    constant: np.ndarray  # broadcasts over the frame
    products: list[tuple[np.ndarray, ...]]

    def block(self, width: int) -> Block:
        return Block(stack([self.entries], width), self.frame.flat(self.constant), self.products)


def assemble(context: Context, terms: Sequence[Term], frame: Frame, width: int) -> Block:
    return draft(context, terms, frame, width).block(width)


def draft(context: Context, terms: Sequence[Term], frame: Frame, width: int) -> Draft:
    constants, linear, quadratic = _by_degree(context, terms, frame)
    if all(term.spread.regular for term in linear):
        entries = EvenRows.of(frame.shape, [_strip(context, term) for term in linear])
    else:
        entries = scattered([(term.spread.origin, _strip(context, term)) for term in linear], frame.size, width)
    products = [_listed(context, term) for term in quadratic]
    constant, is_noise = _constant(constants)
    if is_noise.any():  # so that 0.1 + 0.2 == 0.3 holds in a row that has lost its variables
        entries = stack([entries], width)
        constant = np.where(is_noise & (np.diff(entries.indptr) == 0).reshape(frame.shape), 0.0, constant)
    return Draft(frame, entries, constant, products)


def dense_row(context: Context, terms: Sequence[Term], width: int) -> tuple[np.ndarray, float, Products | None]:
    """A single formula as a coefficient per column, a constant and products."""
    constants, linear, quadratic = _by_degree(context, terms, Frame())
    row = np.zeros(width)
    for term in linear:
        np.add.at(row, *map(term.spread.frame.flat, (term.columns(context, term.term.atoms[0]), term.coefficient)))
    products = Products.of([_listed(context, term) for term in quadratic])
    constant, is_noise = _constant(constants)
    return row, 0.0 if is_noise and not row.any() else float(constant), products


def _by_degree(context: Context, terms: Sequence[Term], frame: Frame) -> list[list[PlacedTerm]]:
    placed = [term for term in (place(context, term, frame) for term in terms) if term.spread.frame.size]
    return [[term for term in placed if len(term.term.atoms) == degree] for degree in range(3)]


def _constant(terms: list[PlacedTerm]) -> tuple[np.ndarray, np.ndarray]:
    """The sum of the terms, and where it is no more than their rounding."""
    parts = [term.spread.total(term.coefficient) for term in terms]
    with np.errstate(invalid="ignore"):
        constant = np.asarray(sum(parts, np.zeros(())))
    if np.isnan(constant).any():
        raise DataError("its constant is infinity minus infinity. Check the data.")
    if len(parts) < 2:
        return constant, np.zeros((), dtype=bool)
    is_small = np.abs(constant) < _ROUNDING * sum(np.abs(part) for part in parts)
    return constant, is_small & (constant != np.round(constant))  # a whole number is no rounding error


def _strip(context: Context, term: PlacedTerm) -> Strip:
    return Strip(term.spread.frame.shape, term.column_parts(context, term.term.atoms[0]), term.coefficient)


def _listed(context: Context, term: PlacedTerm) -> tuple[np.ndarray, ...]:
    columns = [term.columns(context, atom) for atom in term.term.atoms]
    return tuple(map(term.spread.frame.flat, (term.spread.origin, *columns, term.coefficient)))
