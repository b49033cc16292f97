"""Every solver on the same small problems, against closed forms, enumeration and scipy."""

import itertools

import attrs
import numpy as np
import pytest
import scipy.optimize
from numpy import inf

from gridform.solvers.backends.adapters.dispatch import library_version
from gridform.solvers.backends.task import Indicators, Products
from gridform.solvers.backends.workers.pool import run_tasks
from gridform.solvers.settings import SOLVERS

WITH_DUALS = ["highs", "glop", "pdlp", "piqp", "gurobi", "cplex"]
LP = [*WITH_DUALS, "scip", "cbc"]
MILP = ["highs", "scip", "cbc", "cp-sat", "gurobi", "cplex"]
both_senses = pytest.mark.parametrize("sign", [1, -1], ids=["min", "max"])


def run(task):
    return run_tasks([task])[0]


def products(*terms):
    return Products(*map(np.array, zip(*terms, strict=True)))


@both_senses
@pytest.mark.parametrize("solver", LP)
def test_lp_with_an_offset_and_a_free_row(make_task, solver, sign):
    rows = [[1, 1], [1, -1], [1, 0]], [150, -inf, -inf], [150, inf, 100]
    outcome = run(make_task(solver, [10 * sign, 30 * sign], *rows, offset=7, maximize=sign < 0))
    assert outcome.verdict == "optimal"
    assert outcome.x == pytest.approx([100, 50])
    assert outcome.bound == pytest.approx(2500 * sign + 7)
    assert outcome.version == library_version(solver)
    if solver in WITH_DUALS:  # prices, not the activities 150, 50 and 100
        assert outcome.duals == pytest.approx([30 * sign, 0, -20 * sign], abs=1e-6)
    else:
        assert outcome.duals is None


@both_senses
@pytest.mark.parametrize("solver", WITH_DUALS)
def test_a_dual_is_the_slope_of_the_objective(make_task, solver, sign):
    random = np.random.default_rng(3)
    matrix, cost = random.normal(size=(6, 8)), random.normal(size=8)
    middle = matrix @ random.random(8)
    low, high = middle - [0, 0, 0.1, 0.1, inf, 0.1], middle + np.array([0, 0, 0.1, 0.1, 0.1, inf])

    def optimum(shift):
        rows = scipy.optimize.LinearConstraint(matrix, low + shift, high + shift)
        return sign * scipy.optimize.milp(sign * cost, constraints=rows, bounds=(0, 2)).fun

    outcome = run(make_task(solver, cost, matrix, low, high, upper=2, maximize=sign < 0))
    slopes = [(optimum(1e-4 * step) - optimum(0)) / 1e-4 for step in np.eye(6)]
    assert outcome.duals == pytest.approx(slopes, abs=1e-5)


@both_senses
@pytest.mark.parametrize("solver", MILP)
def test_knapsack_against_enumeration(make_task, solver, sign):
    value, weight = np.random.default_rng(1).uniform(1, 9, (2, 10))
    choices = np.array(list(itertools.product([0, 1], repeat=10)))
    best = max(choices[choices @ weight <= 20] @ value)
    rows = [weight, value], -inf, [20, inf]
    outcome = run(make_task(solver, -sign * value, *rows, upper=1, integer=True, offset=3, maximize=sign < 0, gap=0))
    assert outcome.verdict == "optimal"
    assert outcome.x @ value == pytest.approx(best)
    assert outcome.bound == pytest.approx(3 - sign * best, abs=1e-4)
    assert outcome.duals is None


@pytest.mark.parametrize("careful", [False, True])
@pytest.mark.parametrize("solver", SOLVERS)
def test_no_rows(make_task, solver, careful):
    outcome = run(make_task(solver, [1, -1], upper=3, integer=solver in MILP, careful=careful, threads=2))
    assert outcome.verdict == "optimal"
    assert outcome.x == pytest.approx([0, 3], abs=1e-8)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_task_long_enough_for_the_packed_route(make_task, solver):
    caps = np.arange(300) % 7
    outcome = run(make_task(solver, -np.ones(300), np.eye(300), at_most=caps + 0.5, upper=9, integer=solver in MILP))
    assert outcome.x == pytest.approx(caps + (0 if solver in MILP else 0.5), abs=1e-6)


@pytest.mark.parametrize("solver", SOLVERS)
def test_infeasible(make_task, solver):
    outcome = run(make_task(solver, [1, 1], [[1, 1], [1, 1]], [3, -inf], [inf, 2], upper=9, integer=solver in MILP))
    assert (outcome.verdict, outcome.x, outcome.bound) == ("infeasible", None, None)


