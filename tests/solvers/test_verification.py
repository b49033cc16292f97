"""Wrong points fail the checks, and a back end that lies is not believed."""

import math

import attrs
import numpy as np
import pytest
from support.small_models import fixed_charges, two_plants

from gridform.dsl import Model
from gridform.solvers import solve
from gridform.solvers.backends import handoff
from gridform.solvers.backends.task import Outcome
from gridform.solvers.checking.verification import verify


@pytest.mark.parametrize(
    ("point", "fault"),
    [
        ({}, None),
        ({"x": 1 + 1e-9}, None),
        ({"x": 1.001}, "'equal'"),
        ({"x": 0.999}, "'equal'"),
        ({"y": 8.001}, "'most'"),
        ({"y": 0.499}, "'least'"),
        ({"y": 4}, "'zone'"),
        ({"z": 3.001}, "z = 3.001 is outside"),
        ({"z": -0.001}, "z = -0.001 is outside"),
        ({"z": 2.5}, "'disc'"),
        ({"n": 1.000001}, "not a whole number"),
        ({"x": 1e-3, "n": 0}, "'equal'"),
        ({"x": math.nan}, "x = nan"),
        ({"x": math.inf}, "x = inf"),
    ],
)
def test_wrong_points_fail(point, fault):
    m = Model()
    x, y, z, n = m.var("x"), m.var("y"), m.var("z", lower=0, upper=3), m.var("n", kind="integer")
    m.constraint("equal", x == n)
    m.constraint("most", y <= 8)
    m.constraint("least", y >= 0.5)
    m.constraint("disc", z * z <= 4)
    m.either("zone", y <= 2, y >= 6)
    m.minimize(y + z + 1)
    values = {"x": 1, "y": 7, "z": 1, "n": 1} | point
    check = verify(m.compile(), np.array([*values.values(), 0], float))
    if fault is None:
        assert (check.faults, check.objective) == ([], 9)
    else:
        assert fault in check.faults[0]


@pytest.mark.parametrize("solver", ["highs", "scip", "cbc", "auto"])
@pytest.mark.parametrize(("floor", "big_m", "status"), [(0, 50, "feasible"), (60, 50, "limit"), (60, 1e4, "optimal")])
def test_an_assumed_m_proves_nothing(solver, floor, big_m, status):
    m = Model()
    x, y = m.var("x", lower=0, upper=100), m.var("y", lower=0, upper=100)
    m.constraint("floor", x + y >= floor)
    m.either("one", x <= 0, y <= 0, big_m=big_m)
    m.maximize(x + 2 * y)
    result = solve(m, solver=solver)
    assert result.status == status
    if status == "optimal":  # the bounds prove a smaller M than the one given
        assert result.objective == pytest.approx(200)
    else:
        assert result.bound is None
        assert "assumed big-M" in result.notes[-1]


@pytest.fixture
def lie(monkeypatch):
    """Pass the outcomes of the named solvers, or of all, through `change`."""
    honest = handoff.run_in_blocks

    def install(change, *liars):
        def run(task, *rest):
            outcome = honest(task, *rest)
            return change(outcome, task) if task.solver in liars or not liars else outcome

        monkeypatch.setattr(handoff, "run_in_blocks", run)

    return install


def changed(**fields):
    return lambda outcome, task: attrs.evolve(outcome, **fields)


def says(verdict):
    return lambda outcome, task: Outcome(verdict=verdict, message="it crashed")


def moved(by):
    return lambda outcome, task: outcome if outcome.x is None else attrs.evolve(outcome, x=outcome.x + by)


LIES = {
    "wrong point": moved(-1.0),
    "nan": moved(math.nan),
    "infinite": moved(math.inf),
    "infeasible": says("infeasible"),
    "unbounded": says("unbounded"),
    "either": says("infeasible_or_unbounded"),
    "crash": says("error"),
    "bound beaten": changed(bound=1e6),
}


@pytest.mark.parametrize(
    ("name", "build", "least"),
    [(name, two_plants, 2500) for name in LIES if name != "bound beaten"]
    + [(name, lambda: fixed_charges(100), 910) for name in LIES],
)
def test_another_solver_takes_over(lie, name, build, least):
    lie(LIES[name], "highs")
    result = solve(build(), solver="highs")
    assert (result.status, result.solver, result.verified) == ("optimal", "scip", True)
    assert (result.objective, result.bound) == pytest.approx((least, least))
    assert "highs" in result.notes[0]


