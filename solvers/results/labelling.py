"""Values on a frame as a labelled Series."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, TypeAlias

import numpy as np

from gridform.dsl.compiling.context import Context
from gridform.dsl.compiling.frames import Frame
from gridform.dsl.joins import encode
from gridform.dsl.language.indices import Set

Values: TypeAlias = Any  # a Series or a float; the model tells which, and a type checker cannot


def in_label_order(
    context: Context, indices: Sequence[Set], frame: Frame, values: np.ndarray
) -> tuple[list[np.ndarray], np.ndarray]:
    """A column of codes per index and the flat values, sorted as the sets are."""
    codes = [frame.flat(frame.column(index)) for index in indices]
    if indices and len(values) > 1:
        key, _ = encode(codes, context.sizes(indices))
        if np.any(key[1:] < key[:-1]):
            order = np.argsort(key, kind="stable")
            return [column[order] for column in codes], values[order]
    return codes, values


def label_rows(
    context: Context, indices: Sequence[Set], codes: Sequence[np.ndarray], count: int
) -> list[tuple[Hashable, ...]]:
    members = [context.labels(index).members for index in indices]
    return [tuple(own[column[row]] for own, column in zip(members, codes, strict=True)) for row in range(count)]


def labelled(context: Context, name: str, indices: Sequence[Set], frame: Frame, values: np.ndarray) -> Values:
    """A Series with a level per index, or a float if there is none (zero if a `where` left that entry out)."""
    if not indices:
        return float(values.sum()) + 0.0
    import pandas as pd

    from gridform.dsl.cases.to_pandas import label_index

    codes, values = in_label_order(context, indices, frame, values)
    index = label_index([index.name for index in indices], [context.labels(index) for index in indices], codes)
    return pd.Series(values + 0.0, index=index, name=name)
