"""Small tasks written as dense arrays, and a child Python to run them in."""

import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse

from gridform.solvers.backends.task import Rows, Task


def _filled(values, count):
    return np.broadcast_to(np.asarray(values, float), count).copy()


def _rows(matrix, at_least, at_most, columns):
    sparse = scipy.sparse.csr_array(np.array(matrix, float).reshape(-1, columns))
    count = sparse.shape[0]
    return Rows(sparse.indptr, sparse.indices, sparse.data, _filled(at_least, count), _filled(at_most, count))


def _task(solver, cost, matrix=(), at_least=-np.inf, at_most=np.inf, *, lower=0, upper=np.inf, integer=False, **more):
    count = len(cost)
    return Task(
        solver=solver,
        cost=_filled(cost, count),
        lower=_filled(lower, count),
        upper=_filled(upper, count),
        integer=_filled(integer, count).astype(bool),
        rows=_rows(matrix, at_least, at_most, count),
        **more,
    )


def _market_split(solver, **more):
    """Cornuéjols and Dawande's problem with slacks: solutions come at once, a proof takes hours."""
    count, items = 6, 50
    weights = np.random.default_rng(0).integers(1, 100, (count, items))
    half = weights.sum(axis=1) // 2
    matrix = np.hstack([weights, np.eye(count), -np.eye(count)])
    cost = [0] * items + [-1 if more.get("maximize") else 1] * 2 * count
    upper = [1] * items + [5000] * 2 * count
    return _task(solver, cost, matrix, half, half, upper=upper, integer=True, **more)


@pytest.fixture
def make_rows():
    return _rows


@pytest.fixture
def make_task():
    return _task


@pytest.fixture
def market_split():
    return _market_split


@pytest.fixture
def assert_feasible():
    def check(task, x):
        rows = task.rows
        activity = scipy.sparse.csr_array((rows.data, rows.indices, rows.indptr), (len(rows.lower), len(x))) @ x
        assert np.all((rows.lower - 1e-5 <= activity) & (activity <= rows.upper + 1e-5))
        assert np.all((task.lower - 1e-6 <= x) & (x <= task.upper + 1e-6))
        assert x[task.integer] == pytest.approx(np.round(x[task.integer]), abs=1e-5)

    return check


_PRELUDE = """
import os, pathlib, pickle, signal, sys, time
from gridform.solvers.backends.workers import process
from gridform.solvers.backends.workers.pool import run_tasks, warm_up
signal.signal(signal.SIGINT, signal.default_int_handler)  # a test runner in the background hands down "ignore"
tasks = pickle.loads(pathlib.Path("tasks").read_bytes())
"""


@pytest.fixture
def child(tmp_path):
    """Start a Python that runs `code` with `tasks` at hand, in `tmp_path`, with temporary files in its `scratch`."""
    children = []
    (tmp_path / "scratch").mkdir()

    def start(code, tasks):
        (tmp_path / "tasks").write_bytes(pickle.dumps(tasks))
        command = [sys.executable, "-u", "-W", "error::ResourceWarning", "-c", _PRELUDE + code]
        environment = os.environ | {"TMPDIR": str(tmp_path / "scratch")}
        pipe = subprocess.PIPE
        children.append(subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=pipe, stderr=pipe, text=True))
        return children[-1]

    yield start
    for process in children:
        with process:
            process.kill()
