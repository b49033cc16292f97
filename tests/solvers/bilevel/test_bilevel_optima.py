"""Bilevel LPs against published results and against brute force."""

import itertools
import json

import numpy as np
import pytest
from scipy.optimize import linprog
from support.command import SHARED

from gridform.dsl import Model, SolverError
from gridform.solvers import solve

LIBRARY = SHARED / "data" / "bilevel" / "linear_bilevel.json"
PUBLISHED = [pytest.param(None, marks=pytest.mark.skip(reason="../shared is not here"))]
if LIBRARY.exists():
    PUBLISHED = [pytest.param(one, id=one["name"]) for one in json.loads(LIBRARY.read_text())["problems"]]


def bilevel(problem, row_scale=1.0, cost_scale=1.0, kind="continuous"):
    """Vectors run over x, then y. A row ends with its right-hand side. A negative `cost_scale` maximises."""
    m = Model()
    follower = m.follower("follower")
    both = [m.var(f"x{n}", lower=a, upper=b, kind=kind) for n, (a, b) in enumerate(problem["x_bounds"])]
    both += [follower.var(f"y{n}", lower=a, upper=b) for n, (a, b) in enumerate(problem["y_bounds"])]

    def dot(row, scale=1.0):
        return sum(scale * value * variable for value, variable in zip(row, both, strict=False) if value) + 0 * both[-1]

    for n, row in enumerate(problem["leader_le"]):
        m.constraint(f"leader{n}", dot(row) <= row[-1])
    for n, row in enumerate(problem["follower_le"]):
        follower.constraint(f"le{n}", dot(row, row_scale) <= row_scale * row[-1])
    for n, row in enumerate(problem["follower_eq"]):
        follower.constraint(f"eq{n}", dot(row, row_scale) == row_scale * row[-1])
    aim = dot(problem["follower_cost"], cost_scale)
    if "steer" in problem:
        aim += sum(cost_scale * s * both[0] * y for s, y in zip(problem["steer"], both[2:], strict=True))
    (follower.minimize if cost_scale > 0 else follower.maximize)(aim)
    m.minimize(dot(problem["leader_cost"]))
    return m


def assert_reaches(result, optimum, tolerance=1e-5):
    if optimum is None:
        assert result.status == "infeasible"
    else:
        assert result.status == "optimal" and result.verified
        assert result.objective == pytest.approx(optimum, abs=tolerance)


@pytest.mark.parametrize(("row_scale", "cost_scale"), [(1, 1), (1e-4, 1), (1, -1), (1e-4, -1)])
@pytest.mark.parametrize("problem", PUBLISHED)
def test_published_problems(problem, row_scale, cost_scale):
    assert_reaches(solve(bilevel(problem, row_scale, cost_scale)), problem["leader_optimum"], tolerance=1e-3)


def random_problem(seed):
    rng = np.random.default_rng(seed)
    bounds = [(0, 5), (0, 5), (-3, 4), (0, None), (None, 6)]

    def rows(count, least):
        return [[*rng.integers(-3, 4, 5).tolist(), int(rng.integers(least, 10))] for _ in range(count)]

    return {
        "x_bounds": [(0, 2), (-1, 1)],
        "y_bounds": [bounds[n] for n in rng.integers(0, 5, 3)],
        "leader_cost": rng.integers(-4, 5, 5).tolist(),
        "follower_cost": rng.integers(-2, 3, 5).tolist(),  # few values, so that ties are common
        "steer": (rng.integers(-1, 2, 3) * (seed % 2)).tolist(),  # x0 times this adds to the cost of y
        "leader_le": [*rows(rng.integers(0, 2), 0), *([0, 0, *row, 20] for row in np.vstack([np.eye(3), -np.eye(3)]))],
        "follower_le": rows(3, 0),
        "follower_eq": rows(rng.integers(0, 2), -2),
    }


def brute_force(problem):
    """For each x: the follower's optimum, without the leader's rows, then the leader's best reply among its optima."""
    values, lead = [], np.array(problem["leader_cost"])
    le, eq, own = (np.reshape(problem[key], (-1, 6)) for key in ("follower_le", "follower_eq", "leader_le"))
    for x in itertools.product(*(range(a, b + 1) for a, b in problem["x_bounds"])):
        cost = np.array(problem["follower_cost"][2:]) + x[0] * np.array(problem["steer"])
        rest = {"A_eq": eq[:, 2:5], "b_eq": eq[:, 5] - eq[:, :2] @ x, "bounds": problem["y_bounds"]}
        reply = linprog(cost, le[:, 2:5], le[:, 5] - le[:, :2] @ x, **rest)
        if reply.status == 0:
            rows = np.vstack([le, own, [0, 0, *cost, reply.fun + 1e-9]])
            best = linprog(lead[2:], rows[:, 2:5], rows[:, 5] - rows[:, :2] @ x, **rest)
            values += [lead[:2] @ x + best.fun] if best.status == 0 else []
    return min(values, default=None)


@pytest.mark.parametrize("seed", range(40))
def test_random_problems_against_brute_force(seed):
    problem = random_problem(seed)
    row_scale, cost_scale = [(1, 1), (1, -1), (1e-4, 1), (1e3, -1), (1, 1e-4)][seed % 5]
    assert_reaches(solve(bilevel(problem, row_scale, cost_scale, "integer"), gap=1e-7), brute_force(problem))


@pytest.mark.parametrize("seed", range(3))
def test_a_solver_is_right_or_refuses(solver, seed):
    problem = random_problem(seed)
    try:
        result = solve(bilevel(problem, kind="integer"), solver=solver)
    except SolverError as error:
        assert solver != "scip" and f"{solver} cannot take" in str(error)
    else:
        assert_reaches(result, brute_force(problem))
