"""What labels lose as built-in values, such as a time zone or a Categorical's order, kept to give them back with."""

from __future__ import annotations

import datetime
import sys
from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING

import attrs

if TYPE_CHECKING:
    import pandas as pd


@attrs.frozen(eq=False)
class LabelType:
    dtype: pd.api.extensions.ExtensionDtype | None = None
    freq: pd.DateOffset | None = None
    zone: datetime.tzinfo | None = None  # of time stamps that did not come from pandas

    @property
    def ranking(self) -> list[Hashable]:
        """The categories of an ordered Categorical, or else nothing."""
        return (
            self.dtype.categories.tolist() if self.dtype is not None and getattr(self.dtype, "ordered", False) else []
        )


class LabelList(list):
    """Labels, with the type in which they came."""

    def __init__(self, labels: Iterable[object] = (), label_type: LabelType | None = None) -> None:
        super().__init__(labels)
        self.label_type = label_type


def is_pandas(value: object, *kinds: str) -> bool:
    """Without importing pandas, which takes a while."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, tuple(getattr(pandas, kind) for kind in kinds))


def type_of(labels: Iterable[object]) -> LabelType | None:
    """None for labels that say all there is to say about themselves. They are not used up if they are an iterator."""
    if isinstance(labels, LabelList):
        return labels.label_type
    dtype = getattr(labels, "dtype", None)
    if dtype is not None and (dtype.kind in "Mm" or dtype.name == "category"):
        return LabelType(dtype, getattr(labels, "freq", None))
    if iter(labels) is labels or not isinstance(first := next(iter(labels), None), datetime.datetime):
        return None
    zones = {id(zone := getattr(label, "tzinfo", False)): zone for label in labels}  # not every zone has a hash
    if len(set(map(str, zones.values()))) > 1:
        return None
    if is_pandas(first, "Timestamp"):
        return LabelType(sys.modules["pandas"].Index([first]).dtype)
    return None if first.tzinfo is None else LabelType(zone=first.tzinfo)
