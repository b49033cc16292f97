"""A download's time column as instants, in seconds, with the hour that clocks skip and the one that they repeat."""

from __future__ import annotations

import collections
import datetime
import itertools
import re
from collections.abc import Sequence

import attrs

from gridform.dsl.errors import DataError
from gridform.dsl.formats.dates import day_comes_first, is_stamp, parse_stamp
from gridform.dsl.formats.downloads.pointers import Pointer
from gridform.dsl.formats.downloads.tables import Download

ADD_ZONE = 'name the time zone, as in timezone = "Europe/Berlin"'
_NAMES_A_ZONE = re.compile(r"\b([CEW]ES?T|MES?Z|[ECMP]PT|Eastern|Central|Pacific|Daylight)\b", re.IGNORECASE)
_NAMES_THE_END = re.compile(r"(?<![a-z])(end|ending|bis)(?![a-z])", re.IGNORECASE)
_RANGE = re.compile(r" [-–] | \([CEW]ES?T\)")
_HOUR = re.compile(r"([0-9]{1,2})(\.0*)?")


@attrs.frozen
class Clock:
    zone: datetime.tzinfo | None  # with none, time stamps stay as they are written

    def instant(self, stamp: datetime.datetime, fold: int = 0) -> int:
        known = stamp if stamp.tzinfo else stamp.replace(tzinfo=self.zone or datetime.UTC, fold=fold)
        return int(known.timestamp())

    def label(self, instant: int) -> datetime.datetime:
        """With a fixed offset, since within one zone Python takes the two 02:00 of an autumn night to be equal."""
        epoch = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
        stamp = (epoch + datetime.timedelta(seconds=instant)).astimezone(self.zone or datetime.UTC)
        fixed = datetime.timezone(stamp.utcoffset() or datetime.timedelta()) if self.zone else None
        return stamp.replace(tzinfo=fixed, fold=0)

    def is_midnight(self, instant: int) -> bool:
        return self.label(instant).time() == datetime.time()

    def instants(self, stamps: Sequence[datetime.datetime], source: str) -> list[tuple[int, bool]]:
        """For one series in one file: each row's instant, and whether the clocks ever showed that time."""
        if stamps[0].tzinfo is None and stamps[0] > stamps[-1]:
            return self.instants(stamps[::-1], source)[::-1]
        pairs = [(self.instant(stamp), self.instant(stamp, 1)) for stamp in stamps]
        repeated = collections.Counter(early for early, late in pairs if early < late)
        others = [early for early, late in pairs if early == late]
        if repeated and any(before > after for before, after in itertools.pairwise(others)):
            raise DataError(
                f"{self.label(min(repeated)):%Y-%m-%d %H:%M} occurs twice as clocks go back, and the rows are not in "
                "the order of time, so the two cannot be told apart. Use the file as it was downloaded.",
                source,
            )
        found: list[tuple[int, bool]] = []
        seen: set[int] = set()
        for early, late in pairs:
            is_second = early < late and (early in seen or (repeated[early] == 1 and found and early < found[-1][0]))
            seen.add(early)
            found.append((late if is_second else early, early <= late))
        return found


def time_columns(download: Download, pointer: Pointer) -> list[int]:
    """Those that the pointer names, or else the first that holds time stamps."""
    if pointer.time:
        return [download.find(name) for name in pointer.time]
    for place, cells in enumerate(download.sheet.columns):
        if any(is_stamp(_start_of(cell)) for cell in cells[:2]):
            return [place]
    raise DataError(
        'no column holds time stamps. Name it with time = "...", or name the columns of labels with `keys`.',
        download.source,
    )


def stamp_texts(download: Download, places: list[int]) -> list[str]:
    dates, *hours = (download.sheet.columns[place] for place in places)
    if not hours:
        return [_start_of(cell) for cell in dates]
    times = [f"{match[1]}:00" if (match := _HOUR.fullmatch(cell.strip())) else _start_of(cell) for cell in hours[0]]
    return [f"{date.strip().removesuffix(' 00:00:00')} {time}" for date, time in zip(dates, times, strict=True)]


def read_stamps(texts: list[str], places: list[str], day_first: bool | None) -> list[datetime.datetime]:
    distinct = dict.fromkeys(texts)
    day_first = day_comes_first(distinct) if day_first is None else day_first
    if day_first is None:
        raise DataError(
            f'in dates such as {texts[0]!r}, the day or the month may come first. Add dates = "month first" or '
            'dates = "day first".',
            places[0],
        )
    parsed = {text: parse_stamp(text, day_first) for text in distinct}
    stamps: list[datetime.datetime] = []
    for text, place in zip(texts, places, strict=True):
        if (stamp := parsed[text]) is None:
            example = "31.01.2024 13:00" if day_first else "01/31/2024 13:00"
            raise DataError(f"{text!r:.60} is not a time stamp such as 2024-01-31 13:00 or {example}.", place)
        if stamps and (stamp.tzinfo is None) != (stamps[0].tzinfo is None):
            raise DataError("some time stamps have an offset from UTC and some have none. Give all or none one.", place)
        stamps.append(stamp)
    return stamps


def clock_for(stamps: list[datetime.datetime], heading: str, zone: datetime.tzinfo | None, pointer: Pointer) -> Clock:
    """Refuses what could shift a whole series, unless the pointer settles it."""
    first, last = min(stamps), max(stamps)
    offsets = {stamp.utcoffset() for stamp in stamps}
    if first.tzinfo is None and re.search(r"\b(UTC|GMT)\b(?!\s*[+-])", heading.replace("_", " "), re.IGNORECASE):
        stamps[:] = [stamp.replace(tzinfo=datetime.UTC) for stamp in stamps]
        zone = zone or datetime.UTC
    if zone is None and (len(offsets) > 1 or (first.tzinfo is None and _NAMES_A_ZONE.search(heading))):
        raise DataError(f"the column {heading!r} is in a local time that has daylight saving: {ADD_ZONE}.")
    ends_a_day = last.time() == datetime.time() < first.time() <= datetime.time(1)
    if pointer.stamps is None and (_NAMES_THE_END.search(heading) or ends_a_day):
        raise DataError(
            f"the time stamps in {heading!r} run from {first} to {last} and may mark the end of each period. "
            'Add stamps = "end", or stamps = "start" if they do not.'
        )
    clock = Clock(zone or first.tzinfo)
    if clock.zone is None and any(end and end.tzinfo for end in (pointer.start, pointer.stop)):
        raise DataError(f"`from` or `to` has an offset from UTC, and the file's time stamps have none: {ADD_ZONE}.")
    return clock


def _start_of(cell: str) -> str:
    """ENTSO-E writes a period as "start - end", at times with the zone's name after each."""
    return _RANGE.split(cell.strip())[0].strip()
