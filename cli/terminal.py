"""Writing to the terminal. Users' text is never read as markup or as a control sequence."""

from __future__ import annotations

import io
import re
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Literal, NamedTuple

from rich import box
from rich.console import Console, Group
from rich.table import Table
from rich.text import Text

from gridform.dsl.errors import GridformError, GridformWarning

NO_SOLUTION, BAD_INPUT, INTERRUPTED = 1, 2, 130
_NARROW_TEXT = 14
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


def table(headers: Sequence[str], rows: Iterable[Sequence[Any]]) -> Group:
    """A number is never broken across lines. Columns that do not fit go below, with the first one repeated."""
    cells = [list(row) for row in rows]
    first, *others = (_column(header, [row[place] for row in cells]) for place, header in enumerate(headers))
    screen = console().width
    pages, used = [[first]], first.least
    for column in others:
        if used + column.least > screen and len(pages[-1]) > 1:
            pages, used = [*pages, [first]], first.least
        pages[-1].append(column)
        used += column.least
    return Group(*[part for page in pages for part in (Text(), _grid(page))][1:])


class _Column(NamedTuple):
    header: str
    cells: list[str]
    is_numeric: bool
    least: int  # the width that it needs, with its margin


def _column(header: str, values: list[Any]) -> _Column:
    sizes = [abs(cell) for cell in values if isinstance(cell, float) and abs(cell) < 1e15]
    noise = 1e-9 * max(sizes, default=0.0)  # what an interior-point method leaves of a zero is not worth reading
    cells = [number(0.0 if isinstance(cell, float) and abs(cell) < noise else cell) for cell in values]
    widest = max(map(len, [*cells, *header.split("\n")]))
    return _Column(header, cells, bool(sizes), 3 + (widest if sizes else min(widest, _NARROW_TEXT)))


def _grid(columns: list[_Column]) -> Table:
    grid = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for column in columns:
        justify: Literal["left", "right"] = "right" if column.is_numeric else "left"
        grid.add_column(text(column.header), justify=justify, overflow="fold", no_wrap=column.is_numeric)
    for row in zip(*(column.cells for column in columns), strict=True):
        grid.add_row(*map(text, row))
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


FAILURES = (GridformError, MemoryError, KeyboardInterrupt)  # these end a command with a message and no traceback


def explained(failure: BaseException) -> tuple[str, int]:
    """The message and the exit code."""
    if isinstance(failure, KeyboardInterrupt):
        return "interrupted.", INTERRUPTED
    if isinstance(failure, MemoryError):
        return "there is not enough memory for this model. Check the sizes of its sets.", BAD_INPUT
    return str(failure), BAD_INPUT


def fail(failure: BaseException) -> int:
    message, code = explained(failure)
    complain("error", message)
    return code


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
