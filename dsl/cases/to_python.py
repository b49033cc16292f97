"""A bound dataset as plain objects."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

from gridform.dsl.cases.dataset import Dataset, Entries
from gridform.dsl.cases.schema import Schema, components, is_base, is_from_data
from gridform.dsl.cases.to_pandas import index_of, label_index, label_list
from gridform.dsl.language.indices import Set, TupleSet
from gridform.dsl.language.symbols import Map, Parameter

if TYPE_CHECKING:
    from gridform.dsl.language.model import SymbolicModel


def as_objects(model: SymbolicModel, dataset: Dataset) -> dict[str, Any]:
    """The data as lists, single values and Series, which `bind` reads back to the same dataset."""
    objects: dict[str, Any] = {}
    for name, declared in Schema([model]).inputs.items():
        if isinstance(declared, Parameter | Map):
            if name in dataset.entries:
                objects[name] = _values(declared, dataset.entries[name], dataset)
        elif is_from_data(declared):
            objects[name] = _members(declared, dataset)
    return objects


def _members(of: Set | TupleSet, dataset: Dataset) -> list[Hashable]:
    if isinstance(of, Set) and is_base(of):
        return label_list(dataset.labels[of.name])
    columns = [
        list(map(label_list(dataset.labels[index.root.name]).__getitem__, codes.tolist()))
        for index, codes in zip(components(of), dataset.members[of.name], strict=True)
    ]
    return columns[0] if isinstance(of, Set) else list(zip(*columns, strict=True))


def _values(symbol: Parameter | Map, entries: Entries, dataset: Dataset) -> object:
    target = dataset.labels[symbol.root.name] if isinstance(symbol, Map) else None
    if not entries.codes:
        return float(entries.values[0]) if target is None else label_list(target)[entries.values[0]]
    import pandas as pd

    labels = [dataset.labels[index.root.name] for index in symbol.domain.indices]
    cells = entries.values if target is None else index_of(target).take(entries.values)
    index = label_index(symbol.domain.names, labels, entries.codes)
    series = pd.Series(cells, index=index, name=symbol.name, dtype=cells.dtype, copy=True)
    if entries.source:
        series.attrs["source"] = entries.source
    return series
