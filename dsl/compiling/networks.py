"""The requirement that a network's lines join all its buses, which no formula of the language can state."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import attrs
import numpy as np

from gridform.dsl.errors import DataError
from gridform.dsl.language.conditions import ALWAYS
from gridform.dsl.language.registry import Registry, declarations_of, header_of, register
from gridform.dsl.language.statements import Requirement
from gridform.dsl.language.symbols import Map

if TYPE_CHECKING:
    from gridform.dsl.compiling.context import Context


@attrs.define(eq=False, repr=False, kw_only=True)
class Connected(Requirement):
    ends: tuple[Map, Map]

    def islands(self, context: Context) -> Iterator[DataError]:
        """An error for each part that is cut off from the largest. With no lines there is no network to check."""
        [line], bus = self.ends[0].domain.indices, self.ends[0].to
        lines, buses = (context.members(of).columns[0] for of in (line, bus))
        ends = np.full((2, len(context.labels(line))), -2)  # -1 is an unknown bus, which has been reported
        for codes, end in zip(ends, self.ends, strict=True):
            if given := dict.get(context.dataset.entries, end.name):  # even if some of its cells are faulty
                codes[given.codes[0] if given.codes else slice(None)] = given.values
        ends = ends[:, lines]
        if not len(lines) or (ends == -2).any():
            return
        part = _parts(len(context.labels(bus)), ends[:, (ends >= 0).all(axis=0)])[buses]
        names, sizes = np.unique(part, return_counts=True)
        main = names[sizes.argmax()] if len(names) else -1
        origin, rows = context.dataset.listed.get(bus.root.name, (None, np.zeros(0)))
        for name in names[names != main][:10]:
            island = buses[part == name].tolist()
            shown = ", ".join(context.show(bus, code) for code in island[:6]) + ", ..." * (len(island) > 6)
            found = np.flatnonzero(rows == island[0])
            yield DataError(
                f"the network has an island: no path of lines leads from {bus.name} {shown} to {bus.name} "
                f"{context.show(bus, buses[part == main][0])}. Add the missing line, or remove the island. "
                "If it is meant to stand alone, join it by one line with a limit of 0.",
                (origin.place(int(found[0])) if origin and len(found) else "") or context.dataset.source or self.place,
            )


def require_connected(from_bus: Map, to_bus: Map, model: Registry | None = None) -> None:
    model, name = model or from_bus.model, f"{from_bus.name} and {to_bus.name} leave no island"
    if model is not None and name not in declarations_of(model):
        header = header_of(model, name, {"doc": "the lines join all buses"})
        register(model, Connected(**header, condition=ALWAYS, ends=(from_bus, to_bus)))


def _parts(count: int, ends: np.ndarray) -> np.ndarray:
    """For each bus, the first bus that it is joined to."""
    leader = list(range(count))

    def find(bus: int) -> int:
        while leader[bus] != bus:
            leader[bus] = leader[leader[bus]]
            bus = leader[bus]
        return bus

    for one, other in ends.T.tolist():
        first, second = sorted((find(one), find(other)))
        leader[second] = first
    return np.array([find(bus) for bus in range(count)], np.int64)
