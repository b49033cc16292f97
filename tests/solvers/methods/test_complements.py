"""m.complements, from the statement to the result."""

import itertools
import runpy

import numpy as np
import pytest
from scipy.optimize import linprog
from support.command import EXAMPLES

from gridform import Max, Model, ModelError, Sum, explain, solve
from gridform.solvers.checking.verification import verify

pytestmark = pytest.mark.filterwarnings("error::gridform.dsl.errors.GridformWarning")
CONVEX = "monotone complementarity"


def example(name):
    return runpy.run_path(str(EXAMPLES / f"{name}.py"))["m"]


def is_doubted(result):
    return any("may not be unique" in note for note in result.notes)


def cournot(costs, money=1.0, energy=1.0):
    """The price is 100 less the total output."""
    m = Model("cournot")
    f = m.set("f")
    cost = m.param("cost", f, default={k: c * money / energy for k, c in enumerate(costs)})
    q, price, total = m.var("q", f), m.var("price"), m.var("total")
    slope = money / energy**2
    m.complements("output", cost[f] + slope * q[f] >= price, q[f] >= 0)
    m.constraint("demand", price == 100 * money / energy - slope * total)
    m.constraint("supply", total == Sum(f, q[f]))
    return m


def test_transport_costs_the_same_as_a_market_and_as_a_program():
    m = example("transport_equilibrium")
    market = solve(m)
    assert (market.status, market.method, market.solver) == ("optimal", CONVEX, "highs")
    assert market.value("cost") == pytest.approx(153.675, rel=1e-12) and is_doubted(market)
    assert solve(m, solver="scip").value("cost") == pytest.approx(153.675)
    m.remove("no_profit", "supply", "demand")
    i, j, x = m["i"], m["j"], m["x"]
    m.constraint("sign", x[i, j] >= 0)
    m.constraint("supply", Sum(j, x[i, j]) <= m["a"][i])
    m.constraint("demand", Sum(i, x[i, j]) >= m["b"][j])
    m.minimize(m["cost"])
    program = solve(m)
    assert program.objective == pytest.approx(153.675)
    assert list(program.dual("demand")) == pytest.approx(list(market.value("p")))


def test_the_permit_price_is_the_dual_of_the_cap():
    m = example("emission_permits")
    market = solve(m)
    assert market.method == CONVEX and not market.notes
    m.remove("output", "balance", "permits")
    g, t, q = m["g"], m["t"], m["q"]
    used = m.var("used", t)
    m.constraint("balance", Sum(g, q[g, t]) == used[t])
    m.constraint("permits", Sum((g, t), m["rate"][g] * q[g, t]) <= m["cap"])
    worth = Sum(t, (m["load"][t] * used[t] - used[t] ** 2 / 2) / m["slope"])
    m.maximize(worth - Sum((g, t), m["cost"][g] * q[g, t] + m["rise"] * q[g, t] ** 2 / 2))
    assert market.value("permit") == pytest.approx(solve(m).dual("permits"))


@pytest.mark.parametrize(("money", "energy"), [(1, 1), (1e-6, 1e3), (1e6, 1e-3), (1e9, 1e6)])
def test_cournot_has_its_closed_form_in_any_units(money, energy):
    result = solve(cournot([10, 20, 30, 90], money, energy))
    assert result.method == CONVEX and not result.notes
    assert list(result.value("q") / energy) == pytest.approx([30, 20, 10, 0], rel=1e-11, abs=0)


def random_model(rng):
    """With each pair's ways to hold, as rows `A z <= b`. The last variable is a leader's if there is an objective."""
    count, has_objective = int(rng.integers(1, 5)), rng.random() < 0.4
    width = count + has_objective
    matrix, constant = rng.integers(-2, 3, (count, width)), rng.integers(-3, 4, count)
    if rng.random() < 0.5:
        square = matrix[:, :count]
        matrix[:, :count] = square @ square.T * rng.integers(2) + square - square.T
    kinds = [*rng.choice(["sign", "upper", "box", "equation", "formulas"], count), "box"][:width]
    m, unit, ways = Model(), np.eye(width), []
    z = [m.var(f"z{k}", **({"lower": -1, "upper": 2} if kind == "box" else {})) for k, kind in enumerate(kinds)]
    for k, (row, q, kind) in enumerate(zip(matrix, constant, kinds, strict=False)):
        formula = 10 ** rng.uniform(-2, 2) * (sum(int(a) * x for a, x in zip(row, z, strict=True)) + int(q))
        above, below, e = (-row, q), (row, -q), unit[k]
        if kind == "equation":
            sides, own = (formula == 0, z[k]), [[above, below]]
        elif kind == "box":
            sides, own = (formula, z[k]), [[above, below], [above, (e, -1)], [below, (-e, -2)]]
        elif kind == "upper":
            sides, own = (2 * z[k] <= 2, formula <= 0), [[below, (e, 1), above], [below, (e, 1), (-e, -1)]]
        else:
            e, other = (e, z[k]) if kind == "sign" else (e + unit[0], z[k] + z[0])
            sides, own = (formula >= 0, other >= 0), [[above, (-e, 0), below], [above, (-e, 0), (e, 0)]]
        m.complements(f"pair{k}", *sides)
        ways.append(own)
    cost = rng.integers(-2, 3, width) * has_objective
    if has_objective:
        m.minimize(sum(int(c) * x for c, x in zip(cost, z, strict=True)))
    if rng.random() < 0.3:
        m.constraint("side", sum(z) <= 1)
        ways.append([[(np.ones(width), 1)]])
    return m, ways, cost, [(-1, 2) if kind == "box" else (None, None) for kind in kinds]


