"""Slacks and ranges, against a textbook and against solving again with SciPy at their ends and just beyond."""

import json
import runpy

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog
from support.command import EXAMPLES, gridform
from support.linked_models import capacities

from gridform import Max, Model, ModelError, SolverError, Sum, read_result, solve
from gridform.solvers.methods import choosing
from gridform.solvers.methods.cuts import search, structure

INF = np.inf


def wyndor():
    return runpy.run_path(str(EXAMPLES / "sensitivity.py"))["m"]


@pytest.mark.parametrize("solver", ["highs", "glop", "scip", "cbc", "pdlp", "piqp"])
def test_the_textbook_ranges_from_every_solver(solver):
    m = wyndor()
    result = solve(m, solver=solver)
    assert result.objective == pytest.approx(36)
    assert result.slack("capacity").to_dict() == pytest.approx({1: 2, 2: 0, 3: 0}, abs=1e-5)
    assert list(result.ranging(m["capacity"]).columns) == ["lower", "upper"]
    assert result.ranging("capacity").to_numpy() == pytest.approx(np.array([[2, INF], [6, 18], [12, 24]]))
    assert result.ranging("make").loc["doors"].tolist() == pytest.approx([0, 7.5])
    assert result.ranging(m["make"]).loc["windows"].tolist() == pytest.approx([2, INF])


class RandomLP:
    """Feasible and bounded. With small whole numbers it is mostly degenerate, and otherwise never."""

    def __init__(self, seed, whole, spread=0):
        rng = np.random.default_rng(seed)
        height, width = rng.integers(1, 6), rng.integers(3, 7)

        def draw(low, high, *shape):
            return rng.integers(low, high + 1, shape).astype(float) if whole else rng.uniform(low, high, shape)

        self.a = draw(-2, 3, height, width) * (rng.random((height, width)) < (0.7 if whole else 1))
        self.lower, self.upper = draw(-2, 0, width), draw(2, 4, width)
        self.signs = rng.choice([1, -1, 0], height)  # for <=, >= and ==
        self.signs[2:][self.signs[2:] == 0] = 0 if whole else 1
        self.b = self.a @ draw(0, 2, width) + self.signs * draw(0, 1, height)
        self.c, self.sense = draw(-2, 2, width), rng.choice([1, -1])
        self.left, self.is_right = draw(-3, 3, height), rng.random((height, width)) < 0.3
        self.row_units, self.units, self.money = (
            10.0 ** rng.integers(-spread, spread + 1, n) for n in (height, width, ())
        )

    def model(self):
        """With constants and variables on both sides, and in units of its own."""
        m = Model()
        j = m.set("j", members=range(len(self.c)))
        least = m.param("least", j, default=dict(enumerate(self.lower * self.units)))
        most = m.param("most", j, default=dict(enumerate(self.upper * self.units)))
        x = m.var("x", j, lower=least[j], upper=most[j])
        for i, (sign, unit) in enumerate(zip(self.signs, self.row_units, strict=True)):
            terms = list(enumerate(unit * self.a[i] / self.units))
            left = sum(a * x[k] for k, a in terms if not self.is_right[i, k]) + unit * self.left[i] + 0 * x[0]
            right = unit * (self.b[i] + self.left[i]) - sum(a * x[k] for k, a in terms if self.is_right[i, k])
            difference = {1: left.__le__, -1: left.__ge__, 0: left.__eq__}[sign]
            m.constraint(f"row{i}", difference(right))
        aim = sum(c * x[k] for k, c in enumerate(self.money * self.c / self.units))
        (m.minimize if self.sense > 0 else m.maximize)(aim)
        return m

    def optimum(self, b, c):
        way, is_equation = self.signs[:, None], self.signs == 0
        bounds = list(zip(self.lower, self.upper, strict=True))
        found = linprog(self.sense * c, way * self.a, self.signs * b, self.a[is_equation], b[is_equation], bounds)
        return self.sense * (found.fun if found.status == 0 else INF)


def trials(now, ends, is_tight):
    """(a value, whether it is within the range)"""
    assert ends[0] - 1e-6 <= now <= ends[1] + 1e-6
    for end, way in zip(ends, (-1, 1), strict=True):
        yield (end - 1e-9 * way if np.isfinite(end) else now + 100 * way), True
        if is_tight and np.isfinite(end):
            yield end + 0.05 * way * max(1, abs(end)), False


