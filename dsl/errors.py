"""The errors and warnings that users see, and the place in their model file that caused them."""

from __future__ import annotations

import difflib
import inspect
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import FrameType

SHOWN_PER_COLUMN = 10  # faulty cells


class GridformError(Exception):
    """Something the user can put right. The text says what was found, where, and what would work."""

    def __init__(self, message: str, place: str | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.place = place

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.place else self.message


class ModelError(GridformError):
    """A statement of the model breaks a rule of the language."""

    def __init__(self, message: str, place: str | None = None) -> None:
        super().__init__(message, place or caller_place())


class NoSuchMemberError(ModelError, AttributeError):
    """A member that other modelling languages have. To `hasattr` it is simply absent."""


class DataError(GridformError):
    """A case, or data given from Python, does not fit the model."""


class SolverError(GridformError):
    """A solver cannot take the problem, or a result lacks what was asked of it."""


class GridformWarning(UserWarning):
    """Input that was understood but is probably not what the user meant."""


def warn(message: str, place: str = "") -> None:
    """Python shows the line that a warning comes from, and that should be the user's."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("gridform."):
        frame, level = frame.f_back, level + 1
    warnings.warn(f"{place}: {message}" if place else message, GridformWarning, stacklevel=level)


def caller_place() -> str:
    """The file and line of the innermost statement outside the language's own code."""
    frame: FrameType | None = sys._getframe(1)  # noqa: SLF001
    while frame and frame.f_globals.get("__name__", "").startswith(("gridform.dsl", "gridform.solvers", "contextlib")):
        frame = frame.f_back
    if frame is None or frame.f_globals.get("__name__", "").startswith("gridform.cli"):
        return ""  # a command asked, and no line of the user's
    return f"{Path(frame.f_code.co_filename).name}, line {frame.f_lineno}"


@contextmanager
def blame(subject: str, place: str) -> Iterator[None]:
    """Attach the declaration being worked on to errors that do not have a place yet."""
    try:
        yield
    except GridformError as error:
        if not error.place:
            error.place = f"{place}, {subject}" if place else subject
        raise


def suggest(name: object, known: Iterable[object]) -> str:
    """A sentence that offers the nearest known name, or nothing if none is near."""
    spellings = {str(candidate).casefold(): candidate for candidate in known}
    typed = str(name).casefold()
    nearest = difflib.get_close_matches(typed, spellings, n=1)
    if not nearest and len(typed) > 3:  # an abbreviation
        nearest = [spelling for spelling in spellings if spelling.startswith(typed)]
    return f" Did you mean {spellings[nearest[0]]!r}?" if nearest else ""
