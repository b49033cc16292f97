"""CSV files as people and spreadsheets save them, whatever their separator.

Not pandas' parser, which pads a short row and shifts a long one without a word, and keeps no line numbers.
"""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable
from pathlib import Path

from gridform.dsl.errors import DataError
from gridform.dsl.formats.files import read_text
from gridform.dsl.formats.sheets import Header, Sheet, pick_header

_SEPARATORS = ",;\t|"
_SEPARATOR_LINE = re.compile(r'"?sep=([^"\n])"?[,;\t ]*\n', re.IGNORECASE)


def read_sheet(path: Path, is_known: Callable[[str], bool]) -> Sheet | None:
    """The table in a file, or None if it is empty. `is_known` tells headings from a title above them."""
    return split_sheet(read_text(path), path, is_known)


def split_sheet(text: str, path: Path, is_known: Callable[[str], bool]) -> Sheet | None:
    separators = _SEPARATORS
    if declared := _SEPARATOR_LINE.match(text):
        text, separators = text[declared.end() - 1 :], declared[1]
    headers = [header for separator in separators if (header := _find_header(text, separator, is_known))]
    if not headers:
        return None
    header = max(headers, key=lambda header: (header.known, header.filled))
    stream = io.StringIO(text)
    for _ in range(header.last_line):
        stream.readline()

    width = len(header.cells)
    cells: list[str] = []
    lines: list[int] = []
    reader = csv.reader(stream, delimiter=header.separator, skipinitialspace=True, strict=True)
    line = first = header.last_line + 1
    try:
        for row in reader:
            if "".join(row).strip():
                if len(row) != width and (len(row) < width or "".join(row[width:]).strip()):
                    raise DataError(_ragged(row, header), f"{path}, row {line}")
                cells += row if len(row) == width else row[:width]
                lines.append(line)
            line = first + reader.line_num
    except csv.Error as error:
        raise DataError(f"cannot split the row ({error}). Check its quotation marks.", f"{path}, row {line}") from None
    return Sheet(header.cells, [cells[place::width] for place in range(width)], lines, header.separator)


def _find_header(text: str, separator: str, is_known: Callable[[str], bool]) -> Header | None:
    reader = csv.reader(io.StringIO(text[: csv.field_size_limit()]), delimiter=separator, skipinitialspace=True)
    return pick_header(((reader.line_num, row) for row in reader if "".join(row).strip()), separator, is_known)


def _ragged(row: list[str], header: Header) -> str:
    if len(row) < len(header.cells):
        remedy = f"Keep the {header.separator!r} before each blank cell, and remove notes below the table."
    else:
        remedy = f"Give every column a heading, and put quotation marks around a cell that holds {header.separator!r}."
    return f"the row has {len(row)} cells, but the header has {len(header.cells)}. {remedy}"
