"""Reading a parameter from the columns that case.toml points it at."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from gridform.dsl.cases.clock import ADD_ZONE, Clock, clock_for, read_stamps, stamp_texts, time_columns
from gridform.dsl.cases.downloads import Download, read_download
from gridform.dsl.cases.numerals import Numerals, Unreadable, is_number
from gridform.dsl.cases.pointer import Part, Pointer, matches, parse_pointer, zone_named
from gridform.dsl.cases.problems import warn
from gridform.dsl.cases.stamps import is_stamp
from gridform.dsl.cases.supplied import Column, Origin, Supplied, Values, factorize, title
from gridform.dsl.cases.tidy import check_unit
from gridform.dsl.cases.timeline import Series, Timeline
from gridform.dsl.errors import DataError, suggest
from gridform.dsl.language.indices import Set
from gridform.dsl.language.label_types import LabelList, LabelType
from gridform.dsl.language.labels import meaning
from gridform.dsl.language.symbols import Parameter

_NO_VALUE = ("", "-", "n/a", "n/e", "na", "nan")
Key = tuple[str, ...]


@attrs.define(eq=False)
class _Row:
    key: Key  # the labels from key columns, then the member that the file or column is for
    cell: str
    place: str
    numerals: Numerals  # one for each file and column
    stamp: str = ""
    stamp_place: str = ""
    instant: int = 0
    exists: bool = True  # false in the hour that clocks skip


@attrs.define(eq=False)
class PointedReader:
    folder: Path
    into: Supplied
    _opened: dict[tuple[object, ...], Download] = attrs.field(factory=dict)
    _lengths: dict[str, tuple[str, str]] = attrs.field(factory=dict)  # by set: its periods' length, and who set it

    def read(self, symbol: Parameter, given: Mapping[str, Any], place: str) -> None:
        pointer = parse_pointer(symbol.name, given)
        files = [(part, download) for part in pointer.parts for download in self._open(part, pointer, symbol)]
        first = files[0][1]
        headings, across, along = _roles(symbol, pointer, first)
        is_timed = along is not None or pointer.mentions_time
        rows = [row for part, file in files for row in _rows(symbol, pointer, part, file, headings, is_timed)]
        if is_timed:
            clock = _set_instants(rows, pointer, first)
            apart = np.diff(np.unique([row.instant for row in rows]))
            rows = _within_range(rows, pointer, clock)
        values = _numbers(rows, symbol, pointer, along is not None)
        keys: list[tuple[Any, ...]] = [row.key for row in rows]
        places = [row.place for row in rows]
        if along is not None:
            series = _series(rows, values)
            timeline = Timeline.of(list(series.values()), pointer, clock, int(np.median(apart)) if len(apart) else 3600)
            self._check_length(along, timeline.length, symbol)
            fitted, labels = [timeline.fit(one) for one in series.values()], timeline.labels()
            values = np.concatenate([cells for cells, _ in fitted])
            places = [where for _, found in fitted for where in found]
            keys = [(*key, label) for key in series for label in labels]
        elif not symbol.domain.indices and len(rows) > 1:
            fault = f"{title(symbol)} is a single value, but {len(rows)} rows fit"
            raise DataError(f"{fault}. Pick one with `where`, or with `from` and `to`.", first.source)
        origin = Origin(first.source if len(files) == 1 else place, places=places)
        indices = [*headings, *(index for index in (across, along) if index is not None)]
        columns = {
            index: Column(index.root, *factorize([key[at] for key in keys]), title(symbol), origin, index is not along)
            for at, index in enumerate(indices)
        }
        if along is not None and clock.zone is not None and pointer.first_period is None:
            stamps = LabelList(columns[along].distinct, LabelType(zone=clock.zone))
            columns[along] = attrs.evolve(columns[along], distinct=stamps)
        own = tuple(columns[index] for index in symbol.domain.indices)
        if own:
            self.into.tables.append(own)
        self.into.add(Values(symbol, own, values if pointer.scale is None else values * pointer.scale, origin))

    def _open(self, part: Part, pointer: Pointer, symbol: Parameter) -> list[Download]:
        names = (*(each.column for each in pointer.parts), *pointer.where, *pointer.keys.values(), *pointer.time)
        found = []
        for pattern in part.patterns:
            if not (paths := matches(self.folder, pattern)):
                hint = suggest(pattern, [file.name for file in self.folder.iterdir()])
                raise DataError(f"there is no file {pattern!r}. Paths start from the case's folder.{hint}")
            for path in paths:
                if (key := (path, pointer.sheet, names)) not in self._opened:
                    self._opened[key] = read_download(path, pointer.sheet, [*names, *symbol.domain.names])
                found.append(self._opened[key])
        return found

    def _check_length(self, along: Set, length: str, symbol: Parameter) -> None:
        earlier, owner = self._lengths.setdefault(along.root.name, (length, symbol.name))
        if earlier != length:
            raise DataError(
                f"{symbol.name!r} has periods of {length}, but {owner!r} has periods of {earlier}. "
                "Give them one length with `minutes` and `combine`."
            )


def _roles(symbol: Parameter, pointer: Pointer, download: Download) -> tuple[dict[Set, str], Set | None, Set | None]:
    """The indices that have a column of labels, the one with a file or column per member, and the one that is time."""
    indices, names = symbol.domain.indices, symbol.domain.names
    headings: dict[Set, str] = {}
    for name, heading in pointer.keys.items():
        named = [index for index in indices if index.name == name] or [i for i in indices if i.root.name == name]
        if len(named) != 1:
            raise DataError(f"`keys` names {name!r}, but {title(symbol)} is indexed by {names}.")
        headings[named[0]] = heading
    left = [index for index in indices if index not in headings]
    own = {index: name for index in left for name in (index.root.name, index.name) if download.has(name)}
    ordered = [index for index in left if index.root.ordered]
    times = [index for index in ordered if index not in own] or (ordered if pointer.mentions_time else [])
    along = times[0] if len(times) == 1 else None
    headings |= {index: name for index, name in own.items() if index is not along}
    left = [index for index in left if index not in headings and index is not along]
    by_member = pointer.parts[0].member is not None
    if by_member and not left and along is not None and not pointer.mentions_time:
        left, along = [along], None
    if by_member and not left:
        raise DataError(f"{title(symbol)} is indexed by {names}, so no index is left for a file or column per member.")
    if len(left) > by_member:
        raise DataError(
            f"{title(symbol)} is indexed by {names}, and nothing gives the labels of {left[0].name!r}. Name their "
            f'column, as in keys = {{ {left[0].name} = "..." }}, or give `column` or `file` by member.'
        )
    if along is None and pointer.mentions_periods:
        raise DataError(f"{title(symbol)} has no ordered index left for time, so it has no periods to set.")
    return headings, left[0] if left else None, along


def _rows(
    symbol: Parameter, pointer: Pointer, part: Part, download: Download, headings: Mapping[Set, str], is_timed: bool
) -> list[_Row]:
    sheet, place = download.sheet, download.find(part.column)
    cells, origin, unit = sheet.columns[place], download.origin(place), download.unit(place)
    times = time_columns(download, pointer) if is_timed else []
    stamps = stamp_texts(download, times) if times else [""] * len(cells)
    keys = [download.find(heading) for heading in headings.values()]
    kept = list(range(len(cells)))
    is_keyed = is_stamp(stamps[0]) if times else all(sheet.columns[key][0].strip() for key in keys)
    if len(cells) > 1 and not is_keyed and not is_number(cells[0]):  # a row of units
        unit, kept = unit or cells[0].strip(), kept[1:]
    if pointer.scale is None:
        check_unit(symbol, unit, origin)
    for heading, wanted in pointer.where.items():
        column = sheet.columns[download.find(heading)]
        present = {cell: meaning(cell) for cell in dict.fromkeys(column[row] for row in kept)}
        for value in wanted:
            if meaning(value) not in present.values():
                hint = suggest(value, present) or f" It has {', '.join(f'{cell!r:.40}' for cell in list(present)[:8])}."
                raise DataError(f"no row has {value!r} in the column {heading!r}.{hint}", download.source)
        meant = set(map(meaning, wanted))
        kept = [row for row in kept if present[column[row]] in meant]
    for key in keys:
        for row in kept:
            if isinstance(label := sheet.columns[key][row], Unreadable) or not label.strip():
                fault = getattr(label, "fault", "is blank. Leave such rows out with `where`.")
                raise DataError(f"{title(symbol)}: a label {fault}", download.origin(key).place(row))
    # With semicolons, 1.234 is in doubt until some number in the file shows the decimal mark.
    numerals = Numerals(sheet.columns if sheet.separator == ";" else [cells], sheet.separator)
    member, when = () if part.member is None else (part.member,), download.origin(times[0] if times else place)
    return [
        _Row(
            (*(sheet.columns[key][row].strip() for key in keys), *member),
            cells[row],
            origin.place(row),
            numerals,
            stamps[row],
            when.place(row),
        )
        for row in kept
    ]


def _set_instants(rows: list[_Row], pointer: Pointer, first: Download) -> Clock:
    stamps = read_stamps([row.stamp for row in rows], [row.stamp_place for row in rows], pointer.day_first)
    heading = " and ".join(first.sheet.headings[place] for place in time_columns(first, pointer))
    clock = clock_for(
        stamps, heading, pointer.zone or (zone_named(first.timezone) if first.timezone else None), pointer
    )
    groups: dict[tuple[Numerals, Key], list[tuple[_Row, datetime.datetime]]] = {}
    for row, stamp in zip(rows, stamps, strict=True):
        groups.setdefault((row.numerals, row.key), []).append((row, stamp))
    for group in groups.values():
        instants = clock.instants([stamp for _, stamp in group], group[0][0].stamp_place)
        for (row, _), (instant, exists) in zip(group, instants, strict=True):
            row.instant, row.exists = instant, exists
    return clock


def _within_range(rows: list[_Row], pointer: Pointer, clock: Clock) -> list[_Row]:
    is_end = pointer.stamps == "end"
    start = -np.inf if pointer.start is None else clock.instant(pointer.start)
    stop = np.inf if pointer.stop is None else clock.instant(pointer.stop)
    inside = [row for row in rows if start <= row.instant - is_end < stop]
    for row in inside:
        if not row.exists and is_number(row.cell):
            fault = f"{row.stamp!r} does not exist in {clock.zone}, where clocks skip it"
            if is_end or len(pointer.time) == 2:  # such a row is more likely a real hour, counted in another way
                raise DataError(f"{fault}. Check `timezone`, or choose other days.", row.stamp_place)
            warn(f"{fault}, so its value is not used. Check `timezone`.", row.stamp_place)
    inside = [row for row in inside if row.exists]
    for member in (part.member for part in pointer.parts):
        if not any(member is None or row.key[-1] == member for row in inside):
            own = [row for row in rows if member is None or row.key[-1] == member]
            ends = [clock.label(pick(row.instant for row in own)) for pick in (min, max)]
            raise DataError(
                f"no row lies between `from` and `to`. The rows run from {ends[0]} to {ends[1]}.", own[0].stamp_place
            )
    return inside


def _numbers(rows: list[_Row], symbol: Parameter, pointer: Pointer, has_periods: bool) -> np.ndarray:
    values = np.empty(len(rows))
    for at, row in enumerate(rows):
        if row.cell.strip().casefold() not in _NO_VALUE:
            try:
                values[at] = row.numerals.number(row.cell)
            except ValueError as error:
                raise DataError(f"{title(symbol)} {error}", row.place) from None
        elif pointer.fill is not None:
            values[at] = pointer.fill
        elif has_periods or not row.key:
            zone = f" If clocks skip that time, {ADD_ZONE}." if has_periods and pointer.zone is None else ""
            raise DataError(
                f"{title(symbol)} has no value{f' at {row.stamp}' * bool(row.stamp)}: the cell is {row.cell!r}.{zone} "
                "Choose other rows, or give such cells a value with `fill`.",
                row.place,
            )
        else:
            values[at] = np.nan
    return values


def _series(rows: list[_Row], values: np.ndarray) -> dict[Key, Series]:
    instants = np.array([row.instant for row in rows], np.int64)
    groups: dict[Key, list[int]] = {row.key: [] for row in rows}
    for at in np.argsort(instants, kind="stable").tolist():
        groups[rows[at].key].append(at)
    return {key: Series(instants[own], values[own], [rows[at].place for at in own]) for key, own in groups.items()}
