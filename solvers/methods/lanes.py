"""Searches side by side before one judge, each in a thread with a solver process of its own."""

from __future__ import annotations

import threading
from collections.abc import Callable

from gridform.solvers.backends.workers.pool import asked_to_stop, take_cores
from gridform.solvers.checking.judge import Judge

_TICK = 0.02  # seconds


class Lane:
    """It starts at once."""

    def __init__(self, search: Callable[[], None], cores: int = 1) -> None:
        self._stop, self._error = threading.Event(), None
        self._thread = threading.Thread(target=self._run, args=(search, cores), name="gridform search", daemon=True)
        self._thread.start()

    @property
    def is_running(self) -> bool:
        return self._thread.is_alive()

    def wait(self, until: Callable[[], bool]) -> None:
        """Until it ends or the condition holds."""
        while self.is_running and not until():
            if asked_to_stop():
                raise KeyboardInterrupt
            self._thread.join(_TICK)

    def close(self) -> None:
        """Stops it, and waits until it has handed in what it has."""
        self._stop.set()
        self._thread.join()
        error, self._error = self._error, None
        if error is not None:
            raise error

    def _run(self, search: Callable[[], None], cores: int) -> None:
        take_cores(cores, self._stop)
        try:
            search()
        except KeyboardInterrupt:
            pass  # which is how a stop reaches it
        except Exception as error:
            self._error = error  # type: ignore[assignment]


def wait(judge: Judge, lane: Lane, until: Callable[[], bool]) -> None:
    """Until the lane ends, the judge needs no more, or the condition holds."""
    lane.wait(lambda: judge.is_settled or until())
