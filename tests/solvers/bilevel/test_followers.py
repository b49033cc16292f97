"""Followers in indexed form, against closed forms and against the follower solved as a model of its own."""

import math
import runpy

import attrs
import numpy as np
import pytest
from support.command import ROOT

from gridform.dsl import Expectation, Model, ModelError, Sum
from gridform.solvers import solve
from gridform.solvers.checking.followers import follower_faults
from gridform.solvers.methods.choosing import find_answer
from gridform.solvers.settings import Settings


def optimum(m, **options):
    result = solve(m, gap=1e-7, **options)
    assert result.status == "optimal" and result.verified, result.notes
    return result


def one_follower(lower=0, upper=10):
    m = Model()
    follower = m.follower("f")
    return m, follower, m.var("x", lower=0, upper=4), follower.var("y", lower=lower, upper=upper)


def test_the_example_is_not_cut_off_by_a_guessed_m():
    result = optimum(runpy.run_path(str(ROOT / "examples" / "bilevel.py"))["m"])
    assert result.objective == pytest.approx(102) and result.dual("link") == pytest.approx(-100)


@pytest.mark.parametrize("solver", ["highs", "scip", "cbc"])
def test_bounded_duals_give_a_plain_milp(solver):
    m, f, x, y = one_follower(upper=None)
    f.constraint("floor", y >= 2 * x - 3)
    m.constraint("wish", y <= 10)
    f.minimize(y)
    m.maximize(2 * y - x)
    assert optimum(m, solver=solver).objective == pytest.approx(6)


def test_a_follower_of_data_alone_is_an_lp(solver):
    m, f, x, y = one_follower()
    f.constraint("floor", y >= 3)
    f.minimize(2 * y)
    m.maximize(x + y + f.dual("floor"))
    assert m.compile().size["integer_variables"] == 0
    if solver != "cp-sat":
        assert optimum(m, solver=solver).objective == pytest.approx(9, rel=1e-4)


@pytest.mark.parametrize("with_leader", [False, True])
@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize(("operator", "slope"), [("__le__", -3), ("__ge__", 3), ("__eq__", 3), ("__eq__", -3)])
def test_a_dual_is_the_slope_of_the_followers_objective(operator, slope, sense, with_leader):
    m, f, x, y = one_follower(lower=None, upper=None)
    row = f.constraint("row", getattr(2 * y, operator)(x + 1 if with_leader else 5))
    (f.minimize if sense > 0 else f.maximize)(sense * slope * y)
    seen = m.var("seen")
    m.constraint("look", seen == f.dual(row))
    m.maximize(x + seen)
    result = optimum(m)
    assert result.value("y") == pytest.approx(2.5)
    assert [result.value("seen"), result.dual("row")] == pytest.approx([sense * slope / 2] * 2)


def test_one_follower_per_scenario():
    m = Model()
    s = m.scenarios("s", members=["low", "mid", "high"])
    wish = m.param("wish", s, default={"low": 1, "mid": 4, "high": 9})
    size = m.var("size", lower=0, upper=10)
    user = m.follower("user", s)
    use = user.var("use", s, lower=0, upper=wish[s])
    user.constraint("fits", use[s] <= size)
    user.maximize(wish[s] * use[s])
    m.maximize(Expectation(s, 2 * use[s]) - size)
    result = optimum(m)
    assert result.objective == pytest.approx(2) and list(result.value("use")) == pytest.approx([1, 4, 4])
    assert list(result.dual("fits")[["low", "high"]]) == pytest.approx([0, 9])


def test_a_follower_takes_anothers_outcome_as_data():
    m, first, x, y = one_follower()
    first.constraint("cover", y >= x)
    first.minimize(y)
    second = m.follower("second")
    z = second.var("z", lower=0)
    second.constraint("rest", z <= 6 - y)
    second.maximize(first.dual("cover") * z + z)
    m.maximize(3 * y - z - x)
    result = optimum(m)
    assert [result.objective, result.value("y"), result.value("z")] == pytest.approx([6, 4, 2])