@pytest.mark.parametrize("seed", [*range(30), 590, 721])  # SCIP alone misjudges 10, 590 and 721
def test_random_pairs_against_every_choice_of_sides(seed):
    m, ways, cost, bounds = random_model(np.random.default_rng(seed))
    faces = [[np.array(part) for part in zip(*itertools.chain(*way), strict=True)] for way in itertools.product(*ways)]
    faces = [face for face in faces if linprog(0 * cost, *face, bounds=bounds).status == 0]
    best = [linprog(cost, *face, bounds=bounds) for face in faces]
    result = solve(m)
    assert result.status == ("infeasible" if not best else "unbounded" if any(b.status for b in best) else "optimal")
    if result.status != "optimal":
        return
    z = np.array([result.value(f"z{k}") for k in range(len(cost))])
    assert any(np.all(rows @ z <= limits + 1e-6) for rows, limits in faces)
    assert result.objective == pytest.approx(min(b.fun for b in best), abs=1e-4, rel=1e-4)
    if not cost.any() and not is_doubted(result):
        for face, way in itertools.product(faces, (1, -1)):
            assert linprog(way * np.sqrt(np.arange(2, len(z) + 2)), *face, bounds=bounds).x == pytest.approx(z)


def test_a_leader_above_cournot_followers():
    """Stackelberg's leader makes the monopoly output, however many follow."""
    m = Model()
    f = m.set("f", members=range(3))
    lead, q = m.var("lead", lower=0, upper=100), m.var("q", f, lower=0, upper=100)
    price = m.expression("price", 100 - lead - Sum(f, q[f]))
    m.complements("reply", 10 + q[f] - price, q[f])
    m.maximize((price - 10) * lead)
    result = solve(m, gap=1e-8)
    assert result.status == "optimal" and not is_doubted(result)
    assert (result.objective, result.value(lead)) == pytest.approx((45 * 45 / 4, 45), rel=1e-3)
    held = solve(m, fixed={"lead": 10})
    assert (held.status, held.method, held.objective) == ("optimal", CONVEX, pytest.approx(200))


def test_infinite_limits_and_entries_that_do_not_exist():
    m = Model()
    i = m.set("i", members=["a", "b", "c"])
    cap = m.param("cap", i, default={"a": 1, "b": np.inf, "c": 0})
    x, rent = m.var("x", i, where=cap[i] > 0), m.var("rent", i, where=cap[i] > 0)
    y = m.var("y", i, lower=-cap[i], upper=cap[i])
    m.complements("output", x[i] + rent[i] >= 5, x[i] >= 0)
    m.complements("capacity", x[i] <= cap[i], rent[i] >= 0)
    m.complements("box", y[i] + 3, y[i])
    for solver in ("auto", "scip"):
        result = solve(m, solver=solver)
        assert [*result.value(x), *result.value(rent), *result.value(y)] == pytest.approx([1, 5, 4, 0, -1, -3, 0])
    assert not solve(m).notes


def test_a_side_with_a_kink_is_exact():
    m = Model()
    x = m.var("x", lower=0, upper=10)
    m.complements("pair", Max(x, 2 * x - 1) <= 5, x >= 0)
    m.maximize(x - 2 * abs(x - 2))
    assert solve(m).value(x) == pytest.approx(3)


def test_no_solution_is_explained():
    result = solve(example("transport_equilibrium"), {"a": {"seattle": 350, "san-diego": 500}})
    assert (result.status, result.method) == ("infeasible", CONVEX)
    explanation = explain(result)
    conflict = explanation.conflict
    assert "short of changing a complementarity pair" in str(explanation)
    assert {"supply['seattle']", "demand['topeka']"} <= set(conflict["name"]) and "⊥" in conflict["statement"][0]


