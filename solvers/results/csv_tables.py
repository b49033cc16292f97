"""CSV files whose labels stay text in a spreadsheet and come back as they went in."""

from __future__ import annotations

import contextlib
import datetime
import itertools
import numbers
import re
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridform.dsl.errors import DataError

if TYPE_CHECKING:
    import pandas as pd

# A spreadsheet would run such a cell as a formula. An apostrophe in front keeps it text, so one there is guarded too.
_NEEDS_GUARD = re.compile(r"\s*[=+\-@]|['\t\r]")
_NEEDS_QUOTES = re.compile(r'[",\r\n]')
_ROWS_AT_ONCE = 100_000


def write_table(table: pd.DataFrame, path: Path) -> dict[str, str]:
    """Write the table and return each column's type: number, integer, flag, time, text or mixed."""
    types = {name: _type(table.iloc[:, place]) for place, name in enumerate(_distinct(map(str, table.columns)))}
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(_lines([[_text_cell(name)] for name in types]))
        for start in range(0, len(table), _ROWS_AT_ONCE):
            part = table.iloc[start : start + _ROWS_AT_ONCE]
            file.write(_lines([_cells(part.iloc[:, place], kind) for place, kind in enumerate(types.values())]))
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
                table[name] = _stamps(cells)
            elif kind == "mixed":
                table[name] = pd.Series([_mixed_value(cell) for cell in cells], dtype=object)
            elif kind == "flag":
                table[name] = cells == "True"
            else:
                table[name] = cells.replace("", "nan").astype(float) if kind == "number" else cells.astype("int64")
    except (OSError, ValueError) as error:
        raise DataError(f"this table of a stored result cannot be read: {error}.", str(path)) from None
    return table


def _stamps(cells: pd.Series) -> pd.Series:
    """Across a change of clocks too, they make a column of time."""
    import pandas as pd

    from gridform.dsl.cases.to_pandas import index_of
    from gridform.dsl.language.labels import Labels, plain

    codes, texts = cells.where(cells != "").factorize()
    stamps = index_of(Labels("", tuple(plain(pd.Timestamp(text)) for text in texts)))
    return pd.Series(stamps.array.take(codes, allow_fill=True))


def _type(column: pd.Series) -> str:
    by_dtype = {"f": "number", "i": "integer", "u": "integer", "b": "flag", "M": "time"}.get(column.dtype.kind)
    if by_dtype is not None:
        return by_dtype
    labels = column.dropna().unique()
    if len(labels) and all(isinstance(label, datetime.date) for label in labels):
        return "time"
    return "mixed" if any(isinstance(label, numbers.Real | datetime.date) for label in labels) else "text"


def _cells(column: pd.Series, kind: str) -> list[str]:
    """A column at a time, and each label once: pandas' own writer takes several times as long."""
    spellings: dict[str, Callable[[Any], str]] = {
        "text": cache(_text_cell),
        "time": cache(lambda moment: moment.isoformat()),
        "mixed": _mixed_cell,
    }
    missing, present = column.isna(), column.dropna()
    is_short = kind == "number" and present.to_numpy().itemsize < 8  # as Python's float it would gain digits
    cells = map(spellings.get(kind, str), present.to_numpy() if is_short else present.tolist())
    return ["" if absent else next(cells) for absent in missing.tolist()] if missing.any() else list(cells)


def _lines(columns: list[list[str]]) -> str:
    if len(columns) == 1:  # an empty line would be taken for no row
        columns = [[cell or '""' for cell in columns[0]]]
    return "\r\n".join(map(",".join, zip(*columns, strict=True))) + "\r\n"


def _mixed_cell(label: object) -> str:
    """Every text gets the apostrophe, which tells "1" from 1."""
    if isinstance(label, datetime.date):
        return label.isoformat()
    return str(label) if isinstance(label, numbers.Real) else _quoted(f"'{label}")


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


def _text_cell(label: object) -> str:
    text = str(label)
    return _quoted(f"'{text}" if _NEEDS_GUARD.match(text) else text)


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
