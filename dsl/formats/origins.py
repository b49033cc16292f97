"""Where cells came from, for errors."""

from __future__ import annotations

from collections.abc import Sequence

import attrs


@attrs.frozen(eq=False)
class Origin:
    """Where some cells are, for errors."""

    source: str = ""
    lines: Sequence[int] | None = None  # each row's line in the file
    column: str = ""
    counted: str = "row"  # what the file's users call a line
    across: Sequence[str] = ()  # a wide table's columns, whose cells follow one another as rows
    places: Sequence[str] = ()  # each row's whole place, if the rows come from several files or columns

    def line(self, row: int | None) -> str:
        if self.lines is None or row is None or not len(self.lines):
            return ""
        return f"{self.counted} {self.lines[row % len(self.lines)]}"

    def place(self, row: int | None = None) -> str:
        if row is not None and self.places:
            return self.places[row]
        column = self.across[row // len(self.lines)] if self.across and self.lines and row is not None else self.column
        return ", ".join(filter(None, (self.source, self.line(row), column)))
