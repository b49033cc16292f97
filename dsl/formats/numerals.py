"""Cells as numbers. A spelling that could mean two numbers is refused."""

from __future__ import annotations

import decimal
import math
import numbers
import re
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from gridform.dsl.errors import SHOWN_PER_COLUMN
from gridform.dsl.formats.bulk_numbers import plain_numbers
from gridform.dsl.formats.packed import PackedCells, holds

_WORDS = {"true": 1.0, "false": 0.0} | {
    sign + word: float(sign + "inf") for sign in ("", "+", "-") for word in ("inf", "infinity", "∞")
}
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")  # a decimal mark or a thousands separator
_GROUPING = re.compile(r"[^0-9eE+-]")


def _spelling(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{group}\s'’][0-9]{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][+-]?[0-9]+)?")


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}


IN_WORKBOOK = "cell"  # in place of a separator


class Stored(str):
    """A cell that a workbook holds as a number, so its point is a decimal point whatever the text cells use."""


class Unreadable(str):
    """A workbook's cell that has no value. That matters only if the cell is used."""

    fault: str

    @classmethod
    def because(cls, fault: str) -> Unreadable:
        cell = cls(f"#{fault}")
        cell.fault = fault
        return cell


def is_number(text: str) -> bool:
    text = _tidied(text)
    return text.lower() in _WORDS or any(spelling.fullmatch(text) for spelling in _SPELLINGS.values())


class Numerals:
    """Reads the numbers of one file, whose `columns` together show what its decimal mark is."""

    def __init__(self, columns: Iterable[Sequence[str]] = (), separator: str = ",") -> None:
        self._columns = list(columns)
        # Semicolons come from places that write 1.234 for a thousand, and a workbook may come from anywhere.
        self._point_is_usual = separator not in (";", IN_WORKBOOK)

    @cached_property
    def _mark(self) -> str | None:
        """The decimal mark, if some cell proves it. A comma wins, so that points beside it are refused."""
        for mark, other in (",.", ".,"):
            for cells in self._columns:
                if holds(cells, mark):
                    for cell in (_tidied(cell) for cell in cells if type(cell) is not Stored):
                        if mark in cell and _SPELLINGS[mark].fullmatch(cell) and not _SPELLINGS[other].fullmatch(cell):
                            return mark
        return None

    def read(self, cells: Sequence[Any] | np.ndarray, complain: Callable[[int, str], None]) -> np.ndarray:
        """The cells as floats, NaN where blank. `complain(row, what_is_wrong)` hears of the first few bad ones."""
        if not isinstance(cells, PackedCells):
            return self._read(cells, complain)
        # Where neither mark is safe, only whole numbers are plain.
        values = plain_numbers(cells, "." if self._takes_points else "," if self._mark == "," else None)
        others = np.flatnonzero(np.isnan(values) & (cells.lengths > 0))
        faulty: list[int] = []

        def complain_of_other(place: int, fault: str) -> None:
            faulty.append(int(others[place]))
            complain(faulty[-1], fault)

        values[others] = self._read(list(cells[others]), complain_of_other)
        if len(faulty) == SHOWN_PER_COLUMN:
            values[faulty[-1] :] = np.nan  # reading stops there
        return values

    def _read(self, cells: Sequence[Any] | np.ndarray, complain: Callable[[int, str], None]) -> np.ndarray:
        values = self._all_at_once(cells)
        if values is None:
            values = np.full(len(cells), np.nan)
            rows: Iterable[int] = range(len(cells))
        else:
            rows = np.flatnonzero(np.isnan(values))[:SHOWN_PER_COLUMN].tolist()
        complaints = 0
        for row in rows:
            try:
                values[row] = self.number(cells[row])
            except ValueError as error:
                complain(row, str(error))
                complaints += 1
                if complaints == SHOWN_PER_COLUMN:
                    break
        return values

    def _all_at_once(self, cells: Sequence[Any] | np.ndarray) -> np.ndarray | None:
        if isinstance(cells, np.ndarray) and cells.dtype.kind in "biuf":
            return cells.astype(float)
        try:
            if not self._columns:
                return np.array(cells, float) if set(map(type, cells)) <= {float, int, np.float64} else None
            text = "".join(cells)
            if "_" in text or "nan" in text.lower() or ("." in text and not self._takes_points):
                return None
            if "," in text and self._mark == "," and "." not in text:
                cells = [cell.replace(",", ".") for cell in cells]
            values = np.array([float(cell) if cell else np.nan for cell in cells])
        except (ValueError, OverflowError):
            return None
        return values

    @cached_property
    def _takes_points(self) -> bool:
        if self._point_is_usual and not any(holds(cells, ",") for cells in self._columns):
            return True
        return self._mark == "."

    def number(self, cell: object) -> float:
        if isinstance(cell, Unreadable):
            raise ValueError(cell.fault)
        if isinstance(cell, Stored):
            return float(cell)
        if isinstance(cell, str):
            return self._parse(_tidied(cell))
        if isinstance(cell, numbers.Real | decimal.Decimal | np.bool_) and not isinstance(cell, np.timedelta64):
            try:
                value = float(cell)
            except OverflowError:
                raise ValueError("is too large for a floating-point number.") from None
            if not math.isnan(value):
                return value
            raise ValueError("is NaN. Give a number, or leave the entry out.")
        raise ValueError(f"is {cell!r:.60}, which is not a number. Give a number, or leave the entry out.")

    def _parse(self, text: str) -> float:
        if not text:
            return math.nan
        if text.lower() in _WORDS:
            return _WORDS[text.lower()]
        mark = self._mark or "."
        if _EITHER.fullmatch(text) and not (mark in text and (self._mark or self._point_is_usual)):
            small, large = re.sub("[.,]", mark, text), _GROUPING.sub("", text)
            raise ValueError(f"is {text!r}, which could mean {small} or {large}. Write {small}0 or {large}.")
        if _SPELLINGS[mark].fullmatch(text):
            return float(".".join(_GROUPING.sub("", part) for part in text.split(mark)))
        if any(spelling.fullmatch(text) for spelling in _SPELLINGS.values()):
            raise ValueError(f"is {text!r}, but the decimal mark here is {mark!r}. Use that mark throughout.")
        raise ValueError(f"is {text!r:.60}, which is not a number. Give a plain number, or leave it blank.")


def _tidied(cell: str) -> str:
    return cell.strip().replace("−", "-")
