"""The monotone core on plain arrays, against the definition and against a list of every choice of sides."""

import itertools

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from gridform.solvers.methods.equilibria.monotone import solve_monotone
from gridform.solvers.methods.method import DoesNotApply
from gridform.solvers.settings import Settings


def random_system(rng, count):
    """Small whole numbers, so that ties, singular matrices and problems without a solution are common."""
    root = rng.integers(-2, 3, (count, rng.integers(0, count + 1))) * (rng.random((count, 1)) < 0.7)
    skew = np.triu(rng.integers(-2, 3, (count, count)), 1)
    curvature = root @ root.T
    if rng.random() < 0.5:  # the conditions of an LP or QP
        side = rng.random(count) < 0.5
        skew, curvature = skew * (side[:, None] != side), curvature * (side[:, None] == side)
    lower, upper = (
        rng.choice([0, 0, -1, -np.inf], count),
        rng.choice([np.inf, np.inf, 2, 0], count, p=[0.4, 0.3, 0.25, 0.05]),
    )
    return 1.0 * (curvature + skew - skew.T), 1.0 * rng.integers(-3, 4, count), lower, upper


def extent(matrix, constant, lower, upper):
    """The least and the greatest value of each variable over all solutions, or None."""
    found, count = [], len(constant)
    choices = [[0, *[1] * int(np.isfinite(a)), *[-1] * int(np.isfinite(b))] for a, b in zip(lower, upper, strict=True)]
    for way in map(np.array, itertools.product(*choices)):
        box = np.column_stack([np.where(way < 0, upper, lower), np.where(way > 0, lower, upper)]).clip(-1e4, 1e4)
        rows = (-way[:, None] * matrix, way * constant, matrix[way == 0], -constant[way == 0])
        if linprog(np.zeros(count), *rows, bounds=box).status == 0:
            found += [linprog(cost, *rows, bounds=box).x for cost in (*np.eye(count), *-np.eye(count))]
    return (np.min(found, axis=0), np.max(found, axis=0)) if found else None


@pytest.mark.parametrize("seed", range(30))
def test_agrees_with_brute_force_in_any_units(seed):
    rng = np.random.default_rng(seed)
    count = int(rng.integers(1, 5))
    matrix, constant, lower, upper = random_system(rng, count)
    rows, units = 10 ** rng.uniform(-5, 5, (2, count))
    curved = np.diag(matrix) > 0
    is_borderline = np.linalg.matrix_rank(matrix + matrix.T) < curved.sum() and np.any(abs(matrix) != abs(matrix.T))
    rows *= np.where(np.isinf(lower) & np.isinf(upper), rng.choice([-1, 1], count), 1)
    rows = units if is_borderline else rows  # then only exact factors will do, and no search is sure to find them
    scaled = sparse.csr_array(rows[:, None] * matrix * units)
    found = solve_monotone(scaled, rows * constant, lower / units, upper / units, Settings())
    ends = extent(matrix, constant, lower, upper)
    assert (found.z is None) == (ends is None)
    if ends is not None:
        z = found.z * units
        assert z == pytest.approx(np.clip(z - matrix @ z - constant, lower, upper), abs=1e-8)
        assert list(found.movable) == list(ends[1] - ends[0] > 1e-6)


@pytest.mark.parametrize("matrix", [[[-1, 0], [0, 1]], [[1, 2], [2, 1]], [[0, 1], [1, 0]], [[0, 1], [0, 1]]])
def test_refuses_what_is_not_monotone(matrix):
    with pytest.raises(DoesNotApply, match="monotone"):
        solve_monotone(sparse.csr_array(matrix), -np.ones(2), np.zeros(2), np.full(2, np.inf), Settings())
