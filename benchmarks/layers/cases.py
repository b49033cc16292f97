"""Tidy tables for the four models. Every number is made up, except the constants of lqcp."""

import numpy as np
import pandas as pd

Tables = dict[str, pd.DataFrame]


def dispatch(periods: int) -> Tables:
    random = np.random.default_rng(0)
    capacity = random.uniform(50, 300, 120)
    units = {"g": range(120), "cost": random.uniform(10, 90, 120), "capacity": capacity, "ramp": 0.1 * capacity}
    demand = capacity.sum() * (0.6 + 0.2 * np.sin(np.arange(periods) * np.pi / 12))
    return {"units": pd.DataFrame(units), "periods": pd.DataFrame({"t": range(periods), "demand": demand})}


def lqcp(n: int) -> Tables:
    """Control of the heat equation, from Lubin and Dunning, "Computing in Operations Research Using Julia", 2015."""
    dx, dt = lqcp_steps(n)
    points = np.arange(n + 1)
    trapezium = np.where((points == 0) | (points == n), 0.25, 0.5)
    return {
        "places": pd.DataFrame({"j": points, "target": 0.5 * (1 - (points * dx) ** 2), "weight": dx * trapezium}),
        "steps": pd.DataFrame({"i": points[1:], "effort": 0.001 * dt * trapezium[1:]}),
    }


def lqcp_steps(n: int) -> tuple[float, float]:
    return 1 / n, 1.58 / n


def ijklm(products: int) -> Tables:
    """The sets of GAMS's IJKLM. Prices, needs and an upper bound are added, so that a wrong join shows."""
    random = np.random.default_rng(0)

    def triples(names: str, first: int) -> pd.DataFrame:
        # A slice at a time, so that making the data is no layer's peak of memory.
        drawn = np.array([random.random((20, 20)) < 0.05 for _ in range(first)])
        return pd.DataFrame(np.argwhere(drawn), columns=list(names))

    jkl, klm, ijk = triples("jkl", 20), triples("klm", 20), triples("ijk", products)
    routes = jkl.merge(klm).groupby(["j", "k"]).size().rename("need").reset_index()
    needs = (0.3 * ijk.merge(routes).groupby("i").need.sum()).reset_index()
    prices = pd.DataFrame({"m": range(20), "price": random.uniform(1, 9, 20)})
    return {"ijk": ijk[ijk.i.isin(needs.i)], "jkl": jkl, "klm": klm, "needs": needs, "prices": prices}


def dc_flow(periods: int) -> Tables:
    """A ring with chords, with as many buses, lines and generators as the IEEE 118-bus case."""
    random = np.random.default_rng(0)
    start = np.concatenate([np.arange(118), random.integers(0, 118, 68)])
    end = (start + np.concatenate([np.ones(118, int), random.integers(2, 60, 68)])) % 118
    lines = {"l": range(186), "start": start, "end": end, "b": random.uniform(5, 30, 186), "limit": 90.0}
    units = {"g": range(54), "at": random.choice(118, 54, replace=False), "cost": random.uniform(10, 90, 54)}
    load = np.outer(random.uniform(10, 40, 118), 1 + 0.2 * np.sin(np.arange(periods) * np.pi / 48))
    keys = pd.MultiIndex.from_product([range(118), range(periods)], names=["n", "t"])
    return {
        "lines": pd.DataFrame(lines),
        "units": pd.DataFrame(units | {"capacity": random.uniform(100, 300, 54)}),
        "loads": pd.DataFrame({"load": load.ravel()}, keys).reset_index(),
    }
