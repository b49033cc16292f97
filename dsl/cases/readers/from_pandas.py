"""pandas objects as arrays, with no work per row. pandas is imported only once one of its objects has been met."""

from __future__ import annotations

import datetime
from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np

from gridform.dsl.cases.supplied import Level, labels_of
from gridform.dsl.joins import by_first_appearance
from gridform.dsl.language.label_types import LabelList, is_pandas, type_of

if TYPE_CHECKING:
    import pandas as pd


def factorize(labels: pd.Index | pd.Series) -> Level:
    """The distinct labels of an Index or a Series in order of first appearance, and each row's code: -1 for NaN."""
    if labels.dtype == np.int64 and (found := by_first_appearance(labels.to_numpy())):
        return LabelList(found[0].tolist(), type_of(labels)), found[1]
    codes, distinct = labels.factorize()
    return LabelList(_listed(distinct), type_of(labels)), codes.astype(np.int64, copy=False)


def levels(index: pd.Index) -> list[Level]:
    """`factorize` for each level of an index."""
    import pandas as pd

    if not isinstance(index, pd.MultiIndex):
        return [factorize(index)]
    found: list[Level] = []
    for level, level_codes in zip(index.levels, index.codes, strict=True):
        codes, used = pd.factorize(level_codes)
        distinct = _listed(level.take(np.maximum(used, 0))) if len(level) else []
        found.append((LabelList(distinct, type_of(level)), np.where(level_codes < 0, -1, codes)))
    return found


def cells(values: pd.Series | pd.DataFrame) -> np.ndarray:
    """The values of a Series or DataFrame, row after row."""
    array = values.to_numpy()
    return (array if array.dtype.kind in "biuf" else values.to_numpy(dtype=object)).ravel()


def _listed(index: pd.Index) -> list[Hashable]:
    if not is_pandas(index, "DatetimeIndex") or index.nanosecond.any():
        return index.tolist() if index.dtype.kind in "iuf" else labels_of(index.tolist())
    if index.tz is None:
        return index.to_pydatetime().tolist()
    # Fixed offsets, as in `plain`: within one zone, Python takes the two 02:00 of an autumn night to be equal.
    offsets = index.tz_localize(None) - index.tz_convert(None)
    stamps = np.empty(len(index), object)
    for offset in offsets.unique():
        rows = offsets == offset
        stamps[rows] = index[rows].tz_convert(datetime.timezone(offset.to_pytimedelta())).to_pydatetime()
    return stamps.tolist()
