"""A case's description, single values and options: case.toml, or a workbook's sheet named `case`."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import attrs

from gridform.dsl.errors import DataError
from gridform.dsl.formats.files import read_text
from gridform.dsl.formats.numerals import Stored, Unreadable
from gridform.dsl.formats.workbooks import Grid


@attrs.frozen
class Setting:
    name: str
    value: Any
    place: str


def is_settings_sheet(name: str) -> bool:
    return name.strip().casefold() in ("case", "case.toml", "settings")


def from_toml(file: Path) -> list[Setting]:
    text = read_text(file)
    try:
        parsed = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        fault, _, where = str(error).partition(" (at ")
        raise DataError(
            f'this is not valid TOML: {fault}. Write each setting once, as name = 1.5 or name = "text".',
            f"{file}, {where.rstrip(')')}" if where else str(file),
        ) from None
    return [Setting(name, value, _place_of(name, text, file)) for name, value in parsed.items()]


def from_sheet(grid: Grid) -> Iterator[Setting]:
    """Each row has a name and its value. What stands further right is a note."""
    left = min((next(place for place, cell in enumerate(row) if cell.strip()) for row in grid.rows.values()), default=0)
    rows = [(line, row[left], [*row, ""][left + 1]) for line, row in grid.rows.items()]
    header = next((at for at, (_, _, cell) in enumerate(rows) if cell.strip()), None)
    if header is not None and rows[header][2].strip().casefold() == "value":
        rows = rows[header + 1 :]
    for line, name, cell in rows:
        place = f"{grid.source}, row {line}"
        if isinstance(cell, Unreadable):
            raise DataError(f"{name!r} {cell.fault}", place)
        if isinstance(cell, Stored):
            yield Setting(name.strip(), int(cell) if cell.lstrip("-").isdigit() else float(cell), place)
        elif text := cell.strip():
            yield Setting(name.strip(), {"true": True, "false": False}.get(text.lower(), text), place)


def by_name(settings: list[Setting]) -> dict[str, Setting]:
    found: dict[str, Setting] = {}
    for setting in settings:
        if (first := found.setdefault(setting.name, setting)) is not setting:
            raise DataError(f"{setting.name!r} is also given in {first.place}. Give it once.", setting.place)
    return found


def _place_of(name: str, text: str, file: Path) -> str:
    match = re.search(rf"""^[ \t]*\[?["']?{re.escape(name)}["']?[ \t]*[=.\]]""", text, re.MULTILINE)
    return f"{file}, line {text.count(chr(10), 0, match.start()) + 1}" if match else str(file)
