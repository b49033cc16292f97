"""Run tasks in worker processes, which keeps solvers' output, crashes and deafness to Ctrl-C away from the caller."""

from __future__ import annotations

import contextlib
import math
import os
import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence

import attrs

from gridform.solvers.backends.adapters.control import STOP_ON_REQUEST
from gridform.solvers.backends.adapters.dispatch import library_version
from gridform.solvers.backends.adapters.logs import last_highs_solution, safe_highs_bound
from gridform.solvers.backends.task import Outcome, Progress, Task
from gridform.solvers.backends.workers import process
from gridform.solvers.backends.workers.log_file import LogReader
from gridform.solvers.backends.workers.process import Worker

_TICK = 0.05  # seconds between looks at the clock
_PROGRESS_INTERVAL = 0.25
_STOP_GRACE = 0.9  # for a solver to obey a request to stop
_OVERRUN_GRACE = 3.0
_HAND_OFF_PER_ENTRY = 1e-6  # passes before the solver's own clock starts
_CBC_OVERRUN_SHARE = 0.5  # CBC counts processor time, which is slower on a busy machine, and a kill loses its solution
_SMALLEST_SHARE = 0.1  # in less time than this a solver finds nothing
_WORTH_A_PROCESS = 0.1  # seconds. A shorter batch would end before a further worker had started, and be slowed by it.
_this_thread = threading.local()


def run_tasks(
    tasks: Sequence[Task],
    *,
    jobs: int | None = None,
    deadline: float | None = None,
    on_progress: Callable[[int, Progress], None] | None = None,
    on_done: Callable[[int, Outcome], None] | None = None,
    on_log: Callable[[str], None] | None = None,
) -> list[Outcome]:
    """Solve the tasks on up to `jobs` workers and return their outcomes in order.

    `deadline`, a `time.monotonic()` value, is shared out among the tasks. The callbacks run in the calling thread
    and get a task's position; `on_done` is called once for each task. Ctrl-C does not raise: every outcome not yet
    passed to `on_done` comes back with `interrupted` set (the last one, if there is no other).
    """
    if jobs is not None and jobs < 1:
        raise ValueError(f"jobs must be at least 1, not {jobs}")
    stop = getattr(_this_thread, "stop", None)
    jobs = jobs or free_cores()
    batch = _Batch(tasks, jobs, math.inf if deadline is None else deadline, on_progress, on_done, on_log, stop)
    try:
        while True:
            try:
                return batch.run()
            except KeyboardInterrupt:
                batch.interrupted = True
    finally:
        batch.dismiss_workers()


def take_one_core(stop: threading.Event) -> None:
    """For one of several threads. Ctrl-C reaches only the main thread, which passes it on through `stop`."""
    take_cores(1, stop)


def take_cores(count: int, stop: threading.Event) -> None:
    _this_thread.cores, _this_thread.stop = count, stop


def free_cores() -> int:
    """Those that this thread's solves may fill."""
    return getattr(_this_thread, "cores", None) or usable_cores()


@contextlib.contextmanager
def at_most(threads: int | None) -> Iterator[None]:
    """Caps the cores that this thread's solves may fill."""
    before = getattr(_this_thread, "cores", None)
    _this_thread.cores = before if threads is None else min(int(threads), free_cores())
    try:
        yield
    finally:
        _this_thread.cores = before


def share_of(threads: int | None) -> int | None:
    """For one solver: all the threads that the user allows, unless other solves are running beside it."""
    if threads is None:
        return None
    return int(threads) if free_cores() >= min(threads, usable_cores()) else free_cores()


def asked_to_stop() -> bool:
    stop = getattr(_this_thread, "stop", None)
    return stop is not None and stop.is_set()


def warm_up() -> None:
    """Start a worker, unless there is one, and return without waiting for it."""
    process.start_first_worker()


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@attrs.define
class _Job:
    position: int
    stop_at: float
    report_at: float
    log: LogReader | None
    kill_at: float | None = None  # set once it has been asked to stop
    reported: Progress = attrs.Factory(Progress)


