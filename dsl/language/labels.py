"""The members of a set: their order, and which spellings mean the same member."""

from __future__ import annotations

import datetime
import itertools
import math
import re
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from gridform.dsl.errors import DataError, suggest
from gridform.dsl.language.label_types import LabelType, is_pandas

if TYPE_CHECKING:
    import pandas as pd

_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)")
_SCIENTIFIC = re.compile(r"[+-]?[0-9](\.[0-9]+)?[eE][+-][0-9]{1,2}")  # as programs write it; "1e3" may be a name
_ISO_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")


def plain(label: object) -> Hashable:
    """The label as a built-in Python value."""
    if isinstance(label, np.datetime64 | np.timedelta64):
        return label.astype(f"{type(label).__name__}[us]").item()
    if isinstance(label, datetime.datetime) and label == label:
        is_exact = getattr(label, "nanosecond", None) == 0
        stamp = label.to_pydatetime() if is_exact and hasattr(label, "to_pydatetime") else label
        if stamp.tzinfo is None or isinstance(stamp.tzinfo, datetime.timezone):
            return stamp
        # Within one zone, Python takes the two 02:00 of an autumn night to be equal. Fixed offsets keep them apart.
        return stamp.replace(tzinfo=datetime.timezone(stamp.utcoffset() or datetime.timedelta()), fold=0)
    return label.item() if isinstance(label, np.generic) else label


def label_text(label: object) -> str:
    return repr(label) if isinstance(label, str) else str(label)


def meaning(label: Hashable) -> Hashable:
    """What a label stands for, so that 1, "01" and "1.0" agree, as do a time stamp and its ISO spelling."""
    if isinstance(label, str):
        text = label.strip()
        if _NUMBER.fullmatch(text):
            whole, _, fraction = text.partition(".")
            return float(text) if fraction.strip("0") or not whole.strip("+-") else int(whole)
        if _SCIENTIFIC.fullmatch(text):
            return int(number) if (number := float(text)).is_integer() else number
        if _ISO_DATE.match(text):
            try:
                return datetime.datetime.fromisoformat(text)
            except ValueError:
                pass
        return text
    if type(label) is datetime.date:
        return datetime.datetime.combine(label, datetime.time())
    return label


@attrs.frozen(eq=False)
class Labels:
    """The members of one base set. A member's code is its place in `members`."""

    name: str
    members: tuple[Hashable, ...]
    label_type: LabelType | None = None
    as_index: list[pd.Index] = attrs.field(factory=list, init=False, repr=False)  # made on first use

    @classmethod
    def of(cls, name: str, members: Iterable[object], ordered: bool) -> Labels:
        """Check the members, and sort them if the set is ordered and they are all numbers or all time stamps."""
        listed: list[Any] = list(members)
        if not set(map(type, listed)) <= {str, int}:
            listed = [label if _is_plain(label) else _checked(name, plain(label)) for label in listed]
        if len(set(listed)) < len(listed):
            seen: set[Hashable] = set()
            for label in listed:
                if label in seen:
                    raise DataError(f"set {name!r} lists {label!r} twice. Give each member once.")
                seen.add(label)
        return cls(name, tuple(_in_order(name, listed) if ordered else listed))

    def ranked(self, label_type: LabelType | None) -> Labels | None:
        """In the order of an ordered Categorical, if the type is one that has all the members."""
        codes = dict.fromkeys(map(self.find, label_type.ranking if label_type else ()))
        codes.pop(-1, None)
        if not codes or len(codes) < len(self):
            return None
        return Labels(self.name, tuple(self.members[code] for code in codes), label_type)

    def __len__(self) -> int:
        return len(self.members)

    @cached_property
    def codes(self) -> dict[Hashable, int]:
        """By a member's exact spelling."""
        return dict(zip(self.members, range(len(self)), strict=True))

    @cached_property
    def _by_meaning(self) -> dict[Hashable, int]:
        codes: dict[Hashable, int] = {}
        for code, label in enumerate(self.members):
            key = meaning(label)
            codes[key] = -1 if key in codes else code  # two members with one meaning must be spelled exactly
        return codes

    def find(self, label: object) -> int:
        """The label's code, or -1 if it is no member."""
        code = self.codes.get(label)
        return self._by_meaning.get(meaning(plain(label)), -1) if code is None else code

    def find_all(self, labels: Sequence[Hashable]) -> np.ndarray:
        """Like `find`, with a Python call only for a label that is not spelled as its member is."""
        if tuple(labels) == self.members:
            return np.arange(len(self))
        codes = np.fromiter(map(self.codes.get, labels, itertools.repeat(-1)), np.int64, len(labels))
        for place in np.flatnonzero(codes < 0).tolist():
            codes[place] = self.find(labels[place])
        return codes

    def unknown(self, label: object) -> str:
        """The sentence that tells a user that `label` is no member."""
        shown = ", ".join(map(repr, self.members[:6])) + (", ..." if len(self) > 6 else "")
        hint = suggest(label, self.members[:2000]) if isinstance(label, str) else ""
        return f"{label!r} is not a member of {self.name!r} ({shown or 'which is empty'}).{hint}"


def _is_plain(label: object) -> bool:
    if type(label) is datetime.datetime:
        return label.tzinfo is None or type(label.tzinfo) is datetime.timezone
    return type(label) in (str, int)


def _checked(name: str, label: Hashable) -> Hashable:
    is_built_in = isinstance(label, str | int | float | datetime.date | datetime.time | datetime.timedelta)
    if not is_built_in and not is_pandas(label, "Period", "Interval"):
        hint = " For members that are tuples, use m.subset(name, i, j, members=...)." * isinstance(label, tuple)
        raise DataError(f"{label!r} cannot be a member of {name!r}: a label is text, a number or a time stamp.{hint}")
    if label != label or (isinstance(label, float) and math.isinf(label)):
        raise DataError(f"set {name!r} has the member {label!r}. Give every member a real label.")
    return label


def has_own_order(labels: Sequence[Hashable]) -> bool:
    """Whether the labels are all numbers, or all times or spans of one kind."""
    if labels and is_pandas(labels[0], "Period", "Interval"):
        return all(type(label) is type(labels[0]) for label in labels)
    types = set(map(type, labels))
    if any(issubclass(found, str) for found in types):
        types = {type(meaning(label)) if isinstance(label, str) else type(label) for label in labels}
    kinds = (int | float, datetime.date, datetime.time, datetime.timedelta)
    return any(all(issubclass(found, kind) for found in types) for kind in kinds)


def _in_order(name: str, labels: list[Any]) -> list[Hashable]:
    if not has_own_order(labels):
        return labels
    if set(map(type, labels)) == {int}:
        return sorted(labels)
    meanings: list = [meaning(label) for label in labels]
    try:
        return [labels[place] for place in sorted(range(len(labels)), key=meanings.__getitem__)]
    except (TypeError, ValueError):
        if is_pandas(labels[0], "Period", "Interval"):
            raise DataError(f"set {name!r} mixes spans of several kinds, so they have no order. Use one.") from None
        raise DataError(
            f"set {name!r} mixes time stamps with and without a time zone, so they have no order. Give all or none one."
        ) from None
