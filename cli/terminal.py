"""Writing to the terminal. Users' text is never read as markup or as a control sequence."""

from __future__ import annotations

import io
import math
import re
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich.console import Console
from rich.table import Table
from rich.text import Text

from gridform.dsl.errors import GridformError, GridformWarning

NO_SOLUTION, BAD_INPUT, INTERRUPTED = 1, 2, 130
_DIGITS = 6
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def console(*, stderr: bool = False) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(errors="backslashreplace")  # a label that the terminal cannot show must not end the run
    return Console(file=stream, markup=False, highlight=False, emoji=False, width=None if stream.isatty() else 120)


def text(value: object, style: str = "") -> Text:
    return Text(_CONTROL.sub(lambda found: repr(found.group())[1:-1], str(value)), style=style)


def number(value: object) -> str:
    """A number for reading, never with fewer than its whole digits. Anything else is returned as text."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return "-" if value is None else str(value)
    if 10 ** (_DIGITS - 3) <= abs(value) < 1e15:
        return f"{value:,.2f}".removesuffix(".00")
    return f"{value + 0.0:,.{_DIGITS}g}"


def numbers(values: Sequence[object]) -> list[str]:
    """A column for reading. Its numbers share their decimals, but for those that would lose too much by that."""
    sizes = [abs(cell) for cell in values if isinstance(cell, float) and abs(cell) < 1e15]
    largest = max(sizes, default=0.0)
    # What an interior-point method leaves of a zero is not worth reading.
    values = [0.0 if isinstance(cell, float) and abs(cell) <= 1e-9 * largest else cell for cell in values]
    if largest < 1e-3:
        return [number(cell) for cell in values]
    most = max(2, _DIGITS - 1 - math.floor(math.log10(largest)))
    least = 10.0 ** (2 - most)  # below this, fewer than three digits would be left

    def is_aligned(cell: object) -> bool:
        return isinstance(cell, float) and abs(cell) < 1e15 and (abs(cell) >= least or round(cell, most) == cell)

    decimals = max(len(f"{cell:.{most}f}".rstrip("0").partition(".")[2]) for cell in values if is_aligned(cell))
    return [f"{cell:,.{decimals}f}" if is_aligned(cell) else number(cell) for cell in values]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def facts(pairs: Iterable[tuple[str, Text | str]]) -> Table:
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="bold", overflow="fold")
    grid.add_column(overflow="fold")
    for name, value in pairs:
        grid.add_row(text(name), value if isinstance(value, Text) else text(value))
    return grid


def say(message: str, style: str = "") -> None:
    """On one line however long, so that a path or a command in it can be copied."""
    console().print(text(message, style), soft_wrap=True)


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