def storage(m, owner, extra, cyclic):
    """Lags, a map, a subset, `where` and infinite limits, declared on a model or on its follower."""
    t = m.range("t", 1, 4)
    n = m.set("n", members=["a", "b"])
    g = m.set("g", members=["cheap", "dear", "far", "off"])
    night = m.subset("night", t, members=[1, 2])
    bus = m.map("bus", g, to=n, default={"cheap": "a", "dear": "a", "far": "b", "off": "b"})
    cost = m.param("cost", g, default={"cheap": 10, "dear": 47, "far": 23})
    most = m.param("most", g, default={"cheap": 5, "dear": math.inf, "far": 3.3, "off": 0})
    ramp = m.param("ramp", g, default={"cheap": 1.7, "dear": math.inf, "far": math.inf, "off": 0})
    load = m.param("load", t, default={1: 1.1, 2: 3.2, 3: 11.6, 4: 7.1})
    p = owner.var("p", g, t, lower=0, upper=most[g], where=most[g] > 0)
    flow = owner.var("flow", t, lower=-math.inf, upper=2.9)
    level = owner.var("level", t, lower=0, upper=1.3)
    before = level[t.lag(1, cyclic=True)] if cyclic else level[t - 1].otherwise(0.4)
    made = m.expression("made", Sum(g, p[g, t], where=bus[g] == n), over=(n, t))
    owner.constraint("at_a", made["a", t] + flow[t] + 0.9 * before - level[t] == load[t] + extra)
    owner.constraint("at_b", made["b", t] - flow[t] == 0.2)
    owner.constraint("ramping", p[g, t] - p[g, t - 1] <= ramp[g], where=(t > t.first) & (most[g] > 0))
    owner.constraint("quiet", Sum(night, p["cheap", night]) <= 5.9)
    owner.minimize(Sum((g, t), cost[g] * p[g, t]))
    return Sum((g, t), cost[g] * p[g, t])


@pytest.mark.parametrize("with_leader", [False, True])
@pytest.mark.parametrize("cyclic", [False, True])
def test_an_indexed_follower_equals_the_same_lp_alone(cyclic, with_leader):
    alone, m = Model(), Model()
    storage(alone, alone, 0.25, cyclic)
    extra = m.var("extra", lower=0, upper=0.25) if with_leader else 0.25
    m.maximize(storage(m, m.follower("market"), extra, cyclic))  # the leader would like it to be wasteful
    expected, result = optimum(alone), optimum(m)
    assert result.objective == pytest.approx(expected.objective)
    for row in ("at_a", "at_b", "ramping", "quiet"):
        assert np.ravel(result.dual(row)) == pytest.approx(np.ravel(expected.dual(row)), abs=1e-5)


def test_stackelberg_cournot():
    """With the price a - q, the leader makes (a - 2 c1 + c2) / 2 and the follower (a - c2 - x) / 2."""
    m = Model()
    x = m.var("x", lower=0, upper=100)
    rival = m.follower("rival")
    y = rival.var("y", lower=0)
    rival.maximize((100 - x - y) * y - 20 * y)
    m.maximize((100 - x - y) * x - 10 * x)
    result = optimum(m)
    assert result.objective == pytest.approx(1250)
    assert [result.value("x"), result.value("y")] == pytest.approx([50, 15], abs=0.05)


def test_a_quadratic_follower_of_data_alone():
    m, f, x, y = one_follower(lower=None)
    z = f.var("z")
    f.constraint("total", y + z == 6)
    f.minimize(y**2 + 2 * z**2)
    m.maximize(x + 100 * y)
    result = optimum(m)
    assert [result.value("y"), result.dual("total")] == pytest.approx([4, 8], abs=1e-5)


