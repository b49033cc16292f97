"""What only a whole process can show: its output, its signals, its forks and its death."""

import pickle
import signal
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from gridform.solvers.settings import SOLVERS

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

# Prints the worker's pid once it has been solving for a while; the first task only warms it up.
SOLVE_AND_SAY_SO = """
import threading
run_tasks([tasks.pop(0)])
(worker,) = process._everyone
threading.Timer(0.7, print, [worker.process.pid]).start()
pathlib.Path("outcomes").write_bytes(pickle.dumps(run_tasks(tasks, jobs=1)))
"""


def test_the_parent_stays_silent_clean_and_free_of_solvers(child, make_task, tmp_path):
    code = """
for name in ("numpy", "attrs", "ortools", "json"):
    pathlib.Path(name + ".py").write_text("raise SystemExit('a file of the user was imported')")
warm_up()
print({outcome.verdict for outcome in run_tasks(tasks)})
print({"ortools", "piqp", "scipy", "pandas", "gridform.dsl"} & set(sys.modules))
"""
    tasks = [make_task(name, [1, 1], [[2, 2]], 3, upper=5, integer=name in ("highs", "cp-sat")) for name in SOLVERS]
    python = child(code, tasks)
    assert python.communicate(timeout=60) == ("{'optimal'}\nset()\n", "")
    assert not list((tmp_path / "scratch").iterdir())


@pytest.mark.parametrize("solver", ["highs", "scip", "cp-sat", "cbc"])
def test_ctrl_c_returns_the_best_solution(child, make_task, market_split, assert_feasible, tmp_path, solver):
    task = market_split(solver)
    python = child(SOLVE_AND_SAY_SO, [make_task(solver, [1], upper=1, integer=True), task, task])
    assert int(python.stdout.readline())
    python.send_signal(signal.SIGINT)
    assert python.communicate(timeout=30) == ("", "")
    running, waiting = pickle.loads((tmp_path / "outcomes").read_bytes())
    assert running.interrupted
    assert (waiting.verdict, waiting.interrupted) == ("limit", True)
    assert not list((tmp_path / "scratch").iterdir())
    if solver == "cbc":  # it has no way to hand over an incumbent
        assert running.verdict == "limit"
    else:
        assert running.verdict == "feasible"
        assert running.bound <= task.cost @ running.x
        assert_feasible(task, running.x)


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


@pytest.mark.skipif(sys.platform != "linux", reason="looks into /proc")
@pytest.mark.parametrize("solver", ["cbc", "highs", "piqp", "pdlp"])
def test_a_busy_worker_dies_with_its_parent(child, make_task, market_split, solver):
    task = market_split(solver)
    if solver in ("piqp", "pdlp"):  # a random pattern makes both slow
        random = np.random.default_rng(0)
        matrix = random.random((3000, 3000)) < 0.005
        task = make_task(solver, -random.random(3000), matrix, at_most=1 + random.random(3000), upper=1)
    python = child(SOLVE_AND_SAY_SO, [make_task(solver, [1]), task])
    worker = int(python.stdout.readline())
    assert is_running(worker)
    python.kill()
    give_up = time.monotonic() + 10
    while is_running(worker) and time.monotonic() < give_up:
        time.sleep(0.02)
    assert not is_running(worker)


def test_a_fork_gets_workers_of_its_own(child, make_task):
    code = """
import warnings
warnings.simplefilter("ignore", DeprecationWarning)  # about forking with threads

def solve():
    assert run_tasks(tasks)[0].x[0] == 3
    (worker,) = process._everyone
    return worker.process.pid

first = solve()
if os.fork() == 0:
    print(solve() != first)
    sys.exit()
os.wait()
print(solve() == first)
"""
    assert child(code, [make_task("glop", [1], [[1]], 3)]).communicate(timeout=60) == ("True\nTrue\n", "")
