"""Which adapter runs which solver. Only a worker process calls `solve`."""

from __future__ import annotations

import functools
import threading
from collections.abc import Callable
from pathlib import Path

import attrs

from gridform.solvers.backends.task import Outcome, Progress, Task

SOLVERS = ("highs", "scip", "cp-sat", "glop", "pdlp", "cbc", "piqp")
STOP_ON_REQUEST = ("scip", "cp-sat", "glop")  # the others have to be killed
HOLD_THE_INTERPRETER = ("pdlp", "piqp")  # no other thread of their worker runs until they return


@attrs.define
class Control:
    """The line between one running solve and the outside."""

    report: Callable[[Progress], None] | None = None
    incumbent_file: Path | None = None
    _stopped: bool = False
    _interrupt: Callable[[], None] | None = None
    _lock: threading.Lock = attrs.Factory(threading.Lock)

    def stop(self) -> None:
        with self._lock:
            self._stopped = True
            if self._interrupt is not None:
                self._interrupt()

    def on_stop(self, interrupt: Callable[[], None]) -> None:
        with self._lock:
            self._interrupt = interrupt
            if self._stopped:
                interrupt()


@functools.cache
def library_version(solver: str) -> str:
    """From the package's metadata, so that the parent can name it for a killed worker without importing it."""
    from importlib.metadata import PackageNotFoundError, version

    name, package = ("PIQP", "piqp") if solver == "piqp" else ("OR-Tools", "ortools")
    try:
        return f"{name} {version(package)}"
    except PackageNotFoundError:
        return name


def solve(task: Task, control: Control) -> Outcome:
    """Run the task in this process. Whatever goes wrong comes back as the verdict "error"."""
    try:
        if task.solver == "highs":
            from gridform.solvers.backends.adapters import highs

            return highs.solve(task, control)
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
    except Exception as error:
        return Outcome(verdict="error", message=f"{type(error).__name__}: {error}")
    return Outcome(verdict="error", message=f"There is no solver {task.solver!r}. Use one of {', '.join(SOLVERS)}.")
