"""Frames: the combinations of index values that a formula is evaluated at.

A frame is a product of axes, and an axis is a table with a column of codes per index. Independent indices keep an
axis each, so values broadcast and the product is never listed. A condition that links indices merges just their axes.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Collection, Iterable, Mapping, Sequence

import attrs
import numpy as np

from gridform.dsl.joins import equal_pairs, ranges
from gridform.dsl.language.indices import Set
from gridform.dsl.limits import require_room


@attrs.frozen(eq=False)
class Axis:
    size: int
    columns: Mapping[object, np.ndarray] = attrs.field(factory=dict)
    whole: bool = False  # one index over all of its base set, in order

    @property
    def counting(self) -> np.ndarray | None:
        """The column that holds each row's own number, if one is known to."""
        return next((codes for key, codes in self.columns.items() if self.whole and isinstance(key, Set)), None)


@attrs.frozen(eq=False)
class Frame:
    axes: tuple[Axis, ...] = ()

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.size for axis in self.axes)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def along(self, place: int, values: np.ndarray) -> np.ndarray:
        """Values of one axis, shaped to broadcast over the frame."""
        return values.reshape([len(values) if other == place else 1 for other in range(len(self.axes))])

    def place_of(self, key: object) -> int:
        return next(place for place, axis in enumerate(self.axes) if key in axis.columns)

    def column(self, key: object) -> np.ndarray:
        place = self.place_of(key)
        return self.along(place, self.axes[place].columns[key])

    def flat(self, values: np.ndarray) -> np.ndarray:
        """A value for every combination, in row-major order."""
        return np.broadcast_to(values, self.shape).ravel()

    def with_axes(self, *axes: Axis) -> Frame:
        return Frame((*self.axes, *axes))

    def without(self, keys: Collection[object]) -> Frame:
        """The same combinations, less some columns."""
        return Frame(
            tuple(
                attrs.evolve(axis, columns={key: codes for key, codes in axis.columns.items() if key not in keys})
                for axis in self.axes
            )
        )

    def select(self, picks: Mapping[int, np.ndarray | None]) -> Frame:
        """Merge the axes at the keys of `picks` into one, whose k-th row joins their rows `picks[place][k]`.

        None picks every row of an axis.
        """
        columns: dict[object, np.ndarray] = {}
        for place, rows in picks.items():
            axis = self.axes[place]
            for key, codes in axis.columns.items():
                if rows is not None:
                    codes = rows if codes is axis.counting else codes.take(rows)
                # Only the offsets that `Spread` tags rows with occur on several axes, and offsets add up.
                columns[key] = columns[key] + codes if key in columns else codes
        first = min(picks)
        rows = picks[first]
        merged = Axis(self.axes[first].size if rows is None else len(rows), columns)
        kept = [(place, axis) for place, axis in enumerate(self.axes) if place == first or place not in picks]
        return Frame(tuple(merged if place == first else axis for place, axis in kept))

    def filter(self, mask: np.ndarray) -> Frame:
        if mask.all():
            return self
        places = varying([mask])
        if not places:
            return self.with_axes(Axis(0))
        return self.select(dict(zip(places, np.nonzero(mask.squeeze()), strict=True)))

    def match(self, left: Sequence[np.ndarray], right: Sequence[np.ndarray], sizes: Sequence[int]) -> Frame:
        """Keep the combinations at which each left code equals its right one, by a join if the sides are apart."""
        left_places, right_places = varying(left), varying(right)
        if not left_places or not right_places or set(left_places) & set(right_places):
            _require_room_for([*left, *right])
            mask = left[0] == right[0]
            for one, other in zip(left[1:], right[1:], strict=True):
                mask = mask & (one == other)
            return self.filter(np.asarray(mask))
        left_rows, right_rows = equal_pairs(_listed(left), _listed(right), sizes)
        return self.select(self._unravel(left_places, left_rows) | self._unravel(right_places, right_rows))

    def window(self, place: int, start: np.ndarray, stop: np.ndarray) -> Frame:
        """Keep the rows from `start` up to `stop` of one axis, where the limits depend on other axes only."""
        places = varying([start, stop])
        starts, stops = _listed([start, stop])
        owners, rows = ranges(starts, np.maximum(stops - starts, 0))
        return self.select(self._unravel(places, owners) | {place: rows})

    def _unravel(self, places: list[int], rows: np.ndarray) -> dict[int, np.ndarray]:
        if len(places) < 2:
            return dict.fromkeys(places, rows)
        return dict(zip(places, np.unravel_index(rows, [self.axes[place].size for place in places]), strict=True))

    def first(self, mask: np.ndarray, values: np.ndarray) -> float:
        """The value at the first combination where `mask` holds."""
        mask, values = np.broadcast_arrays(mask, values)
        return values[np.unravel_index(np.argmax(mask), mask.shape)].item()


