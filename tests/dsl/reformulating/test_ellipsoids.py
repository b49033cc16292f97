"""Ellipsoidal uncertainty sets, against closed forms and a general nonlinear solver."""

import numpy as np
import pytest
from scipy import optimize

from gridform import DataError, Max, Model, ModelError, Norm, Sum, solve
from gridform.dsl.reformulating import robust

SPELLINGS = {
    "norm": lambda t, z, r: Norm(t, z(t)) <= r,
    "listed": lambda t, z, r: 2 * r >= 2 * Norm(*map(z, range(4))),
    "nested": lambda t, z, r: Norm(z(0), Norm(t, z(t), where=t > 0)) / r <= 1,
    "squares": lambda t, z, r: Sum(t, z(t) ** 2) <= r**2,
    "products": lambda t, z, r: Sum(t, 3 * z(t) * z(t)) / r**2 - 3 <= 0,
    "python": lambda t, z, r: sum(z(k) ** 2 for k in range(4)) <= r * r,
}


def table(values):
    return dict(enumerate(map(float, values)))


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("unit", [1, 1000])
def test_the_worst_case_of_an_ellipsoid_has_its_closed_form(spelling, unit):
    rng = np.random.default_rng(1)
    centre, axis, weight = unit * rng.uniform(5, 9, 4), unit * rng.uniform(0.5, 2, 4), rng.normal(size=4)
    m = Model()
    t = m.range("t", 0, 3)
    c, s, w = (m.param(name, t, default=table(v)) for name, v in (("c", centre), ("s", axis), ("w", weight)))
    u, x = m.uncertain("u", t), m.var("x")
    m.uncertainty("ball", SPELLINGS[spelling](t, lambda k: (u[k] - c[k]) / s[k], m.param("r", default=1.5)))
    m.constraint("cover", x >= Sum(t, w[t] * u[t]))
    m.minimize(x)
    result, length = solve(m), np.linalg.norm(axis * weight)
    assert (result.status, result.objective) == ("optimal", pytest.approx(centre @ weight + 1.5 * length, rel=1e-6))
    assert result.worst_case("u").tolist() == pytest.approx(centre + 1.5 * axis**2 * weight / length, rel=1e-4)
    assert result.dual("cover") == pytest.approx(1, rel=1e-5)


@pytest.mark.parametrize("seed", range(6))
def test_an_ellipsoid_cut_by_a_box_a_budget_and_a_row(seed):
    rng = np.random.default_rng(seed)
    shape, weight, budget = rng.normal(size=(3, 4)), rng.normal(size=(3, 4)), rng.uniform(1, 2.5)
    m = Model()
    t, k = m.range("t", 0, 3), m.range("k", 0, 2)
    L, w = (m.param(name, k, t, default=dict(np.ndenumerate(v))) for name, v in (("L", shape), ("w", weight)))
    u, x = m.uncertain("u", t, lower=-1, upper=1, budget=budget), m.var("x", k)
    mixed = Sum(t, L[k, t] * u[t])
    m.uncertainty("ball", (Sum(k, mixed**2) if seed % 2 else Norm(k, mixed)) + 0.3 * u[0] <= 0.8)
    m.uncertainty("tie", u[1] + u[2] <= 0.4)
    m.constraint("cover", x[k] >= Sum(t, w[k, t] * u[t]))
    m.minimize(Sum(k, x[k]))

    def room(parts):
        at = parts[:4] - parts[4:]
        size = np.linalg.norm(shape @ at) ** (1 + seed % 2)
        return [0.8 - size - 0.3 * at[0], 0.4 - at[1] - at[2], budget - parts.sum()]

    search = {"bounds": [(0, 1)] * 8, "constraints": {"type": "ineq", "fun": room}, "tol": 1e-11}
    worst = [-optimize.minimize(lambda p, a=a: a @ (p[4:] - p[:4]), rng.random(8) / 20, **search).fun for a in weight]
    result = solve(m)
    assert result.value("x").tolist() == pytest.approx(worst, rel=1e-5)
    found = result.worst_case("u", "cover").to_numpy().reshape(3, 4)
    assert (found * weight).sum(axis=1) == pytest.approx(worst, rel=1e-5)


