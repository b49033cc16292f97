"""Collecting what is wrong with a case, so that one run reports several things."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from gridform.dsl.errors import DataError, GridformWarning

SHOWN = 10
SHOWN_PER_COLUMN = 3


class Problems:
    def __init__(self) -> None:
        self._found: dict[tuple[str, str], None] = {}

    def add(self, message: str, place: str = "") -> None:
        self._found[message, place] = None

    @contextmanager
    def collecting(self, place: str = "") -> Iterator[None]:
        """Note a DataError and carry on after the block."""
        try:
            yield
        except DataError as error:
            self.add(error.message, error.place or place)

    def raise_any(self) -> None:
        if not self._found:
            return
        (message, place), *others = self._found
        lines = [message, *(str(DataError(*problem)) for problem in others[: SHOWN - 1])]
        if len(self._found) > SHOWN:
            lines.append("There are more problems than these.")
        raise DataError("\n".join(lines), place or None)


def warn(message: str, place: str = "") -> None:
    warnings.warn(f"{place}: {message}" if place else message, GridformWarning, stacklevel=2)