def check(lp, solver, is_tight):
    result = solve(lp.model(), solver=solver)
    x, best = result.value("x").to_numpy() / lp.units, result.objective / lp.money
    close = {"abs": 1e-4 if solver in ("pdlp", "piqp") else 1e-6}
    for i, unit in enumerate(lp.row_units):
        assert result.slack(f"row{i}") / unit == pytest.approx(lp.signs[i] * (lp.b - lp.a @ x)[i], **close)
        ends, dual = result.ranging(f"row{i}").to_numpy() / unit - lp.left[i], result.dual(f"row{i}") * unit / lp.money
        for side, is_within in trials(lp.b[i], ends, is_tight):
            found = lp.optimum(np.where(np.arange(len(lp.b)) == i, side, lp.b), lp.c)
            assert (found == pytest.approx(best + dual * (side - lp.b[i]), **close)) == is_within, (i, side)
    for k, ends in enumerate(result.ranging("x").to_numpy() * lp.units[:, None] / lp.money):
        for cost, is_within in trials(lp.c[k], ends, is_tight):
            c = np.where(np.arange(len(x)) == k, cost, lp.c)
            assert (lp.optimum(lp.b, c) == pytest.approx(c @ x, **close)) == is_within, (k, cost)


@pytest.mark.parametrize("seed", range(16))
def test_a_range_holds_to_its_ends_and_no_further(seed):
    check(RandomLP(seed, whole=False, spread=4 * (seed % 2)), ["highs", "highs", "glop", "scip"][seed % 4], True)


@pytest.mark.parametrize("seed", range(24))
def test_ranges_of_a_degenerate_optimum_go_with_the_values_and_duals_that_are_reported(seed):
    solver = ["highs", "glop", "scip", "cbc", "pdlp", "piqp"][seed % 6]
    check(RandomLP(seed, whole=True, spread=3 * (seed % 12 < 2)), solver, False)


def test_a_range_written_as_two_rows_and_a_limit_of_infinity():
    m = Model()
    x, y = m.var("x", lower=0), m.var("y", lower=0, upper=3)
    m.constraint("least", x + y >= 2)
    m.constraint("most", x + y + 1 <= 9)
    m.constraint("open", x <= m.param("cap", default=INF))
    m.maximize(x + 2 * y)
    result = solve(m)
    pd.testing.assert_series_equal(result.ranging("most"), pd.Series({"lower": 4.0, "upper": INF}, name="most"))
    assert result.ranging("least").tolist() == [-INF, 8]
    assert result.ranging("open").tolist() == [5, INF]
    assert [result.slack(name) for name in ("least", "most", "open")] == [6, 0, INF]


def test_every_period_of_a_dispatch_has_the_range_of_its_marginal_unit():
    m = Model()
    g, t = m.set("g", members=range(5)), m.set("t", members=range(400))
    load = np.random.default_rng(1).uniform(1, 49, 400)
    demand, cost = m.param("demand", t, default=dict(enumerate(load))), m.param("c", g, default={k: k + 1 for k in g})
    p = m.var("p", g, t, lower=0, upper=10)
    m.constraint("balance", Sum(g, p[g, t]) == demand[t])
    m.minimize(Sum((g, t), cost[g] * p[g, t]))
    result, marginal = solve(m), load // 10
    assert result.ranging("balance").to_numpy() == pytest.approx(10 * np.c_[marginal, marginal + 1])
    costs = result.ranging(p).loc[2]
    assert costs["lower"].tolist() == np.select([marginal < 2, marginal == 2], [marginal + 1, 2], -INF).tolist()
    assert costs["upper"].tolist() == np.select([marginal > 2, marginal == 2], [marginal + 1, 4], INF).tolist()


def test_slack_is_of_the_row_as_written_and_at_its_worst_case():
    m = Model()
    x, y = m.var("x", lower=1, upper=2), m.var("y", lower=-4, upper=0)
    error = m.uncertain("error", lower=-1, upper=3)
    m.constraint("peak", Max(x, abs(y)) <= 10)
    m.constraint("safe", x + error * x <= 9)
    m.minimize(x + y)
    result = solve(m)
    assert (result.slack("peak"), result.slack("safe")) == pytest.approx((6, 5))


