import itertools

import attrs
import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from support.rescaled import Drawn

from gridform.dsl import Max, Model, Piecewise, SolverError, Sum
from gridform.solvers import solve
from gridform.solvers.explaining import conflicts, explain, explanation, with_explanation


def demands(found):
    return set(zip(found.conflict["name"], found.conflict["kind"], strict=True))


def changes(found):
    return dict(zip(found.repair["name"], found.repair["change"], strict=True))


def dispatch(demand):
    m = Model("dispatch")
    g, t = m.set("g", members=["coal", "gas"]), m.set("t", members=list(demand))
    capacity = m.param("capacity", g, default={"coal": 80, "gas": 60})
    p = m.var("p", g, t, lower=0, upper=capacity[g])
    m.constraint("balance", Sum(g, p[g, t]) == m.param("demand", t, default=demand)[t])
    m.minimize(Sum((g, t), Max(p[g, t], 2 * p[g, t] - 50)))
    return m


def scipy_optimum(cost, matrix, low, high, lower, upper, whole):
    found = milp(
        cost,
        constraints=LinearConstraint(matrix, low, high),
        bounds=Bounds(lower, upper),
        integrality=whole,
        options={"mip_rel_gap": 0, "presolve": not np.any(cost), "time_limit": 10},
    )
    assert found.status in (0, 2), found.message
    return found.fun if found.status == 0 else None


