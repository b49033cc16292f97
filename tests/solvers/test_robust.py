"""Robust models with known answers, and what is refused."""

import runpy
from pathlib import Path

import numpy as np
import pytest

from gridform.dsl import CVaR, Max, Model, Sum
from gridform.dsl.errors import DataError, ModelError
from gridform.solvers import read_result, solve
from gridform.solvers.checking.verification import verify


def example():
    return runpy.run_path(str(Path(__file__).parents[2] / "examples" / "robust.py"))["m"]


def small(**options):
    m = Model()
    t = m.range("t", 1, 3)
    return m, t, m.var("x", t, lower=0, upper=10), m.uncertain("u", t, **{"lower": 0, "upper": 1, **options})


@pytest.mark.parametrize(("budget", "optimum"), [(1.5, 185), (0, 270), (7, 150)])
def test_example(budget, optimum):
    assert solve(example(), {"budget": budget}).objective == pytest.approx(optimum)


def test_saved_result_holds_the_worst_case(tmp_path):
    solve(example()).save(tmp_path / "out")
    saved = read_result(tmp_path / "out")
    assert saved.summary["objective"] == pytest.approx(185)
    assert list(saved.tables["fall"]["fall"]) == pytest.approx([1, 0.5, 0])


@pytest.mark.parametrize("tied", [False, True])
def test_a_point_that_is_only_nominally_feasible_fails(tied):
    m, t, x, u = small(budget=None if tied else 1)
    if tied:
        m.uncertainty("total", Sum(t, u[t]) <= 1)
    m.constraint("cap", Sum(t, (1 + u[t]) * x[t]) <= 12)
    problem = m.compile()
    point = np.zeros(len(problem.cost))
    point[:3] = 3
    assert not verify(problem, point).faults
    point[:3] = 4
    assert verify(problem, point).faults == ["'cap' is missed by 4"]


@pytest.mark.parametrize("operator", ["<=", ">=", "=="])
@pytest.mark.parametrize("sign", [1, -1])
def test_duals_match_finite_differences(operator, sign):
    m, t, x, u = small(budget=1.5)
    b, y = m.param("b", default=12), m.var("y", lower=0)
    left = Sum(t, (1 + u[t]) * x[t]) + y
    m.constraint("row", {"<=": left <= b, ">=": left >= b, "==": left == b}[operator])
    cost = (-1 if operator == "<=" else 1) * (Sum(t, x[t]) * 2 + (0.1 if operator == "<=" else 9) * y)
    (m.minimize if sign > 0 else m.maximize)(sign * cost)
    result = solve(m)
    slope = (solve(m, {"b": 12.01}).objective - result.objective) / 0.01
    assert abs(slope) > 0.1 and result.dual("row") == pytest.approx(slope, rel=1e-4)


@pytest.mark.parametrize(("sense", "optimum"), [("minimize", 4.5 * 2), ("maximize", 3 * 10)])
def test_uncertain_times_max(sense, optimum):
    m, t, x, u = small(budget=1.5)
    m.constraint("need", Sum(t, x[t]) >= 6)
    getattr(m, sense)(Sum(t, 1 + u[t]) * Max(t, x[t]))
    assert solve(m).objective == pytest.approx(optimum)


def test_a_budget_for_each_group():
    m = Model()
    g, t = m.set("g", members=["a", "b"]), m.range("t", 1, 3)
    budget = m.param("budget", g, default={"a": 0.5, "b": 2})
    u = m.uncertain("u", g, t, lower=0, upper=t.value, budget=budget[g])
    y = m.var("y", g)
    m.constraint("cover", y[g] >= Sum(t, u[g, t]))
    m.minimize(Sum(g, y[g]) + Sum((g, t), u[g, t]))
    result = solve(m)
    assert list(result.value(y)) == pytest.approx([1.5, 5]) and result.objective == pytest.approx(13)


@pytest.mark.parametrize("tied", [False, True])
def test_parameters_over_a_subset_and_a_tuple_set(tied):
    m = Model()
    t = m.range("t", 1, 3)
    k, peak = m.alias("k", t), m.subset("peak", t, members=[1, 3])
    arcs = m.subset("arcs", t, k, members=[(1, 2), (1, 3), (2, 3)])
    u = m.uncertain("u", peak, lower=0, upper=peak.value, budget=1)
    w = m.uncertain("w", arcs, lower=0, upper=10 * k.value, budget=1.5, per=t)
    if tied:
        m.uncertainty("idle", Sum(arcs, w[arcs]) + Sum(peak, u[peak]) <= 1000)
    y, z = m.var("y", t), m.var("z", t, lower=0)
    m.constraint("cover", y[t] >= u[t] + Sum(k, w[t, k]))
    m.constraint("after", z[t] >= u[t - 1], where=t > t.first)
    m.minimize(Sum(t, y[t] + z[t]))
    result = solve(m)
    assert list(result.value(y)) == pytest.approx([41, 30, 3]) and list(result.value(z)) == pytest.approx([0, 1, 0])
    assert result.worst_case(w, "cover")[1, 1, 2] == pytest.approx(10)


