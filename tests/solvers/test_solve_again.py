import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridform.dsl import DataError, Max, Model, Sum
from gridform.dsl.compiling.updating import updated
from gridform.models import run
from gridform.solvers import solve, solve_again

DATA = {"unit": ["a", "b"], "cost": {"a": 1, "b": 3}, "size": {"a": 4, "b": 9}, "need": {1: 3, 2: 6, 3: 5}}


def plant(pairs=False):
    m = Model("plant")
    g, t = m.set("unit"), m.set("hour", ordered=True)
    cost, size, need = m.param("cost", g), m.param("size", g, lower=0), m.param("need", t)
    loss, cut = m.param("loss", default=0), m.param("cut", default=0)
    ramp, lag = m.param("ramp", g, default=size[g] / 2), m.param("lag", default=1, integer=True)
    p = (
        m.var("p", g, t, lower=0, upper=size[g], where=size[g] > cut)
        if pairs
        else m.var("p", g, t, lower=0, upper=size[g])
    )
    net = m.expression("net", (1 - loss) * Sum(g, p[g, t]))
    m.constraint("balance", net[t] >= need[t])
    m.constraint("ramp_up", p[g, t] - p[g, t.lag(lag, cyclic=True)] <= ramp[g], where=cost[g] > cut)
    if pairs == "squares":
        m.constraint("wear", Sum(t, loss * p[g, t] ** 2) <= 500)
    if pairs is True:
        m.either("off_or_on", p[g, t] <= 0, p[g, t] >= size[g] / 3)
    m.minimize(Sum((g, t), cost[g] * p[g, t]) + m.param("fee", default=0) * Sum(t, net[t]) + Max(t, net[t]) + loss)
    return m


def arrays(problem):
    rows = problem.row_products
    squares = np.zeros(len(problem.row_lower)) if rows is None else np.bincount(rows.row, rows.value * (1 + rows.first))
    names = ("cost", "offset", "lower", "upper", "row_lower", "row_upper")
    return [problem.matrix.toarray(), squares, *(getattr(problem, name) for name in names)]


by_unit = st.fixed_dictionaries({"a": st.integers(1, 9), "b": st.integers(1, 9)})
CHANGES = st.fixed_dictionaries(
    {},
    optional={
        "cost": by_unit,
        "size": by_unit,
        "ramp": by_unit,
        "need": st.fixed_dictionaries(dict.fromkeys((1, 2, 3), st.integers(0, 5))),
        "loss": st.sampled_from([0, 0.1]),
        "fee": st.integers(0, 4),
        "cut": st.integers(0, 4),
        "lag": st.integers(1, 2),
    },
)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.sampled_from([False, False, True, "squares"]), CHANGES, CHANGES)
def test_updating_twice_gives_the_arrays_of_a_fresh_compile(pairs, first, second):
    m = plant(pairs)
    original = m.compile(DATA)
    before = [np.copy(part) for part in arrays(original)]
    twice = updated(updated(original, first), second)
    for found, wanted in zip(arrays(twice), arrays(m.compile(DATA | first | second)), strict=True):
        np.testing.assert_allclose(found, wanted)
    for found, wanted in zip(arrays(original), before, strict=True):
        np.testing.assert_array_equal(found, wanted)


def test_rows_that_a_change_leaves_alone_are_not_rebuilt():
    problem = plant().compile(DATA)
    assert updated(problem, {"fee": 7}).matrix is problem.matrix


def test_results_follow_the_new_values_and_keep_fixed_variables():
    m, held = plant(), {"p": {("b", 1): 3}}
    first = solve(m, DATA, fixed=held)
    again = solve_again(first, {"need": {1: 1, 2: 7, 3: 2}})
    assert again.objective == pytest.approx(solve(m, DATA | {"need": {1: 1, 2: 7, 3: 2}}, fixed=held).objective)
    assert (again.value("need")[2], first.value("need")[2], again.value("p")["b", 1]) == (7, 6, 3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"sise": 1}, "no parameter 'sise'"), ({"size": -1}, "size"), ({"size": {"c": 1}}, "'c'"), ({"unit": []}, "unit")],
)
def test_bad_changes_are_named(changes, message):
    with pytest.raises(DataError, match=message):
        solve_again(solve(plant(), DATA), changes)


def test_a_study_gets_each_result_in_order(tmp_path):
    (tmp_path / "each.py").write_text(
        "from gridform.dsl import Model\n"
        "m = Model('each')\n"
        "m.maximize(m.var('x', upper=m.param('top', default=0)))\n"
        "def study(run):\n"
        "    first = run.solve()\n"
        "    rest = run.solve_each(first, [{'top': top} for top in range(9)])\n"
        "    return first.extended(metrics={f'at_{k}': found.objective for k, found in enumerate(rest)})\n"
    )
    assert run(tmp_path / "each.py").metrics == {f"at_{k}": k for k in range(9)}


def test_overlapping_solves_take_no_more_time_than_has_passed(tmp_path, monkeypatch):
    def slow(result, values, settings):
        return attrs.evolve(result, timings={"solve": 1e6})

    monkeypatch.setattr("gridform.solvers.studies.study.solve_changed", slow)
    (tmp_path / "each.py").write_text(
        "from gridform.dsl import Model\n"
        "m = Model('each')\n"
        "m.maximize(m.var('x', upper=m.param('top', default=0)))\n"
        "def study(run):\n"
        "    return list(run.solve_each(run.solve(), [{'top': 1}, {'top': 2}]))[0]\n"
    )
    timings = run(tmp_path / "each.py").timings
    assert 0 < timings["solve"] <= timings["total"]
