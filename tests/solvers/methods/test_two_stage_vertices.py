"""Column-and-constraint generation against one program over all vertices of the set, solved by scipy."""

import itertools
import os
import runpy

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.optimize import Bounds, LinearConstraint, linprog, milp
from support.command import EXAMPLES

from gridform.dsl import Max, Model
from gridform.solvers import solve

SETS = ["box", "whole", "fractional", "per", "polyhedron", "flat", "tied_budget"]
SEEDS = range(int(os.environ.get("TWO_STAGE_SEEDS", 14)))


def vertices(rows, sides):
    rows, sides = np.array(rows, dtype=float), np.array(sides, dtype=float)
    bases = [list(basis) for basis in itertools.combinations(range(len(rows)), rows.shape[1])]
    points = np.array([np.linalg.solve(rows[b], sides[b]) for b in bases if abs(np.linalg.det(rows[b])) > 1e-9])
    return np.unique(points[(points @ rows.T <= sides + 1e-9).all(axis=1)].round(11), axis=0)


def dot(coefficients, entries):
    return sum(float(a) * entry for a, entry in zip(coefficients, entries, strict=True) if a)


def uncertainty(m, kind, rng, scale):
    """Three uncertain entries, and the same set as `rows @ u <= sides`."""
    k, g = m.set("k", members=range(3)), m.set("g", members=[0, 1])
    nominal, up, down = rng.integers(-1, 2, 3), rng.integers(1, 4, 3), rng.integers(1, 3, 3)
    data = {"lower": nominal - down, "upper": nominal + up, "nominal": nominal}
    given = {name: m.param(name, k, default=dict(enumerate(values)))[k] for name, values in data.items()}
    rows, sides = [*np.eye(3), *-np.eye(3)], [*data["upper"], *-data["lower"]]
    budget = {"whole": float(rng.integers(1, 3)), "fractional": rng.choice([0.4, 1.5, 2.3]), "per": 0.7}
    budget = (budget | {"tied_budget": 1.5}).get(kind)
    if kind == "per":
        u = m.uncertain("u", g, k, **given, budget=budget, per=g, where=(g == 0) & (k != 2) | (g == 1) & (k == 2))
        entries, groups = [u[0, 0], u[0, 1], u[1, 2]], [[1, 1, 0], [0, 0, 1]]
    else:
        u = m.uncertain("u", k, **(given | {"budget": budget} if budget else {n: given[n] for n in ("lower", "upper")}))
        entries, groups = [u[0], u[1], u[2]], [[1, 1, 1]] if budget else []
    for group, shares in itertools.product(groups, itertools.product(*zip(1 / up, -1 / down, strict=True))):
        rows.append(np.multiply(group, shares))
        sides.append(budget + rows[-1] @ nominal)
    for number in range({"polyhedron": 2, "flat": 1, "tied_budget": 1}.get(kind, 0)):
        row = rng.choice([-2, -1, 1, 2], 3) * [1, 1, rng.integers(2)]
        side = float(row @ nominal + 0.5)
        left, right = scale * dot(row, entries), scale * side
        m.uncertainty(f"tie{number}", left == right if kind == "flat" else left <= right)
        for sign in (1, -1) if kind == "flat" else (1,):
            rows.append(sign * row)
            sides.append(sign * side)
    return entries, np.array(rows), np.array(sides)


