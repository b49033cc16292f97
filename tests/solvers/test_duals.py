"""A dual is the change in the objective per unit rise of the right-hand side as written."""

import operator

import pytest
from support.small_models import SOLVERS, fixed_charges, two_plants

from gridform.dsl import Model, SolverError
from gridform.solvers import solve

CONTINUOUS = [name for name in SOLVERS if name != "cp-sat"]
STEP = 0.25


def supply(compare, data_first, sense, rise=0.0, cap=4.0, floor=1.0, curve=0):
    """`rise` is added to the right-hand side. The objective presses against the row whichever way it points."""
    m = Model()
    a, b, c = m.var("a", lower=0, upper=cap), m.var("b", lower=0, upper=50), m.var("c", lower=floor, upper=9)
    need = m.param("need", default=10)
    left, right = (need, a + 2 * b + c) if data_first else (a + 2 * b + c, need)
    m.constraint("row", compare(left, right + rise))
    m.constraint("idle", a + b <= 1000)
    is_ceiling = compare is (operator.ge if data_first else operator.le)
    cost = -9 * a - 6 * b - c if is_ceiling else a + 6 * b + 9 * c
    cost = cost + curve * b * b if curve else cost
    m.minimize(cost) if sense > 0 else m.maximize(-cost)
    return m


def assert_slopes(solver, *form, curve=0):
    result = solve(supply(*form, curve=curve), solver=solver)

    def slope(name, at):
        up, down = (solve(supply(*form, curve=curve, **{name: at + step})).objective for step in (STEP, -STEP))
        assert abs(up - down) > 0.1
        return pytest.approx((up - down) / (2 * STEP), abs=1e-5)

    assert result.dual("row") == slope("rise", 0)
    assert result.reduced_cost("a") == slope("cap", 4)
    assert result.reduced_cost("c") == slope("floor", 1)
    assert (result.dual("idle"), result.reduced_cost("b")) == pytest.approx((0, 0), abs=1e-6)


@pytest.mark.parametrize("solver", CONTINUOUS)
@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize("data_first", [False, True])
@pytest.mark.parametrize("compare", [operator.le, operator.ge, operator.eq])
def test_linear_against_finite_differences(solver, compare, data_first, sense):
    assert_slopes(solver, compare, data_first, sense)


@pytest.mark.parametrize("solver", ["piqp", "pdlp", "scip"])
@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize("compare", [operator.le, operator.ge, operator.eq])
def test_quadratic_against_finite_differences(solver, compare, sense):
    assert_slopes(solver, compare, False, sense, curve=0.1)


@pytest.mark.parametrize("solver", CONTINUOUS)
def test_scaling_is_undone(solver):
    m = Model()
    x = m.var("x")
    m.constraint("row", 1e-6 * x >= 3e-6)
    m.minimize(2e-9 * x)
    assert solve(m, solver=solver).dual("row") == pytest.approx(2e-3)


@pytest.mark.parametrize("solver", ["highs", "scip", "cbc"])
def test_integers_must_be_fixed_on_request(solver):
    result = solve(fixed_charges(100), solver=solver)
    assert result.dual("demand", fix_integers=True) == pytest.approx(2)
    for read in (lambda: result.dual("demand"), lambda: result.reduced_cost("x1")):
        with pytest.raises(SolverError, match="fix_integers=True"):
            read()


def test_fixing_integers_is_harmless_without_any():
    assert solve(two_plants()).dual("balance", fix_integers=True) == pytest.approx(30)


@pytest.mark.parametrize("solver", ["highs", "scip", "cbc"])
def test_a_switched_off_row_takes_no_price(solver):
    """The derived M of `x <= 2` is tight at x = 10, where the price belongs to the cap."""
    m = Model()
    x = m.var("x", lower=0)
    m.constraint("cap", x <= 10)
    m.either("zone", x <= 2, x >= 6)
    m.maximize(3 * x)
    assert solve(m, solver=solver).dual("cap", fix_integers=True) == pytest.approx(3)


def test_a_product_with_a_fixed_integer_has_duals():
    m = Model()
    x, n = m.var("x", lower=0, upper=9), m.var("n", lower=2, upper=5, kind="integer")
    m.constraint("need", x >= 3)
    m.minimize(n * x)
    result = solve(m)
    assert result.dual("need", fix_integers=True) == pytest.approx(2)
    assert result.reduced_cost("n", fix_integers=True) == pytest.approx(3)


def test_rows_that_are_not_convex_have_none():
    m = Model()
    x = m.var("x", lower=-3, upper=1)
    m.constraint("disc", x * x >= 4)
    m.maximize(x)
    with pytest.raises(SolverError, match="convex constraints"):
        solve(m).dual("disc")
