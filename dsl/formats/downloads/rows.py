"""The rows of a download that a pointer picks, with their keys, instants and numbers."""

from __future__ import annotations

import datetime
from collections.abc import Iterable

import attrs
import numpy as np

from gridform.dsl.errors import DataError, suggest, warn
from gridform.dsl.formats.dates import is_stamp
from gridform.dsl.formats.downloads.periods import Series
from gridform.dsl.formats.downloads.pointers import Part, Pointer, zone_named
from gridform.dsl.formats.downloads.tables import Download
from gridform.dsl.formats.downloads.time_column import (
    ADD_ZONE,
    Clock,
    clock_for,
    read_stamps,
    stamp_texts,
    time_columns,
)
from gridform.dsl.formats.numerals import Numerals, Unreadable, is_number
from gridform.dsl.language.labels import meaning

_NO_VALUE = ("", "-", "n/a", "n/e", "na", "nan")
Key = tuple[str, ...]


@attrs.define(eq=False)
class Row:
    key: Key  # the labels from key columns, then the member that the file or column is for
    cell: str
    place: str
    numerals: Numerals  # one for each file and column
    stamp: str = ""
    stamp_place: str = ""
    instant: int = 0
    exists: bool = True  # false in the hour that clocks skip


def read_rows(
    subject: str, pointer: Pointer, part: Part, download: Download, headings: Iterable[str], is_timed: bool
) -> tuple[list[Row], str]:
    """The rows that the pointer keeps, and the column's unit. `headings` name the columns of labels."""
    sheet, place = download.sheet, download.find(part.column)
    cells, origin, unit = sheet.columns[place], download.origin(place), download.unit(place)
    times = time_columns(download, pointer) if is_timed else []
    stamps = stamp_texts(download, times) if times else [""] * len(cells)
    keys = [download.find(heading) for heading in headings]
    kept = list(range(len(cells)))
    is_keyed = is_stamp(stamps[0]) if times else all(sheet.columns[key][0].strip() for key in keys)
    if len(cells) > 1 and not is_keyed and not is_number(cells[0]):  # a row of units
        unit, kept = unit or cells[0].strip(), kept[1:]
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
                raise DataError(f"{subject}: a label {fault}", download.origin(key).place(row))
    # With semicolons, 1.234 is in doubt until some number in the file shows the decimal mark.
    numerals = Numerals(sheet.columns if sheet.separator == ";" else [cells], sheet.separator)
    member, when = () if part.member is None else (part.member,), download.origin(times[0] if times else place)
    rows = [
        Row(
            (*(sheet.columns[key][row].strip() for key in keys), *member),
            cells[row],
            origin.place(row),
            numerals,
            stamps[row],
            when.place(row),
        )
        for row in kept
    ]
    return rows, unit


def set_instants(rows: list[Row], pointer: Pointer, first: Download) -> Clock:
    stamps = read_stamps([row.stamp for row in rows], [row.stamp_place for row in rows], pointer.day_first)
    heading = " and ".join(first.sheet.headings[place] for place in time_columns(first, pointer))
    clock = clock_for(
        stamps, heading, pointer.zone or (zone_named(first.timezone) if first.timezone else None), pointer
    )
    groups: dict[tuple[Numerals, Key], list[tuple[Row, datetime.datetime]]] = {}
    for row, stamp in zip(rows, stamps, strict=True):
        groups.setdefault((row.numerals, row.key), []).append((row, stamp))
    for group in groups.values():
        instants = clock.instants([stamp for _, stamp in group], group[0][0].stamp_place)
        for (row, _), (instant, exists) in zip(group, instants, strict=True):
            row.instant, row.exists = instant, exists
    return clock


def within_range(rows: list[Row], pointer: Pointer, clock: Clock) -> list[Row]:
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


def numbers_in(rows: list[Row], subject: str, pointer: Pointer, has_periods: bool) -> np.ndarray:
    values = np.empty(len(rows))
    for at, row in enumerate(rows):
        if row.cell.strip().casefold() not in _NO_VALUE:
            try:
                values[at] = row.numerals.number(row.cell)
            except ValueError as error:
                raise DataError(f"{subject} {error}", row.place) from None
        elif pointer.fill is not None:
            values[at] = pointer.fill
        elif has_periods or not row.key:
            zone = f" If clocks skip that time, {ADD_ZONE}." if has_periods and pointer.zone is None else ""
            raise DataError(
                f"{subject} has no value{f' at {row.stamp}' * bool(row.stamp)}: the cell is {row.cell!r}.{zone} "
                "Choose other rows, or give such cells a value with `fill`.",
                row.place,
            )
        else:
            values[at] = np.nan
    return values


def series_by_key(rows: list[Row], values: np.ndarray) -> dict[Key, Series]:
    instants = np.array([row.instant for row in rows], np.int64)
    groups: dict[Key, list[int]] = {row.key: [] for row in rows}
    for at in np.argsort(instants, kind="stable").tolist():
        groups[rows[at].key].append(at)
    return {key: Series(instants[own], values[own], [rows[at].place for at in own]) for key, own in groups.items()}
