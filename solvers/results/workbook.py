"""A result as an Excel workbook, for people. The CSV files are the complete record."""

from __future__ import annotations

import datetime
import io
import math
import numbers
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs

if TYPE_CHECKING:
    import pandas as pd

# A cell or a sheet costs far more to write than its CSV, so these keep saving quick.
MOST_CELLS, MOST_SHEETS = 50_000, 100
_MOST_COLUMNS = 16_384
_NOT_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_NOT_IN_TITLES = re.compile(r"[^ -\ud7ff]|[\[\]:*?/\\']|_(?=x[0-9A-Fa-f]{4}_)")
_FACTS = ("model", "description", "status", "verified", "objective", "bound", "gap", "solver")


@attrs.frozen(eq=False)
class Sheet:
    name: str
    file: str
    rows: int
    table: pd.DataFrame | None  # None if it is too large for any workbook

    @classmethod
    def of(cls, name: str, file: str, table: pd.DataFrame) -> Sheet:
        fits = table.size <= MOST_CELLS and len(table.columns) <= _MOST_COLUMNS
        return cls(name, file, len(table), table if fits else None)


def write_workbook(index: Mapping[str, Any], sheets: list[Sheet], path: Path) -> None:
    """`index` is the content of result.json."""
    from openpyxl import Workbook

    book, units = Workbook(), index["units"]
    facts = [[name, index[name], units["objective"] if name in ("objective", "bound") else ""] for name in _FACTS]
    facts += [[name, value, units.get(name)] for name, value in index["metrics"].items()][:MOST_CELLS]
    book.active.title = "Summary"
    _fill(book.active, ["name", "value", "unit"], [*facts, *(["note", note] for note in index["notes"])])

    contents, listed, chosen = book.create_sheet("Tables"), [], _chosen(sheets)
    taken = {"summary", "tables", "history"}  # Excel keeps the last for itself
    for sheet in sheets:
        title = f"too large for this workbook: see {sheet.file}"
        if sheet in chosen and sheet.table is not None:
            title = _title(sheet.name, taken)
            _fill(book.create_sheet(title), list(map(str, sheet.table.columns)), sheet.table.itertuples(False, None))
        unit = ", ".join(f"{name}: {unit}" for name, unit in index["tables"][sheet.name]["units"].items() if unit)
        listed.append([sheet.name, title, sheet.rows, sheet.file, unit])
    _fill(contents, ["table", "sheet", "rows", "file", "units"], listed)
    content = io.BytesIO()  # on a full disk, openpyxl would leave its archive open
    book.save(content)
    path.write_bytes(content.getvalue())


def _chosen(sheets: list[Sheet]) -> set[Sheet]:
    """As many tables as there is room for, smallest first."""
    sizes = {sheet: sheet.table.size for sheet in sheets if sheet.table is not None}
    chosen, room = set(), MOST_CELLS
    for sheet in sorted(sizes, key=sizes.__getitem__)[:MOST_SHEETS]:
        if (room := room - sizes[sheet]) >= 0:
            chosen.add(sheet)
    return chosen


def _title(name: str, taken: set[str]) -> str:
    stem = _NOT_IN_TITLES.sub("-", name).strip() or "table"
    title, copy = stem[:31], 1
    while title.casefold() in taken:
        copy += 1
        title = f"{stem[: 30 - len(str(copy))]}_{copy}"
    taken.add(title.casefold())
    return title


def _fill(sheet: Any, headers: list[str], rows: Iterable[Iterable[Any]]) -> None:
    from openpyxl.styles import Font

    for down, row in enumerate([headers, *rows], start=1):
        for across, value in enumerate(map(_storable, row), start=1):
            cell = sheet.cell(down, across, value)
            if isinstance(value, str) and (cell.data_type != "s" or value[0] in "=+-@"):
                cell.data_type, cell.quotePrefix = "s", True  # text now, and still text once it is edited
    for cell in sheet[1]:
        cell.font = Font(bold=True)
        sheet.column_dimensions[cell.column_letter].width = min(max(20, len(str(cell.value)) + 2), 50)
    sheet.freeze_panes = "A2"


def _storable(value: object) -> object:
    """What Excel has no type for, such as infinity or a time zone, becomes text."""
    import pandas as pd

    if value is None or value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, datetime.date):
        return value.isoformat() if getattr(value, "tzinfo", None) or value.year < 1901 else value
    if isinstance(value, numbers.Integral):
        return value if abs(int(value)) < 10**15 else str(value)
    if isinstance(value, numbers.Real):
        return float(value) if math.isfinite(value) else None if math.isnan(value) else str(value)
    return _NOT_XML.sub(lambda found: f"_x{ord(found.group()):04X}_", str(value)) or None