def check(seed, row_scales=(1, 1, 1, 1), cost_scale=1.0, set_scale=1.0):
    rng, m = np.random.default_rng(seed), Model()
    u, facets, sides = uncertainty(m, SETS[seed % len(SETS)], rng, set_scale)
    whole, sign, equation, pair, peak, products = rng.integers(2, size=6)
    sign, constant = 1 - 2 * int(sign), float(rng.integers(-50, 50))
    x = [m.var(f"x{n}", lower=0, upper=8, kind="integer" if whole and n == 0 else "continuous") for n in range(2)]
    y_upper = rng.choice([4, 9, 30], 3)
    y = [m.recourse(f"y{n}", lower=-2, upper=float(y_upper[n])) for n in range(3)]
    # Row 0 is the cost, and the last row has no recourse.
    now, chance = rng.integers(-3, 4, (5, 2)), rng.integers(-2, 3, (5, 3))
    later = rng.choice([-3, -2, -1, 0, 1, 2], (5, 3)) * [[1], [1], [1], [1], [0]]
    later[[1, 2, 3], [0, 1, 2]], now[4] = -2, [1, -1]
    mixed = products * rng.choice([-0.5, 0, 0, 0, 0.5], (5, 2, 3))
    limit = rng.integers(-4, 8, 5) + np.array([0, 0, 0, 0, 6])
    bodies = [
        dot(now[r], x) + dot(later[r], y) + dot(chance[r], u) + dot(mixed[r].ravel(), [a * b for a in x for b in u])
        for r in range(5)
    ]
    for r, scale in enumerate(row_scales, 1):
        left, right = scale * bodies[r], scale * float(limit[r])
        m.constraint(f"row{r}", left == right if equation and r == 1 else left <= right)
    if pair:
        m.either("apart", x[1] <= 1, x[1] >= 5)
    goal = bodies[0] + constant + (Max(x[0], x[1]) if peak else 0)
    (m.minimize if sign > 0 else m.maximize)(sign * cost_scale * goal)

    corners = vertices(facets, sides)
    floor = np.where((np.arange(5) == 1) & bool(equation), limit, -np.inf)
    ceiling = np.append(0, limit[1:])

    def enumerated(lower, upper):
        """Columns: x, the larger x, the worst cost, and y at each vertex."""
        head = np.vstack([np.c_[now + mixed @ v, np.zeros(5), -np.eye(5)[0]] for v in corners])
        matrix, shift = np.c_[head, block_diag(*[later] * len(corners))], (corners @ chance.T).ravel()
        larger = np.c_[np.eye(2), -np.ones(2), np.zeros((2, matrix.shape[1] - 3))]
        count, rest = len(corners), np.zeros(3 * len(corners))
        found = milp(
            np.r_[0, 0, peak, 1, rest],
            constraints=[
                LinearConstraint(matrix, np.tile(floor, count) - shift, np.tile(ceiling, count) - shift),
                LinearConstraint(larger, ub=0),
            ],
            bounds=Bounds(np.r_[lower, 0, -np.inf, rest - 2], np.r_[upper, 9, np.inf, np.tile(y_upper, count)]),
            integrality=np.r_[whole, 0, 0, 0, rest],
            options={"mip_rel_gap": 0, "presolve": False},
        )
        assert found.status in (0, 2)
        return found.fun + constant if found.status == 0 else np.inf

    best = min(enumerated([0, a], [8, b]) for a, b in ([(0, 1), (5, 8)] if pair else [(0, 8)]))
    result = solve(m, gap=0)
    assert result.status == ("optimal" if np.isfinite(best) else "infeasible"), result.notes
    if np.isfinite(best):
        near = pytest.approx(best, abs=2e-3)
        assert sign * result.objective / cost_scale == near and sign * result.bound / cost_scale == near
        assert sign * result.bound <= sign * result.objective + 1e-7 * cost_scale
        xs, ys, us = (np.array([result.value(entry) for entry in entries]) for entries in (x, y, u))
        assert enumerated(xs - 1e-5, xs + 1e-5) == near
        assert (facets @ us <= sides + 1e-6).all()
        fixed = (now + mixed @ us) @ xs + chance @ us
        assert fixed[0] + later[0] @ ys + constant + peak * xs.max() == near
        assert (fixed + later @ ys <= limit + 1e-4)[1:].all()


@pytest.mark.parametrize("seed", SEEDS)
def test_random_models(seed):
    check(seed)


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_badly_scaled_rows(seed):
    check(seed, row_scales=np.random.default_rng(seed).permutation([1e-7, 1e-4, 1e3, 1e6]).tolist())


@pytest.mark.parametrize("seed", SEEDS[::5])
def test_badly_scaled_costs(seed):
    check(seed, cost_scale=1e6 if seed % 2 else 1e-7)


@pytest.mark.parametrize("scale", [1e-6, 1e6])
@pytest.mark.parametrize("seed", SEEDS[4::7])
def test_badly_scaled_sets(seed, scale):
    check(seed, set_scale=scale)


@pytest.mark.parametrize("least_total", [772, 0])
def test_location_transportation(least_total):
    corners = vertices([*np.eye(3), *-np.eye(3), [1, 1, 1], [1, 1, 0]], [1, 1, 1, 0, 0, 0, 1.8, 1.2])
    rates, count = np.array([22, 33, 24, 33, 23, 30, 20, 25, 27]), len(corners)
    shipping = np.vstack([np.kron(np.eye(3), np.ones(3)), -np.kron(np.ones(3), np.eye(3)), rates])
    first = np.tile(-np.diag([1, 1, 1, 0, 0, 0, 1])[:, [0, 1, 2, 6]], (count, 1))
    matrix = np.c_[first, block_diag(*[shipping] * count)]
    sides = np.concatenate([np.r_[0, 0, 0, -([206, 274, 220] + 40 * g), 0] for g in corners])
    totals = []
    for built in map(np.array, itertools.product([0, 1], repeat=3)):
        bounds = [(0, 800 * b) for b in built] + [(0, None)] * (1 + 9 * count)
        found = linprog(np.r_[18, 25, 20, 1, np.zeros(9 * count)], matrix, sides, bounds=bounds)
        totals += [found.fun + built @ [400, 414, 326]] if found.success else []

    result = solve(runpy.run_path(str(EXAMPLES / "location_transportation.py"))["m"], {"least_total": least_total})
    assert result.status == "optimal" and result.verified
    assert result.objective == pytest.approx(min(totals)) == 33680
    assert result.value("capacity").sum() == pytest.approx(772)
    demand = [206, 274, 220] + 40 * result.worst_case("surge").to_numpy()
    assert result.value("ship").to_numpy().reshape(3, 3).sum(axis=0) == pytest.approx(demand)