def test_a_leaders_row_does_not_bind_the_follower():
    """The follower takes y = 8 - x. Were y <= 5 its own row, x = 0 would do."""
    m, f, x, y = one_follower()
    f.constraint("room", y <= 8 - x)
    f.maximize(y)
    m.constraint("wish", y <= 5)
    m.minimize(x)
    assert optimum(m).objective == pytest.approx(3)


def test_fixing_a_followers_variable_binds_only_the_leader():
    m, f, x, y = one_follower()
    f.constraint("room", y <= 8 - x)
    f.maximize(y)
    m.minimize(x)
    assert optimum(m, fixed={"y": 6}).objective == pytest.approx(2)
    assert optimum(m, fixed={"x": 1}).value("y") == pytest.approx(7)
    assert solve(m, fixed={"y": 0}).status == "infeasible"


def test_the_leader_must_leave_the_follower_an_optimum():
    m, f, x, y = one_follower(upper=None)
    f.minimize((x - 3) * y)  # unbounded below x = 3
    m.constraint("wish", y <= 5)
    m.minimize(x - y)
    assert optimum(m).objective == pytest.approx(-2)
    assert solve(m, fixed={"x": 2}).status == "infeasible"


def test_a_leader_that_is_unbounded_through_a_dual_gets_no_solution():
    m, f, x, y = one_follower(upper=4)
    f.constraint("cover", y >= x)
    f.minimize(y)
    m.maximize(f.dual("cover"))
    assert solve(m).status in ("unbounded", "error")  # SCIP finds the ray, but OR-Tools may reject its report


@pytest.mark.parametrize("with_recourse", [False, True])
def test_the_leader_may_face_uncertainty(with_recourse):
    m, f, x, y = one_follower(lower=None, upper=None)
    f.constraint("room", y <= 8 - x)
    f.maximize(y)
    u = m.uncertain("u", lower=0, upper=2)
    relief = m.recourse("relief", lower=0) if with_recourse else 0
    m.constraint("safe", y + u - relief <= 7)
    m.minimize(x + 0.5 * relief)
    result = optimum(m)
    assert [result.objective, result.value("y")] == pytest.approx([1.5, 8] if with_recourse else [3, 5])


def test_pairs_that_can_never_bind_cost_no_binary():
    def binaries(far):
        m, f, x, y = one_follower(upper=None)
        f.constraint("room", y <= 8 - 2 * x)
        f.constraint("cap", y + x <= far)
        f.maximize(y)
        m.maximize(y)
        assert optimum(m).objective == pytest.approx(min(far, 8))
        return m.compile().size["integer_variables"]

    assert binaries(50) < binaries(7)


@pytest.mark.parametrize("leaders_part", [0, 1e7])
def test_solving_again_catches_a_wrong_point(leaders_part):
    m, f, x, y = one_follower()
    f.constraint("cover", y >= x)
    f.minimize(y + leaders_part * x)
    m.maximize(y)
    problem = m.compile()

    def faults(**values):
        point = np.zeros(len(problem.cost))
        for name, value in values.items():
            point[problem.context.columns[f.dual("cover") if name == "dual" else m[name]].start] = value
        return " ".join(follower_faults(problem, point))

    assert not faults(x=4, y=4, dual=1)
    assert "follower f reaches" in faults(x=4, y=5, dual=1)
    for dual in (0.5, 2, -1):
        assert "duals of follower 'f' are not optimal" in faults(x=4, y=4, dual=dual)


def test_a_solution_without_complementarity_is_not_reported():
    m, f, x, y = one_follower()
    f.constraint("cover", y >= x)
    f.minimize(y)
    m.maximize(y)
    answer = find_answer(attrs.evolve(m.compile(), switched=None), Settings())
    assert answer.x is None and "follower f reaches" in " ".join(answer.notes)


@pytest.mark.parametrize("sense", [1, -1])
def test_a_follower_that_is_not_convex_is_refused(sense):
    m, f, x, y = one_follower()
    (f.minimize if sense > 0 else f.maximize)(x * y - sense * y**2)
    with pytest.raises(ModelError, match="objective of 'f' is not convex"):
        solve(m)
