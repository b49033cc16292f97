import runpy

import pytest
from support.command import EXAMPLES

from gridform.dsl import GridformError
from gridform.solvers import solve
from gridform.solvers.backends import handoff
from gridform.solvers.backends.task import Outcome
from gridform.solvers.methods.direct import Direct


@pytest.fixture
def knapsack():
    return runpy.run_path(str(EXAMPLES / "knapsack.py"))["m"]


@pytest.mark.parametrize(("take", "best"), [({"stove": 0}, 17), ({"lamp": 1}, 17), (0, 0), ({"rope": 0.5}, None)])
def test_fixed_holds_the_entries_that_it_names(knapsack, take, best):
    result = solve(knapsack, fixed={"take": take})
    assert (result.status, result.objective) == ("infeasible" if best is None else "optimal", best)


@pytest.mark.parametrize(
    ("fixed", "message"),
    [
        ({"take": {"tnet": 1}}, "tnet"),
        ({"take": [1, 0, 0, 1]}, "list"),
        ({"take": {"tent": float("nan")}}, "finite"),
        ({"weight": 1}, "takes variables"),
    ],
)
def test_a_bad_fixed_value_is_refused(knapsack, fixed, message):
    with pytest.raises(GridformError, match=message):
        solve(knapsack, fixed=fixed)


def test_a_start_is_improved_on_and_kept_if_the_solver_finds_nothing(knapsack, monkeypatch):
    start = solve(knapsack, fixed={"take": {"stove": 0}})
    assert solve(knapsack, start=start).objective == 23
    assert "not used" in solve(knapsack, start=start, fixed={"take": {"tent": 0}}).notes[0]
    monkeypatch.setattr(handoff, "run", lambda *_, **__: Outcome(verdict="limit"))
    kept = solve(knapsack, start=start)
    assert (kept.status, kept.objective) == ("feasible", 17)


@pytest.mark.parametrize(("take", "worth"), [({"stove": 0}, 17), ({"lamp": 1}, 17), (0, 0)])
def test_a_partial_start_is_completed_and_does_not_bind(knapsack, monkeypatch, take, worth):
    assert solve(knapsack, start={"take": take}).objective == 23
    monkeypatch.setattr(Direct, "run", lambda _: None)
    kept = solve(knapsack, start={"take": take})
    assert (kept.status, kept.objective, kept.notes) == ("feasible", worth, ())


@pytest.mark.parametrize("take", [1, {"rope": 0.5}, {"rope": 7}])
def test_a_start_that_leads_nowhere_is_noted(knapsack, take):
    result = solve(knapsack, start={"take": take})
    assert result.objective == 23 and "not used" in result.notes[0]


@pytest.mark.parametrize("start", [{"take": {"tnet": 1}}, {"take": [1, 0]}, {"weight": 1}])
def test_a_bad_start_is_refused_under_its_own_name(knapsack, start):
    with pytest.raises(GridformError, match="start="):
        solve(knapsack, start=start)
