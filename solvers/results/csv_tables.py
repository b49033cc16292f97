"""CSV files whose labels stay text in a spreadsheet and come back as they went in."""

from __future__ import annotations

import contextlib
import datetime
import itertools
import numbers
import re
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from gridform.dsl.errors import DataError

if TYPE_CHECKING:
    import pandas as pd

# A spreadsheet would run such a cell as a formula. An apostrophe in front keeps it text, so one there is guarded too.
_NEEDS_GUARD = re.compile(r"\s*[=+\-@]|['\t\r]")


def write_table(table: pd.DataFrame, path: Path) -> dict[str, str]:
    """Write the table and return each column's type: number, integer, flag, time, text or mixed."""
    table = table.set_axis(_distinct(map(str, table.columns)), axis="columns")
    types, written = {}, table.copy()
    for name in table.columns:
        kind = types[name] = _type(table[name])
        if kind == "mixed":
            written[name] = table[name].map(_mixed_cell, na_action="ignore")
        elif kind in ("text", "time"):
            spell = _guarded if kind == "text" else lambda moment: moment.isoformat()
            written[name] = table[name].map({label: spell(label) for label in table[name].dropna().unique()})
    written.columns = [_guarded(name) for name in table.columns]
    written.to_csv(path, index=False, encoding="utf-8", lineterminator="\r\n")
    return types


def read_table(path: Path, types: dict[str, str]) -> pd.DataFrame:
    import pandas as pd

    try:
        table = pd.read_csv(path, dtype=str, keep_default_na=False, skip_blank_lines=False, encoding="utf-8")
        table.columns = list(types)
        for name, kind in types.items():
            cells = table[name]
            if kind == "text":
                table[name] = cells.str.removeprefix("'")
            elif kind == "time":
                table[name] = cells.map({cell: pd.Timestamp(cell) for cell in cells.unique()})
            elif kind == "mixed":
                table[name] = pd.Series([_mixed_value(cell) for cell in cells], dtype=object)
            elif kind == "flag":
                table[name] = cells == "True"
            else:
                table[name] = cells.replace("", "nan").astype(float) if kind == "number" else cells.astype("int64")
    except (OSError, ValueError) as error:
        raise DataError(f"this table of a stored result cannot be read: {error}.", str(path)) from None
    return table


def _type(column: pd.Series) -> str:
    by_dtype = {"f": "number", "i": "integer", "u": "integer", "b": "flag", "M": "time"}.get(column.dtype.kind)
    if by_dtype is not None:
        return by_dtype
    labels = column.dropna().unique()
    if len(labels) and all(isinstance(label, datetime.date) for label in labels):
        return "time"
    return "mixed" if any(isinstance(label, numbers.Real | datetime.date) for label in labels) else "text"


def _mixed_cell(label: object) -> str:
    """Every text gets the apostrophe, which tells "1" from 1."""
    if isinstance(label, datetime.date):
        return label.isoformat()
    return str(label) if isinstance(label, numbers.Real) else f"'{label}"


def _mixed_value(cell: str) -> object:
    import pandas as pd

    if cell.startswith("'"):
        return cell[1:]
    if cell in ("", "True", "False"):
        return cell == "True" if cell else None
    for number in (int, float):
        with contextlib.suppress(ValueError):
            return number(cell)
    return pd.Timestamp(cell)


def _distinct(names: Iterable[str]) -> list[str]:
    kept: list[str] = []
    for name in names:
        copies = (f"{name}_{copy}" if copy > 1 else name for copy in itertools.count(1))
        kept.append(next(copy for copy in copies if copy not in kept))
    return kept


def _guarded(label: object) -> str:
    text = str(label)
    return f"'{text}" if _NEEDS_GUARD.match(text) else text
