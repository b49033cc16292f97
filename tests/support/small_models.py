"""Small models with known answers, for the tests of solving. All numbers are made up."""

import numpy as np

from gridform.dsl import Model, Sum

SOLVERS = ["highs", "scip", "cbc", "cp-sat", "glop", "pdlp", "piqp", "gurobi", "cplex", "auto"]


def two_plants():
    """Costs 2500 at a = 100 and b = 50, with a price of 30."""
    m = Model("two_plants")
    a, b = m.var("a", lower=0, upper=100), m.var("b", lower=0)
    m.constraint("balance", a + b == 150)
    m.minimize(10 * a + 30 * b)
    return m


def fixed_charges(limit=1e9):
    """Costs 910 with the second plant alone."""
    m = Model("fixed_charges")
    x1, x2 = m.var("x1", lower=0), m.var("x2", lower=0)
    y1, y2 = m.var("y1", kind="binary"), m.var("y2", kind="binary")
    m.constraint("demand", x1 + x2 >= 5)
    m.constraint("mix", x1 - 2 * x2 <= 3)
    m.constraint("open1", x1 <= limit * y1)
    m.constraint("open2", x2 <= limit * y2)
    m.minimize(x1 + 2 * x2 + 1000 * y1 + 900 * y2)
    return m


def split_weights():
    return np.random.default_rng(0).integers(1, 100, (6, 50))


def market_split(copies=1):
    """Cornuéjols and Dawande's problem with slacks: solutions come at once, a proof takes hours."""
    weights = split_weights()
    m = Model("market_split")
    k, i, j = m.range("copy", 1, copies), m.range("row", 0, 5), m.range("item", 0, 49)
    weight = m.param("weight", i, j, default=dict(np.ndenumerate(weights)))
    half = m.param("half", i, default=dict(enumerate(weights.sum(axis=1) // 2)))
    take = m.var("take", k, j, kind="binary")
    over, under = (m.var(name, k, i, lower=0, upper=5000, kind="integer") for name in ("over", "under"))
    m.constraint("split", Sum(j, weight[i, j] * take[k, j]) - over[k, i] + under[k, i] == half[i])
    m.minimize(Sum((k, i), over[k, i] + under[k, i]))
    return m
