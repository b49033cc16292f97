"""Affine decision rules, and how recourse is printed."""

import numpy as np
import pytest

from gridform.dsl import Model, ModelError, Sum
from gridform.solvers import solve


def covering(seed, rule, budget):
    rng, m = np.random.default_rng(seed), Model()
    i, j = m.set("i", members=range(4)), m.set("j", members=range(4))
    covers = m.param("covers", i, j, default=dict(np.ndenumerate(np.eye(4) + rng.uniform(0, 0.7, (4, 4)))))
    u, x = m.uncertain("u", i, lower=0, upper=1, budget=budget), m.var("x", j, lower=0)
    y = m.var("y", j, lower=0) if rule == "static" else m.recourse("y", j, lower=0, affine_in={"affine": u}.get(rule))
    m.constraint("cover", Sum(j, covers[i, j] * (x[j] + y[j])) >= u[i])
    m.minimize(Sum(j, 0.9 * x[j] + y[j]))
    return solve(m, gap=0).objective


@pytest.mark.parametrize("seed", range(2))
def test_more_freedom_costs_no_more(seed):
    static, affine, free = (covering(seed, rule, 2) for rule in ("static", "affine", "free"))
    assert static + 1e-6 >= affine >= free - 1e-6 and static > free + 1e-3


@pytest.mark.parametrize("seed", range(2))
def test_affine_rules_are_optimal_on_a_simplex(seed):
    assert covering(seed, "affine", 1) == pytest.approx(covering(seed, "free", 1), abs=1e-5)


@pytest.mark.parametrize(("delay", "swing"), [(0, 0), (1, 4), (2, 8), (3, 12)])
def test_orders_cannot_answer_demand_they_have_not_seen(delay, swing):
    m = Model()
    t = m.range("t", 1, 3)
    k = m.alias("k", t)
    demand, room = m.uncertain("demand", t, lower=1, upper=5), m.var("room")
    order = m.recourse("order", t, lower=0, affine_in=demand[k], sees=k <= t - delay)
    stock = Sum(k, order[k] - demand[k], where=k <= t)
    m.constraint("served", stock >= 0)
    m.constraint("fits", stock <= room)
    m.minimize(room)
    assert solve(m).objective == pytest.approx(swing, abs=1e-6)


def test_an_equation_fixes_the_rule():
    m = Model()
    u, v = m.uncertain("u", lower=1, upper=3), m.uncertain("v", lower=0, upper=1)
    y = m.recourse("y", affine_in=[u, v])
    m.constraint("balance", y == 2 * u - v + 1)
    m.minimize(y)
    result = solve(m)
    assert [result.value(name) for name in ("y.constant", "y.u", "y.v", "y")] == pytest.approx([1, 2, -1, 7])


@pytest.mark.parametrize(
    "arguments",
    [
        lambda u, t, k: {"affine_in": 3},
        lambda u, t, k: {"affine_in": [u, u]},
        lambda u, t, k: {"affine_in": u[t], "sees": k <= t},
        lambda u, t, k: {"affine_in": Model().uncertain("w", lower=0, upper=1)},
        lambda u, t, k: {"affine_in": u, "upper": 1},
        lambda u, t, k: {"sees": t > 1},
    ],
)
def test_a_failed_call_changes_nothing(arguments):
    m = Model()
    t = m.range("t", 1, 3)
    k, u = m.alias("k", t), m.uncertain("u", t, lower=0, upper=1)
    m.var("y.upper")
    before = m.show()
    with pytest.raises(ModelError):
        m.recourse("y", t, **arguments(u, t, k))
    assert m.show() == before and "y" not in m


def test_the_listing_marks_recourse_and_what_stays_uncertain():
    m = Model()
    u, x, y = m.uncertain("u", lower=1, upper=3), m.var("x"), m.recourse("y", lower=0)
    m.constraint("early", x >= u)
    m.constraint("late", x + y >= m.expression("need", 2 * u))
    m.minimize(x + y)
    assert "  y ≥ 0, recourse" in m.show().splitlines()
    lines = m.show(form="robust").splitlines()
    assert {"  1 ≤ u ≤ 3", "  need = 2·u"} <= set(lines) and "  early:  x ≥ u" not in lines
    assert lines[lines.index("still uncertain, and solved by generating scenarios") + 1] == "  the objective, late"
