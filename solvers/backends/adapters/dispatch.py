"""Which adapter runs which solver. Only a worker process calls `solve`."""

from __future__ import annotations

import functools
import importlib

from gridform.solvers.backends.adapters.control import Control
from gridform.solvers.backends.task import Outcome, Refusal, Task

_PACKAGES = {
    "clarabel": ("Clarabel", "clarabel"),
    "piqp": ("PIQP", "piqp"),
    "gurobi": ("Gurobi", "gurobipy"),
    "cplex": ("CPLEX", "cplex"),
}


@functools.cache
def library_version(solver: str) -> str:
    """From the package's metadata, so that the parent can name it for a killed worker without importing it."""
    from importlib.metadata import PackageNotFoundError, version

    name, package = _PACKAGES.get(solver, ("OR-Tools", "ortools"))
    try:
        return f"{name} {version(package)}"
    except PackageNotFoundError:
        return name


def _require_extra(solver: str) -> None:
    package = _PACKAGES[solver][1]
    try:
        importlib.import_module(package)
    except ImportError as error:
        raise Refusal(
            f'{solver} needs the package {package} ({error}). Install it with: pip install "gridform[{solver}]"'
        ) from None


def solve(task: Task, control: Control) -> Outcome:
    """Run the task in this process. Whatever goes wrong comes back as the verdict "error"."""
    try:
        if task.solver == "highs":
            from gridform.solvers.backends.adapters import highs

            return highs.solve(task, control)
        if task.solver == "cp-sat" and task.indicators is not None:
            from gridform.solvers.backends.adapters import cp_sat

            return cp_sat.solve(task, control)
        if task.solver in ("scip", "cp-sat", "glop"):
            from gridform.solvers.backends.adapters import mathopt

            return mathopt.solve(task, control)
        if task.solver == "pdlp":
            from gridform.solvers.backends.adapters import pdlp

            return pdlp.solve(task)
        if task.solver == "cbc":
            from gridform.solvers.backends.adapters import cbc

            return cbc.solve(task)
        if task.solver == "piqp":
            from gridform.solvers.backends.adapters import piqp

            return piqp.solve(task)
        if task.solver == "clarabel":
            from gridform.solvers.backends.adapters import clarabel

            return clarabel.solve(task, control)
        if task.solver in ("gurobi", "cplex"):
            _require_extra(task.solver)
            return importlib.import_module(f"{__package__}.{task.solver}").solve(task, control)
    except Refusal as refusal:
        return Outcome(verdict="error", message=str(refusal), refused=True)
    except Exception as error:
        return Outcome(verdict="error", message=f"{type(error).__name__}: {error}")
    return Outcome(verdict="error", message=f"There is no solver {task.solver!r}.")
