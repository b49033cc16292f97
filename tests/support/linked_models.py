"""Models in which a few variables link many parts, with seeded, made-up data. Each returns a model and its data."""

import numpy as np
import pandas as pd

from gridform import CVaR, Expectation, Model, Sum


def table(values, **sets):
    return pd.Series(np.ravel(values), pd.MultiIndex.from_product(map(range, sets.values()), names=list(sets)))


def capacities(seed=0, scenarios=6, hours=24, whole=False, money=1.0):
    """No shedding, so the parts are infeasible at small capacities. With `whole`, plants come in blocks."""
    m = Model("capacities")
    g, t, s = m.set("plant"), m.set("hour", ordered=True), m.scenarios("scenario")
    demand, factor = m.param("demand", t, s), m.param("factor", g, t, s)
    price, fuel = m.param("price", g), m.param("fuel", g)
    size = m.var("size", g, lower=0, kind="integer" if whole else "continuous")
    room = m.var("room", lower=0)
    p, level, flow = m.var("p", g, t, s, lower=0), m.var("level", t, s, lower=0), m.var("flow", t, s)
    m.constraint("balance", Sum(g, p[g, t, s]) == demand[t, s] + flow[t, s])
    m.constraint("available", p[g, t, s] <= 7 * factor[g, t, s] * size[g])
    m.constraint("full", level[t, s] <= room)
    m.constraint("stored", level[t, s] == 0.98 * level[t.lag(1, cyclic=True), s] + flow[t, s])
    m.constraint("land", size[0] + size[1] <= 14)
    running = Expectation(s, Sum((g, t), fuel[g] * p[g, t, s])) / t.size
    m.minimize(money * (Sum(g, price[g] * size[g]) + 4 * room + running + 5))
    random = np.random.default_rng(seed)
    factors = np.concatenate([random.uniform(0, 1, (2, hours, scenarios)), np.ones((2, hours, scenarios))])
    return m, {
        "demand": table(random.uniform(30, 70, (hours, scenarios)), hour=hours, scenario=scenarios),
        "factor": table(factors, plant=4, hour=hours, scenario=scenarios),
        "price": dict(enumerate(random.uniform(0.8, 1.2, 4) * [90, 80, 120, 40])),
        "fuel": dict(enumerate([0, 0, 25, 70])),
    }


def depots(seed=0, scenarios=8, sites=6, towns=15):
    """Binary links, and no way to serve the towns with too few of them."""
    m = Model("depots")
    i, j, s = m.set("site"), m.set("town"), m.scenarios("scenario")
    need, way, rent = m.param("need", j, s), m.param("way", i, j), m.param("rent", i)
    built, sent = m.var("built", i, kind="binary"), m.var("sent", i, j, s, lower=0)
    m.constraint("served", Sum(i, sent[i, j, s]) >= need[j, s])
    m.constraint("held", Sum(j, sent[i, j, s]) <= 40 * towns / sites * built[i])
    m.constraint("open", sent[i, j, s] <= need[j, s] * built[i])
    m.minimize(Sum(i, rent[i] * built[i]) + Expectation(s, Sum((i, j), way[i, j] * sent[i, j, s])))
    random = np.random.default_rng(seed)
    here, there = random.uniform(0, 10, (sites, 1, 2)), random.uniform(0, 10, (1, towns, 2))
    return m, {
        "need": table(random.uniform(5, 20, (towns, scenarios)), town=towns, scenario=scenarios),
        "way": table(np.linalg.norm(here - there, axis=2), site=sites, town=towns),
        "rent": dict(enumerate(random.uniform(60, 120, sites))),
    }


def bids(seed=0, scenarios=40, hours=8):
    """A maximum, with free links, the threshold of a CVaR among them, and a store that is planned in advance."""
    m = Model("bids")
    t, s = m.set("hour", ordered=True), m.scenarios("scenario")
    wind, price = m.param("wind", t, s), m.param("price", t, s)
    bid, level, out = m.var("bid", t), m.var("level", t, lower=0, upper=20), m.var("out", t, lower=-5, upper=5)
    short, spare = m.var("short", t, s, lower=0), m.var("spare", t, s, lower=0)
    m.constraint("stored", level[t] == level[t.lag(1, cyclic=True)] - out[t])
    m.constraint("settled", wind[t, s] + out[t] - bid[t] == spare[t, s] - short[t, s])
    profit = m.expression("profit", Sum(t, price[t, s] * (bid[t] + 0.7 * spare[t, s] - 1.4 * short[t, s])))
    m.maximize(0.6 * Expectation(s, profit[s]) + 0.4 * CVaR(s, profit[s], 0.9, tail="lower"))
    random = np.random.default_rng(seed)
    shape = {"hour": hours, "scenario": scenarios}
    prices = random.uniform(20, 80, (hours, 1)) * random.uniform(0.5, 1.5, (hours, scenarios))
    return m, {"wind": table(random.uniform(0, 50, (hours, scenarios)), **shape), "price": table(prices, **shape)}
