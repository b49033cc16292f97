"""Order, deadlines, callbacks, crashes and threads."""

import os
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import attrs
import numpy as np
import pytest

from gridform.solvers.backends.workers import pool, process
from gridform.solvers.backends.workers.pool import run_tasks


@pytest.fixture
def numbered(make_task):
    """Tasks whose solutions are the given numbers."""
    return lambda numbers: [make_task("glop", [1], [[1]], number) for number in numbers]


def answers(outcomes):
    return [outcome.x[0] for outcome in outcomes]


def busy_workers():
    return process._everyone - set(process._idle)


def test_outcomes_come_in_order_and_callbacks_in_the_calling_thread(numbered):
    calls = []
    outcomes = run_tasks(
        numbered(range(200)), jobs=2, on_done=lambda at, done: calls.append((at, done.x[0], threading.get_ident()))
    )
    assert answers(outcomes) == list(range(200))
    assert sorted(calls) == [(number, number, threading.get_ident()) for number in range(200)]


def test_no_tasks_and_no_jobs():
    assert run_tasks([]) == []
    with pytest.raises(ValueError, match="at least 1"):
        run_tasks([], jobs=0)


def test_workers_are_reused(numbered):
    run_tasks(numbered([1]))
    before = set(process._everyone)
    run_tasks(numbered([1]))
    pool.warm_up()
    assert process._everyone == before


def test_threads_do_not_mix_their_tasks(numbered):
    batches = [range(start, start + 50) for start in (0, 100, 200)]
    with ThreadPoolExecutor(3) as threads:
        results = threads.map(lambda batch: answers(run_tasks(numbered(batch), jobs=1)), batches)
    assert list(results) == [list(batch) for batch in batches]


def test_a_deadline_is_shared_so_that_every_task_gets_a_solution(market_split, numbered):
    run_tasks(numbered([1]))
    outcomes = run_tasks([market_split("scip")] * 4, jobs=1, deadline=time.monotonic() + 1.6)
    assert [outcome.verdict for outcome in outcomes] == ["feasible"] * 4


def test_nothing_starts_after_the_deadline(numbered):
    outcomes = run_tasks(numbered([1, 2]), deadline=time.monotonic())
    assert [(outcome.verdict, outcome.interrupted) for outcome in outcomes] == [("limit", False)] * 2


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_a_solver_that_overruns_is_stopped(monkeypatch, market_split, assert_feasible, solver):
    monkeypatch.setattr(pool, "_OVERRUN_GRACE", -599.4)
    task = market_split(solver, time_limit=600, offset=1 / 3)
    (outcome,) = run_tasks([task])
    assert (outcome.verdict, outcome.interrupted) == ("feasible", False)
    assert outcome.bound <= 1 / 3
    assert_feasible(task, outcome.x)


def test_a_killed_solver_falls_back_on_its_start(monkeypatch, market_split):
    monkeypatch.setattr(pool, "_OVERRUN_GRACE", -1e6)
    task = market_split("cbc", time_limit=600)
    start = np.r_[np.zeros(50), task.rows.lower, np.zeros(6)]
    (outcome,) = run_tasks([attrs.evolve(task, start=start)])
    assert outcome.verdict == "feasible"
    assert np.array_equal(outcome.x, start)


@pytest.mark.parametrize("solver", ["highs", "scip", "cp-sat"])
def test_progress_brackets_the_solution(market_split, solver):
    task, seen = market_split(solver, maximize=True, offset=100), []

    def note(position, progress):
        if progress.objective is not None and progress.bound is not None:
            seen.append(progress)
            raise KeyboardInterrupt

    (outcome,) = run_tasks([task], on_progress=note, deadline=time.monotonic() + 60)
    assert outcome.interrupted
    assert seen[0].objective - 1e-3 <= task.cost @ outcome.x + 100 <= seen[0].bound


def test_an_interrupt_after_the_last_solve_is_not_lost(numbered):
    def interrupt(position, outcome):
        raise KeyboardInterrupt

    (outcome,) = run_tasks(numbered([4]), on_done=interrupt)
    assert (outcome.verdict, outcome.interrupted) == ("optimal", True)


def test_a_failing_callback_leaves_no_solver_running(market_split):
    with pytest.raises(ZeroDivisionError):
        run_tasks([market_split("scip")], on_progress=lambda *_: 1 / 0)
    assert not busy_workers()


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_crash_is_an_error_and_the_next_task_gets_a_fresh_worker(market_split, numbered):
    def crash(position, progress):
        (worker,) = busy_workers()
        os.kill(worker.process.pid, signal.SIGKILL)

    crashed, after = run_tasks([market_split("scip"), *numbered([5])], jobs=1, on_progress=crash)
    assert crashed.verdict == "error"
    assert "code -9" in crashed.message
    assert after.x[0] == 5


def test_a_worker_that_cannot_start_says_why(monkeypatch, numbered):
    monkeypatch.setattr(process, "_idle", [])
    monkeypatch.setattr(process, "_BOOTSTRAP", "raise SystemExit('no libraries here')")
    (outcome,) = run_tasks(numbered([1]))
    assert outcome.verdict == "error"
    assert "no libraries here" in outcome.message
