"""Seeded random models against SciPy and enumeration, whole and in independent blocks."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog
from support.small_models import market_split

from gridform.dsl import Model, Sum
from gridform.solvers import solve
from gridform.solvers.backends import splitting as blocks


def build(cost, matrix, limit, lower, upper, kinds, sense):
    m = Model()
    x = [m.var(f"x{k}", lower=lower[k], upper=upper[k], kind=kind) for k, kind in enumerate(kinds)]
    for k, row in enumerate(matrix):
        total = sum(a * v for a, v in zip(row, x, strict=True))
        m.constraint(f"row{k}", total == limit[k] if k == 0 else total <= limit[k])
    total = sum(c * v for c, v in zip(cost, x, strict=True))
    m.minimize(total) if sense > 0 else m.maximize(-total)
    return m


def draw(seed):
    rng = np.random.default_rng(seed)
    return rng, rng.integers(-5, 6, 4), rng.integers(-4, 5, (3, 4)), rng.integers(-6, 7, 3), rng.choice([1, -1])


def reference(cost, matrix, limit, bounds):
    """Without presolve, which cannot tell infeasible from unbounded."""
    found = linprog(cost, matrix[1:], limit[1:], matrix[:1], limit[:1], bounds, options={"presolve": False})
    return {0: "optimal", 2: "infeasible", 3: "unbounded"}[found.status], found.fun


def assert_agree(m, solvers, status, objective):
    for solver in solvers:
        result = solve(m, solver=solver, gap=0)
        assert result.status == status, (solver, result.notes)
        if status == "optimal":
            assert result.objective == pytest.approx(objective, abs=1e-5), solver


@pytest.mark.parametrize("seed", range(25))
def test_lp(seed):
    rng, cost, matrix, limit, sense = draw(seed)
    lower, upper = rng.choice([-np.inf, -2, 0, 0], 4), rng.choice([np.inf, np.inf, 0, 3], 4)
    status, least = reference(cost, matrix, limit, np.column_stack([lower, upper]))
    m = build(cost, matrix, limit, lower, upper, ["continuous"] * 4, sense)
    assert_agree(m, ["highs", "scip", "cbc", "glop", "pdlp", "piqp"], status, least and sense * least)


@pytest.mark.parametrize("seed", range(20))
def test_milp(seed):
    _, cost, matrix, limit, sense = draw(seed)
    whole = 4 if seed % 2 else 2
    points = np.array(list(itertools.product(range(-1, 3), repeat=whole)))
    if whole == 4:
        slack = limit - points @ matrix.T
        values = list((points @ cost)[(slack[:, 0] == 0) & (slack >= 0).all(axis=1)])
    else:
        found = [reference(cost, matrix, limit, [(a, a), (b, b), (-1, 2), (-1, 2)]) for a, b in points]
        values = [value for status, value in found if status == "optimal"]
    m = build(cost, matrix, limit, [-1] * 4, [2] * 4, ["integer"] * whole + ["continuous"] * (4 - whole), sense)
    solvers = ["highs", "scip", "cbc"] + ["cp-sat"] * (whole == 4)
    assert_agree(m, solvers, "optimal" if values else "infeasible", sense * min(values, default=0))


@pytest.mark.parametrize("seed", [*range(10), 277, 588, 650])  # in the last three, M misleads HiGHS or CBC
def test_either_or_against_one_lp_per_side(seed):
    rng, cost, matrix, limit, _ = draw(seed)
    lower, upper = rng.choice([-5, -2, 0, 0], 4), rng.choice([np.inf, np.inf, 0, 3], 4)
    upper = np.minimum(upper, 10.0 ** rng.integers(1, 10))
    m = build(cost, matrix[:1], limit, lower, upper, ["continuous"] * 4, 1)
    m.either("pair", *(sum(a * m[f"x{k}"] for k, a in enumerate(matrix[side])) <= limit[side] for side in (1, 2)))
    found = [reference(cost, matrix[[0, side]], limit[[0, side]], np.column_stack([lower, upper])) for side in (1, 2)]
    values = [value for status, value in found if status == "optimal"]
    assert_agree(m, ["highs", "scip", "cbc"], "optimal" if values else "infeasible", min(values, default=0))


WORTH, WEIGHT = np.random.default_rng(3).integers(20, 90, (2, 3, 16))


def knapsacks(room, fee=0, bonus_limit=1):
    """Three that share nothing. The first pays a fee, which can cancel what the others earn."""
    m = Model()
    k, i = m.range("sack", 0, 2), m.range("item", 0, 15)
    worth = m.param("worth", k, i, default=dict(np.ndenumerate(WORTH)))
    weight = m.param("weight", k, i, default=dict(np.ndenumerate(WEIGHT)))
    take, paid = m.var("take", k, i, kind="binary"), m.var("paid", lower=0)
    m.constraint("fits", Sum(i, weight[k, i] * take[k, i]) <= m.param("room", k, default=dict(enumerate(room)))[k])
    m.constraint("fee", paid + take[0, 0] >= fee + take[0, 0])
    m.maximize(Sum((k, i), worth[k, i] * take[k, i]) - paid + m.var("bonus", upper=bonus_limit) + 5)
    return m


def best_packing(room):
    picks = np.arange(2**16)[:, None] >> np.arange(16) & 1
    return sum((picks @ worth)[picks @ weight <= room].max() for worth, weight in zip(WORTH, WEIGHT, strict=True))


@pytest.fixture
def batches(monkeypatch):
    sizes, honest = [], blocks.run_tasks
    monkeypatch.setattr(blocks, "run_tasks", lambda tasks, **more: sizes.append(len(tasks)) or honest(tasks, **more))
    return sizes


@pytest.mark.parametrize("solver", ["highs", "scip", "cbc"])
def test_blocks_add_up(batches, solver):
    result = solve(knapsacks([400] * 3), solver=solver)
    assert batches[0] == 3
    assert (result.status, result.objective) == ("optimal", pytest.approx(best_packing(400) + 6))


@pytest.mark.parametrize("solver", ["highs", "scip", "cbc"])
def test_the_gap_holds_for_blocks_of_opposite_sign(batches, solver):
    result = solve(knapsacks([400] * 3, fee=best_packing(400)), solver=solver, gap=0.1)
    assert batches[0] == 3
    assert (result.status, result.solver, result.objective) == ("optimal", solver, pytest.approx(6))
    assert result.gap <= 0.1


@pytest.mark.parametrize(
    ("room", "bonus_limit", "status"), [(-1, 1, "infeasible"), (400, None, "unbounded"), (-1, None, "infeasible")]
)
def test_one_block_without_an_optimum(batches, room, bonus_limit, status):
    assert solve(knapsacks([400, room, 400], bonus_limit=bonus_limit)).status == status
    assert batches[0] == 3


def test_blocks_share_a_time_limit(batches):
    result = solve(market_split(copies=3), time_limit=2)
    assert batches[0] == 3
    assert (result.status, result.verified) == ("feasible", True)
    assert result.bound < result.objective