def varying(arrays: Iterable[np.ndarray]) -> list[int]:
    """The places of the axes along which any of the arrays changes."""
    return sorted({place for array in arrays for place, length in enumerate(np.shape(array)) if length != 1})


def _require_room_for(arrays: Sequence[np.ndarray]) -> None:
    require_room(math.prod(map(max, zip(*(np.shape(array) for array in arrays if np.ndim(array)), strict=False))))


def _listed(arrays: Sequence[np.ndarray]) -> list[np.ndarray]:
    _require_room_for(arrays)
    return [array.ravel() for array in np.broadcast_arrays(*arrays)]


@attrs.frozen(eq=False)
class Spread:
    """A frame grown from `base` by more indices and conditions, that remembers where each combination came from."""

    base: Frame
    frame: Frame
    tag: object
    regular: bool  # the base's axes are untouched and come first, so every combination of it grew alike

    @staticmethod
    def tagged(base: Frame, tag: object) -> Frame:
        axes, stride = [], 1
        for axis in reversed(base.axes):
            offsets = np.arange(axis.size) * stride if stride != 1 or axis.counting is None else axis.counting
            axes.append(attrs.evolve(axis, columns={**axis.columns, tag: offsets}))
            stride *= axis.size
        return Frame(tuple(reversed(axes)))

    @property
    def origin(self) -> np.ndarray:
        """For each combination, the row-major number of the one in `base` that it came from."""
        frame = self.frame
        tags = [
            frame.along(place, axis.columns[self.tag])
            for place, axis in enumerate(frame.axes)
            if self.tag in axis.columns
        ]
        return functools.reduce(np.add, tags) if tags else np.zeros((), dtype=np.int64)

    def total(self, values: np.ndarray) -> np.ndarray:
        """The sum of the values that came from each combination of `base`."""
        if not self.frame.size:
            return np.zeros(())
        if self.regular:
            return self._fold(np.add, values)
        totals = np.bincount(self.frame.flat(self.origin), self.frame.flat(values), minlength=self.base.size)
        return totals.reshape(self.base.shape)

    def extreme(self, pick: np.ufunc, values: np.ndarray) -> np.ndarray:
        """Like `total` with np.fmin or np.fmax. NaN where nothing came from a combination."""
        if self.regular and self.frame.size:
            return self._fold(pick, values)
        found = np.full(self.base.size, np.nan)
        pick.at(found, self.frame.flat(self.origin), self.frame.flat(values))
        return found.reshape(self.base.shape)

    def _fold(self, combine: np.ufunc, values: np.ndarray) -> np.ndarray:
        kept, shape = len(self.base.axes), self.frame.shape
        if kept == len(shape):
            return values
        front = np.shape(values)[:kept] if np.ndim(values) else (1,) * kept
        full = np.broadcast_to(values, front + shape[kept:])
        return np.asarray(combine.reduce(full, axis=tuple(range(kept, len(shape)))))