def test_a_row_that_rules_out_the_only_solution_is_named():
    m = cournot([10, 20, 30])
    m.constraint("ceiling", m["price"] <= 35)
    result = solve(m)
    assert result.status == "infeasible" and "breaks ceiling by 5" in result.notes[0]
    assert "ceiling" in set(explain(result).conflict["name"])


@pytest.mark.parametrize(("point", "holds"), [((0, 1), True), ((2, 0), True), ((2, 1), False), ((0, 0), False)])
def test_the_check_reads_the_pair_as_written(point, holds):
    m = Model()
    x, y = m.var("x"), m.var("y")
    m.complements("pair", x + 2 * y >= 2, y >= 0)
    assert (not verify(m.compile(), np.array([*point, 0.0])).faults) == holds


@pytest.mark.parametrize("data", [None, {}])
@pytest.mark.parametrize("format", ["text", "latex", "markdown", "html"])
def test_every_format_has_the_sign(format, data):
    shown = example("emission_permits").show(format=format, data=data)
    assert shown.count("\\perp" if format in ("latex", "markdown") else "⊥") >= (3 if data is None else 9)
    assert "binaries" not in shown


def test_a_view_has_pairs_for_each_copy():
    m = Model()
    s = m.set("s", members=[1, 2])
    each = m.for_each(s)
    x = each.var("x", lower=0)
    each.complements("pair", x >= s.value, x)
    assert list(solve(m).value("x")) == [1, 2]


@pytest.mark.parametrize(
    ("sides", "message"),
    [
        (lambda free, box, whole: (free == 1, box), "which has two bounds"),
        (lambda free, box, whole: (free >= 1, box), "without a comparison"),
        (lambda free, box, whole: (box >= 1, free), "which has no bound"),
        (lambda free, box, whole: (box == 1, free >= 0), "An equation takes a free variable"),
        (lambda free, box, whole: (box + 1, 2 * free), "needs two inequalities"),
        (lambda free, box, whole: (box * free >= 1, free >= 0), "only linear"),
        (lambda free, box, whole: (box + 1, whole), "not continuous"),
    ],
)
def test_a_pair_that_could_be_misread_is_refused(sides, message):
    m = Model()
    variables = m.var("free"), m.var("box", lower=0, upper=1), m.var("whole", kind="integer")
    with pytest.raises(ModelError, match=message):
        m.complements("pair", *sides(*variables))
    assert "pair" not in m


def test_balances_written_as_plain_rows_find_their_prices():
    """A store moves its 10 MWh from the cheap hour to the dear one."""
    m = Model()
    t = m.set("t", members=[1, 2], ordered=True)
    load = m.param("load", t, default={1: 20, 2: 80})
    q, level = m.var("q", t, lower=0), m.var("level", t, lower=0, upper=10)
    charge, price, worth = m.var("charge", t, lower=-50, upper=50), m.var("price", t), m.var("worth", t)
    m.complements("output", q[t] - price[t], q[t])
    m.complements("trade", price[t] - worth[t], charge[t])
    m.complements("keep", worth[t] - worth[t.lead(1, cyclic=True)], level[t])
    m.constraint("store", level[t] == level[t.lag(1, cyclic=True)] + charge[t])
    m.constraint("balance", load[t] + charge[t] == q[t])
    result = solve(m)
    assert result.method == CONVEX and list(result.value(price)) == pytest.approx([30, 70])


def test_many_pairs_that_are_not_monotone(tmp_path):
    m = Model()
    i = m.set("i", members=range(200), ordered=True)
    pull = np.random.default_rng(0).uniform(-1, 5, 200)
    a, x = m.param("a", i, default=dict(enumerate(pull))), m.var("x", i, lower=0, upper=3)
    m.complements("pair", x[i] + 1.5 * x[i.lag(1, cyclic=True)] - a[i], x[i])
    m.constraint("sensible", Sum(i, x[i]) <= 600)
    result = solve(m)
    z = result.value(x).to_numpy()
    assert result.method == "local search over the pairs" and is_doubted(result)
    assert z == pytest.approx(np.clip(pull - 1.5 * np.roll(z, 1), 0, 3), abs=1e-9)
    result.save(tmp_path / "out", fix_integers=True)


def test_pairs_beside_a_follower():
    m = Model()
    x, reply = m.var("x", lower=0, upper=5), m.follower("reply")
    y = reply.var("y", lower=0)
    reply.constraint("above", y >= x)
    reply.minimize(y)
    m.complements("pair", y - 2, x)
    result = solve(m)
    assert result.value(x) == pytest.approx(2) and is_doubted(result)
