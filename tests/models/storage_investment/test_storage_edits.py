"""An edited model is the one that is solved, whatever the method."""

import itertools

import pytest
from support.edits import copied, wrapped
from support.storage_cases import town

from gridform.models import run
from gridform.models.catalogue import bundled_cases, find_model
from gridform.models.storage_investment import build
from gridform.solvers import solve

BUDGET = 'm.constraint("budget", Sum(m["bus"], m["built"][m["bus"]]) <= {})'
# The file, its text, what takes its place, and the name that the note must give.
EDITS = {
    "add": ("formulation.py", "    return m", f"    {BUDGET.format(10)}\n    return m", "budget"),
    "remove": ("formulation.py", 'm.constraint("one_size", Sum(y, z[n, y]) == 1,', "dict(", "one_size"),
    "change": ("market.py", "r_sto[w, t, n] <= R,", "r_sto[w, t, n] <= R / 2,", "investor_most_level"),
    "bound": ("market.py", "upper=T[t] * available,", "upper=T[t] * available / 2,", "generation"),
    "objective": ("formulation.py", "- I * Sum(n, built[n])", "- 9 * I * Sum(n, built[n])", "the objective"),
}


@pytest.mark.parametrize("edit", EDITS)
def test_each_edit_of_a_copy_gives_the_answer_of_one_solver_on_the_whole(tmp_path, edit):
    *change, name = EDITS[edit]
    changes = [change] * (2 if edit == "objective" else 1)  # the merchant has an objective of its own
    model, case, moved = copied(tmp_path / "copy", "storage_investment", *changes), town(investment_cost=3), []
    for investor, method in zip(
        ("welfare", "merchant", "planner"), itertools.cycle(("auto", "enumerate", "mppdc")[len(edit) % 3 :])
    ):
        whole = solve(find_model(model).build({"investor": investor}), case, solver="scip", gap=1e-7)
        found = run(model, case, {"investor": investor, "method": method})
        assert (found.status, found.objective) == ("optimal", pytest.approx(whole.objective, rel=1e-3, abs=0.5))
        assert any(name in note for note in found.notes)
        moved.append(abs(found.objective - run("storage_investment", case, {"investor": investor}).objective) > 1)
    assert any(moved)


@pytest.mark.parametrize("investor", ["welfare", "merchant", "planner"])
def test_a_budget_on_the_default_case_leaves_the_best_plan_within_it(tmp_path, investor):
    wrapped(tmp_path, "storage_investment", BUDGET.format(100))
    table = run("storage_investment", settings={"method": "enumerate"}).tables["plans"]
    best = table[table["capacity_mwh"] <= 100]["investor" if investor == "merchant" else "social"].max()
    found = run(
        tmp_path / "mine.py", bundled_cases(find_model("storage_investment"))["default"], {"investor": investor}
    )
    assert (found.status, found.method, found.metrics["capacity_mwh"]) == ("optimal", "plan by plan", 100)
    assert found.objective == pytest.approx(best, abs=0.05)
    assert {"investment", "welfare", "prices"} <= found.tables.keys()


def test_an_edit_that_no_plan_meets_is_infeasible(tmp_path):
    wrapped(tmp_path, "storage_investment", BUDGET.format(-1))
    assert run(tmp_path / "mine.py", town()).status == "infeasible"


@pytest.mark.parametrize("investor", ["welfare", "merchant", "planner", "none"])
def test_the_answer_of_the_table_is_one_of_the_declared_model(investor):
    result = run("storage_investment", town(investment_cost=3), {"investor": investor, "competition": "cournot"})
    assert (result.status, result.method, "choice" in result.model) == ("optimal", "shortcut", True)
    assert result.value("built").sum() == result.metrics["capacity_mwh"]
    assert list(result.dual("balance")) == pytest.approx(list(result.tables["prices"]["price"]), abs=1e-4)
    assert result.objective == pytest.approx(
        solve(build(investor, "cournot"), town(investment_cost=3), gap=1e-7).objective, rel=1e-3, abs=0.5
    )