@attrs.define
class _Batch:
    """All state is in the fields, so that `run` can be entered again wherever a KeyboardInterrupt left it."""

    tasks: Sequence[Task]
    jobs: int
    deadline: float
    on_progress: Callable[[int, Progress], None] | None
    on_done: Callable[[int, Outcome], None] | None
    on_log: Callable[[str], None] | None
    stop: threading.Event | None = None
    interrupted: bool = False
    began: float = attrs.Factory(time.monotonic)
    started: int = 0
    workers: dict[Worker, _Job | None] = attrs.Factory(dict)
    outcomes: dict[int, Outcome] = attrs.Factory(dict)
    unannounced: deque[int] = attrs.Factory(deque)
    bell: queue.SimpleQueue[None] = attrs.Factory(queue.SimpleQueue)

    def run(self) -> list[Outcome]:
        while len(self.outcomes) < len(self.tasks) or self.unannounced:
            self.interrupted |= self.stop is not None and self.stop.is_set()
            for worker, job in list(self.workers.items()):
                if job is not None:
                    self._tend(worker, job)
            if self.interrupted or time.monotonic() >= self.deadline:
                self._drop_waiting()
            else:
                self._dispatch()
            if self.unannounced:
                self._announce(self.unannounced.popleft())
            elif len(self.outcomes) < len(self.tasks):
                with contextlib.suppress(queue.Empty):
                    self.bell.get(timeout=_TICK)
        outcomes = [self.outcomes[position] for position in range(len(self.tasks))]
        if self.interrupted and outcomes and not any(outcome.interrupted for outcome in outcomes):
            outcomes[-1] = attrs.evolve(outcomes[-1], interrupted=True)
        return outcomes

    def dismiss_workers(self) -> None:
        for worker, job in self.workers.items():
            if job is None and not worker.ended:
                process.release(worker)
            else:
                worker.close()

    def _dispatch(self) -> None:
        while len(self.workers) < min(self.jobs, len(self.tasks) - len(self.outcomes)):
            if self.workers and not process.has_idle() and time.monotonic() < self.began + _WORTH_A_PROCESS:
                break
            self.workers[process.acquire(self.bell)] = None
        for worker, job in list(self.workers.items()):
            if job is None and (worker.ready or worker.ended) and self.started < len(self.tasks):
                self._start(worker)

    def _start(self, worker: Worker) -> None:
        task, now = self.tasks[self.started], time.monotonic()
        remaining, rounds = max(0.0, self.deadline - now), math.ceil((len(self.tasks) - self.started) / self.jobs)
        limit = min(remaining, max(remaining / rounds, _SMALLEST_SHARE))
        if task.time_limit is not None and task.time_limit <= limit:
            limit = task.time_limit
        elif limit < math.inf:
            task = attrs.evolve(task, time_limit=limit)
        grace = _OVERRUN_GRACE + _HAND_OFF_PER_ENTRY * (len(task.rows.data) + len(task.cost))
        if task.solver == "cbc":
            grace += _CBC_OVERRUN_SHARE * limit
        if task.log:
            worker.log_file.unlink(missing_ok=True)
        log = LogReader(worker.log_file) if task.log else None
        self.workers[worker] = _Job(self.started, now + limit + grace, now + _PROGRESS_INTERVAL, log)
        self.started += 1
        if not worker.ended:  # one that failed to start takes the task with it, and its message says why
            worker.submit(task, watch=self.on_progress is not None or task.solver == "highs")

    def _tend(self, worker: Worker, job: _Job) -> None:
        task, now = self.tasks[job.position], time.monotonic()
        ended = worker.ended  # read first: an outcome may arrive just before the end
        outcome = worker.outcome  # and this before the log, whose last lines come before it
        if job.log and self.on_log and (news := job.log.news(to_the_end=ended or outcome is not None)):
            self.on_log(news)
        if isinstance(outcome, Outcome):
            self._record(job.position, outcome)
            worker.outcome, self.workers[worker] = None, None
        elif ended and job.kill_at is None:
            self._record(job.position, Outcome(verdict="error", message=worker.last_words))
            self._retire(worker)
        elif job.kill_at is not None:
            if ended or now >= job.kill_at:
                self._kill(worker, job)
        elif self.interrupted or now >= job.stop_at:
            job.kill_at = now + _STOP_GRACE
            if task.solver in STOP_ON_REQUEST and not worker.sending:
                worker.ask_to_stop()
            else:
                self._kill(worker, job)
        elif self.on_progress is not None and now >= job.report_at and worker.progress != job.reported:
            job.reported, job.report_at = worker.progress, now + _PROGRESS_INTERVAL
            self.on_progress(job.position, job.reported)

    def _kill(self, worker: Worker, job: _Job) -> None:
        worker.kill()
        last = worker.outcome
        self._record(
            job.position, last if isinstance(last, Outcome) else self._salvage(worker, self.tasks[job.position])
        )
        self._retire(worker)

    def _salvage(self, worker: Worker, task: Task) -> Outcome:
        x = bound = None
        if task.solver == "highs":
            x = last_highs_solution(worker.incumbent_file, len(task.cost))
            if worker.progress.bound is not None:
                bound = safe_highs_bound(worker.progress.bound, task.maximize)
        if x is None:
            x = task.start
        return Outcome(
            verdict="limit" if x is None else "feasible",
            x=x,
            bound=bound,
            message="interrupted" if self.interrupted else "stopped after it overran its time limit",
            version=library_version(task.solver),
        )

    def _retire(self, worker: Worker) -> None:
        worker.close()
        del self.workers[worker]

    def _drop_waiting(self) -> None:
        reason = "interrupted" if self.interrupted else "the time ran out"
        dropped = Outcome(verdict="limit", message=f"{reason} before it started", interrupted=self.interrupted)
        for position in range(self.started, len(self.tasks)):
            self._record(position, dropped)
        self.started = len(self.tasks)

    def _record(self, position: int, outcome: Outcome) -> None:
        if position not in self.outcomes:
            self.outcomes[position] = outcome
            self.unannounced.append(position)

    def _announce(self, position: int) -> None:
        if self.interrupted and not self.outcomes[position].interrupted:
            self.outcomes[position] = attrs.evolve(self.outcomes[position], interrupted=True)
        if self.on_done is not None:
            self.on_done(position, self.outcomes[position])
