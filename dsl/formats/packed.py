"""A large column of cells that stay in the file's bytes, since a Python string for each costs more than all else."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import overload

import attrs
import numpy as np

from gridform.dsl.joins import is_rising

WIDEST = 64  # bytes; longer cells are taken one by one
_BLOCK = 1 << 15  # cells, so that the work on them stays in the processor's cache
_FIRST_BYTES = np.array([256**count - 1 for count in range(9)], "<u8")


@attrs.frozen(eq=False)
class PackedCells(Sequence[str]):
    """`data` is UTF-8 with no NUL inside a cell, and has `WIDEST` bytes to spare at its end."""

    data: bytearray = attrs.field(repr=False)
    starts: np.ndarray
    lengths: np.ndarray

    def __len__(self) -> int:
        return len(self.starts)

    @overload
    def __getitem__(self, rows: int) -> str: ...
    @overload
    def __getitem__(self, rows: slice | np.ndarray) -> PackedCells: ...
    def __getitem__(self, rows: int | slice | np.ndarray) -> str | PackedCells:
        starts, lengths = self.starts[rows], self.lengths[rows]
        if isinstance(rows, slice | np.ndarray):
            return PackedCells(self.data, starts, lengths)
        return self.data[starts : starts + lengths].decode()

    def __iter__(self) -> Iterator[str]:
        return itertools.chain.from_iterable(map(PackedCells._texts, self.blocks()))

    def _texts(self) -> Iterator[str]:
        if self.lengths.max() > WIDEST:
            return map(self.__getitem__, range(len(self)))
        padded = self.padded()
        return map(bytes.decode, padded.view(f"S{padded.shape[1]}").ravel().tolist())

    def blocks(self) -> Iterator[PackedCells]:
        return (self[first : first + _BLOCK] for first in range(0, len(self), _BLOCK))

    def padded(self, widest: int = WIDEST) -> np.ndarray:
        """A row of bytes for each cell, filled with zeros or cut short."""
        offsets = range(0, min(self.lengths.max(initial=1), widest), 8)
        words = [self._words(offset) for offset in offsets]
        return (words[0][:, None] if len(words) == 1 else np.stack(words, axis=1)).view(np.uint8)

    def _words(self, offset: int) -> np.ndarray:
        """Eight bytes of each cell as one integer."""
        from_each_byte = np.ndarray(len(self.data) - offset - 7, "<u8", self.data, offset, strides=(1,))
        return from_each_byte[self.starts.astype(np.intp)] & _FIRST_BYTES.take(self.lengths - offset, mode="clip")

    def in_blocks(self, work: Callable[[PackedCells], np.ndarray], dtype: type) -> np.ndarray:
        """One value for each cell."""
        values: np.ndarray = np.empty(len(self), dtype)
        for number, block in enumerate(self.blocks()):
            values[number * _BLOCK :][:_BLOCK] = work(block)
        return values

    def factorize(self) -> tuple[PackedCells, np.ndarray]:
        """The distinct cells in order of first appearance, and each cell's place among them."""
        longest = self.lengths.max(initial=1)
        if longest > WIDEST:
            distinct, codes = factorize_array(np.array(list(self), object))
        else:
            words = (self.in_blocks(partial(PackedCells._words, offset=at), np.uint64) for at in range(0, longest, 8))
            distinct, codes = factorize_array(next(words))
            for spellings, more in map(factorize_array, words):
                if len(spellings) > 1:
                    codes *= len(spellings)
                    codes += more
                    distinct, codes = factorize_array(codes)
        examples = np.empty(len(distinct), np.int32)
        examples[codes] = np.arange(len(codes), dtype=np.int32)
        return self[examples], codes


def factorize_array(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct values in order of first appearance, and each value's place among them."""
    if is_rising(values):
        return values, np.arange(len(values))
    import pandas as pd

    # With no hint, pandas makes a table for all rows, which is slow for the few labels that most columns have.
    codes, distinct = pd.factorize(values, size_hint=1024)
    return distinct, codes


def holds(cells: Sequence[str], mark: str) -> bool:
    """Whether some cell has this ASCII character."""
    if not isinstance(cells, PackedCells):
        return mark in "".join(cells)
    return ord(mark) in cells.data and any(
        mark in "".join(block) if block.lengths.max() > WIDEST else ord(mark) in block.padded()
        for block in cells.blocks()
    )


def is_blank(cells: Sequence[str]) -> bool:
    return not any(map(str.strip, cells[cells.lengths > 0] if isinstance(cells, PackedCells) else cells))


def chained(columns: Sequence[Sequence[str]]) -> Sequence[str]:
    """Columns of one table, one after another."""
    packed = [column for column in columns if isinstance(column, PackedCells)]
    if not packed:
        return list(itertools.chain.from_iterable(columns))
    starts, lengths = zip(*((column.starts, column.lengths) for column in packed), strict=True)
    return PackedCells(packed[0].data, np.concatenate(starts), np.concatenate(lengths))
