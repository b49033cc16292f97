"""Each solver either solves a model, with a verified answer, or refuses it by name."""

import itertools
import math

import numpy as np
import pytest
from support.small_models import SOLVERS, market_split, two_plants

from gridform.dsl import GridformError, Model, SolverError, Sum
from gridform.solvers import solve

ANY = set(SOLVERS)
LP = ANY - {"cp-sat"}
GENERAL = {"scip", "gurobi", "cplex", "auto"}
MILP = GENERAL | {"highs", "cbc"}
INTEGER = MILP | {"cp-sat"}
CONVEX = GENERAL | {"piqp"}
DIAGONAL = CONVEX | {"pdlp"}


def attempt(m, solver, able):
    """The result, or None once the refusal has been checked."""
    if solver in able:
        return solve(m, solver=solver)
    with pytest.raises(SolverError, match=rf"{solver} cannot take .+ \(.+\)\. Use .*scip"):
        solve(m, solver=solver)
    return None


def assert_optimal(result, solver, objective):
    assert (result.status, result.verified, result.notes) == ("optimal", True, ())
    assert solver in ("auto", result.solver)
    assert result.objective == pytest.approx(objective, rel=1e-5, abs=0 if objective else 1e-6)
    assert result.bound == pytest.approx(objective, rel=2e-4, abs=0 if objective else 1e-6)


def plane(x_kind="continuous", y_kind="continuous", lower=0, upper=10):
    m = Model()
    return m, m.var("x", lower=lower, upper=upper, kind=x_kind), m.var("y", lower=lower, upper=upper, kind=y_kind)


C, Z = "continuous", "integer"
# kinds, rows, what is minimised, its least value, who takes it
CASES = {
    "lp": (C, C, lambda x, y: [x + 2 * y <= 4, 3 * x + y <= 6], lambda x, y: -x - y, -2.8, LP),
    "milp": (Z, C, lambda x, y: [x + 2 * y <= 4, 3 * x + y <= 6], lambda x, y: -x - y, -2.5, MILP),
    "integer": (Z, Z, lambda x, y: [x + 2 * y <= 4.5, 3 * x + y <= 6], lambda x, y: -1.5 * x - y, -3, INTEGER),
    "diagonal": (C, C, lambda x, y: [x + y == 3], lambda x, y: x * x + 2 * y * y, 6, DIAGONAL),
    "cross": (C, C, lambda x, y: [x + y == 2], lambda x, y: x * x + x * y + y * y, 3, CONVEX),
    "singular": (C, C, lambda x, y: [x + y == 2], lambda x, y: (x - y) * (x - y) + x, 15 / 16, CONVEX),
    "saddle": (C, C, lambda x, y: [x + y <= 4], lambda x, y: -x * y, -4, GENERAL),
    "hidden saddle": (C, C, lambda x, y: [x + y == 2], lambda x, y: x * x + 3 * x * y + y * y, 4, GENERAL),
    "concave": (C, C, lambda x, y: [x + y <= 4], lambda x, y: -x * x - y, -16, GENERAL),
    "miqp": (Z, C, lambda x, y: [x + y == 2.6], lambda x, y: x * x + y * y, 3.56, GENERAL),
    "disc": (C, C, lambda x, y: [x * x + y * y <= 2], lambda x, y: -x - y, -2, GENERAL),
    "hyperbola": (C, C, lambda x, y: [x * y >= 4], lambda x, y: x + y, 4, GENERAL),
}


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("case", CASES)
def test_closed_forms_with_a_constant(solver, case, maximize):
    x_kind, y_kind, rows, cost, least, able = CASES[case]
    m, x, y = plane(x_kind, y_kind)
    for number, row in enumerate(rows(x, y)):
        m.constraint(f"row{number}", row)
    if maximize:
        m.maximize(0.25 - cost(x, y))
    else:
        m.minimize(cost(x, y) + 0.25)
    if result := attempt(m, solver, able):
        assert_optimal(result, solver, 0.25 - least if maximize else least + 0.25)


def test_knapsack_against_enumeration(solver):
    worth, weight = np.random.default_rng(1).uniform(1, 9, (2, 10))
    m = Model()
    i = m.set("item", members=range(10))
    take = m.var("take", i, kind="binary")
    m.constraint("room", sum(weight[k] * take[k] for k in i) <= 20)
    m.maximize(sum(worth[k] * take[k] for k in i))
    picks = np.array(list(itertools.product([0, 1], repeat=10)))
    if result := attempt(m, solver, INTEGER):
        assert_optimal(result, solver, (picks @ worth)[picks @ weight <= 20].max())


@pytest.mark.parametrize(("kind", "upper", "able"), [(C, 10, MILP), (Z, 10, INTEGER), (C, None, GENERAL)])
def test_either_or(solver, kind, upper, able):
    m, x, y = plane(kind, kind, upper=upper)
    m.constraint("some", x + y >= 3)
    m.either("apart", x - y >= 5, y - x >= 4)
    m.minimize(2 * x + 3 * y)
    if result := attempt(m, solver, able):
        assert_optimal(result, solver, 10)


@pytest.mark.parametrize(("kind", "squares", "able"), [(C, 0, LP), (Z, 0, INTEGER), (C, 1, DIAGONAL)])
def test_infeasible(solver, kind, squares, able):
    m, x, y = plane(kind, kind, upper=None)
    m.constraint("few", x + y <= 1)
    m.constraint("many", x + 2 * y >= 5)
    m.minimize(x * x - y if squares else x - y)
    if result := attempt(m, solver, able):
        assert (result.status, result.verified, result.objective) == ("infeasible", False, None)
        with pytest.raises(SolverError, match="infeasible"):
            result.value("x")


