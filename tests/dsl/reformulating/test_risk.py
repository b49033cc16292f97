"""Expectation and CVaR against sorting equally likely outcomes."""

import numpy as np
import pytest

from gridform.dsl import CVaR, DataError, Expectation, Max, Model, ModelError, Sum
from gridform.solvers import solve


def worst_mean(outcomes, twentieths, confidence, tail):
    ranked = np.sort(np.repeat(outcomes, twentieths))
    return (ranked[::-1] if tail == "upper" else ranked)[: round(20 * (1 - confidence))].mean()


@pytest.mark.parametrize("tail", ["upper", "lower"])
@pytest.mark.parametrize("seed", range(4))
def test_indexed_cvar_in_rows_is_the_mean_of_the_sorted_tail(seed, tail):
    draw = np.random.default_rng(seed)
    outcomes, twentieths = draw.integers(-9, 9, (4, 6)), draw.multinomial(20, [0.4, 0.3, 0.1, 0.1, 0.1, 0])
    levels = dict(enumerate([0, 0.35, 0.8, 0.95]))
    m = Model()
    i, s = m.set("i"), m.scenarios()
    outcome, level = m.param("outcome", i, s), m.param("level", i)
    x, limit = m.var("x", i, lower=1, upper=1), m.var("limit", i)
    risk, sign = CVaR(s, outcome[i, s] * x[i], level[i], tail=tail), 1 if tail == "upper" else -1
    m.constraint("risk", sign * risk <= sign * limit[i])
    m.minimize(sign * Sum(i, limit[i]))
    data = {"outcome": dict(np.ndenumerate(outcomes)), "level": levels, "probability": dict(enumerate(twentieths / 20))}
    result = solve(m, data)
    expected = [worst_mean(outcomes[k], twentieths, levels[k], tail) for k in levels]
    for found in ("limit", risk, CVaR(s, outcome[i, s], level[i], tail=tail)):
        assert result.value(found).tolist() == pytest.approx(expected, abs=1e-7)
    assert result.value(Expectation(s, outcome[i, s])).tolist() == pytest.approx(outcomes @ twentieths / 20)
    assert result.size["integer_variables"] == 0


def orders(weight=1.0):
    m = Model()
    s = m.scenarios()
    demand, order = m.param("demand", s), m.var("order", lower=0, upper=20, kind="integer")
    aversion, level = m.param("aversion", default=weight), m.param("level", default=0.75)
    cost = order + 2 * Max(demand[s] - order, 0)
    m.minimize(Expectation(s, cost) + (aversion * CVaR(s, cost, level) if weight is not None else 0))
    return m


DATA = {"demand": {1: 2, 2: 9, 3: 17}, "probability": {1: 0.6, 2: 0.3, 3: 0.1}}


@pytest.mark.parametrize("weight", [0, 0.3, 5])
def test_the_risk_averse_order_is_the_best_of_all(weight):
    costs = [order + 2 * np.maximum(np.array([2, 9, 17]) - order, 0) for order in range(21)]
    best = min(cost @ [0.6, 0.3, 0.1] + weight * worst_mean(cost, [12, 6, 2], 0.75, "upper") for cost in costs)
    assert solve(orders(weight), DATA).objective == pytest.approx(best)


def test_a_zero_weight_adds_nothing():
    assert orders(0).compile(DATA).size == orders(None).compile(DATA).size != orders(1).compile(DATA).size


def test_a_use_that_is_not_convex_is_refused_by_name():
    m = Model()
    s = m.scenarios(members=[1, 2])
    m.constraint("floor", CVaR(s, m.var("x", s)[s], 0.5) >= 1)
    with pytest.raises(DataError, match=r"(?s)floor.*not convex"):
        m.compile()
    with pytest.raises(DataError, match=r"(?s)objective.*not convex"):
        orders(-1).compile(DATA)


def test_bad_probabilities_and_levels_are_refused():
    with pytest.raises(DataError, match=r"(?s)do not sum to one.*is 0\.9\b"):
        orders().compile(DATA | {"probability": {1: 0.5, 2: 0.3, 3: 0.1}})
    with pytest.raises(DataError, match="no confidence level"):
        orders().compile(DATA | {"level": 1})
    m = Model()
    with pytest.raises(ModelError, match=r"0\.95"):
        CVaR(m.scenarios(), 1, 95)
    with pytest.raises(ModelError, match=r"m\.scenarios"):
        Expectation(m.set("plain"), 1)
