"""The parts of a task, put together again, against the dense matrix that they were cut from."""

import io
import pickle

import numpy as np
import pytest
from scipy import sparse

from gridform.solvers.backends import splitting
from gridform.solvers.backends.task import Indicators, Outcome, Products, Rows, Task
from gridform.solvers.backends.workers import process


def random_rows(random, of_row, bundles):
    linked = (of_row[:, None] == bundles) & (random.random((len(of_row), len(bundles))) < 0.6)
    matrix = sparse.csr_array(linked * random.uniform(1, 2, linked.shape))
    return Rows(matrix.indptr, matrix.indices, matrix.data, -random.random(len(of_row)), random.random(len(of_row)))


def activity(rows, x, products=None):
    total = sparse.csr_array((rows.data, rows.indices, rows.indptr), shape=(len(rows.lower), len(x))) @ x
    if products is not None:
        np.add.at(total, products.row, products.value * x[products.first] * x[products.second])
    return total


def summary(task, x):
    """Numbers that add up over the parts only if every entry stayed with its own row and column."""
    rows, squares, switched = task.rows, task.objective_products, task.indicators
    found = [task.cost @ x, task.lower @ x, task.upper @ x, task.integer @ x, task.start @ x]
    found.append((activity(rows, x, task.row_products) + rows.lower) @ rows.upper)
    found.append(0 if squares is None else squares.value @ (x[squares.first] * x[squares.second]))
    if switched is None:
        return [*found, 0]
    return [*found, (activity(switched.rows, x) + switched.active) @ (switched.rows.upper * x[switched.switch])]


@pytest.mark.parametrize("in_order", [True, False])
@pytest.mark.parametrize("seed", range(10))
def test_parts_hold_all_of_the_task(monkeypatch, seed, in_order):
    random, count = np.random.default_rng(seed), 12
    arranged = np.sort if in_order else random.permutation
    bundles = arranged(np.append(np.arange(count), random.integers(0, count, 30))).astype(np.uint16)
    of_row, width = arranged(random.integers(0, count, 25)), len(bundles)
    switch, squared = random.choice(width, 6), np.sort(random.choice(width, 5, replace=False))
    curved = np.sort(random.choice(len(of_row), 4, replace=False))
    first, second = np.array([np.flatnonzero(bundles == of_row[row])[[0, -1]] for row in curved]).T
    x, cost, lower, upper, start = random.random((5, width))
    task = Task(
        solver="scip",
        cost=cost,
        lower=lower,
        upper=upper,
        integer=random.random(width) < 0.5,
        rows=random_rows(random, of_row, bundles),
        objective_products=Products(0 * squared, squared, squared, random.random(5)),
        row_products=Products(curved, first, second, random.random(4)),
        indicators=Indicators(random_rows(random, bundles[switch], bundles), switch, random.random(6) < 0.5),
        start=start,
    )
    found = []

    def run_tasks(parts, on_done, **_):
        outcomes = []
        for number, part in enumerate(parts):
            found.append(summary(part, x[bundles == number]))
            outcomes.append(Outcome(verdict="optimal", x=part.cost, duals=part.rows.upper))
            on_done(number, outcomes[-1])
        return outcomes

    monkeypatch.setattr(splitting, "run_tasks", run_tasks)
    joined = splitting.run_in_blocks(task, None, lambda *_: None, bundles)
    assert len(found) == count
    assert np.sum(found, axis=0) == pytest.approx(summary(task, x))
    assert np.array_equal(joined.x, cost) and np.array_equal(joined.duals, task.rows.upper)


@pytest.mark.parametrize("value", [np.inf, 0.1, np.float32(0.1), True, np.int32(7), 2**60 + 1])
@pytest.mark.parametrize("odd_one", [None, 0, 3000, -1])
def test_arrays_reach_a_worker_unchanged(value, odd_one):
    array, pipe = np.full(10_000, value), io.BytesIO()
    if odd_one is not None:
        array[odd_one] = 0
    process._Packer(pipe, protocol=5).dump(array)
    received = pickle.loads(pipe.getvalue())
    assert received.dtype == array.dtype and np.array_equal(received, array)
    assert (pipe.tell() < 200) == (odd_one is None)
