"""A bound dataset as plain objects and as a hash."""

from __future__ import annotations

import datetime
import hashlib
import json
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from gridform.dsl.cases.binding import BoundDataset
from gridform.dsl.cases.dataset import Dataset, Entries
from gridform.dsl.cases.indexes import index_of, label_index, label_list
from gridform.dsl.cases.schema import Schema, components, is_base, is_from_data
from gridform.dsl.language.indices import Set, TupleSet
from gridform.dsl.language.symbols import Map, Parameter

if TYPE_CHECKING:
    from gridform.dsl.language.model import Model


def as_objects(model: Model, dataset: Dataset) -> dict[str, Any]:
    """The data as lists, single values and Series, which `bind` reads back to the same dataset."""
    objects: dict[str, Any] = {}
    for name, declared in Schema([model]).inputs.items():
        if isinstance(declared, Parameter | Map):
            if name in dataset.entries:
                objects[name] = _values(declared, dataset.entries[name], dataset)
        elif is_from_data(declared):
            objects[name] = _members(declared, dataset)
    return objects


def fingerprint(dataset: Dataset) -> str:
    """A SHA-256 of the members and values. File names, the description and orders with no meaning do not count."""
    axes, unordered = (dataset.axes, dataset.unordered) if isinstance(dataset, BoundDataset) else ({}, frozenset())
    digest = hashlib.sha256()
    ranks: dict[str, np.ndarray] = {}
    for name, labels in sorted(dataset.labels.items()):
        texts = [_canonical(label) for label in labels.members]
        order = sorted(range(len(texts)), key=texts.__getitem__) if name in unordered else list(range(len(texts)))
        ranks[name] = np.argsort(order)
        digest.update(json.dumps(["set", name, [texts[code] for code in order]]).encode())

    def add(kind: str, name: str, codes: Sequence[np.ndarray], values: np.ndarray | None = None) -> None:
        roots = axes.get(name)
        keys = [ranks[roots[axis]][column] if roots else column for axis, column in enumerate(codes)]
        rows = np.lexsort(keys) if keys else np.arange(1)
        digest.update(json.dumps([kind, name, len(keys), len(rows)]).encode())
        for column in keys:
            digest.update(column[rows].astype("<i8").tobytes())
        if values is not None:
            cells = ranks[roots[-1]][values] if roots and values.dtype.kind == "i" else values
            digest.update((cells[rows] + 0.0).astype("<f8").tobytes())  # adding zero turns -0.0 into 0.0

    for name, codes in sorted(dataset.members.items()):
        add("members", name, codes)
    for name, entries in sorted(dataset.entries.items()):
        add("entries", name, entries.codes, entries.values)
    return digest.hexdigest()


def _members(of: Set | TupleSet, dataset: Dataset) -> list[Any]:
    if isinstance(of, Set) and is_base(of):
        return label_list(dataset.labels[of.name])
    columns = [
        list(map(label_list(dataset.labels[index.root.name]).__getitem__, codes.tolist()))
        for index, codes in zip(components(of), dataset.members[of.name], strict=True)
    ]
    return columns[0] if isinstance(of, Set) else list(zip(*columns, strict=True))


def _values(symbol: Parameter | Map, entries: Entries, dataset: Dataset) -> Any:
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


def _canonical(label: Hashable) -> str:
    if isinstance(label, str):
        return f"text {label}"
    if isinstance(label, datetime.datetime) and label.tzinfo is not None:
        return str(label.astimezone(datetime.UTC))
    if type(label) is datetime.date:
        return str(datetime.datetime.combine(label, datetime.time()))
    return str(int(label) if isinstance(label, int | float) and label == int(label) else label)
