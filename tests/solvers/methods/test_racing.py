"""The race on a large model, with the direct solve held back so that a given rival wins, and warm starts."""

import time

import attrs
import pytest
from support.linked_models import capacities, depots

from gridform import solve, solve_again
from gridform.solvers.backends import handoff
from gridform.solvers.backends.workers.pool import asked_to_stop
from gridform.solvers.methods import choosing, direct, neighbourhoods, racing
from gridform.solvers.methods.cuts import search, structure
from gridform.solvers.settings import Update


@pytest.fixture(autouse=True)
def small_is_large(monkeypatch):
    monkeypatch.setattr(racing, "_FEWEST_NONZEROS", 0)
    monkeypatch.setattr(racing, "free_cores", lambda: 2)


@pytest.fixture
def stuck(monkeypatch):
    """The direct solve reports the bounds in this list, and never ends."""
    bounds = []

    def run(self):
        while not asked_to_stop():
            for bound in bounds:
                self.judge.settings.listener(Update("solving", None, bound))
            time.sleep(0.01)
        for bound in bounds:
            self.judge.offer_bound(bound, direct.Source("highs"))

    monkeypatch.setattr(racing, "Direct", type("Stuck", (direct.Direct,), {"run": run}))
    monkeypatch.setattr(racing, "_HEAD_START", 0)
    monkeypatch.setattr(racing, "_HEAD_START_OF_SEARCH", 0)
    return bounds


LP, MILP = capacities(), depots(3, scenarios=3, sites=10)


@pytest.fixture(scope="module")
def optima():
    return solve(*LP, "glop"), solve(*MILP, "scip", gap=0)


def test_cuts_win_with_prices(optima, stuck):
    found = solve(*LP)
    assert (found.status, found.method) == ("optimal", search.NAME)
    assert found.objective == pytest.approx(optima[0].objective, rel=1e-9)
    assert found.dual("balance").to_numpy() == pytest.approx(optima[0].dual("balance").to_numpy(), abs=1e-6)
    dearer = {"fuel": dict(enumerate([0, 0, 30, 70]))}
    assert solve_again(found, dearer).objective == pytest.approx(solve(LP[0], LP[1] | dearer, "glop").objective)


def test_a_log_does_not_call_off_the_race(stuck, capsys):
    assert solve(*LP, log=True).method == search.NAME
    assert capsys.readouterr().err == f"gridform: the solution is from {search.NAME}, which ran beside it\n"


def test_the_interior_point_wins_where_cuts_do_not_apply(optima, stuck, monkeypatch):
    monkeypatch.setattr(structure, "_MOST_LINKING", 0)
    found = solve(*LP)
    assert (found.status, found.method) == ("optimal", "interior point")
    assert found.objective == pytest.approx(optima[0].objective, rel=1e-9)


def test_a_neighbourhoods_solution_meets_the_bound_of_the_direct_search(optima, stuck, monkeypatch):
    monkeypatch.setattr(structure, "_MOST_LINKING", 0)
    stuck.append(optima[1].objective)
    found = solve(*MILP, time_limit=60)
    assert (found.status, found.method) == ("optimal", neighbourhoods.NAME)
    assert found.objective == pytest.approx(optima[1].objective, rel=1e-4)


def test_without_decomposition_nothing_races(optima, monkeypatch):
    monkeypatch.setattr(racing, "_with_rivals", None)
    found = solve(*LP, decompose=False)
    assert (found.method, found.objective) == ("direct", pytest.approx(optima[0].objective))


@pytest.fixture
def tasks(monkeypatch):
    seen, run = [], handoff.run_in_blocks
    monkeypatch.setattr(handoff, "run_in_blocks", lambda task, *rest: seen.append(task) or run(task, *rest))
    return seen


def test_solve_again_begins_at_the_last_basis(tasks):
    changes = {"demand": 1.05 * LP[1]["demand"]}
    again = solve_again(solve(*LP, decompose=False), changes)
    assert [task.basis is not None for task in tasks] == [False, True]
    assert again.objective == pytest.approx(solve(LP[0], LP[1] | changes, "glop").objective)


def test_a_senseless_basis_only_costs_time(optima, monkeypatch):
    run = handoff.run_in_blocks
    first = solve(*LP, decompose=False)
    monkeypatch.setattr(
        handoff, "run_in_blocks", lambda task, *rest: run(attrs.evolve(task, basis=task.basis[::-1]), *rest)
    )
    assert solve_again(first, {"demand": LP[1]["demand"]}).objective == pytest.approx(optima[0].objective)


def test_solve_again_begins_a_search_at_the_last_integers(tasks, monkeypatch):
    monkeypatch.setattr(choosing, "_WORTH_REMEMBERING", 0)
    first, changes = solve(*MILP, decompose=False), {"need": 1.05 * MILP[1]["need"]}
    tasks.clear()
    again = solve_again(first, changes)
    start = next(task.start for task in tasks if task.integer.any())
    assert list(start[:10]) == list(first.value("built"))
    assert again.objective == pytest.approx(solve(MILP[0], MILP[1] | changes, "scip").objective, rel=2e-4)
