import runpy

import pytest
from support.command import EXAMPLES

from gridform.dsl import GridformError
from gridform.solvers import solve
from gridform.solvers.backends import handoff
from gridform.solvers.backends.task import Outcome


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
