"""A user's options for a solver, as the types that it wants. From the command line, every value comes as text."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any

from gridform.solvers.backends.task import Option, Refusal

_TRUTHS = {"true": True, "on": True, "1": True, "false": False, "off": False, "0": False}
_WORDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


def unknown(solver: str, name: str, known: Iterable[str] = ()) -> Refusal:
    close = get_close_matches(name, list(known), 1)
    hint = f"Did you mean {close[0]!r}?" if close else "Its own manual lists those that it has."
    return Refusal(f"{solver} has no option {name!r}. {hint}")


def refused(solver: str, name: str, value: Option, why: object = "") -> Refusal:
    return Refusal(f"{solver} refuses the value {value!r} for its option {name!r}. {why}".strip())


def converted(solver: str, name: str, value: Option, kind: type) -> Option:
    if kind is str and isinstance(value, str):
        return value
    if kind is bool and str(value).lower() in _TRUTHS:
        return _TRUTHS[str(value).lower()]
    with contextlib.suppress(ValueError):
        number = float(value)
        if kind is float and not math.isnan(number):
            return number
        if kind is int and number.is_integer():
            return value + 0 if isinstance(value, int) else int(number)
    raise refused(solver, name, value, f"It takes {_WORDS[kind]}.")


def set_fields(solver: str, parameters: Any, options: Mapping[str, Option]) -> None:
    """Of a protocol buffer. A dot in a name leads to an inner one."""
    from google.protobuf import text_format

    for name, value in options.items():
        holder, (*path, last) = parameters, name.split(".")
        for step in path:
            if getattr(holder.DESCRIPTOR.fields_by_name.get(step), "message_type", None) is None:
                raise unknown(solver, name)
            holder = getattr(holder, step)
            if not hasattr(holder, "DESCRIPTOR"):  # a list of them
                raise unknown(solver, name)
        if (field := holder.DESCRIPTOR.fields_by_name.get(last)) is None:
            raise unknown(solver, name, (".".join([*path, own]) for own in holder.DESCRIPTOR.fields_by_name.keys()))  # noqa: SIM118
        kind = type(field.default_value)
        try:
            if field.enum_type is None and kind in _WORDS:
                setattr(holder, last, converted(solver, name, value, kind))
            else:  # a choice by its name, or a list
                text_format.Merge(f"{last}: {value}", holder)
        except (ValueError, text_format.ParseError):
            choices = f"It takes {', '.join(field.enum_type.values_by_name)}." if field.enum_type else ""
            raise refused(solver, name, value, choices) from None
