"""The points of a sweep: every combination of some values for each key."""

from __future__ import annotations

import itertools
import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

import attrs
import numpy as np

from gridform.dsl.cases.schema import Schema
from gridform.dsl.errors import DataError, blame, suggest, warn
from gridform.dsl.language.symbols import Map, Parameter
from gridform.solvers.studies.options import Option

MOST_POINTS = 100_000
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?")
_FORMS = "Write a range as 0:9 or 0:1:0.25 (first:last:step), or a list as a,b,c."


@attrs.frozen
class Grid:
    """Points are numbered from 0, and the last key changes fastest."""

    values: dict[str, list[Any]]

    @classmethod
    def of(cls, over: Mapping[str, object]) -> Grid:
        if not isinstance(over, Mapping) or not over:
            raise DataError(f"a sweep needs values by key, such as {{'growth': [1, 1.1]}}, not {over!r:.60}.")
        grid = cls({})
        for key, given in over.items():
            with blame(f"--over {key}", ""):
                grid.values[key] = _from_text(given, key) if isinstance(given, str) else _from_objects(given)
        if grid.size > MOST_POINTS:
            sizes = " × ".join(f"{len(values):,} of {key}" for key, values in grid.values.items())
            raise _too_many(f"{grid.size:,} points ({sizes})")
        return grid

    @property
    def size(self) -> int:
        return math.prod(map(len, self.values.values()))

    def places(self, number: int) -> dict[str, int]:
        """The position of a point's value among those of each key."""
        places = dict.fromkeys(self.values, 0)
        for key in reversed(self.values):
            number, places[key] = divmod(number, len(self.values[key]))
        return places

    def point(self, number: int) -> dict[str, Any]:
        return {key: self.values[key][place] for key, place in self.places(number).items()}

    def path(self, slow: Iterable[str]) -> list[int]:
        """Every point, each one step of one key from the one before. The `slow` keys change least often."""
        keys = list(self.values)
        numbers = np.zeros(1, dtype=int)
        for key in dict.fromkeys([*slow, *keys]):
            values = self.values[key]
            is_numeric = all(isinstance(value, int | float) for value in values)
            places = np.argsort(values) if is_numeric else np.arange(len(values))
            stride = math.prod(len(self.values[later]) for later in keys[keys.index(key) + 1 :])
            lines = numbers[:, None] + stride * places
            lines[1::2] = lines[1::2, ::-1]  # there and back
            numbers = lines.ravel()
        return numbers.tolist()

    def with_options(self, options: Mapping[str, Option]) -> Grid:
        """The grid with the values of options checked and converted."""
        parsed = {}
        for key in filter(options.__contains__, self.values):
            with blame(f"--over {key}", ""):
                parsed[key] = _distinct(options[key].parse(value, options.values()) for value in self.values[key])
        return Grid(self.values | parsed)

    def with_parameters(self, schema: Schema, options: Iterable[str]) -> Grid:
        """The same for the other keys, each of which must be a parameter of some variant of the model."""
        parsed, options = {}, list(options)
        for key, values in self.values.items():
            if key in options:
                continue
            with blame(f"--over {key}", ""):
                declared = schema.inputs[key] if key in schema.inputs else schema.others.inputs.get(key)
                if declared is None:
                    hint = suggest(key, [*schema.all_names, *options])
                    raise DataError(f"the model has no parameter or option {key!r}.{hint}")
                if not isinstance(declared, Parameter | Map):
                    raise DataError(f"{key!r} is a set, whose members come from the case. Sweep a parameter or option.")
                parsed[key] = _distinct(values if isinstance(declared, Map) else map(parameter_value, values))
        return Grid(self.values | parsed)


def _from_text(text: str, key: str) -> list[Any]:
    if "," in text or ":" not in text:
        items = [item.strip() for item in text.split(",")]
        if not all(items):
            raise DataError(f"{text!r:.60} lacks a value. {_FORMS}")
        return items
    parts = [part.strip() for part in text.split(":")]
    if len(parts) > 3 or not all(map(_NUMBER.fullmatch, parts)):
        raise DataError(f"{text!r:.60} is not a range of numbers. {_FORMS}")
    first, last, step = map(Decimal, [*parts, "1"][:3])  # in decimals, three steps of 0.1 make 0.3
    if step == 0 or (last - first) * step < 0:
        raise DataError(f"steps of {step} never lead from {first} to {last}. To count down, write 9:0:-1.")
    count = int((last - first) / step) + 1
    if count > MOST_POINTS:
        raise _too_many(f"{count:,} values")
    values = [first + place * step for place in range(count)]
    if values[-1] != last:
        warn(f"steps of {step} do not reach {last} exactly, so the range ends at {values[-1]}.", f"--over {key}")
    return [_whole_if_it_is(float(value)) for value in values]


def _from_objects(given: object) -> list[Any]:
    if isinstance(given, Mapping | bytes) or not isinstance(given, Iterable):
        raise DataError(f"give a list, a range or text such as '0:1:0.25', not {given!r:.60}.")
    values = list(itertools.islice(given, MOST_POINTS + 1))
    if len(values) > MOST_POINTS:
        raise _too_many(f"over {MOST_POINTS:,} values")
    if not values:
        raise DataError("there are no values. Give at least one.")
    for value in values:
        if isinstance(value, Iterable) and not isinstance(value, str):
            raise DataError(f"each value is one number, flag or text, not a {type(value).__name__}.")
    values = [value.item() if isinstance(value, np.number | np.bool_ | np.str_) else value for value in values]
    return sorted(values, key=lambda v: (isinstance(v, str), v)) if isinstance(given, set | frozenset) else values


def parameter_value(value: Any) -> float:
    try:
        number = float({"true": 1, "false": 0}.get(str(value).lower(), value))
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if math.isnan(number):
        raise DataError(f"this parameter takes numbers, not {value!r:.60}. {_FORMS}")
    return _whole_if_it_is(number)


def _whole_if_it_is(number: float) -> float:
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def _distinct(values: Iterable[object]) -> list[Any]:
    listed = list(values)
    [(value, count)] = Counter(listed).most_common(1)
    if count > 1:
        raise DataError(f"{value!r} is there {count} times. Give each value once.")
    return listed


def _too_many(found: str) -> DataError:
    return DataError(f"that makes {found}, and a sweep takes at most {MOST_POINTS:,} points. Use larger steps.")
