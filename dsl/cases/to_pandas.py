"""A set's members as a pandas index, of the type in which the user gave them."""

from __future__ import annotations

import contextlib
import datetime
import operator
import zoneinfo
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from gridform.dsl.language.label_types import LabelList, LabelType
from gridform.dsl.language.labels import Labels, plain

if TYPE_CHECKING:
    import pandas as pd

_ZONES_OF_NO_CITY = ("CET", "WET", "EET", "EST5EDT", "CST6CDT", "MST7MDT", "PST8PDT")


def label_index(names: Sequence[str], labels: Sequence[Labels], codes: Sequence[np.ndarray]) -> pd.Index:
    """The index whose row r has the member `codes[k][r]` of `labels[k]` in level k."""
    import pandas as pd

    levels = [index_of(members) for members in labels]
    if len(levels) == 1:
        return levels[0].take(codes[0]).rename(names[0])
    return pd.MultiIndex(levels=levels, codes=list(codes), names=list(names), verify_integrity=False)


def index_of(labels: Labels) -> pd.Index:
    if not labels.as_index:
        labels.as_index.append(_index(list(labels.members), labels.label_type or LabelType()))
    return labels.as_index[0].copy()


def label_list(labels: Labels) -> LabelList:
    """The members as a list that is read back to the same labels."""
    given = labels.label_type
    has_zone = given is not None and (given.zone or getattr(given.dtype, "tz", None))
    return LabelList(index_of(labels) if has_zone else labels.members, given)


def _index(members: list, given: LabelType) -> pd.Index:
    import pandas as pd

    kinds = set(map(type, members))
    if kinds == {int} and given.dtype is None:
        with contextlib.suppress(OverflowError):
            return pd.Index(np.fromiter(members, np.int64, len(members)), copy=False)
    are_stamps = bool(kinds) and all(issubclass(kind, datetime.datetime) for kind in kinds)
    has_zones = are_stamps and any(map(operator.attrgetter("tzinfo"), members))
    offsets = {label.utcoffset() for label in members} if has_zones else {None}
    if None not in offsets:
        instants = pd.to_datetime(members, utc=True)
        zone = given.zone or getattr(given.dtype, "tz", None)
        zone = zone or (members[0].tzinfo if len(offsets) == 1 else _zone_that_fits(members))
        index = pd.Index(members, dtype=object) if zone is None else instants.tz_convert(zone)
    else:
        is_mixed = len(offsets) > 1 or (len(kinds) > 1 and not are_stamps)  # one pandas type would turn 1 into 1.0
        index = pd.Index(members, dtype=object if is_mixed else None)
    return index if given.dtype is None else _converted(index, given)


def _converted(index: pd.Index, given: LabelType) -> pd.Index:
    """Unless that would change a label, as when other data has added members that the type cannot hold."""
    import pandas as pd

    if isinstance(given.dtype, pd.CategoricalDtype):
        codes = Labels("", tuple(map(plain, given.dtype.categories))).codes
        places = [codes.get(plain(label), -1) for label in index]
        return index if -1 in places else pd.CategoricalIndex(pd.Categorical.from_codes(places, dtype=given.dtype))
    if index.dtype.kind in "Mm":
        with contextlib.suppress(TypeError, ValueError):
            if ((converted := index.astype(given.dtype)) == index).all():
                index = converted
            index = type(index)(index, freq=given.freq)
    return index


def _zone_that_fits(stamps: list[datetime.datetime]) -> datetime.tzinfo | None:
    """An index of time has one zone, and a file gives only offsets. Any zone will do in which each stamp keeps its."""
    telling_first = [*{stamp.utcoffset(): stamp for stamp in stamps}.values(), *stamps]
    for name in _zone_names():
        with contextlib.suppress(zoneinfo.ZoneInfoNotFoundError):
            zone = zoneinfo.ZoneInfo(name)
            if all(stamp.astimezone(zone).utcoffset() == stamp.utcoffset() for stamp in telling_first):
                return zone
    return None


def _zone_names() -> Iterator[str]:
    yield from _ZONES_OF_NO_CITY
    yield from sorted(zoneinfo.available_timezones() - {"localtime"})
