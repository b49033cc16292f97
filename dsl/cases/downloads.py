"""A file that case.toml points at: finding its table and its columns. OMIE's two layouts are made into tables here."""

from __future__ import annotations

import datetime
import re
import zoneinfo
from collections.abc import Sequence
from pathlib import Path

import attrs

from gridform.dsl.cases import workbook
from gridform.dsl.cases.delimited import Sheet, read_text, split_sheet
from gridform.dsl.cases.schema import loosely
from gridform.dsl.cases.stamps import parse_stamp
from gridform.dsl.cases.supplied import Origin
from gridform.dsl.errors import DataError, suggest

_OMIE_ZONE = "Europe/Madrid"
_UNIT = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]")
_AGAIN = "Download the file again."


@attrs.frozen(eq=False)
class Download:
    source: str
    sheet: Sheet
    timezone: str | None = None  # if the layout settles it
    counted: str = "row"

    def find(self, name: str) -> int:
        """The one column with this heading, or else with this before its unit."""
        headings = self.sheet.headings
        for spell in (str, loosely, _bare):
            wanted = name if spell is str else loosely(name)
            found = [place for place, heading in enumerate(headings) if spell(heading) == wanted]
            if len(found) == 1:
                return found[0]
            if found:
                matches = [headings[place] for place in found]
                raise DataError(f"{name!r} could be any of the columns {matches}. Give one whole heading.", self.source)
        shown = ", ".join(f"{heading!r:.60}" for heading in headings[:20]) + ", ..." * (len(headings) > 20)
        hint = suggest(name, [_UNIT.split(heading)[0] for heading in headings])
        raise DataError(f"there is no column {name!r}. The columns are {shown}.{hint}", self.source)

    def has(self, name: str) -> bool:
        return loosely(name) in map(_bare, self.sheet.headings)

    def unit(self, place: int) -> str:
        match = _UNIT.search(self.sheet.headings[place])
        return match[1] if match else ""

    def origin(self, place: int) -> Origin:
        heading = self.sheet.headings[place]
        column = f"column {place + 1} ({heading!r})" if self.timezone is None else repr(heading)
        return Origin(self.source, self.sheet.lines, column, self.counted)


def read_download(path: Path, sheet_name: str | None, wanted: Sequence[str]) -> Download:
    """`wanted` holds names of columns, which tell the header from titles above it."""
    names, source = set(map(loosely, wanted)), str(path)

    def is_known(heading: str) -> bool:
        return loosely(heading) in names or _bare(heading) in names

    if path.suffix.lower() in workbook.SUFFIXES:
        grids = [grid for grid in workbook.read_grids(path) if grid.rows]
        chosen = [grid for grid in grids if sheet_name is None or loosely(grid.name) == loosely(sheet_name)]
        if len(chosen) != 1:
            raise DataError(f'choose one of the sheets {[grid.name for grid in grids]} with sheet = "...".', source)
        sheet, source = chosen[0].sheet(is_known), chosen[0].source
    elif (text := read_text(path)).startswith("MARGINALPDBC;"):
        return _omie_prices(text, source)
    elif text.startswith(("OMIE - ", "OMEL - ")):
        return _omie_report(text, source)
    else:
        sheet = split_sheet(text, path, is_known)
    if sheet is None or not sheet.lines:
        raise DataError("the file has no rows of data.", source)
    return Download(source, sheet)


def _bare(heading: str) -> str:
    return loosely(_UNIT.split(heading)[0])


def _omie_rows(text: str) -> list[tuple[int, list[str]]]:
    rows = enumerate((line.strip().rstrip(";").split(";") for line in text.split("\n")), 1)
    return [(line, [cell.strip() for cell in row]) for line, row in rows if row not in ([""], ["*"])]


def _omie_prices(text: str, source: str) -> Download:
    """No header; each row has year, month, day, period, Portugal's price and Spain's."""
    rows = _omie_rows(text)[1:]
    if not rows:
        raise DataError(f"the file has no prices. {_AGAIN}", source)
    for line, row in rows:
        if len(row) != 6 or row[:3] != rows[0][1][:3]:
            fault = "each row of this OMIE file has the same year, month and day, then a period and two prices"
            raise DataError(f"{fault}, but this does not. {_AGAIN}", f"{source}, row {line}")
    periods, portugal, spain = ([row[place] for _, row in rows] for place in (3, 4, 5))
    stamps = _omie_stamps("-".join(rows[0][1][:3]), periods, source)
    headings = ["time", "Portugal (EUR/MWh)", "Spain (EUR/MWh)"]
    return Download(source, Sheet(headings, [stamps, portugal, spain], [line for line, _ in rows], ","), _OMIE_ZONE)


def _omie_report(text: str, source: str) -> Download:
    """A title with the day, a row of periods, and then a row for each series."""
    rows = _omie_rows(text)
    if len(rows) < 3 or len(rows[0][1]) < 4:
        raise DataError(f"this OMIE report lacks its day, its periods or its values. {_AGAIN}", source)
    (_, title), (_, (_, *periods)), *series = rows
    for line, row in series:
        if len(row) > len(periods) + 1:
            raise DataError(f"the row has more values than there are periods. {_AGAIN}", f"{source}, row {line}")
    columns = [
        _omie_stamps(title[3], periods, source),
        *((row[1:] + [""] * len(periods))[: len(periods)] for _, row in series),
    ]
    sheet = Sheet(["time", *(row[0] for _, row in series)], columns, list(range(1, len(periods) + 1)), ";")
    return Download(source, sheet, _OMIE_ZONE, "period")


def _omie_stamps(day: str, periods: list[str], source: str) -> list[str]:
    """OMIE counts the hours or quarter-hours that have passed since midnight."""
    midnight = parse_stamp(day, day_first=True)
    if midnight is None:
        raise DataError(f"{day!r:.40} is not a date. {_AGAIN}", source)
    start, end = (
        (midnight + datetime.timedelta(days)).replace(tzinfo=zoneinfo.ZoneInfo(_OMIE_ZONE)).astimezone(datetime.UTC)
        for days in (0, 1)
    )
    hours = (end - start) // datetime.timedelta(hours=1)
    counts = [[str(number + 1) for number in range(count)] for count in (hours, 4 * hours)]
    if periods not in (*counts, [f"H{hour + 1}Q{quarter}" for hour in range(hours) for quarter in "1234"]):
        raise DataError(
            f"{midnight.date()} has {hours} hours, but the file's {len(periods)} periods do not count from 1 "
            f"to {hours} or to {4 * hours}. {_AGAIN}",
            source,
        )
    return [(start + (end - start) / len(periods) * number).isoformat() for number in range(len(periods))]
