"""Either-or pairs against brute force over their sides, and the rules for M."""

import itertools
import operator
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from gridform.dsl import DataError, Model, Sum
from gridform.solvers import solve

SIGNS = {operator.le: [1], operator.ge: [-1], operator.eq: [1, -1]}


def random_pairs(draw):
    """A model, and the same as plain numbers. A row is (coefficients, comparison, limit)."""
    width = draw.randint(1, 3)

    def row():
        coefficients = [draw.choice([0, 0, 1, 1, -1, 2, -0.5]) for _ in range(width)]
        return coefficients, draw.choice([operator.le, operator.ge] * 3 + [operator.eq]), draw.randint(-4, 6)

    def written(coefficients, compare, limit):
        return compare(sum(a * x for a, x in zip(coefficients, unknowns, strict=True)), limit)

    bounds = [(draw.choice([None, -3, 0, 0]), draw.choice([None, 2, 5, 8])) for _ in range(width)]
    rows, pairs = [row() for _ in range(draw.randint(0, 2))], [(row(), row()) for _ in range(draw.randint(1, 3))]
    m = Model()
    unknowns = [m.var(f"x{k}", lower=lower, upper=upper) for k, (lower, upper) in enumerate(bounds)]
    for k, plain in enumerate(rows):
        m.constraint(f"row{k}", written(*plain))
    for k, (first, second) in enumerate(pairs):
        m.either(f"pair{k}", written(*first), written(*second))
    return m, bounds, rows, pairs


def least(cost, one_sided, bounds):
    """The minimum over rows (coefficients, upper limit) within a wide box; infinite if there is no point."""
    matrix, limits = zip(*one_sided, ([0] * len(cost), 0), strict=True)
    box = [(-1000 if lower is None else lower, 1000 if upper is None else upper) for lower, upper in bounds]
    found = linprog(cost, matrix, limits, bounds=box)
    assert found.status in (0, 2)
    return found.fun if found.status == 0 else np.inf


def upper_limits(rows):
    return [(sign * np.array(a), sign * limit) for a, compare, limit in rows for sign in SIGNS[compare]]


def compiled_rows(problem, sides):
    """What the compiled problem asks of the user's variables once the switches have the values `sides`."""
    width = len(problem.cost) - len(sides)
    matrix = problem.matrix.toarray()[:, :width]
    rows = [*zip(matrix, problem.row_upper, strict=True), *zip(-matrix, -problem.row_lower, strict=True)]
    if (switched := problem.switched) is not None:
        is_on = np.array(sides)[switched.switch - width] == switched.active
        rows += zip(
            switched.matrix.toarray()[:, :width], switched.upper + np.where(is_on, 0, switched.big_m), strict=True
        )
    return [(coefficients, limit) for coefficients, limit in rows if limit < np.inf]


def compare(draw):
    m, bounds, rows, pairs = random_pairs(draw)
    problem, width = m.compile(), len(bounds)
    assert problem.switched is None or not problem.switched.assumed.any()
    ranges = [{int(a), int(b)} for a, b in zip(problem.lower[width:], problem.upper[width:], strict=True)]
    cost = np.array([draw.uniform(-1, 1) for _ in range(width)])
    for direction in (cost, -cost):
        expected = min(least(direction, upper_limits(rows + list(s)), bounds) for s in itertools.product(*pairs))
        found = min(least(direction, compiled_rows(problem, sides), bounds) for sides in itertools.product(*ranges))
        assert found == pytest.approx(expected, abs=1e-6)


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 2**32))
def test_derived_m_and_dropped_rows_keep_the_feasible_set(seed):
    compare(random.Random(seed))


def off_or_on(capacity=None, **options):
    m = Model()
    g = m.set("g", members=["small", "large"])
    p = m.var("p", g, lower=0, upper=capacity and m.param("capacity", g, default=capacity)[g])
    m.either("running", p[g] <= 0, p[g] >= 4, **options)
    m.constraint("demand", Sum(g, p[g]) >= 1)
    m.minimize(Sum(g, p[g]))
    return m


def margins(problem):
    rows = problem.switched
    return {(rows.name(k), bool(rows.active[k])): (rows.big_m[k], rows.assumed[k]) for k in range(len(rows.upper))}


def test_m_is_derived_row_by_row():
    assert margins(off_or_on({"small": 10, "large": 500}).compile()) == {
        ("running['small']", True): (10, False),
        ("running['large']", True): (500, False),
        ("running['small']", False): (4, False),
        ("running['large']", False): (4, False),
    }


def test_m_uses_bounds_that_rows_imply():
    m = off_or_on()
    m.constraint("line", Sum(m["g"], m["p"][m["g"]]) <= 70)
    assert margins(m.compile())["running['large']", True] == (pytest.approx(70), False)


def test_a_given_m_is_assumed_only_where_it_is_below_the_proven_one():
    found = margins(off_or_on({"small": 10, "large": 500}, big_m=50).compile())
    assert found["running['small']", True] == (10, False)
    assert found["running['large']", True] == (50, True)


@pytest.mark.parametrize(
    ("capacity", "big_m", "status"),
    [
        ({"small": 10, "large": 20}, None, "optimal"),
        ({"small": 10, "large": 20}, 50, "optimal"),
        (None, None, "optimal"),
        (None, 50, "feasible"),
    ],
)
def test_an_assumed_m_is_never_optimal(capacity, big_m, status):
    result = solve(off_or_on(capacity, big_m=big_m))
    assert (result.status, result.objective, result.verified) == (status, pytest.approx(4), True)


def test_a_pair_that_bounds_settle_costs_no_binary():
    m = Model()
    x = m.var("x", lower=0, upper=3)
    m.either("settled", x >= 2, x <= 5)
    problem = m.compile()
    assert problem.switched is None
    assert problem.size["integer_variables"] == 0


def test_a_negative_m_is_refused():
    with pytest.raises(DataError, match=r"running.*negative big_m"):
        off_or_on(big_m=-1).compile()
