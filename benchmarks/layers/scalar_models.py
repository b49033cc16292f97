"""The models an entry at a time, for the layers that have an object per variable.

`m` gives `variables(keys, bounds)`, `rows(comparisons)`, `total(terms)` and `minimize(formula)` in the layer's terms.
"""

from collections import defaultdict
from itertools import product
from typing import Any

from cases import Tables, lqcp_steps

Records = dict[str, list[Any]]


def prepare(data: Tables) -> Records:
    return {name: list(table.itertuples(index=False)) for name, table in data.items()}


def dispatch(m: Any, data: Records) -> None:
    units, periods = data["units"], range(len(data["periods"]))
    p = m.variables(product(range(len(units)), periods), lambda g, t: (0, units[g].capacity))
    m.rows(m.total(p[unit.g, t] for unit in units) == demand for t, demand in data["periods"])
    m.rows(p[g, t] - p[g, t - 1] <= ramp for g, _, _, ramp in units for t in periods[1:])
    m.rows(p[g, t - 1] - p[g, t] <= ramp for g, _, _, ramp in units for t in periods[1:])
    m.minimize(m.total(cost * p[g, t] for g, cost, _, _ in units for t in periods))


def lqcp(m: Any, data: Records) -> None:
    n = len(data["steps"])
    dx, dt = lqcp_steps(n)
    steps = range(1, n + 1)
    y, u = m.variables(product(range(n + 1), repeat=2), lambda *_: (0, 1)), m.variables(steps, lambda _: (-1, 1))
    m.rows(
        (y[i + 1, j] - y[i, j]) / dt
        == 0.5 / dx**2 * (y[i, j - 1] - 2 * y[i, j] + y[i, j + 1] + y[i + 1, j - 1] - 2 * y[i + 1, j] + y[i + 1, j + 1])
        for i in range(n)
        for j in range(1, n)
    )
    m.rows(y[0, j] == 0 for j in range(n + 1))
    m.rows(y[i, 2] - 4 * y[i, 1] + 3 * y[i, 0] == 0 for i in steps)
    m.rows((y[i, n - 2] - 4 * y[i, n - 1] + 3 * y[i, n]) / (2 * dx) == u[i] - y[i, n] for i in steps)
    misfit = m.total(weight * (y[n, j] - target) * (y[n, j] - target) for j, target, weight in data["places"])
    m.minimize(misfit + m.total(effort * u[i] * u[i] for i, effort in data["steps"]))


def ijklm(m: Any, data: Records) -> None:
    after_jk, after_kl, routes = defaultdict(list), defaultdict(list), defaultdict(list)
    for j, k, l in data["jkl"]:
        after_jk[j, k].append(l)
    for k, l, last in data["klm"]:
        after_kl[k, l].append(last)
    for i, j, k in data["ijk"]:
        routes[i] += [(i, j, k, l, last) for l in after_jk[j, k] for last in after_kl[k, l]]
    keys, price = [key for own in routes.values() for key in own], dict(data["prices"])
    x = m.variables(keys, lambda *_: (0, 1))
    m.rows(m.total(x[key] for key in routes[i]) >= need for i, need in data["needs"])
    m.minimize(m.total(price[key[4]] * x[key] for key in keys))


def dc_flow(m: Any, data: Records) -> None:
    lines, units, periods = data["lines"], data["units"], sorted({row.t for row in data["loads"]})
    p = m.variables(product(range(len(units)), periods), lambda g, t: (0, units[g].capacity))
    angle = m.variables(((n, t) for n, t, _ in data["loads"]), lambda *_: (-float("inf"), float("inf")))
    flow = m.variables(product(range(len(lines)), periods), lambda l, t: (-lines[l].limit, lines[l].limit))
    feeds = defaultdict(list)
    for unit in units:
        feeds[unit.at].append((1, p, unit.g))
    for line in lines:
        feeds[line.end].append((1, flow, line.l))
        feeds[line.start].append((-1, flow, line.l))
    m.rows(flow[l, t] == b * (angle[start, t] - angle[end, t]) for l, start, end, b, _ in lines for t in periods)
    m.rows(m.total(sign * x[key, t] for sign, x, key in feeds[n]) == load for n, t, load in data["loads"])
    m.rows(angle[0, t] == 0 for t in periods)
    m.minimize(m.total(unit.cost * p[unit.g, t] for unit in units for t in periods))
