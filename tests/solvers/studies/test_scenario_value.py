"""VSS and EVPI against Birge and Louveaux's farmer, and against newsvendors worked out by hand."""

import runpy

import pytest
from support.command import EXAMPLES

from gridform.dsl import CVaR, Expectation, Max, Model, ModelError, SolverError
from gridform.solvers import scenario_value, solve

DEMAND = {"demand": {"low": 10, "high": 30}, "probability": {"low": 0.25, "high": 0.75}}


def newsvendor(must_cover=False):
    m = Model()
    s = m.scenarios()
    demand, aversion = m.param("demand", s), m.param("aversion", default=0)
    order = m.var("order", lower=0, upper=100)
    if must_cover:
        m.constraint("cover", order >= demand[s])
    cost = order + 3 * Max(demand[s] - order, 0)
    m.minimize(Expectation(s, cost) + aversion * CVaR(s, cost, 0.5))
    return m


def test_the_farmer_has_the_books_values():
    farmer = runpy.run_path(str(EXAMPLES / "farmer.py"))["m"]
    result = scenario_value(solve(farmer, EXAMPLES / "farmer_case"))
    assert result.objective == pytest.approx(108_390)
    assert result.size["integer_variables"] == 0
    assert result.value("area").to_dict() == pytest.approx({"wheat": 170, "corn": 80, "beets": 250})
    book = {"vss": 1150, "evpi": 7015.56, "mean_plan_objective": 107_240, "perfect_information_objective": 115_405.56}
    assert result.metrics == pytest.approx(book, abs=0.01)


def test_both_values_are_gains_when_minimising():
    # Ordering 30 costs 30. The mean plan orders 25, and is 5 short at 3 each with probability 0.75.
    expected = {"vss": 6.25, "evpi": 5, "mean_plan_objective": 36.25, "perfect_information_objective": 25}
    assert scenario_value(solve(newsvendor(), DEMAND)).metrics == pytest.approx(expected)


def test_with_no_first_stage_the_mean_plan_loses_nothing():
    assert scenario_value(solve(newsvendor(), DEMAND), first_stage=[]).metrics["vss"] == pytest.approx(0)


def test_one_name_may_stand_for_the_first_stage():
    assert scenario_value(solve(newsvendor(), DEMAND), first_stage="order").metrics["vss"] == pytest.approx(6.25)


def test_an_infeasible_mean_plan_has_no_vss():
    result = scenario_value(solve(newsvendor(must_cover=True), DEMAND))
    assert result.metrics["vss"] is None and result.metrics["evpi"] == pytest.approx(5)
    assert "mean scenario's plan ended as infeasible" in result.notes[-1]


@pytest.mark.parametrize("data", [{"demand": {"only": 7}}, {"scenario": [1, 2], "demand": 7}])
def test_certainty_is_worth_nothing(data):
    metrics = scenario_value(solve(newsvendor(), data)).metrics
    assert [metrics[name] for name in ("vss", "evpi", "mean_plan_objective")] == pytest.approx([0, 0, 7])


def test_what_has_no_such_value_is_refused():
    with pytest.raises(ModelError, match="weighs CVaR"):
        scenario_value(solve(newsvendor(), DEMAND | {"aversion": 1}))
    with pytest.raises(ModelError, match="'demand' is not a variable"):
        scenario_value(solve(newsvendor(), DEMAND), ["demand"])
    with pytest.raises(SolverError, match="infeasible"):
        scenario_value(solve(newsvendor(must_cover=True), {"demand": {1: 500}}))


def test_a_solution_that_is_not_optimal_is_refused():
    m = newsvendor()
    m.either("lots", m["order"] <= 0, m["order"] >= 20, big_m=25)
    result = solve(m, DEMAND)
    assert result.status == "feasible"
    found = scenario_value(result)
    assert found.metrics["vss"] is None and found.metrics["evpi"] is None
