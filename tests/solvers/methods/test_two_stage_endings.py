"""How column-and-constraint generation reports, stops and refuses."""

import runpy

import pytest
from support.command import EXAMPLES, gridform

from gridform.dsl import GridformError, Max, Model, Sum
from gridform.dsl.compiling.context import Context
from gridform.solvers import read_result, solve
from gridform.solvers.settings import Settings
from gridform.solvers.solving import solve_loaded

EXAMPLE, OPTIMUM = EXAMPLES / "location_transportation.py", 33680


def location(**settings):
    return solve_loaded(Context.load(runpy.run_path(str(EXAMPLE))["m"], None), Settings(**settings))


def cover():
    m = Model()
    u, x, y = m.uncertain("u", lower=1, upper=3), m.var("x", lower=0, upper=5), m.recourse("y", lower=0, upper=1)
    m.constraint("cover", x + y >= u)
    return m, u, x, y


def test_updates_carry_both_bounds():
    updates = []
    location(listener=updates.append)
    both = [update for update in updates if update.objective is not None and update.bound is not None]
    assert both and all(update.bound - 1e-3 <= OPTIMUM <= update.objective + 1e-3 for update in both)


def test_a_wide_gap_keeps_a_valid_bound():
    result = location(gap=0.2)
    assert result.bound - 1e-3 <= OPTIMUM <= result.objective + 1e-3 and result.gap <= 0.2


@pytest.mark.parametrize("has_solution", [False, True])
def test_ctrl_c_keeps_what_is_proven(has_solution):
    def press(update):
        if (
            update.activity.startswith("column-and-constraint generation: ")
            and (update.objective is not None) == has_solution
        ):
            raise KeyboardInterrupt

    result = location(listener=press)
    assert result.interrupted and result.status == ("feasible" if has_solution else "limit")
    assert not has_solution or result.bound <= OPTIMUM <= result.objective + 1e-3


def test_ctrl_c_before_the_first_round(monkeypatch):
    def press(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("gridform.solvers.methods.two_stage.generation.attack", press)
    result = location()
    assert result.interrupted and result.status == "limit"


def test_a_time_limit_claims_nothing():
    result = location(time_limit=1e-6)
    assert result.status == "limit" and not result.verified and "stopped" in " ".join(result.notes)


def test_a_saved_result_reopens(tmp_path):
    assert gridform("solve", EXAMPLE, "--out", tmp_path / "out").exit_code == 0
    stored = read_result(tmp_path / "out")
    assert stored.summary["objective"] == pytest.approx(OPTIMUM)
    assert stored.tables["ship"]["ship"].sum() == pytest.approx(700 + 40 * stored.tables["surge"]["surge"].sum())


@pytest.mark.parametrize(
    ("add", "named"),
    [
        (lambda m, u, x, y: m.minimize(u * y), r"(u \* y|y \* u)"),
        (lambda m, u, x, y: m.constraint("c", x * y <= 4), r"(x \* y|y \* x)"),
        (lambda m, u, x, y: m.minimize(m.var("on", kind="binary") * y), r"(on \* y|y \* on)"),
        (lambda m, u, x, y: m.minimize(Max(x, y)), "recourse variable 'y'"),
        (lambda m, u, x, y: m.either("c", y <= 0, x >= 3), "recourse variable 'y'"),
    ],
)
def test_what_has_no_exact_method_is_refused(add, named):
    m, *parts = cover()
    with pytest.raises(GridformError, match=named):
        add(m, *parts)
        solve(m)


def test_recourse_needs_uncertainty():
    m = Model()
    m.minimize(m.recourse("y", lower=0))
    with pytest.raises(GridformError, match="nothing uncertain"):
        solve(m)


def test_without_an_objective_and_without_duals():
    with pytest.warns(UserWarning, match="no objective"):
        result = solve(cover()[0])
    assert result.status == "optimal" and result.value("x") >= 2 - 1e-6
    with pytest.raises(GridformError, match="no duals"):
        result.dual("cover")


def test_an_uncertain_price_times_a_binary_and_a_form():
    m, u, x, y = cover()
    on = m.var("on", kind="binary")
    m.constraint("runs", x <= 5 * on)
    m.minimize(u * on + u * Max(x, 2.5) + y)
    assert solve(m).objective == pytest.approx(3 + 3 * 2.5 + 0.5)


def test_recourse_that_the_data_leaves_empty():
    m = Model()
    k = m.set("k", members=[1])
    u, x, y = m.uncertain("u", lower=1, upper=3), m.var("x"), m.recourse("y", k, where=k != 1)
    m.constraint("cover", x + y[k] >= u)
    m.minimize(x + u)
    assert solve(m).objective == pytest.approx(6)


def test_an_unbounded_model_is_not_called_solved():
    m, _, _, _ = cover()
    m.minimize(m.recourse("free"))
    result = solve(m)
    assert result.status == "limit" and result.bound is None and "bounds" in " ".join(result.notes)


def test_a_large_first_stage_does_not_hide_a_small_costly_deviation():
    m = Model()
    k = m.set("k", members=[1, 2, 3])
    u = m.uncertain("u", k, lower=0, upper=k.value, budget=1)
    x, y = m.var("x", k, lower=0, upper=1e7), m.recourse("y", k, lower=0)
    m.constraint("cover", x[k] + y[k] >= 1e7 + u[k])
    m.minimize(Sum(k, 600 / k.value**2 * y[k]))
    assert solve(m).objective == pytest.approx(600)