@pytest.mark.parametrize("way", [1, -1])
def test_ranges_of_a_robust_model_are_of_the_numbers_as_written(way):
    m = Model()
    x, y = m.var("x", lower=0, upper=10), m.var("y", lower=0)
    late, dear = m.uncertain("late", lower=-1, upper=2, nominal=1), m.uncertain("dear", lower=0, upper=2, nominal=1)
    m.constraint("need", x + y - late >= 5 if way > 0 else late - x - y <= -5)
    m.minimize((1 + dear) * x + 7 * y)
    result = solve(m)
    assert result.dual("need") == pytest.approx(3 * way)
    assert sorted(way * result.ranging("need")) == pytest.approx([-2, 8])
    assert result.ranging(x).tolist() == pytest.approx([-2, 5])


def test_integers_are_refused_or_held():
    m = Model()
    on, p, bought = m.var("on", kind="binary"), m.var("p", lower=0), m.var("bought", lower=0)
    m.constraint("limit", p <= 10 * on)
    m.constraint("balance", p + bought == 7)
    m.minimize(5 * on + p + 3 * bought)
    result = solve(m)
    assert result.slack("limit") == pytest.approx(3)
    with pytest.raises(SolverError, match=r"no ranges\. Pass fix_integers=True"):
        result.ranging("balance")
    assert result.ranging("balance", fix_integers=True).tolist() == pytest.approx([0, 10])
    assert result.ranging(p, fix_integers=True).tolist() == pytest.approx([-INF, 3])


def test_what_has_no_range_is_refused():
    m = wyndor()
    result = solve(m)
    for wrong in ("profit", m["make"]["doors"], 3):
        with pytest.raises(ModelError, match="whole constraint or variable"):
            result.ranging(wrong)
    with pytest.raises(ModelError, match="not a constraint"):
        result.slack("make")
    m.constraint("late", m["make"]["doors"] >= 100)
    with pytest.raises(ModelError, match="declared after this solve"):
        result.ranging("late")
    for read in (solve(m).ranging, solve(m).slack):
        with pytest.raises(SolverError, match="infeasible"):
            read("late")
    curved = Model()
    x = curved.var("x")
    curved.minimize(x * x - x)
    with pytest.raises(SolverError, match="quadratic objective"):
        solve(curved).ranging(x)


def test_ranges_after_cuts_hold_at_their_ends(monkeypatch):
    monkeypatch.setattr(structure, "_FEWEST_NONZEROS", 1)
    monkeypatch.setattr(structure, "_LINKING_SHARE", 0.5)
    m, data = capacities()
    direct = solve(m, data, decompose=False)
    with monkeypatch.context() as patch:
        patch.setattr(choosing, "METHODS", {search.NAME: search.plan})
        result = solve(m, data, gap=1e-2)
    assert result.method == search.NAME
    assert result.ranging("size").to_numpy() == pytest.approx(direct.ranging("size").to_numpy())
    for plant, ends in result.ranging("size").iterrows():
        for end, way in zip(ends, (-1, 1), strict=True):
            for step in (-1e-3, 1e-3) if np.isfinite(end) else ():
                again = solve(m, data | {"price": data["price"] | {plant: end + way * step}}, decompose=False)
                assert np.allclose(again.value("size"), direct.value("size")) == (step < 0)
    for end in result.ranging("balance").loc[3, 2]:
        demand = data["demand"].copy()
        change, demand[3, 2] = end - demand[3, 2], end
        expected = direct.objective + change * result.dual("balance")[3, 2]
        assert change != 0
        assert solve(m, data | {"demand": demand}, decompose=False).objective == pytest.approx(expected, rel=1e-9)


def test_the_report_is_printed_and_saved(tmp_path):
    example = str(EXAMPLES / "sensitivity.py")
    lines = [line.split() for line in gridform("solve", example, "--sensitivity").output.splitlines()]
    assert ["make[doors]", "2", "0", "3", "0", "7.5"] in lines
    assert ["capacity[2]", "0", "1.5", "12", "6", "18"] in lines
    printed = json.loads(gridform("solve", example, "--sensitivity", "--json", "--out", str(tmp_path)).stdout)
    assert [row["upper"] for row in printed["sensitivity_constraints"]] == [None, 18, 24]
    assert read_result(tmp_path).tables["sensitivity_constraints"]["upper"].tolist() == [INF, 18, 24]


def test_a_refused_report_loses_nothing(tmp_path):
    command = "solve", str(EXAMPLES / "knapsack.py"), "--sensitivity", "--out", str(tmp_path)
    done = gridform(*command)
    assert done.exit_code == 2
    assert "--fix-integers" in done.output
    assert read_result(tmp_path).summary["objective"] == 23
    assert gridform(*command, "--fix-integers").exit_code == 0
