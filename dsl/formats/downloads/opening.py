"""Finding the table in a download, whichever kind of file it is."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from gridform.dsl.errors import DataError
from gridform.dsl.formats import workbooks
from gridform.dsl.formats.delimited import split_sheet
from gridform.dsl.formats.downloads import omie
from gridform.dsl.formats.downloads.tables import Download, without_unit
from gridform.dsl.formats.files import read_text
from gridform.dsl.formats.headings import loosely


def read_download(path: Path, sheet_name: str | None, wanted: Sequence[str]) -> Download:
    """`wanted` holds names of columns, which tell the header from titles above it."""
    names, source = set(map(loosely, wanted)), str(path)

    def is_known(heading: str) -> bool:
        return loosely(heading) in names or without_unit(heading) in names

    if path.suffix.lower() in workbooks.SUFFIXES:
        grids = [grid for grid in workbooks.read_grids(path) if grid.rows]
        chosen = [grid for grid in grids if sheet_name is None or loosely(grid.name) == loosely(sheet_name)]
        if len(chosen) != 1:
            raise DataError(f'choose one of the sheets {[grid.name for grid in grids]} with sheet = "...".', source)
        sheet, source = chosen[0].sheet(is_known), chosen[0].source
    elif (text := read_text(path)).startswith("MARGINALPDBC;"):
        return omie.read_prices(text, source)
    elif text.startswith(("OMIE - ", "OMEL - ")):
        return omie.read_report(text, source)
    else:
        sheet = split_sheet(text, path, is_known)
    if sheet is None or not sheet.lines:
        raise DataError("the file has no rows of data.", source)
    return Download(source, sheet)
