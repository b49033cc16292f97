"""A table of text cells, and how its header is told from the titles above it."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Sequence

import attrs

_HEADER_WITHIN = 20  # rows


@attrs.frozen(eq=False)
class Sheet:
    headings: list[str]
    columns: Sequence[Sequence[str]]
    lines: Sequence[int]  # where each row starts, counting from 1
    separator: str


@attrs.frozen
class Header:
    separator: str
    cells: list[str]
    last_line: int
    known: int

    @property
    def filled(self) -> int:
        return sum(map(bool, self.cells))

    def is_title_above(self, other: Header) -> bool:
        if self.known == other.known:
            return self.filled == 1 < other.filled and not self.known
        return self.known < other.known and (self.filled < max(other.filled, 2) or other.known > 1)


def pick_header(
    rows: Iterable[tuple[int, list[str]]], separator: str, is_known: Callable[[str], bool]
) -> Header | None:
    """The first row, unless a later one is plainly the header and all before it could be titles."""
    above: list[Header] = []
    best = None
    for line, row in itertools.islice(rows, _HEADER_WITHIN):
        cells = [cell.strip() for cell in row]
        while not cells[-1]:
            cells.pop()
        header = Header(separator, cells, line, sum(map(is_known, cells)))
        if all(earlier.is_title_above(header) for earlier in above):
            best = header
        above.append(header)
    return best
