"""The limit on a model's size, checked before the memory is taken."""

from __future__ import annotations

import math
import os

from gridform.dsl.errors import DataError

MOST_ENTRIES = 50_000_000
_VARIABLE = "GRIDFORM_MAX_ENTRIES"


class TooLargeError(DataError):
    def __init__(self, count: int, sets: str = "") -> None:
        super().__init__(
            f"this needs {count:,} combinations{f' of {sets}' * bool(sets)}, and the limit is {most_entries():,.0f}. "
            "Check for an index that is mistyped or left out of a Sum, or list the combinations that exist in a "
            f"tuple set. If the size is meant, set the environment variable {_VARIABLE} to a higher limit."
        )
        self.count = count
        self.sets = sets

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.count, self.sets), self.__dict__


def most_entries() -> float:
    given = os.environ.get(_VARIABLE, "").strip()
    try:
        limit = float(given or MOST_ENTRIES)
    except ValueError:
        limit = math.nan
    if not limit >= 1:
        raise DataError(f"it is {given!r}, but must be a positive number such as 200000000 or 2e8.", _VARIABLE)
    return limit


def require_room(count: int, sets: str = "") -> None:
    if count > most_entries():
        raise TooLargeError(count, sets)
