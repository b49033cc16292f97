"""Searches side by side before one judge, each in a thread with a solver process of its own."""

from __future__ import annotations

import threading
from collections.abc import Callable

from gridform.solvers.backends.workers.pool import asked_to_stop, take_one_core
from gridform.solvers.checking.judge import Judge

_TICK = 0.02  # seconds


class Lane:
    """It starts at once."""

    def __init__(self, search: Callable[[], None]) -> None:
        self._stop, self._error = threading.Event(), None
        self._thread = threading.Thread(target=self._run, args=(search,), name="gridform search", daemon=True)
        self._thread.start()

    @property
    def is_running(self) -> bool:
        return self._thread.is_alive()

    def close(self) -> None:
        """Stops it, and waits until it has handed in what it has."""
        self._stop.set()
        self._thread.join()
        error, self._error = self._error, None
        if error is not None:
            raise error

    def _run(self, search: Callable[[], None]) -> None:
        take_one_core(self._stop)
        try:
            search()
        except KeyboardInterrupt:
            pass  # which is how a stop reaches it
        except Exception as error:
            self._error = error  # type: ignore[assignment]


def wait(judge: Judge, lane: Lane, until: Callable[[], bool]) -> None:
    """Until the lane ends, the judge needs no more, or the condition holds."""
    pause = threading.Event()
    while lane.is_running and not judge.is_settled and not until():
        if asked_to_stop():
            raise KeyboardInterrupt
        pause.wait(_TICK)
