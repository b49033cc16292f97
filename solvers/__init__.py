"""Solving a model, checking the answer, and reading it."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gridform.solvers.exchange.exporting import export
    from gridform.solvers.explaining import Explanation, explain
    from gridform.solvers.results.result import Result, Status
    from gridform.solvers.results.storage import StoredResult, read_result
    from gridform.solvers.solving import solve, solve_again
    from gridform.solvers.studies.scenario_value import scenario_value
    from gridform.solvers.studies.study import Study
    from gridform.solvers.sweeps.reading import read_sweep
    from gridform.solvers.sweeps.table import SweepTables

__all__ = [
    "Explanation",
    "Result",
    "Status",
    "StoredResult",
    "Study",
    "SweepTables",
    "explain",
    "export",
    "read_result",
    "read_sweep",
    "scenario_value",
    "solve",
    "solve_again",
]

# Imported on first use: a worker process starts from this package too, and needs none of them.
_HOMES = {
    "Explanation": "explaining",
    "Result": "results.result",
    "Status": "results.result",
    "StoredResult": "results.storage",
    "Study": "studies.study",
    "SweepTables": "sweeps.table",
    "explain": "explaining",
    "export": "exchange.exporting",
    "read_result": "results.storage",
    "read_sweep": "sweeps.reading",
    "scenario_value": "studies.scenario_value",
    "solve": "solving",
    "solve_again": "solving",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
