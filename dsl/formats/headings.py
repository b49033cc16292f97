"""A column's heading: its name whatever the spelling, and its unit."""

from __future__ import annotations

import re
import unicodedata

_UNIT_SUFFIX = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]\s*", re.DOTALL)


def split_unit(heading: str) -> tuple[str, str]:
    """The name and the unit in "capacity (MW)"."""
    match = _UNIT_SUFFIX.fullmatch(heading)
    return (match[1], match[2].strip()) if match else (heading, "")


def same_unit(one: str, other: str) -> bool:
    return one.replace(" ", "").casefold() == other.replace(" ", "").casefold()


def loosely(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", name).strip().casefold())