@pytest.mark.parametrize("solver", MILP)
def test_bounds_with_no_integer_between_them(make_task, solver):
    assert run(make_task(solver, [1], lower=0.2, upper=0.8, integer=True)).verdict == "infeasible"


@pytest.mark.parametrize("solver", LP)
def test_unbounded_is_never_called_infeasible(make_task, solver):
    outcome = run(make_task(solver, [-1, -1], [[1, -1]], 0, 1))
    assert outcome.verdict in ("unbounded", "infeasible_or_unbounded")


@both_senses
@pytest.mark.parametrize("solver", ["piqp", "pdlp", "scip", "gurobi", "cplex"])
def test_diagonal_qp(make_task, solver, sign):
    squares = products((0, 0, 0, sign * 1.0), (0, 1, 1, sign * 2.0))
    outcome = run(make_task(solver, [0, 0], [[1, 1]], 3, objective_products=squares, maximize=sign < 0, offset=1))
    assert outcome.x == pytest.approx([2, 1], abs=1e-2 if solver == "scip" else 1e-7)
    assert outcome.bound == pytest.approx(6 * sign + 1, abs=1e-3)
    if solver != "scip":
        assert outcome.duals == pytest.approx([4 * sign])


@pytest.mark.parametrize("solver", ["piqp", "scip", "gurobi", "cplex"])
def test_qp_with_a_cross_term(make_task, solver):
    terms = products((0, 0, 0, 1.0), (0, 0, 1, 1.0), (0, 1, 1, 1.0))
    outcome = run(make_task(solver, [-4, -5], upper=9, objective_products=terms, gap=0))
    assert outcome.x == pytest.approx([1, 2], abs=1e-2)


def test_a_quadratic_row_between_linear_ones(make_task):
    disc = products((1, 0, 0, 1.0), (1, 1, 1, 1.0))
    rows = [[1, 0], [0, 2], [0, 1]], -inf, [3, 24, 9]  # the middle one is x² + y² + 2y <= 24
    outcome = run(make_task("scip", [1, 1], *rows, row_products=disc, maximize=True, gap=0))
    assert outcome.x == pytest.approx([3, 3], abs=1e-4)


@pytest.mark.parametrize(("active", "switch", "expected"), [(1, 1, 2), (1, 0, 9), (0, 0, 2), (0, 1, 9)])
@pytest.mark.parametrize("solver", ["scip", "gurobi", "cplex"])
def test_an_indicator_binds_only_when_active(make_task, make_rows, solver, active, switch, expected):
    indicators = Indicators(make_rows([[1, 0]], -inf, 2, 2), np.array([1]), np.array([active]))
    task = make_task(solver, [-1, 0], lower=[0, switch], upper=[9, switch], integer=[0, 1], indicators=indicators)
    assert run(task).x[0] == pytest.approx(expected)


@pytest.mark.parametrize("careful", [False, True])
def test_scip_with_indicators_on_unbounded_multipliers(make_task, make_rows, careful):
    """The KKT conditions of a feasible, bounded LP. With its strong dual reductions SCIP calls them infeasible."""
    cost, caps = np.array([8, 5, 2, 4, 7]), [4, 4, 4, 2, 3]
    balance, demand = np.array([[-1, -1, 1, 1, 1], [-1, 0, -1, 1, -1]]), [-1, -6]
    box, sides = np.vstack([np.eye(5), -np.eye(5)]), np.r_[caps, [0] * 5]
    x, markup, multiplier, price, switch = np.split(np.eye(28), [5, 6, 16, 18])
    stationarity = np.eye(5, 1) @ markup + box.T @ multiplier + balance.T @ price
    either = make_rows(np.vstack([-box @ x, multiplier]), -inf, np.r_[-sides, [0] * 10], 28)
    task = make_task(
        "scip",
        np.zeros(28),
        np.vstack([box @ x, balance @ x, stationarity]),
        np.r_[[-inf] * 10, demand, -cost],
        np.r_[sides, demand, -cost],
        lower=np.r_[[-inf] * 5, [0] * 11, -inf, -inf, [0] * 10],
        upper=np.r_[[inf] * 5, 10, [inf] * 12, [1] * 10],
        integer=switch.sum(axis=0),
        indicators=Indicators(either, np.tile(np.arange(18, 28), 2), np.arange(20) < 10),
        careful=careful,
    )
    outcome = run(task)
    assert outcome.verdict == "optimal"
    offered = cost + np.eye(5)[0] * outcome.x[5]
    cheapest = scipy.optimize.milp(offered, constraints=(balance, demand, demand), bounds=(0, caps)).fun
    assert offered @ outcome.x[:5] == pytest.approx(cheapest)


