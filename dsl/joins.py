"""Joins on arrays of integer codes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import attrs
import numpy as np

from gridform.dsl.limits import require_room

_LARGEST_CODE = 2**62
_DENSE_SLACK = 1 << 16
_EARLY = 1 << 11
_CELLS_PER_MARK = 32  # up to here, a byte for every possible code is quicker than a sort


def worth_dense(cells: int, entries: int) -> bool:
    """Whether an array with a cell per possible key is small enough to use in place of a search."""
    return cells <= 8 * entries + _DENSE_SLACK


def encode(columns: Sequence[np.ndarray], sizes: Sequence[int]) -> tuple[np.ndarray, int]:
    """One integer per row that orders as the rows do, and a bound above them all."""
    code = first = np.asarray(columns[0], dtype=np.int64)
    cells = sizes[0]
    for column, size in zip(columns[1:], sizes[1:], strict=True):
        if cells * size > _LARGEST_CODE:
            code, cells = _renumber(code)
        # In place where the array is our own, since fresh memory costs more than the arithmetic.
        code = np.multiply(code, size, out=None if code is first or not code.ndim else code)
        code = np.add(code, column, out=code if code.ndim and code.shape == np.shape(column) else None)
        cells *= size
    return code, cells


def _renumber(code: np.ndarray) -> tuple[np.ndarray, int]:
    distinct, renumbered = np.unique(code, return_inverse=True)
    return renumbered.reshape(code.shape), len(distinct)


def decode(code: np.ndarray, sizes: Sequence[int]) -> tuple[np.ndarray, ...]:
    """The columns that `encode` packed, unless it had to renumber them. Overwrites `code`."""
    columns = []
    for size in reversed(sizes[1:]):
        rest = code // size  # several times as fast as np.divmod
        code -= rest * size
        columns.append(code)
        code = rest
    return code, *reversed(columns)


def distinct_codes(code: np.ndarray, cells: int) -> np.ndarray:
    """Each of the codes once, in order. They lie below `cells`."""
    if cells <= _CELLS_PER_MARK * len(code):
        return np.flatnonzero(_marks(code, cells))
    code = np.sort(code)
    return code if is_rising(code) else code[np.append(True, code[1:] > code[:-1])]


def count_distinct(code: np.ndarray, cells: int) -> int:
    if is_rising(code):
        return len(code)
    is_dense = cells <= _CELLS_PER_MARK * len(code)
    return int(np.count_nonzero(_marks(code, cells))) if is_dense else len(distinct_codes(code, cells))


def by_first_appearance(numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """The distinct numbers and each one's place among them, if they are small, and sorted or all seen early on."""
    if not len(numbers) or numbers.min() < 0 or (cells := int(numbers.max()) + 1) > 2 * len(numbers):
        return None
    distinct = np.flatnonzero(_marks(numbers, cells))
    if not np.all(numbers[1:] >= numbers[:-1]):
        early, first = np.unique(numbers[:_EARLY], return_index=True)
        if len(early) < len(distinct):
            return None
        distinct = early[np.argsort(first)]
    places = np.empty(cells, dtype=np.int64)
    places[distinct] = np.arange(len(distinct))
    return distinct, places.take(numbers)


def _marks(code: np.ndarray, cells: int) -> np.ndarray:
    is_there = np.zeros(cells, dtype=bool)
    is_there[code] = True
    return is_there


def is_rising(code: np.ndarray) -> bool:
    return bool(np.all(code[1:] > code[:-1]))


def stable_order(code: np.ndarray, cells: int) -> np.ndarray:
    """What a stable argsort gives for codes below `cells`, by whichever of numpy's sorts is quickest for them."""
    bits = len(code).bit_length()
    if cells <= 1 << 16:
        return np.argsort(code.astype(np.uint16), kind="stable")
    if int(cells) << bits > _LARGEST_CODE:
        return np.argsort(code, kind="stable")
    packed = code << bits
    packed |= np.arange(len(code))
    packed.sort()
    packed &= (1 << bits) - 1
    return packed


