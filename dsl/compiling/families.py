"""Where the entries of one variable, or the rows of one constraint, lie in the arrays."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import cached_property, reduce
from typing import TYPE_CHECKING

import attrs
import numpy as np

from gridform.dsl.compiling import locate
from gridform.dsl.compiling.frames import Frame
from gridform.dsl.compiling.planner import InTable
from gridform.dsl.joins import KeyTable
from gridform.dsl.language.conditions import NEVER, Condition
from gridform.dsl.language.indices import Index, Set

if TYPE_CHECKING:
    from gridform.dsl.compiling.context import Context


@attrs.frozen(eq=False)
class Family:
    """The combinations of `frame`, numbered in row-major order from `start`."""

    context: Context
    name: str
    indices: tuple[Set, ...]
    frame: Frame
    start: int

    @property
    def stop(self) -> int:
        return self.start + self.frame.size

    @property
    def span(self) -> slice:
        return slice(self.start, self.stop)

    def entry(self, number: int) -> str:
        """The name of one column or row, such as p['coal', 3]."""
        place = np.unravel_index(number - self.start, self.frame.shape)
        codes = [np.broadcast_to(self.frame.column(index), self.frame.shape)[place] for index in self.indices]
        labels = [self.context.show(i, int(code)) for i, code in zip(self.indices, codes, strict=True) if i.name]
        return f"{self.name}[{', '.join(labels)}]" if labels else self.name

    def places_of(self, levels: Sequence[tuple[Sequence[Hashable], np.ndarray]]) -> np.ndarray:
        """The place of each key among the entries, or -1. A level has its distinct labels and each key's among them."""
        codes = [
            np.append(self.context.labels(index).find_all(labels), -1)[rows]
            for index, (labels, rows) in zip(self.indices, levels, strict=True)
        ]
        known, places = np.min(codes, axis=0) >= 0, np.full(len(codes[0]), -1)
        entries = tuple(self.frame.flat(self.frame.column(index)) for index in self.indices)
        places[known] = KeyTable(entries, self.context.sizes(self.indices)).locate([column[known] for column in codes])
        return places

    def existence(self, keys: Sequence[Index]) -> list[Condition]:
        """The conditions under which there is an entry at `keys`."""
        if not self.frame.size:
            return [NEVER]
        return [
            InTable(table, tuple(keys[k] for k in used), strict=True)
            for _, used, table in self._lookups
            if table is not None
        ]

    def locate(self, keys: Sequence[Index], frame: Frame) -> np.ndarray:
        """The number of the entry at `keys`, for a frame in which all of them exist."""
        return np.asarray(reduce(np.add, self.parts(keys, frame)))

    def parts(self, keys: Sequence[Index], frame: Frame) -> list[np.ndarray]:
        """Arrays that add up to what `locate` gives. Each varies only along the axes of its own keys."""
        found = [np.array(self.start)] if self.start or not self._lookups else []
        for stride, used, table in self._lookups:
            codes = [locate.codes(self.context, keys[k], frame) for k in used]
            rows = codes[0] if table is None else table.locate(codes)
            found.append(np.asarray(rows if stride == 1 else stride * rows))
        return found

    @cached_property
    def _lookups(self) -> list[tuple[int, list[int], KeyTable | None]]:
        """Per axis: its stride, the places of its indices, and its rows unless it is a whole set."""
        found, stride = [], self.frame.size
        for axis in self.frame.axes:
            stride //= axis.size
            used = [k for k, index in enumerate(self.indices) if index in axis.columns]
            indices = [self.indices[k] for k in used]
            table = KeyTable(tuple(axis.columns[index] for index in indices), self.context.sizes(indices))
            if used:
                found.append((stride, used, None if axis.whole else table))
        return found


def entry_name(families: Sequence[Family], number: int) -> str:
    return next(family for family in families if number < family.stop).entry(number)