def test_an_ellipsoid_per_group_and_a_sum_of_norms():
    for row, expected in [(lambda g, size: size <= g.value, 15), (lambda g, size: Sum(g, g.value * size) <= 2, 10)]:
        m = Model()
        g, t = m.range("g", 1, 2), m.range("t", 3, 4)
        u, x = m.uncertain("u", g, t), m.var("x", lower=1)
        m.uncertainty("ball", row(g, Norm(t, u[g, t])))
        m.minimize(Sum((g, t), t.value * u[g, t] * x))
        assert solve(m).objective == pytest.approx(expected, rel=1e-6)


def supply(**rule):
    m = Model()
    t = m.range("t", 1, 4)
    surge, ahead = m.uncertain("surge", t), m.var("ahead", t, lower=0)
    m.uncertainty("ball", Norm(t, surge[t]) <= m.param("radius", default=3))
    spot = m.recourse("spot", t, lower=0, **({"affine_in": surge} if rule else {}))
    m.constraint("balance", ahead[t] + spot[t] == 10 + surge[t])
    m.minimize(Sum(t, ahead[t] + 2 * spot[t]))
    return m


@pytest.mark.parametrize("radius", [0, 3])
def test_an_affine_rule_keeps_an_equation_over_the_whole_ellipsoid(radius):
    result = solve(supply(affine=True), {"radius": radius})
    # Buy the least demand ahead. The rest costs double, and at worst each period surges by half the radius.
    assert (result.status, result.objective) == ("optimal", pytest.approx(4 * (10 - radius) + 8 * 1.5 * radius))


def test_the_counterpart_is_printed_with_its_cone():
    m = supply(affine=True)
    shown = m.show(form="robust")
    assert "objective.ball.cone:  ‖" in shown
    assert "for all values of" not in shown


def test_a_wrong_counterpart_is_not_verified(monkeypatch):
    length_of = robust.length_of
    monkeypatch.setattr(robust, "length_of", lambda pieces: 0.9 * length_of(pieces))
    m = Model()
    t = m.range("t", 1, 3)
    u, x = m.uncertain("u", t), m.var("x")
    m.uncertainty("ball", Norm(t, u[t]) <= 1)
    m.constraint("cover", x >= Sum(t, u[t]))
    m.minimize(x)
    assert not solve(m).verified


def test_free_recourse_is_refused():
    with pytest.raises(ModelError, match=r"'ball' is an ellipsoid.*'spot'.*affine_in"):
        solve(supply())


@pytest.mark.parametrize(
    ("row", "error", "message"),
    [
        (lambda u, t, c: Norm(t, u[t]) >= 1, ModelError, "not convex"),
        (lambda u, t, c: Sum(t, u[t] ** 2) == 1, ModelError, "not convex"),
        (lambda u, t, c: u[1] ** 2 - u[2] ** 2 <= 1, ModelError, "not convex"),
        (lambda u, t, c: Sum(t, c * u[t] ** 2) <= 1, DataError, "'ball' is not convex"),
        (lambda u, t, c: u[1] * u[2] <= 1, ModelError, "factor of its matrix"),
        (lambda u, t, c: Norm(t, Max(u[t], 0)) <= 1, ModelError, "stands in"),
        (lambda u, t, c: Sum(t, u[t] ** 2) <= c, DataError, "is empty"),
        (lambda u, t, c: Norm(t, u[t]) <= c, DataError, "is empty"),
        (lambda u, t, c: Norm(t, u[t] - 9) <= 1, DataError, "is empty"),
    ],
)
def test_a_set_that_is_empty_or_not_convex_is_refused(row, error, message):
    m = Model()
    t = m.range("t", 1, 2)
    u, x = m.uncertain("u", t, lower=-5, upper=5), m.var("x", lower=1)
    m.uncertainty("ball", row(u, t, m.param("c", default=-1)))
    m.minimize(x * u[1])
    with pytest.raises(error, match=message):
        solve(m)