def ranges(starts: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pairs (i, k) for k from starts[i] on, counts[i] of them."""
    require_room(int(counts.sum()))
    owner = np.repeat(np.arange(len(counts)), counts)
    shifts = np.cumsum(counts)
    shifts -= counts
    places = np.subtract(starts, shifts, out=shifts)[owner]
    places += np.arange(len(owner))
    return owner, places


def equal_pairs(
    left: Sequence[np.ndarray], right: Sequence[np.ndarray], sizes: Sequence[int]
) -> tuple[np.ndarray, np.ndarray]:
    """The row numbers (i, j), in order, at which all left columns equal the right ones."""
    split, cells = len(left[0]), math.prod(sizes)
    if worth_dense(cells, split + len(right[0])):
        wanted, offered = encode(left, sizes)[0], encode(right, sizes)[0]
    else:
        code, cells = _renumber(encode([np.concatenate(pair) for pair in zip(left, right, strict=True)], sizes)[0])
        wanted, offered = code[:split], code[split:]
    counts = np.bincount(offered, minlength=cells)
    rows, places = ranges((np.cumsum(counts) - counts)[wanted], counts[wanted])
    return rows, places if np.all(offered[1:] >= offered[:-1]) else stable_order(offered, cells)[places]


@attrs.frozen(eq=False)
class KeyTable:
    """Distinct rows of codes, in which keys can be looked up. Column k holds codes below `sizes[k]`."""

    columns: tuple[np.ndarray, ...]
    sizes: tuple[int, ...]

    def __len__(self) -> int:
        return len(self.columns[0])

    @cached_property
    def sorted(self) -> KeyTable:
        code, cells = encode(self.columns, self.sizes)
        if is_rising(code):
            return KeyTable(self.columns, self.sizes)
        order = stable_order(code, cells)
        return KeyTable(tuple(column[order] for column in self.columns), self.sizes)

    @cached_property
    def _is_whole(self) -> bool:
        """Whether every possible key is there, in order."""
        return len(self) == math.prod(self.sizes) and is_rising(encode(self.columns, self.sizes)[0])

    @cached_property
    def _rows(self) -> np.ndarray:
        rows = np.arange(len(self))
        rows.flags.writeable = False  # every caller gets the same array
        return rows

    @cached_property
    def _dense(self) -> np.ndarray:
        rows = np.full(math.prod(self.sizes), -1, dtype=np.int64)
        rows[encode(self.columns, self.sizes)[0]] = np.arange(len(self))
        return rows

    @cached_property
    def _search(self) -> tuple[np.ndarray, np.ndarray]:
        code, cells = encode(self.columns, self.sizes)
        order = stable_order(code, cells)
        return code[order], order

    def locate(self, keys: Sequence[np.ndarray]) -> np.ndarray:
        """The row of each key, or -1. The key arrays broadcast against each other."""
        cells = math.prod(self.sizes)
        if self._is_whole:
            return encode(keys, self.sizes)[0]
        if worth_dense(cells, len(self)):
            return self._dense[encode(keys, self.sizes)[0]]
        shape = np.broadcast_shapes(*(np.shape(key) for key in keys))
        if math.prod(shape) == len(self) and all(map(_is_same, keys, self.columns)):
            return self._rows.reshape(shape)  # as after a join with this table
        if cells > _LARGEST_CODE or not len(self):
            rows = np.full(math.prod(shape), -1, dtype=np.int64)
            asked, found = equal_pairs([np.broadcast_to(key, shape).ravel() for key in keys], self.columns, self.sizes)
            rows[asked] = found
            return rows.reshape(shape)
        code = encode(keys, self.sizes)[0]
        known, order = self._search
        asked = stable_order(code.ravel(), cells)  # a search in order stays in the cache
        wanted = code.ravel()[asked]
        place = np.minimum(np.searchsorted(known, wanted), len(known) - 1)
        rows = np.empty(len(asked), dtype=np.int64)
        rows[asked] = np.where(known[place] == wanted, order[place], -1)
        return rows.reshape(code.shape)


def _is_same(key: np.ndarray, column: np.ndarray) -> bool:
    key = np.ravel(key)
    return key.__array_interface__ == column.__array_interface__ or np.array_equal(key, column)
