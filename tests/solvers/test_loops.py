"""Solving again after the model or its sets have changed, and the examples that do so in a loop."""

import itertools
import math
import runpy

import numpy as np
import pytest
from scipy.optimize import linprog
from support.command import EXAMPLES

from gridform import DataError, Model, Sum, solve, solve_again
from gridform.dsl.compiling.growing import brought_up_to_date
from gridform.solvers.methods.carrying import carry_over
from gridform.solvers.methods.choosing import LastSolution
from gridform.solvers.methods.racing import Basis
from gridform.solvers.results.record import solution_of
from gridform.solvers.settings import Hints


def example(name):
    return runpy.run_path(str(EXAMPLES / f"{name}.py"))


def test_the_round_trip_is_the_shortest_by_dynamic_programming():
    found = example("travelling_salesman")
    home, *others = found["towns"].values()
    best = {(frozenset([town]), town): math.dist(home, town) for town in others}
    for size in range(2, len(others) + 1):
        for seen in map(frozenset, itertools.combinations(others, size)):
            for last in seen:
                best[seen, last] = min(best[seen - {last}, one] + math.dist(one, last) for one in seen - {last})
    shortest = min(best[frozenset(others), last] + math.dist(last, home) for last in others)
    assert found["result"].objective == pytest.approx(shortest)
    assert "subtour_1" in found["m"]


def test_generated_patterns_are_as_good_as_all_patterns():
    found = example("cutting_stock")
    widths, ordered = np.array(list(found["orders"].items())).T
    counts = np.array(list(itertools.product(*(range(found["roll"] // width + 1) for width in widths))))
    patterns = counts[counts @ widths <= found["roll"]]
    least = linprog(np.ones(len(patterns)), A_ub=-patterns.T, b_ub=-ordered).fun
    assert found["relaxed"].objective == pytest.approx(least)
    assert found["result"].objective == math.ceil(least - 1e-9)


def test_the_rolling_battery_earns_what_trying_every_plan_does():
    found, level, profit = example("rolling_horizon"), 0, 0
    for now in range(0, len(found["prices"]), 2):
        window = np.array(found["prices"][now : now + 6])
        plans = np.array(list(itertools.product((-1, 0, 1), repeat=len(window))))
        plans = plans[np.isin(level - plans.cumsum(axis=1), range(4)).all(axis=1)]
        kept = plans[np.argmax(plans @ window), :2]
        level, profit = level - kept.sum(), profit + kept @ window[:2]
    assert found["profit"] == pytest.approx(profit)


def shop(**default):
    m = Model()
    i = m.set("item")
    x = m.var("x", i, lower=0, upper=2)
    m.maximize(Sum(i, m.param("value", i, **default)[i] * x[i]))
    return m, i, x


def test_it_solves_the_model_as_it_is_now():
    m, i, x = shop()
    first = solve(m, {"value": {"a": 3, "b": 2}})
    m.constraint("room", Sum(i, x[i]) <= 3)
    second = solve_again(first)
    m.constraint("least", x["b"] >= m.param("least_b"))
    third = solve_again(second, {"least_b": 2})
    m.remove("room", "least", "least_b")
    fourth = solve_again(third, {"item": ["c", "a"], "value": {"a": 1, "c": 5}})
    m.remove("objective")
    m.minimize(Sum(i, x[i]))
    assert [each.objective for each in (first, second, third, fourth, solve_again(fourth))] == [10, 8, 7, 12, 0]
    assert set(third.data) == {"item", "value", "least_b"}
    with pytest.raises(DataError, match="'c'"):
        solve_again(fourth, {"item": ["a"]})


def test_the_objectives_of_a_solve_outlast_a_cut():
    m, i, x = shop()
    first = solve(m, {"value": {"a": 3, "b": 2}}, maximize=[x["b"], x["a"]])
    m.cut("room", Sum(i, x[i]) <= 3)
    assert (first.objectives, solve_again(first).objectives) == ((2, 2), (2, 1))


@pytest.mark.parametrize("data", [{}, {"item": ["a", "b"]}, {"item": ["a", "b"], "value": {"a": 7}}])
def test_an_earlier_default_is_not_taken_for_data(data):
    m, i, x = shop(default={"a": 1, "b": 1})
    first = solve(m, data)
    m.remove("objective", "value")
    m.maximize(Sum(i, m.param("value", i, default={"a": 2, "b": 3, "c": 4})[i] * x[i]))
    assert solve_again(first).objective == solve(m, data).objective != first.objective


@pytest.mark.parametrize("seed", range(5))
def test_added_rows_are_those_of_a_fresh_compilation(seed):
    m, i, x = shop()
    value, rng = m["value"], np.random.default_rng(seed)
    rows = [x[i] <= value[i], Sum(i, value[i] * x[i]) <= 4, x["a"] == x["b"], 2 * x["a"] >= 0.1, abs(x["b"] - 1) <= 1]
    problem = m.compile({"value": {"a": 1, "b": 2}})
    for number in rng.permutation(len(rows)):
        m.cut("row", rows[number])
        data = {"value": {"a": rng.random(), "b": rng.random()}}
        problem, fresh = brought_up_to_date(problem, m, data, anew=False), m.compile(data)
        assert np.array_equal(problem.matrix.toarray(), fresh.matrix.toarray())
        for name in ("cost", "lower", "upper", "row_lower", "row_upper"):
            assert np.array_equal(getattr(problem, name), getattr(fresh, name))
        assert all(problem.row_name(row) == fresh.row_name(row) for row in range(len(fresh.row_lower)))


def test_a_basis_and_a_solution_follow_their_labels():
    m, i, x = shop()
    m.constraint("each", x[i] <= 1)
    old = m.compile({"item": ["a", "b", "c"], "value": 1})
    m.cut("more", x["a"] <= 1)
    new = m.compile({"item": ["d", "c", "a"], "value": 1})
    hints = Hints()
    hints.remember(Basis(np.array([1, 0, 2, 2, 1, 0])), old.matrix.shape)
    hints.remember(LastSolution(np.array([0.1, 0.2, 0.3])), old.matrix.shape)
    carry_over(hints, old, new)
    assert hints.recall(Basis, new.matrix.shape).statuses.tolist() == [0, 2, 1, 1, 0, 2, 1]
    assert hints.recall(LastSolution, new.matrix.shape).x.tolist() == [0, 0.3, 0.1]


def test_a_warm_start_ends_where_a_cold_one_does():
    rng, m = np.random.default_rng(0), Model()
    i, j = m.range("i", 0, 59), m.set("j")
    x = m.var("x", j, lower=0)
    m.constraint("cover", Sum(j, m.param("a", i, j)[i, j] * x[j]) >= 1)
    m.minimize(Sum(j, x[j]))
    table = rng.random((60, 200))

    def data(columns):
        return {"j": columns, "a": {(row, column): table[row, column] for row in range(60) for column in columns}}

    result = solve(m, data(range(100)))
    for step in range(1, 4):
        assert solution_of(result).settings.hints.recall(Basis, solution_of(result).problem.matrix.shape)
        m.cut("spread", x[j] <= result.value(x).max() / 2)
        columns = data(range(10 * step, 100 + 30 * step))
        result = solve_again(result, columns)
        assert (result.status, result.objective) == ("optimal", pytest.approx(solve(m, columns).objective))