@pytest.mark.parametrize("name", ["wrong point", "nan", "infinite", "crash"])
def test_nothing_is_verified_if_every_solver_lies(lie, name):
    lie(LIES[name])
    result = solve(two_plants())
    assert (result.status, result.verified, result.objective) == ("error", False, None)
    assert len(set(result.notes)) == len(result.notes) > 0


def test_the_bound_of_an_lp_is_computed_and_not_the_solvers(lie):
    lie(changed(bound=1e6))
    result = solve(two_plants())
    assert (result.status, result.solver, result.bound, result.notes) == ("optimal", "highs", 2500, ())


def test_an_lp_is_not_optimal_without_duals_that_prove_it(lie):
    lie(changed(x=np.array([0.0, 150]), bound=4500.0, duals=None))
    result = solve(two_plants())
    assert (result.status, result.objective, result.bound) == ("feasible", 4500, None)


def test_infeasibility_is_not_believed_of_solvers_that_drop_a_coefficient(lie):
    m = Model()
    x, y = m.var("x", lower=0, upper=2), m.var("y", lower=0, upper=2)
    m.constraint("faint", x + 3e-14 * y >= 1)
    m.constraint("plain", x + y <= 3)
    m.minimize(x + y)
    lie(lambda outcome, task: outcome if task.careful else Outcome(verdict="infeasible"))
    result = solve(m)
    assert (result.status, result.objective) == ("optimal", pytest.approx(1))


def test_a_false_bound_from_all_leaves_a_feasible_solution(lie):
    lie(changed(bound=1e6))
    result = solve(fixed_charges(100))
    assert (result.status, result.bound, result.objective) == ("feasible", None, pytest.approx(910))


def test_a_nearly_right_point_is_repaired(lie):
    lie(changed(x=np.array([0, 4.99, 1e-7, 1 - 1e-7])), "cbc")
    result = solve(fixed_charges(100), solver="cbc")
    assert (result.status, result.solver, result.value("x2"), result.value("y2")) == ("optimal", "cbc", 5, 1)


def test_a_poor_point_far_from_its_bound_is_not_optimal(lie):
    lie(changed(x=np.array([5.0, 5, 1, 1])), "highs")
    result = solve(fixed_charges(100))
    assert (result.status, result.objective) == ("optimal", pytest.approx(910))


def test_a_bound_must_allow_for_an_earlier_solution(lie):
    poor = changed(x=np.array([5.0, 5, 1, 1]), bound=1915.0)
    lie(lambda outcome, task: (poor if task.solver == "scip" else changed(bound=1e6))(outcome, task))
    result = solve(fixed_charges(100))
    assert (result.status, result.objective, result.bound) == ("feasible", pytest.approx(910), None)


def test_a_poor_point_is_exposed_by_its_duals(lie):
    lie(changed(x=np.array([0.0, 150]), bound=4500.0), "highs")
    assert solve(two_plants()).objective == pytest.approx(2500)


@pytest.mark.parametrize("dual", [150.0, -30.0, 0.0, 29.9, math.nan, math.inf])
def test_wrong_duals_are_replaced(lie, dual):
    lie(changed(duals=np.array([dual])), "highs")
    result = solve(two_plants())
    assert (result.status, result.dual("balance")) == ("optimal", pytest.approx(30))


@pytest.mark.parametrize("verdict", ["unbounded", "infeasible_or_unbounded"])
def test_a_bounded_qp_is_not_called_unbounded(lie, verdict):
    m = Model()
    x = m.var("x")
    m.minimize(x * x - 2 * x)
    lie(says(verdict), "piqp")
    result = solve(m)
    assert (result.status, result.objective) == ("feasible", pytest.approx(-1, abs=1e-5))  # only PIQP has its duals
    assert "no direction was found to confirm it" in result.notes[0]


def test_a_model_in_a_box_is_not_called_unbounded(lie):
    m = Model()
    x = m.var("x", lower=0, upper=3)
    m.maximize(x * x)
    lie(lambda outcome, task: outcome if task.objective_products is None else Outcome(verdict="unbounded"))
    assert solve(m).status == "feasible"


def test_ctrl_c_while_looking_for_a_direction_is_not_lost(lie):
    m = Model()
    x, y = m.var("x", lower=0), m.var("y")
    m.constraint("together", x == y)
    m.maximize(x)
    lie(lambda outcome, task: Outcome(verdict="limit", interrupted=True) if task.careful else outcome)
    result = solve(m)
    assert (result.status, result.interrupted, result.notes) == ("feasible", True, ())
