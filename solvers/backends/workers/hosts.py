"""Where the parts of a search by cuts live between its trial points."""

from __future__ import annotations

import contextlib
import queue
from collections.abc import Callable, Hashable, Mapping
from typing import Protocol

from gridform.solvers.backends.trial import Replies, Trial
from gridform.solvers.backends.workers import process
from gridform.solvers.backends.workers.process import Worker

TICK = 0.05  # seconds between calls of `tick`


class Hosts(Protocol):
    def present(self) -> list[Hashable]:
        """Those that can take parts now."""

    def ask(self, trials: Mapping[Hashable, Trial], tick: Callable[[], None]) -> dict[Hashable, Replies]:
        """Without the replies of those that were lost. `tick` ends the wait by raising."""

    def close(self) -> None: ...


class Processes:
    """The solver processes of this machine."""

    def __init__(self, count: int) -> None:
        self._bell: queue.SimpleQueue[None] = queue.SimpleQueue()
        self._workers = [process.acquire(self._bell) for _ in range(count)]
        self._busy: dict[Worker, Trial] = {}
        self._holding: dict[Worker, Trial] = {}

    def present(self) -> list[Hashable]:
        for place, worker in enumerate(self._workers):
            if worker.ended:
                worker.close()
                self._workers[place] = process.acquire(self._bell)
        return list(self._workers)

    def ask(self, trials: Mapping[Hashable, Trial], tick: Callable[[], None]) -> dict[Hashable, Replies]:
        waiting = {worker: trials[worker] for worker in self._workers if worker in trials}
        replies: dict[Hashable, Replies] = {}
        while True:
            for worker in [worker for worker in waiting if worker.ready or worker.ended]:
                self._busy[worker] = self._holding[worker] = trial = waiting.pop(worker)
                if not worker.ended:
                    worker.submit(trial, watch=False)
            for worker in list(self._busy):
                ended = worker.ended  # read first: a reply may arrive just before the end
                if isinstance(worker.outcome, Replies):
                    replies[worker] = worker.outcome
                if ended or worker in replies:
                    del self._busy[worker]
            if not (waiting or self._busy):
                return replies
            tick()
            with contextlib.suppress(queue.Empty):
                self._bell.get(timeout=TICK)

    def close(self) -> None:
        """An idle worker drops its parts and goes back into stock."""
        idle = [worker for worker in self._workers if worker not in self._busy and not worker.ended]
        for worker in set(self._workers).difference(idle):
            worker.close()
        self._busy.clear()
        try:
            self.ask({w: self._holding[w].dismissal() for w in idle if w in self._holding}, lambda: None)
        finally:
            for worker in idle:
                worker.close() if worker in self._busy else process.release(worker)
