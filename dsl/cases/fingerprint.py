"""A hash of a case's contents."""

from __future__ import annotations

import datetime
import hashlib
import json
from collections.abc import Hashable, Sequence

import numpy as np

from gridform.dsl.cases.binding import BoundDataset
from gridform.dsl.cases.dataset import Dataset
from gridform.dsl.language.labels import meaning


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


def _canonical(label: Hashable) -> str:
    if isinstance(label, str):
        return f"text {label}"
    if isinstance(label, datetime.datetime) and label.tzinfo is not None:
        return str(label.astimezone(datetime.UTC))
    return str(int(label) if isinstance(label, int | float) and label == int(label) else meaning(label))
