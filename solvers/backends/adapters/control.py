"""How a running solve is stopped and reports, and which solvers allow that."""

from __future__ import annotations

import threading
from collections.abc import Callable
from pathlib import Path

import attrs

from gridform.solvers.backends.task import Progress

STOP_ON_REQUEST = ("scip", "cp-sat", "glop", "clarabel", "gurobi", "cplex")  # the others have to be killed
HOLD_THE_INTERPRETER = ("pdlp", "piqp")  # no other thread of their worker runs until they return


@attrs.define
class Control:
    """The line between one running solve and the outside."""

    report: Callable[[Progress], None] | None = None
    incumbent_file: Path | None = None
    _stopped: bool = False
    _interrupt: Callable[[], None] | None = None
    _lock: threading.Lock = attrs.Factory(threading.Lock)

    @property
    def is_stopped(self) -> bool:
        return self._stopped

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
