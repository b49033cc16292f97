"""Where binaries appear, what the relaxations and duals are, and what verification makes of a wrong point."""

import numpy as np
import pytest
from scipy.optimize import linprog

from gridform.dsl import CVaR, DataError, Max, Min, Model, ModelError, Piecewise, Sum
from gridform.solvers import solve
from gridform.solvers.checking.verification import verify


def binaries(m, data=None):
    problem = m.compile(data)
    return [problem.column_name(k) for k in np.flatnonzero(problem.integer & (problem.lower != problem.upper))]


@pytest.mark.parametrize(
    ("form", "convex"),
    [
        (abs, True),
        (lambda x: Max(x, 1 - x), True),
        (lambda x: Min(x, 1 - x), False),
        (lambda x: Piecewise(x, [-3, 0, 3], [2, 0, 1]), True),
        (lambda x: Piecewise(x, [-3, 0, 3], [0, 2, 0]), False),  # both segments can meet each row
    ],
)
@pytest.mark.parametrize("use", ["minimize", "maximize", "<=", ">=", "=="])
def test_binaries_appear_only_at_the_entries_that_are_not_convex(form, convex, use):
    m = Model()
    i = m.set("i")
    weight, x = m.param("weight", i), m.var("x", i, lower=-3, upper=3)
    body = weight[i] * form(x[i])
    if use in ("minimize", "maximize"):
        getattr(m, use)(Sum(i, body))
    else:
        m.constraint("row", {"<=": body <= 1, ">=": body >= -1, "==": body == 0.25 * weight[i]}[use])
    wanted = {"plus", "minus"} if use == "==" else {"minus" if convex == (use in ("minimize", "<=")) else "plus"}
    found = binaries(m, {"weight": {"plus": 2, "zero": 0, "minus": -1}})
    assert sorted(name.split("'")[1] for name in found) == sorted(wanted)


def test_a_straight_curve_needs_no_binary_even_in_an_equation():
    m = Model()
    m.constraint("row", Piecewise(m.var("x"), [0, 0.1, 0.3, 0.7], [0, 0.3, 0.9, 2.1]) == 1)
    m.minimize(0)
    assert binaries(m) == [] and solve(m).value("x") == pytest.approx(1 / 3)


def test_nested_convex_forms_stay_an_lp_with_duals():
    m = Model()
    x, y = m.var("x"), m.var("y")
    m.constraint("demand", x + y == 7)
    m.constraint("cap", Max(abs(y), 2 * y - 10) <= 3)
    m.minimize(Piecewise(x, [0, 2, 10], [0, 2, 42]) - Min(-2 * y, 1))
    result = solve(m)
    assert (result.size["integer_variables"], result.objective) == (0, pytest.approx(18))
    assert (result.dual("demand"), result.dual("cap")) == pytest.approx((5, -3))


@pytest.mark.parametrize(("least", "most"), [(-2, 5), (0, 4), (1, 3), (-6, -1)])
def test_a_product_with_a_binary_relaxes_to_mccormick(least, most):
    m = Model()
    b, x = m.var("b", kind="binary"), m.var("x", lower=least, upper=most)
    m.minimize(b * x)
    rows, limits = m.compile().switched.as_big_m()
    draw = np.random.default_rng(0)
    for share, value in zip(draw.random(8), draw.uniform(least, most, 8), strict=True):
        box = [(share, share), (value, value), (None, None)]
        low, high = (linprog([0, 0, sign], rows, limits, bounds=box).x[2] for sign in (1, -1))
        assert low == pytest.approx(max(least * share, value - most * (1 - share)))
        assert high == pytest.approx(min(most * share, value - least * (1 - share)))


def test_an_infeasible_model_still_gets_finite_ms():
    m = Model()
    m.constraint("row", abs(m.var("x", lower=-1, upper=2)) >= 5)
    assert solve(m, solver="highs").status == "infeasible"


def test_a_pair_of_false_constants_is_infeasible():
    m = Model()
    x, zero = m.var("x", lower=0, upper=1), m.param("zero", default=0)
    m.either("neither", zero * x >= 1, zero * x <= -1)
    assert solve(m).status == "infeasible"


def faults(m, *point):
    problem = m.compile()
    return verify(problem, np.pad(np.array(point, dtype=float), (0, len(problem.cost) - len(point)))).faults


@pytest.mark.parametrize("active", [0, 1])
def test_verification_reads_an_indicator_only_while_it_is_on(active):
    m = Model()
    b, x = m.var("b", kind="binary"), m.var("x", lower=0, upper=9)
    m.indicator("runs", b == active, x >= 4)
    assert faults(m, active, 1) == ["'runs' is missed by 3"]
    assert faults(m, active, 4) == faults(m, 1 - active, 1) == []


@pytest.mark.parametrize("in_objective", [True, False])
def test_verification_fails_outside_the_points_of_a_curve(in_objective):
    m = Model()
    curve = Piecewise(m.var("x"), [0, 1, 3], [0, 5, 8])
    m.minimize(curve) if in_objective else m.constraint("row", curve <= 100)
    assert faults(m, 2) == []
    [fault] = faults(m, 4)
    assert "outside its points" in fault


def test_a_curve_in_a_cvar_of_weight_zero_asks_for_nothing():
    m = Model()
    x, zero = m.var("x", lower=0, upper=9), m.param("zero", default=0)
    m.maximize(x - zero * CVaR(m.scenarios(members=[1]), Piecewise(x, [0, 1], [0, 5]), 0.5))
    assert solve(m).objective == pytest.approx(9)


def test_bad_points_and_empty_choices_are_refused():
    m = Model()
    k = m.set("k", ordered=True)
    x, xs, ys = m.var("x"), m.param("xs", k), m.param("ys", k)
    with pytest.raises(ModelError, match="must rise"):
        Piecewise(x, [0, 2, 1], [0, 1, 2])
    m.minimize(Piecewise(x, xs[k], ys[k], over=k) + Max(k, x, where=ys[k] > 0))
    with pytest.raises(DataError, match="turn back"):
        m.compile({"xs": {1: 0, 2: 2, 3: 1}, "ys": {1: 0, 2: 1, 3: 2}})
    with pytest.raises(DataError, match="nothing to choose from"):
        m.compile({"xs": {1: 0, 2: 1}, "ys": 0})
    assert solve(m, {"xs": {1: 2}, "ys": 3}).objective == pytest.approx(5)