@pytest.mark.parametrize("solver", ["highs", "scip", "cbc"])
def test_careful_is_not_fooled_by_a_huge_big_m(make_task, solver):
    matrix = [[1, 1, 0, 0], [1, -2, 0, 0], [1, 0, -1e9, 0], [0, 1, 0, -1e9]]
    rows = matrix, [5, -inf, -inf, -inf], [inf, 3, 0, 0]
    task = make_task(solver, [1, 2, 1000, 900], *rows, upper=[inf, inf, 1, 1], integer=[0, 0, 1, 1], careful=True)
    assert task.cost @ run(task).x == pytest.approx(910)


def test_cp_sat_keeps_wide_bounds(make_task):
    task = make_task("cp-sat", [-1, -1], [[1, 2]], at_most=2e9, upper=1e9, integer=True, gap=0)
    assert run(task).x.tolist() == [1e9, 5e8]


@pytest.mark.parametrize("solver", MILP)
def test_the_relative_gap_ends_a_search(market_split, solver):
    task = market_split(solver, offset=1000, gap=0.2, time_limit=30)
    outcome = run(task)
    assert outcome.verdict == "optimal"
    assert outcome.bound == pytest.approx(1000)
    assert 0 < task.cost @ outcome.x <= 250


@pytest.mark.parametrize("solver", ["highs", "scip", "cp-sat"])
def test_the_absolute_gap_ends_a_search(market_split, solver):
    task = market_split(solver, gap=0, absolute_gap=200, time_limit=30)
    outcome = run(task)
    assert outcome.verdict == "optimal"
    assert 0 < task.cost @ outcome.x <= 200


@pytest.mark.parametrize("solver", MILP)
def test_the_time_limit_leaves_a_solution_and_a_bound(market_split, assert_feasible, solver):
    task = market_split(solver, time_limit=0.5, maximize=True, offset=5)
    outcome = run(task)
    assert (outcome.verdict, outcome.interrupted) == ("feasible", False)
    assert outcome.bound >= 5 - 1e-6
    assert_feasible(task, outcome.x)


@pytest.mark.parametrize("solver", ["highs", "scip", "cp-sat"])
def test_a_start_is_used(market_split, solver):
    """The start is a planted exact split, which no search finds in the time allowed."""
    task = market_split(solver, time_limit=5)
    start = np.r_[np.arange(50) % 2, np.zeros(12)]
    target = np.add.reduceat(task.rows.data * start[task.rows.indices], task.rows.indptr[:-1])
    outcome = run(attrs.evolve(task, rows=attrs.evolve(task.rows, lower=target, upper=target), start=start))
    assert outcome.verdict == "optimal"
    assert outcome.x == pytest.approx(start)


def test_cbc_out_of_time_does_not_claim_infeasibility(make_task):
    random = np.random.default_rng(0)
    matrix = random.uniform(0.1, 1.1, (400, 400)) * (random.random((400, 400)) < 0.0125)
    task = make_task("cbc", -1 - random.random(400), matrix, at_most=7, upper=10, integer=True)  # zero is feasible
    outcomes = run_tasks([attrs.evolve(task, time_limit=limit) for limit in np.geomspace(0.003, 0.08, 25)], jobs=1)
    assert {outcome.verdict for outcome in outcomes} <= {"limit", "feasible", "optimal"}


def test_highs_takes_a_change_of_threads(make_task):
    tasks = [make_task("highs", [1, 1], [[2, 2]], 3, integer=True, threads=threads) for threads in (1, 2, None, 3, 1)]
    assert [outcome.verdict for outcome in run_tasks(tasks, jobs=1)] == ["optimal"] * 5


def test_a_rejection_keeps_its_real_message(make_task):
    outcome = run(make_task("glop", [0], objective_products=products((0, 0, 0, 1.0))))
    assert outcome.verdict == "error"
    assert "quadratic objectives" in outcome.message
    assert "canonical_code" not in outcome.message


@pytest.mark.parametrize("solver", ["highs", "pdlp"])
def test_a_direct_route_drops_no_product(make_task, solver):
    outcome = run(make_task(solver, [0, 0], objective_products=products((0, 0, 1, 1.0))))
    assert (outcome.verdict, outcome.x) == ("error", None)


def test_highs_says_why_it_refuses_a_model(make_task):
    outcome = run(make_task("highs", [1, 1], [[1e16, 1]], 1))
    assert outcome.verdict == "error"
    assert "1e+15" in outcome.message


def test_an_unknown_solver_is_named(make_task):
    outcome = run(make_task("simplex", [1]))
    assert outcome.verdict == "error"
    assert "'simplex'" in outcome.message
