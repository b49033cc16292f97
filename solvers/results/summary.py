"""A result without its tables, as `--json` prints it and `result.json` holds it."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping
from typing import Any

from gridform.solvers.checking.judge import Status
from gridform.solvers.results.record import Record

_SUMMARY = (
    "status",
    "objective",
    "bound",
    "gap",
    "verified",
    "relaxed",
    "solver",
    "method",
    "metrics",
    "size",
    "timings",
    "notes",
    "interrupted",
)


def summary(result: Record) -> dict[str, Any]:
    """As strict JSON can hold it."""
    return jsonable({name: getattr(result, name) for name in _SUMMARY})


def summary_of_failure(reason: str, interrupted: bool) -> dict[str, Any]:
    """The same keys for a run that ended before it had a result."""
    status = Status.LIMIT if interrupted else Status.ERROR
    known = {"status": status, "verified": False, "relaxed": False, "notes": [reason], "interrupted": interrupted}
    return dict.fromkeys(_SUMMARY) | {"metrics": {}, "size": {}, "timings": {}} | known


def jsonable(value: object) -> Any:
    if isinstance(value, Mapping):
        return {str(key): jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    if value is None or isinstance(value, int):
        return value
    if isinstance(value, numbers.Real):
        return float(value) if math.isfinite(value) else None
    return str(value)
