"""The sound part of a faulty case, so that the model's requirements can be reported with its other problems."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NoReturn, TypeVar

import attrs

from gridform.dsl.cases.dataset import Dataset
from gridform.dsl.cases.supplied import Supplied
from gridform.dsl.errors import DataError

Item = TypeVar("Item")


class _Guarded(dict[str, Item]):
    """Raises on data that is faulty or not bound yet, so that no default takes its place and misleads a check."""

    def __init__(self, sound: dict[str, Item], doubtful: set[str]) -> None:
        super().__init__(sound)
        self._doubtful = doubtful

    def __missing__(self, name: str) -> NoReturn:
        raise DataError(f"{name!r} could not be read.")

    def __contains__(self, name: object) -> bool:
        if name in self._doubtful:
            self.__missing__(str(name))
        return super().__contains__(name)

    def __getitem__(self, name: str) -> Item:
        return super().__getitem__(name) if name in self else self.__missing__(name)

    def get(self, name: str, default: Any = None) -> Any:
        return super().__getitem__(name) if name in self else default


def sound_part(dataset: Dataset, sources: Iterable[Supplied], faulty: set[int], unbound: Iterable[str]) -> Dataset:
    """`faulty` holds the ids of the symbols and columns that problems were found in."""
    doubtful = set(unbound)
    for source in sources:
        for name, values in source.values.items():
            if any(id(part) in faulty for part in (values.symbol, values.cells, *values.keys)):
                doubtful.add(name)
        doubtful.update(listing.of.name for listing in source.listings if not faulty.isdisjoint(map(id, listing.keys)))
    return attrs.evolve(
        dataset,
        labels=_Guarded(dataset.labels, set()),
        members=_Guarded(dataset.members, doubtful),
        entries=_Guarded(dataset.entries, doubtful),
    )
