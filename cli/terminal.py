"""Writing to the terminal. Users' text is never read as markup or as a control sequence."""

from __future__ import annotations

import io
import re
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from gridform.dsl.errors import GridformWarning

NO_SOLUTION, BAD_INPUT, INTERRUPTED = 1, 2, 130
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def console(*, stderr: bool = False) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(errors="backslashreplace")  # a label that the terminal cannot show must not end the run
    return Console(file=stream, markup=False, highlight=False, emoji=False, width=None if stream.isatty() else 120)


def text(value: object, style: str = "") -> Text:
    return Text(_CONTROL.sub(lambda found: repr(found.group())[1:-1], str(value)), style=style)


def number(value: object, digits: int = 6) -> str:
    """A number for reading, never with fewer than its whole digits. Anything else is returned as text."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return "-" if value is None else str(value)
    if 10 ** (digits - 2) <= abs(value) < 1e15:
        return f"{value:,.2f}".removesuffix(".00")
    return f"{value + 0.0:,.{digits}g}"


def table(headers: Sequence[str], rows: Iterable[Sequence[Any]]) -> Table:
    cells = [list(row) for row in rows]
    grid = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for place, header in enumerate(headers):
        column = [row[place] for row in cells]
        sizes = [abs(cell) for cell in column if isinstance(cell, float) and abs(cell) < 1e15]
        grid.add_column(text(header), justify="right" if sizes else "left", overflow="fold")
        for row in cells:  # what an interior-point method leaves of a zero is not worth a reader's time
            if isinstance(row[place], float) and abs(row[place]) < 1e-9 * max(sizes, default=0.0):
                row[place] = 0.0
    for row in cells:
        grid.add_row(*(text(number(cell)) for cell in row))
    return grid


def facts(pairs: Iterable[tuple[str, Text | str]]) -> Table:
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="bold", overflow="fold")
    grid.add_column(overflow="fold")
    for name, value in pairs:
        grid.add_row(text(name), value if isinstance(value, Text) else text(value))
    return grid


def complain(kind: str, message: object) -> None:
    style = "bold red" if kind == "error" else "bold yellow"
    console(stderr=True).print(text(f"{kind}: ", style) + text(message), soft_wrap=True)


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Show each warning once, as a line without Python's file and source."""
    seen: set[str] = set()

    def show(message: object, *_: object, **__: object) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            complain("warning", message)

    with warnings.catch_warnings():
        warnings.simplefilter("always", GridformWarning)
        warnings.showwarning = show
        yield
