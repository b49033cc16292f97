"""The table in a download, and finding a column in it."""

from __future__ import annotations

import re

import attrs

from gridform.dsl.errors import DataError, suggest
from gridform.dsl.formats.headings import loosely
from gridform.dsl.formats.origins import Origin
from gridform.dsl.formats.sheets import Sheet

_UNIT = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]")


@attrs.frozen(eq=False)
class Download:
    source: str
    sheet: Sheet
    timezone: str | None = None  # if the layout settles it
    counted: str = "row"

    def find(self, name: str) -> int:
        """The one column with this heading, or else with this before its unit."""
        headings = self.sheet.headings
        for spell in (str, loosely, without_unit):
            wanted = name if spell is str else loosely(name)
            found = [place for place, heading in enumerate(headings) if spell(heading) == wanted]
            if len(found) == 1:
                return found[0]
            if found:
                matches = [headings[place] for place in found]
                raise DataError(f"{name!r} could be any of the columns {matches}. Give one whole heading.", self.source)
        shown = ", ".join(f"{heading!r:.60}" for heading in headings[:20]) + ", ..." * (len(headings) > 20)
        hint = suggest(name, [_UNIT.split(heading)[0] for heading in headings])
        raise DataError(f"there is no column {name!r}. The columns are {shown}.{hint}", self.source)

    def has(self, name: str) -> bool:
        return loosely(name) in map(without_unit, self.sheet.headings)

    def unit(self, place: int) -> str:
        match = _UNIT.search(self.sheet.headings[place])
        return match[1] if match else ""

    def origin(self, place: int) -> Origin:
        heading = self.sheet.headings[place]
        column = f"column {place + 1} ({heading!r})" if self.timezone is None else repr(heading)
        return Origin(self.source, self.sheet.lines, column, self.counted)


def without_unit(heading: str) -> str:
    return loosely(_UNIT.split(heading)[0])
