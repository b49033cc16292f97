"""Each likely slip draws one warning with its line and a remedy, and correct models draw none."""

import warnings

import pytest

from gridform import dsl
from gridform.solvers import solve

START = """m = Model()
g, t, year = m.set("g", members=["a", "b"]), m.range("t", 1, 3), m.set("year", members=[2020, 2030, 2040], ordered=True)
k, built = m.alias("k", t), m.alias("built", year)
p, new = m.var("p", g, t, lower=0, upper=9), m.var("new", year, lower=0, upper=9)
demand, life = m.param("demand", t, default=2), m.param("life", default=20)
"""


def warnings_of(text):
    names = {**vars(dsl), "__name__": "plant"}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        exec(compile(text, "plant.py", "exec"), names)
        solve(names["m"])
        solve(names["m"])
    return [str(one.message) for one in caught if one.category is dsl.GridformWarning]


@pytest.mark.parametrize(
    ("typed", "remedy"),
    [
        ("m.constraint('c', Sum((g, t), p[g, t]) >= demand[t])", "Take t out of the Sum"),
        ("m.constraint('c', 2 * (Sum(t, p[g, t]) - demand[t]) >= 0)", "m.alias"),
        ("m.constraint('c', Sum(g, Sum(t, demand[t] * p[g, t])) >= demand[t])", "Take t out"),
        ("m.for_each(g).constraint('c', Sum(t, p[g, t]) >= demand[t])", "Take t out"),
        ("m.either('c', Sum(t, p[g, t]) >= demand[t], new[2020] >= 1)", "Take t out"),
        ("[m.constraint(name, Sum(t, p[name, t]) >= demand[t]) for name in g]", "Take t out"),
        ("m.constraint('c', new[year] >= new[year - 20].otherwise(1))", "divide the step by 10"),
        ("m.constraint('c', Sum(built, new[built], where=built > year - 20) >= 1)", "year.value"),
        ("m.constraint('c', Sum(built, new[built], where=built + life > year) >= 1)", "moves by 20 members"),
        ("m.constraint('c', new[year] >= new[year.lag(10, cyclic=True)])", "step % year.size"),
        ("m.constraint('c', p[g, t] >= p[g, t + 4].otherwise(1))", "'t' has only 3"),
    ],
)
def test_a_slip_is_named_once(typed, remedy):
    [message] = warnings_of(f"{START}{typed}\nm.minimize(0)")
    assert message.startswith("plant.py, line 6: ")
    assert remedy in message


@pytest.mark.parametrize(
    "typed",
    [
        "m.constraint('c', Sum(g, p[g, t]) >= demand[t])",
        "m.constraint('c', Sum((g, k), p[g, k]) >= demand[t])",
        "m.constraint('c', p[g, t] <= demand[t] * Sum(t, p[g, t]))",
        "m.constraint('c', Sum(g, p[g, t]) >= demand[t] / Sum(t, demand[t]))",
        "m.constraint('c', Sum(k, p[g, k], where=k <= t) <= Sum(t, p[g, t]) + demand[t])",
        "m.constraint('c', demand[t] * new[2020] <= Sum(t, p[g, t]))",
        "m.metric('share', Sum(t, p[g, t]) / demand[t])",
        "m.constraint('c', new[year] >= new[year - 2].otherwise(1))",
        "m.constraint('c', new[year] >= new[year - Min(20, year.size)].otherwise(1))",
        "m.constraint('c', p[g, t] >= p[g, t - 3].otherwise(1))",
        "m.constraint('c', p[g, t] >= p[g, t - life].otherwise(1) + p[g, t.lag(24, cyclic=True)] / 2)",
        "m.constraint('c', Sum(k, p[g, k], where=(k > t - 24) & (k <= t)) >= 1)",
    ],
)
def test_a_correct_model_draws_no_warning(typed):
    assert warnings_of(f"{START}{typed}\nm.minimize(0)") == []


def test_no_objective_is_named_with_the_way_to_mean_it():
    [message] = warnings_of(START)
    assert message.startswith("plant.py, line 5: ")
    assert "no objective" in message and "m.minimize(0)" in message


def test_no_objective_is_no_slip_in_an_infeasible_model_or_with_all_different():
    assert warnings_of(START + "m.constraint('c', new[2020] >= 10)") == []
    assert warnings_of(START + "m.all_different('c', t, m.var('x', t, lower=1, upper=3, kind='integer')[t])") == []


def test_a_puzzle_needs_no_objective_unless_it_has_costs():
    square = """m = Model(); i = m.range("i", 1, 3); j = m.alias("j", i); x = m.var("x", i, j, kind="binary")
m.constraint("rows", Sum(j, x[i, j]) == 1); m.constraint("columns", Sum(i, x[i, j]) == 1)
"""
    assert warnings_of(square) == []
    assert len(warnings_of(square + "m.param('cost', i, j, default=1)")) == 1


def test_an_objective_given_to_solve_is_enough():
    m = dsl.Model()
    assert solve(m, maximize=m.var("x", upper=3)).objective == pytest.approx(3)
