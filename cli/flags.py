"""Reading the flags that take more than a plain value."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from gridform.cli import terminal
from gridform.dsl.errors import DataError
from gridform.solvers.settings import Settings


def parse_assignments(assignments: list[str], flag: str = "--set") -> dict[str, str]:
    values: dict[str, str] = {}
    for assignment in assignments:
        key, _, value = (part.strip() for part in assignment.partition("="))
        if not key or not value:
            raise DataError(f"{flag} takes KEY=VALUE, with no spaces around the =, but got {assignment!r}.")
        if values.setdefault(key, value) != value:
            raise DataError(f"{flag} gives {key} twice, as {values[key]} and as {value}. Keep one.")
    return values


def parse_over(over: list[str]) -> dict[str, str]:
    values: dict[str, str] = {}
    for text in over:
        key, _, given = (part.strip() for part in text.partition("="))
        if not key or not given:
            raise DataError(f"--over takes KEY=VALUES, such as budget=0:9 or method=a,b, but got {text!r}.")
        if key in values:
            raise DataError(f"--over gives {key} twice. Put all its values in one list.")
        values[key] = given
    return values


def settings_of(how: Mapping[str, Any]) -> Settings:
    """`how` has the arguments of Settings, with the solver's options as they were typed."""
    settings = Settings(**{**how, "options": parse_assignments(how["options"] or [], "--option")})
    _warn_of_percent(settings.gap)
    return settings


def _warn_of_percent(gap: float) -> None:
    if 1 <= gap < 100:
        meant = f"For {gap:g} %, write --gap {gap / 100:g}."
        terminal.complain("warning", f"--gap is a fraction, so {gap:g} allows {100 * gap:g} %. {meant}")
