"""Text files as people and spreadsheets save them: the one place that decodes and finds the separator and header."""

from __future__ import annotations

import codecs
import csv
import io
import itertools
import re
import stat
import unicodedata
from collections.abc import Callable, Iterable
from pathlib import Path

import attrs

from gridform.dsl.cases.problems import warn
from gridform.dsl.errors import DataError

LARGEST_FILE = 256 * 2**20  # bytes; as Python strings, its cells take over ten times as much
_SEPARATORS = ",;\t|"
_HEADER_WITHIN = 20  # rows
_SEPARATOR_LINE = re.compile(r'"?sep=([^"\n])"?[,;\t ]*\n', re.IGNORECASE)
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3,}|[\xc2\xc3][\x80-\xbf]")  # another script, or damaged UTF-8
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


@attrs.frozen(eq=False)
class Sheet:
    headings: list[str]
    columns: list[list[str]]
    lines: list[int]  # where each row starts, counting from 1
    separator: str


def check_size(size: int, path: Path, what: str = "the file") -> None:
    if size > LARGEST_FILE:
        raise DataError(
            f"{what} has {size / 2**20:,.0f} MiB, and the limit is {LARGEST_FILE / 2**20:,.0f} MiB. "
            "Remove what the model does not use, or pass the data from Python.",
            str(path),
        )


def read_bytes(path: Path) -> bytes:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):  # a pipe or a device may never end
            raise DataError("this is not an ordinary file. Save the data in one.", str(path))
        check_size(status.st_size, path)
        return path.read_bytes()
    except OSError as error:
        raise DataError(f"cannot read the file: {error.strerror}.", str(path)) from None


def read_text(path: Path) -> str:
    """The file's text, with plain line ends and no byte-order mark."""
    raw = read_bytes(path)
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise DataError("this is a workbook or an archive, not text. Save it as CSV UTF-8 or name it .xlsx.", str(path))
    for encoding in _encodings(raw):
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            if encoding == "cp1252" and (odd := _NOT_WESTERN.search(raw)):
                shown = odd[0][:12].decode(encoding)
                warn(f"this is not UTF-8, and as Windows-1252 it reads {shown!r}. Save it as UTF-8.", str(path))
            text = text.replace("\ufeff", "").replace("\u200b", "").rstrip("\x1a")
            return unicodedata.normalize("NFC", text.replace("\r\n", "\n").replace("\r", "\n"))
    raise DataError("this is not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8.", str(path))


def _encodings(raw: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return [encoding]
    if b"\0" in raw[:2]:
        return ["utf-16-be" if raw[0] == 0 else "utf-16-le"]
    return ["utf-8", "cp1252"]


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


@attrs.frozen
class _Header:
    separator: str
    cells: list[str]
    last_line: int
    known: int

    @property
    def filled(self) -> int:
        return sum(map(bool, self.cells))

    def is_title_above(self, other: _Header) -> bool:
        if self.known == other.known:
            return self.filled == 1 < other.filled and not self.known
        return self.known < other.known and (self.filled < max(other.filled, 2) or other.known > 1)


def _find_header(text: str, separator: str, is_known: Callable[[str], bool]) -> _Header | None:
    reader = csv.reader(io.StringIO(text[: csv.field_size_limit()]), delimiter=separator, skipinitialspace=True)
    return pick_header(((reader.line_num, row) for row in reader if "".join(row).strip()), separator, is_known)


def pick_header(
    rows: Iterable[tuple[int, list[str]]], separator: str, is_known: Callable[[str], bool]
) -> _Header | None:
    """The first row, unless a later one is plainly the header and all before it could be titles."""
    above: list[_Header] = []
    best = None
    for line, row in itertools.islice(rows, _HEADER_WITHIN):
        cells = [cell.strip() for cell in row]
        while not cells[-1]:
            cells.pop()
        header = _Header(separator, cells, line, sum(map(is_known, cells)))
        if all(earlier.is_title_above(header) for earlier in above):
            best = header
        above.append(header)
    return best


def _ragged(row: list[str], header: _Header) -> str:
    if len(row) < len(header.cells):
        remedy = f"Keep the {header.separator!r} before each blank cell, and remove notes below the table."
    else:
        remedy = f"Give every column a heading, and put quotation marks around a cell that holds {header.separator!r}."
    return f"the row has {len(row)} cells, but the header has {len(header.cells)}. {remedy}"
