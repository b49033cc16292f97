"""Excel workbooks as rows of text. Only stored values are read: no formula or macro is run.

Not python-calamine, to which an error such as #DIV/0! and a formula that was never calculated are blank cells.
"""

from __future__ import annotations

import datetime
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import attrs

from gridform.dsl.errors import DataError
from gridform.dsl.formats.files import check_size, read_bytes
from gridform.dsl.formats.numerals import IN_WORKBOOK, Stored, Unreadable
from gridform.dsl.formats.sheets import Sheet, pick_header

if TYPE_CHECKING:
    from openpyxl.cell import Cell
    from openpyxl.worksheet.worksheet import Worksheet

SUFFIXES = (".xlsx", ".xlsm")
MOST_CELLS = 20_000_000
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+[0-9]+:[A-Z]+[0-9]+)"')
_NEVER_CALCULATED = re.compile(rb'fullCalcOnLoad="(1|true)"')
_SAVE_AGAIN = "Open the workbook in a spreadsheet program and save it"


@attrs.frozen(eq=False)
class Grid:
    """One worksheet."""

    name: str
    source: str
    rows: dict[int, list[str]]  # by number; empty rows and trailing blanks are left out
    merged: list[tuple[int, int, int, int]]  # first column, first row, last column, last row, counting from 1

    def sheet(self, is_known: Callable[[str], bool]) -> Sheet | None:
        header = pick_header(self.rows.items(), IN_WORKBOOK, is_known)
        if header is None:
            return None
        for column, cell in enumerate(self.rows[header.last_line], 1):
            if isinstance(cell, Unreadable):
                raise DataError(f"the heading {cell.fault}", f"{self.source}, row {header.last_line}, column {column}")
        body = {line: row for line, row in self.rows.items() if line > header.last_line}
        width = max(map(len, [header.cells, *body.values()]))
        _check_cells(width * len(body), self.source)
        body = {line: row + [""] * (width - len(row)) for line, row in body.items()}
        for left, top, right, bottom in self.merged:
            if top in body and left <= width:
                right = min(right, width)
                for line in filter(body.__contains__, range(top, min(bottom, next(reversed(body))) + 1)):
                    body[line][left - 1 : right] = [body[top][left - 1]] * (right - left + 1)
        columns = [[row[place] for row in body.values()] for place in range(width)]
        return Sheet(header.cells + [""] * (width - len(header.cells)), columns, list(body), IN_WORKBOOK)


def read_grids(path: Path, is_wanted: Callable[[str], bool] = lambda name: True) -> list[Grid]:
    import openpyxl

    raw = read_bytes(path)
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            check_size(sum(part.file_size for part in archive.infolist()), path, "unpacked, the workbook")
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=stored, keep_links=False)
                for stored in (True, False)
            )
            # Programs that write formulas without calculating them store a zero, and ask Excel to replace it.
            stale = any(_NEVER_CALCULATED.search(archive.read(n)) for n in archive.namelist() if "workbook.xml" in n)
            return [
                _grid(sheet, formulas[sheet.title], archive.read(sheet._worksheet_path), stale, path)  # noqa: SLF001
                for sheet in values.worksheets
                if is_wanted(sheet.title)
            ]
    except (DataError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its ZIP and XML parsers raise
        raise DataError(
            f"this is not an .xlsx workbook, or it is damaged or has a password ({type(error).__name__}). "
            f"{_SAVE_AGAIN} as .xlsx with no password.",
            str(path),
        ) from None


def _grid(values: Worksheet, formulas: Worksheet, xml: bytes, stale: bool, path: Path) -> Grid:
    from openpyxl.utils import range_boundaries

    source = f"{path}, sheet {values.title!r}"
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some programs state a size that would cut the table short
    written = formulas.iter_rows() if re.search(rb"<(\w+:)?f[ >/]", xml) else None
    rows: dict[int, list[str]] = {}
    count = 0
    for line, cells in enumerate(values.iter_rows(), 1):
        count += len(cells) + 1
        _check_cells(count, source)
        row = [_text(cell) for cell in cells]
        for place, formula in enumerate(next(written) if written else ()):
            cell = cells[place]
            is_absent = cell.value is None and cell.data_type != "str"  # "str" marks a result of ""
            if formula.data_type == "f" and (is_absent or (stale and cell.value == 0)):
                fault = f"is a formula with no stored value (cell {formula.coordinate}). {_SAVE_AGAIN}."
                row[place] = Unreadable.because(fault)
        while row and not row[-1].strip():
            row.pop()
        if row:
            rows[line] = row
    return Grid(values.title, source, rows, [range_boundaries(cells.decode()) for cells in _MERGED.findall(xml)])


def _text(cell: Cell) -> str:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "e":
        return Unreadable.because(f"is the error {value} (cell {cell.coordinate}). Correct the formula.")
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return Stored(repr(value).removesuffix(".0"))
    if isinstance(value, datetime.datetime):
        # A column filled by adding 1/24 drifts by milliseconds.
        return (value + datetime.timedelta(milliseconds=500)).isoformat(" ", "seconds")
    if isinstance(value, datetime.time):
        return value.isoformat("seconds" if value.second else "minutes")
    return unicodedata.normalize("NFC", str(value).replace("\ufeff", "").replace("\u200b", ""))


def _check_cells(count: int, source: str) -> None:
    if count > MOST_CELLS:
        raise DataError(f"the sheet spans more than {MOST_CELLS:,} cells. Delete unused rows and columns.", source)