def test_an_unbounded_set_forces_a_zero_slope():
    m, t, x, u = small(upper=None)
    m.uncertainty("first", u[1] <= 2)
    m.constraint("cap", u[t] * x[t] <= 6)
    m.maximize(Sum(t, x[t]))
    assert list(solve(m).value(x)) == pytest.approx([3, 0, 0])


@pytest.mark.parametrize("budget", [None, 2])
@pytest.mark.parametrize("lagged", [False, True])
def test_a_row_per_period_stays_linear_in_size(budget, lagged):
    m = Model()
    t = m.range("t", 1, 5000)
    x, u = m.var("x", t), m.uncertain("u", t, lower=-1, upper=1, budget=budget)
    m.constraint("cover", x[t] >= 3 + 2 * u[t] + (u[t - 1].otherwise(0) if lagged else 0))
    m.minimize(Sum(t, x[t]))
    assert m.compile().matrix.nnz < 20 * 5000
    assert solve(m).objective == pytest.approx(25000 + 4999 * lagged)


def test_an_empty_set_is_refused():
    m, t, x, u = small(budget=1)
    m.uncertainty("plenty", Sum(t, u[t]) >= 2)
    m.minimize(Sum(t, u[t] * x[t]))
    with pytest.raises(DataError, match=r"empty.*'plenty'"):
        solve(m)


@pytest.mark.parametrize(
    "options",
    [
        {"lower": 2},
        {"upper": None},
        {"lower": np.inf, "upper": np.inf},
        {"upper": np.inf},
        {"budget": -1},
        {"budget": np.inf},
        {"budget": 1, "upper": np.inf},
        {"budget": 1, "upper": None},
        {"budget": 1, "nominal": 5},
    ],
    ids=str,
)
def test_bad_bounds_and_budgets_are_refused_by_name(options):
    with pytest.raises((DataError, ModelError), match=r"uncertain 'u'|of 'u'|'u' has a budget"):
        m, t, x, u = small(**options)
        m.minimize(Sum(t, u[t] * x[t]))
        solve(m)


@pytest.mark.parametrize(
    ("state", "message"),
    [
        (lambda m, t, x, u: m.minimize(Max(t, u[t] + x[t])), "uncertain 'u' stands in"),
        (lambda m, t, x, u: m.minimize(CVaR(m.scenarios(members=[1, 2]), u[1] + x[1], 0.5)), "uncertain 'u' stands in"),
        (lambda m, t, x, u: m.either("pair", x[t] <= u[t], x[t] >= 5), "'u' stands in.*'pair'"),
        (lambda m, t, x, u: m.indicator("on", m.var("z", kind="binary"), x[t] <= u[t]), "'u' stands in.*'on'"),
        (lambda m, t, x, u: m.constraint("c", u[1] * u[2] <= x[1]), "multiplies two uncertain"),
        (lambda m, t, x, u: m.constraint("c", u[t] <= 1), "'c' holds uncertain parameters and no variable"),
        (lambda m, t, x, u: m.uncertainty("c", u[t] <= x[t]), "'c' must be linear"),
        (lambda m, t, x, u: m.uncertainty("c", abs(u[t]) <= 1), "uncertain 'u' stands in"),
    ],
)
def test_what_has_no_counterpart_is_refused(state, message):
    with pytest.raises(ModelError, match=message):
        m, *rest = small()
        state(m, *rest)
        solve(m)


@pytest.mark.parametrize("sign", [1, -1])
def test_verification_names_the_row_that_an_open_set_breaks(sign):
    m, t, x, u = small(lower=None, upper=None)
    m.uncertainty("ends", sign * u[t] <= 1, where=t != 2)
    m.constraint("cap", sign * u[t] * x[t] <= 6)
    problem = m.compile()
    point = np.zeros(len(problem.cost))
    point[:3] = 1
    (fault,) = verify(problem, point).faults
    assert fault.startswith("'cap' is missed by inf") and "2" in fault


def test_an_open_set_with_real_coefficients_is_verified():
    rng = np.random.default_rng(0)
    for _ in range(10):
        m, t, x, u = small(lower=None, upper=None)
        a, b = rng.uniform(0.1, 1, 3) * 10.0 ** rng.integers(-2, 4), rng.uniform(0.1, 3, 3)
        m.uncertainty("half", sum(a[n] * u[n + 1] for n in range(3)) <= 1)
        m.constraint("cap", sum(b[n] * u[n + 1] * x[n + 1] for n in range(3)) <= 1e-3)
        m.maximize(Sum(t, x[t]))
        assert solve(m).objective == pytest.approx(1e-3 * (a / b).sum(), rel=1e-5)