@pytest.mark.parametrize("integers", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_random_conflicts_are_minimal_and_repairs_least(seed, integers):
    random, height, width = np.random.default_rng(seed), 6, 4
    whole = (np.arange(width) < 2) & integers
    while True:
        matrix = random.integers(-3, 4, (height, width)) * (random.random((height, width)) < 0.6)
        side, sense = random.integers(-8, 9, height) / 2, random.choice(["<=", ">=", "=="], height, p=[0.4, 0.4, 0.2])
        low, high = np.where(sense == "<=", -np.inf, side), np.where(sense == ">=", np.inf, side)
        lower, upper = random.integers(-4, 0, width) * 1.0, random.integers(1, 5, width) * 1.0
        arrays = np.zeros(width), matrix, low, high, lower, upper
        only_integers = not integers or seed % 2 or scipy_optimum(*arrays, 0 * whole) is not None
        if matrix.any(axis=1).all() and only_integers and scipy_optimum(*arrays, whole) is None:
            break
    m = Model("random")
    x = [
        m.var(f"x{j}", lower=lower[j], upper=upper[j], kind="integer" if whole[j] else "continuous")
        for j in range(width)
    ]
    for i in range(height):
        left = sum(int(a) * v for a, v in zip(matrix[i], x, strict=True))
        m.constraint(f"r{i}", {"<=": left <= side[i], ">=": left >= side[i], "==": left == side[i]}[sense[i]])
    found = explain(solve(m))

    def can_hold(kept):
        rows = np.array([(f"r{i}", "constraint") in kept for i in range(height)])
        below, above, integer = (
            np.array([(f"x{j}", kind) in kept for j in range(width)])
            for kind in ("lower bound", "upper bound", "integer")
        )
        limits = np.where(rows, low, -np.inf), np.where(rows, high, np.inf)
        far = np.where(integer, 100, np.inf)  # without a box, scipy can branch for ever
        box = np.where(below, lower, -far), np.where(above, upper, far)
        return scipy_optimum(np.zeros(width), matrix, *limits, *box, integer) is not None

    conflict = demands(found)
    assert found.is_minimal and not can_hold(conflict)
    assert all(can_hold(conflict - {one}) for one in conflict)

    count = height + width
    elastic = np.hstack([np.vstack([matrix, np.eye(width)]), np.eye(count), -np.eye(count)])
    slack = np.arange(width + 2 * count) >= width
    limits = np.append(low, lower), np.append(high, upper)
    least = scipy_optimum(1.0 * slack, elastic, *limits, np.where(slack, 0, -99), 99, np.append(whole, [0] * 2 * count))
    assert found.is_least and found.repair["change"].abs().sum() == pytest.approx(least, abs=1e-5)
    for row in found.repair.itertuples():
        for moved in {"constraint": (low, high), "lower bound": (lower,), "upper bound": (upper,)}[row.kind]:
            moved[int(row.name[1:])] += row.change
    assert scipy_optimum(np.zeros(width), matrix, low, high, lower - 1e-9, upper + 1e-9, whole) is not None


@pytest.mark.parametrize("seed", range(8))
def test_random_pairs_against_trying_every_side(seed):
    random = np.random.default_rng(seed)

    def can_hold(kept):
        below, above = (np.array([(f"x{j}", f"{end} bound") in kept for j in range(2)]) for end in ("lower", "upper"))
        box = np.where(below, -2, -np.inf), np.where(above, 2, np.inf)
        for choice in itertools.product(*([2 * i, 2 * i + 1] for i in range(3) if (f"e{i}", "either-or") in kept)):
            high = np.where(np.isin(np.arange(6), choice), side, np.inf)
            if scipy_optimum(np.zeros(2), matrix, -np.inf, high, *box, 0) is not None:
                return True
        return False

    everything = {(f"e{i}", "either-or") for i in range(3)}
    everything |= {(f"x{j}", f"{end} bound") for j in range(2) for end in ("lower", "upper")}
    while True:
        matrix, side = random.choice([-2, -1, 1, 2], (6, 2)), random.integers(-6, 0, 6)
        if not can_hold(everything):
            break
    m = Model("pairs")
    x, y = m.var("x0", lower=-2, upper=2), m.var("x1", lower=-2, upper=2)
    for i in range(3):
        m.either(f"e{i}", *(matrix[k, 0] * x + matrix[k, 1] * y <= side[k] for k in (2 * i, 2 * i + 1)))
    found = explain(solve(m))
    conflict = demands(found)
    assert found.is_minimal and not can_hold(conflict)
    assert all(can_hold(conflict - {one}) for one in conflict)

    rows = np.vstack([matrix, np.eye(2), -np.eye(2)])
    elastic, slack = np.hstack([rows, -np.eye(10)]), np.arange(12) >= 2
    totals = []
    for choice in itertools.product([0, 1], [2, 3], [4, 5]):
        high = np.append(np.where(np.isin(np.arange(6), choice), side, np.inf), [2] * 4)
        totals.append(scipy_optimum(1.0 * slack, elastic, -np.inf, high, np.where(slack, 0, -np.inf), np.inf, 0))
    assert found.is_least and found.repair["change"].abs().sum() == pytest.approx(min(totals), abs=1e-5)


def test_one_conflict_is_named_and_all_are_repaired():
    found = explain(solve(dispatch({1: 60, 2: 170, 3: 150})))
    assert list(found.conflict["statement"]) == [
        "p['coal', 2] + p['gas', 2] == 170",
        "p['coal', 2] <= 80",
        "p['gas', 2] <= 60",
    ]
    assert found.is_minimal and found.repair["change"].abs().sum() == pytest.approx(40)
    assert "balance[2]" in str(found) and "test_explaining.py" in found.conflict["place"][0]


def test_a_conflict_of_thousands_needs_no_solve_per_row(monkeypatch):
    m = Model("reservoir")
    t = m.range("t", 1, 1000)
    level, release = m.var("level", t, lower=0), m.var("release", t, lower=1)
    m.constraint("water", level[t] == level[t - 1].otherwise(999.5) - release[t])
    monkeypatch.setattr(conflicts, "_deletion_filter", None)
    found = explain(solve(m))
    assert found.is_minimal and len(found.conflict) == 2001
    assert found.repair["change"].abs().sum() == pytest.approx(0.5)
    assert "water (1,000)" in str(found) and len(str(found).splitlines()) < 30


def test_integrality_among_many_rows():
    m = Model("blocks")
    t = m.range("t", 1, 200)
    units = m.var("units", t, lower=0, upper=9, kind="integer")
    m.constraint(
        "supply", 10 * units[t] == m.param("demand", t, default=dict.fromkeys(range(1, 201), 30) | {117: 33})[t]
    )
    found = explain(solve(m))
    assert demands(found) == {("supply[117]", "constraint"), ("units[117]", "integer")} and found.is_minimal
    assert changes(found) == {"supply[117]": -3}


def test_no_big_m_outlives_the_bound_that_it_came_from():
    m = Model("pair")
    p = m.var("p", lower=0, upper=30)
    m.either("off_or_on", p <= 0, p >= 40)
    m.constraint("demand", 2 * p >= 50)
    found = explain(solve(m))
    assert demands(found) == {("off_or_on", "either-or"), ("demand", "constraint"), ("p", "upper bound")}
    assert found.is_minimal and found.repair["change"].abs().sum() == pytest.approx(10)


def test_an_indicator_is_repaired_in_the_direction_it_was_written():
    m = Model("indicator")
    on, p = m.var("on", kind="binary"), m.var("p")
    m.indicator("minimum", on == 1, p >= 40)
    m.constraint("must_run", 100 * on >= 100)
    m.constraint("line", 2 * p <= 60)
    found = explain(solve(m))
    assert set(found.conflict["name"]) == {"minimum", "must_run", "line"} and changes(found) == {"minimum": -10}


def test_derived_rows_stand_under_their_declaration():
    m = Model("derived")
    t = m.set("t", members=["a", "b"])
    x = m.var("x", t, lower=0, upper=5)
    m.constraint("peak", Max(t, 0.5 * x[t]) >= 4)
    found = explain(solve(m))
    assert demands(found) == {("peak", "constraint"), ("x['a']", "upper bound"), ("x['b']", "upper bound")}
    assert "Max(" in found.conflict["statement"][0] and changes(found) == {"peak": -1.5}

    m = Model("curve")
    x = m.var("x", lower=12)
    m.minimize(Piecewise(x, [0, 5, 10], [0, 1, 4]))
    found = explain(solve(m))
    assert demands(found) == {("objective", "curve"), ("x", "lower bound")} and changes(found) == {"x": -2}


def test_a_robust_row_is_one_demand():
    m = Model("robust")
    t, g = m.set("t", members=[1, 2]), m.set("g", members=["a", "b"])
    loss = m.uncertain("loss", g, lower=0, upper=0.5, budget=1)
    p = m.var("p", g, t, lower=0, upper=10)
    m.constraint("cover", Sum(g, (1 - loss[g]) * p[g, t]) >= 8 * t.value)
    found = explain(solve(m))
    assert set(found.conflict["name"]) == {"cover[2]", "p['a', 2]", "p['b', 2]"} and found.is_minimal
    assert changes(found) == {"cover[2]": pytest.approx(-1)}


@pytest.mark.parametrize("parametric", [False, True])
def test_a_follower_is_one_demand(parametric):
    m = Model("bilevel")
    sale = m.var("sale", lower=0, upper=1) if parametric else 0
    market = m.follower("market")
    cheap, dear = market.var("cheap", lower=0, upper=10), market.var("dear", lower=0, upper=10)
    market.constraint("balance", cheap + dear + sale == 12)
    market.minimize(cheap + 5 * dear)
    m.constraint("wish", dear >= 6)
    found = explain(solve(m))
    assert demands(found) - {("sale", "lower bound")} == {("market", "follower"), ("wish", "constraint")}
    assert found.is_minimal and changes(found) == {"wish": pytest.approx(-4)}


def test_quadratic_rows():
    m = Model("circle")
    p, q = m.var("p", lower=5), m.var("q", lower=-1, upper=1)
    m.constraint("rating", p * p + q * q <= 16)
    found = explain(solve(m))
    assert demands(found) == {("rating", "constraint"), ("p", "lower bound")}
    assert changes(found) == {"p": pytest.approx(-1, abs=1e-4)}


def test_contradictions_that_need_no_solver():
    m = Model("gap")
    m.var("n", lower=0.2, upper=0.9, kind="integer")
    found = explain(solve(m))
    assert demands(found) == {("n", "lower bound"), ("n", "upper bound"), ("n", "integer")} and found.is_minimal
    assert changes(found) == {"n": pytest.approx(0.1)}

    m = Model("empty")
    g = m.set("g", members=["a"])
    m.constraint("need", Sum(g, m.var("p", g, where=g != "a")[g]) >= 3)
    found = explain(solve(m))
    assert list(found.conflict["statement"]) == ["0 >= 3"] and changes(found) == {"need": -3}


def test_fixed_values_count_as_bounds():
    found = explain(solve(dispatch({1: 100}), fixed={"p": {("coal", 1): 10}}))
    assert "p['coal', 1] <= 10" in list(found.conflict["statement"])


def test_nothing_is_called_minimal_without_proof(monkeypatch):
    m = Model("odd")
    m.constraint("half", 2 * m.var("n", lower=0, upper=5, kind="integer") == 3)
    result, honest = solve(m), conflicts.is_feasible
    hurried = explain(result, time_limit=1e-9)
    assert not hurried.is_minimal and not hurried.is_least and "time allowed" in str(hurried)
    monkeypatch.setattr(conflicts, "is_feasible", lambda *args, **more: None if honest(*args, **more) else False)
    found = explain(result)
    assert len(found.conflict) == 2 and not found.is_minimal and "not proven minimal" in str(found)


def test_only_the_variables_that_must_run_away_are_named():
    m = Model("arbitrage")
    buy, sell, idle, capped = m.var("buy", lower=0), m.var("sell", lower=0), m.var("idle"), m.var("capped", upper=3)
    flow = m.var("flow")
    m.constraint("in", flow == -buy)
    m.constraint("out", sell == -0.5 * flow)
    m.constraint("loose", idle <= sell)
    m.maximize(50 * sell - 20 * buy + capped)
    found = explain(solve(m))
    assert found.runaway.values.tolist() == [["buy", "up", 1], ["sell", "up", 0.5], ["flow", "down", -1]]
    assert found.conflict.empty and found.repair.empty


@pytest.mark.parametrize("order", [1, -1])
def test_running_away_on_one_side_of_a_pair(order):
    m = Model("pair")
    x = m.var("x", lower=0)
    m.either("gap", *[x <= 1, x >= 5][::order])
    m.maximize(x)
    assert list(explain(solve(m)).runaway["name"]) == ["x"]


def test_bad_calls_are_refused():
    with pytest.raises(SolverError, match="status is optimal"):
        explain(solve(dispatch({1: 60})))
    with pytest.raises(SolverError, match="not a Model"):
        explain(dispatch({1: 60}))
    result = solve(dispatch({1: 600}))
    with pytest.raises(SolverError, match="positive number"):
        explain(result, time_limit=0)
    before = str(explain(result))
    result.model.constraint("later", result.model.var("late", lower=1) <= 0)
    assert str(explain(result)) == before


def test_with_explanation_raises_only_on_ctrl_c(monkeypatch):
    solved, result = solve(dispatch({1: 60})), solve(dispatch({1: 600}))
    assert with_explanation(solved, 5) is solved
    explained = with_explanation(result, 5)
    assert list(explained.tables) == ["conflict", "repair"] and "balance[1]" in explained.notes[-2]

    def fail(*_):
        raise error

    monkeypatch.setattr(explanation, "find_conflict", fail)
    error = MemoryError()
    assert with_explanation(result, 5).notes[-1] == "No explanation: MemoryError"
    error = KeyboardInterrupt()
    with pytest.raises(KeyboardInterrupt):
        with_explanation(result, 5)


@pytest.mark.parametrize(("unit", "weight"), list(itertools.product([1e-8, 1, 1e8], repeat=2)))
def test_a_conflict_and_its_repair_in_any_units(unit, weight):
    m = Model()
    x, y, idle = (m.var(name, lower=0, upper=unit) for name in ("x", "y", "idle"))
    m.constraint("need", weight * (x + y) >= weight * unit * 2.05)
    m.constraint("spare", idle <= x)
    found = explain(solve(m))
    assert found.is_minimal and sorted(found.conflict.name) == ["need", "x", "y"]
    assert found.repair.change.abs().sum() / (unit * min(weight, 1)) == pytest.approx(0.05)


def test_a_repair_does_not_rest_on_nearly_whole_numbers():
    drawn = Drawn.of("milp", 150)
    m, _ = attrs.evolve(drawn, limit=drawn.limit - [0, 2, 2, 2]).model(15000)
    assert explain(solve(m)).repair.change.tolist() == [pytest.approx(4e-4 / 3)]
