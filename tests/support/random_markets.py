"""Small random bilevel models. Whole numbers from a short range make ties and degenerate followers common."""

import numpy as np

from gridform import If, Model, Sum

KINDS = ("seller", "capped", "planner", "owner", "two_buses", "offers", "ramps", "chain", "sizes", "curved")


def market(kind, seed, periods=3):
    """A leader with a budget over the periods, above a market with two buses in each of two scenarios."""
    rng, m = np.random.default_rng(seed), Model(kind)
    t, g, n = m.range("t", 1, periods), m.range("g", 1, 3), m.range("n", 1, 2)
    s = m.range("s", 1, 1 if kind in ("chain", "offers", "ramps", "two_buses") else 2)

    def drawn(name, low, high, *sets, sizes):
        values = rng.integers(low, high + 1, sizes)
        keys = [tuple(k + 1 for k in key) if len(key) > 1 else key[0] + 1 for key in np.ndindex(*sizes)]
        return m.param(name, *sets, default=dict(zip(keys, values.ravel().tolist(), strict=True)))[sets]

    cost, size = drawn("cost", 1, 4, g, sizes=[3]), drawn("size", 2, 4, g, sizes=[3])
    load, worth = drawn("load", 1, 4, n, t, sizes=[2, periods]) + s.value - 1, drawn("worth", -1, 3, t, sizes=[periods])
    kind_of_sale = "integer" if kind in ("sizes", "curved") else "continuous"
    sale = m.var("sale", t, lower=-1, upper=1 if kind_of_sale == "integer" else 2, kind=kind_of_sale)[t]
    m.constraint("budget", Sum(t, sale) <= int(rng.integers(0, 4)))
    sold = If(n == 1, sale)
    if kind == "two_buses":
        sold = If(n == 1, sale, m.var("other", t, lower=0, upper=1)[t])
    offer = cost
    if kind == "offers":
        offer, sold = If(g == 1, m.var("offer", t, lower=0, upper=6)[t], cost), 0

    way = int(rng.choice([1, -1]))  # a follower that maximises has prices of the other sign
    below = m.follower("market", s, form="primal_dual" if kind == "sizes" and seed % 2 else "kkt")
    p = below.var("p", g, t, s, lower=0, upper=size)
    shed, flow = below.var("shed", n, t, s, lower=0)[n, t, s], below.var("flow", t, s, lower=-2, upper=2)[t, s]
    made = Sum(g, p[g, t, s], where=(g.value == 3) & (n == 2) | (g.value < 3) & (n == 1))
    below.constraint("balance", made + shed + sold + If(n == 1, -flow, flow) == load, over=(n, t, s))
    if kind == "ramps":
        below.constraint("ramp", p[g, t, s] - p[g, t - 1, s] <= 1, where=t > t.first)
    bend = Sum((g, t), p[g, t, s] ** 2, where=g.value > 1) if kind == "curved" else 0
    total = Sum((g, t), offer * p[g, t, s]) + Sum((n, t), 8 * shed) + bend
    (below.minimize if way > 0 else below.maximize)(way * total)

    price = way * below.dual("balance")[n, t, s]
    if kind in ("capped", "chain", "two_buses", "ramps") or seed % 3 == 0:
        m.constraint("floor", price >= -1)
    if kind == "capped":
        m.constraint("cap", price <= 7.5 - 4 * (seed % 2), where=(n == 1) & (t == 1) & (s == 1))
    gain = Sum((n, t, s), price * sold) - Sum(t, worth * sale)
    if kind in ("planner", "curved"):
        gain = -Sum((g, t, s), (g.value - 1) * p[g, t, s]) - Sum((n, t, s), 3 * shed) - Sum(t, worth * sale)
    if kind == "owner":
        gain += Sum((t, s), p[2, t, s] - flow)
    if kind == "offers":
        gain = Sum((n, t, s), (price - 1) * p[1, t, s], where=n == 1) - Sum(t, worth * sale)
    if kind == "chain":
        late, after = m.var("late", t, lower=-1, upper=1)[t], m.follower("after")
        up, down = after.var("up", g, t, lower=0)[g, t], after.var("down", g, t, lower=0)[g, t]
        after.constraint("room", up <= size - p[g, t, 1])
        after.constraint("stock", down <= p[g, t, 1])
        after.constraint("again", Sum(g, up - down) + late == 0)
        after.minimize(Sum((g, t), (cost + 1) * up - (cost - 1) * down))
        m.constraint("late_floor", after.dual("again")[t] >= 0)
        m.constraint("late_cap", after.dual("again")[t] <= 6)
        gain += Sum(t, (after.dual("again")[t] - worth) * late)
    m.maximize(gain)
    return m