@pytest.mark.parametrize(
    ("kinds", "cost", "able"),
    [
        ((C, C), lambda x, y: x - 2 * y, LP),
        ((Z, C), lambda x, y: x - 2 * y, MILP),
        ((Z, Z), lambda x, y: x - 2 * y, INTEGER),
        ((C, C), lambda x, y: x * x - y, DIAGONAL),
        ((C, C), lambda x, y: (x - y) * (x - y) - y, CONVEX),
    ],
    ids=["lp", "milp", "integer", "qp", "qp along a valley"],
)
def test_unbounded(solver, kinds, cost, able):
    m, x, y = plane(*kinds, upper=None)
    m.constraint("row", x - y <= 1)
    m.minimize(cost(x, y))
    if solver == "cp-sat" and able is INTEGER:
        result = solve(m, solver=solver)
        assert (result.status, result.bound) == ("feasible", None)
        assert "cp-sat needs bounds" in result.notes[0]
    elif result := attempt(m, solver, able):
        assert (result.status, result.verified, result.objective) == ("unbounded", False, None)


def test_infeasible_with_an_endless_direction(solver):
    m, x, y = plane(upper=None)
    m.constraint("one", x - y >= 1)
    m.constraint("other", y - x >= 1)
    m.maximize(x + y)
    if result := attempt(m, solver, LP):
        assert result.status == "infeasible"


def test_a_false_row_without_variables_is_named(solver):
    m = Model()
    g, t = m.set("plant", members=[]), m.set("hour", members=["night", "noon"])
    demand = m.param("demand", t, default={"night": 0, "noon": 5})
    m.constraint("balance", Sum(g, m.var("p", g, t)[g, t]) == demand[t])
    result = solve(m, solver=solver)
    assert result.status == "infeasible"
    assert "balance" in result.notes[0] and "noon" in result.notes[0]


@pytest.mark.parametrize(("kind", "lower", "upper", "able"), [(C, 2, 1, LP), (Z, 0.2, 0.8, INTEGER)])
def test_crossed_bounds_are_named(solver, kind, lower, upper, able):
    m = Model()
    m.minimize(m.var("level", lower=lower, upper=upper, kind=kind))
    if result := attempt(m, solver, able):
        assert result.status == "infeasible"
        assert "level" in result.notes[0]


def test_no_variables(solver):
    m = Model()
    m.maximize(m.param("fee", default=7))
    result = solve(m, solver=solver)
    assert (result.status, result.objective, result.verified) == ("optimal", 7, True)


def test_every_variable_fixed(solver):
    m, x, y = plane(lower=0.5, upper=0.5)
    m.constraint("row", x + y <= 1)
    m.minimize(x + 2 * y)
    assert_optimal(solve(m, solver=solver), solver, 1.5)


@pytest.mark.parametrize(("kind", "able"), [(C, LP), (Z, INTEGER)])
@pytest.mark.filterwarnings("ignore:.*no objective")
def test_no_objective(solver, kind, able):
    m, x, y = plane(kind, kind)
    m.constraint("sum", x + y == 7)
    m.constraint("difference", x - y == 1)
    if result := attempt(m, solver, able):
        assert_optimal(result, solver, 0)
        assert result.value("x") == pytest.approx(4)


@pytest.mark.parametrize(("row", "cost"), [(1e-10, 1), (1, 1e-10), (1e9, 1), (1, 1e12), (1e-9, 1e9)])
@pytest.mark.parametrize(("kind", "able"), [(C, LP), (Z, INTEGER)])
def test_scaling_changes_nothing(solver, row, cost, kind, able):
    m, x, y = plane(kind, kind)
    m.constraint("one", row * x + 2 * row * y <= 4 * row)
    m.constraint("two", 3 * x + y <= 7)
    m.maximize(cost * x + 1.5 * cost * y)
    if result := attempt(m, solver, able):
        assert result.status == "optimal"
        assert result.objective / cost == pytest.approx(3.5, rel=1e-6)


@pytest.mark.parametrize("solver", sorted(INTEGER - {"auto"}))
def test_a_time_limit_leaves_a_solution_and_a_bound(solver):
    result = solve(market_split(), solver=solver, time_limit=1)
    assert (result.status, result.verified, result.interrupted) == ("feasible", True, False)
    assert -1e-6 <= result.bound < result.objective
    assert result.gap == pytest.approx(1 - result.bound / result.objective)


@pytest.mark.parametrize("solver", sorted(INTEGER - {"auto"}))
def test_a_wide_gap_ends_the_search(solver):
    m = market_split()
    slack, m._objective = m._objective.body, None
    m.minimize(slack + 10_000)
    result = solve(m, solver=solver, gap=0.05, time_limit=20)
    assert result.status == "optimal"
    assert 0 < result.gap <= 0.05
    assert result.bound == pytest.approx(10_000)


def test_no_time_at_all():
    result = solve(market_split(), time_limit=1e-9)
    assert (result.status, result.verified, result.objective) == ("limit", False, None)


@pytest.mark.parametrize(
    ("argument", "values", "message"),
    [
        ("solver", ["xpress", "HiGHS", "", None, 3, ["highs"]], "no solver .* Choose from auto, highs"),
        ("time_limit", [0, -1, math.nan, "10", True], "time limit must be a positive number"),
        ("gap", [-0.1, math.nan, math.inf, "1%", None, True], "gap must be a fraction"),
        ("data", ["no such case", 5, "highs"], "."),
    ],
)
def test_bad_arguments(argument, values, message):
    for value in values:
        with pytest.raises(GridformError, match=message):
            solve(two_plants(), **{argument: value})


def test_only_a_model_can_be_solved():
    with pytest.raises(SolverError, match="takes a Model"):
        solve(two_plants().compile())
