"""The two convex programs that judge a single plan."""

from __future__ import annotations

from gridform.dsl import Model, Sum
from gridform.models.storage_investment.inputs import Inputs
from gridform.models.storage_investment.market import market, store


def equilibrium_model(cournot: bool) -> Model:
    """The market at the plan `built`. The weeks are not weighted, so that each dual is a price."""
    m = Model("storage_investment")
    k = Inputs(m)
    place = (k.w, k.t, k.n)
    found = market(m, k, m.param("built", k.n, default=0, lower=0, unit="MWh")[k.n], cournot)
    m.maximize(Sum(place, found.welfare - found.market_power), unit="€")
    for name, amount in {
        "consumed": found.consumption,
        "producers_sales": found.producers_sales,
        "investors_sales": found.investor.sales,
        "net_import": found.net_import,
    }.items():
        m.expression(name, amount, over=place, unit="MWh")
    for name, amount in {
        "utility": found.utility,
        "producers_cost": found.producers_cost,
        "investors_cost": found.investor.cost,
        "market_power": found.market_power,
        "emitted": found.emissions,
    }.items():
        m.expression(name, Sum(place, k.weight[k.w] * amount), unit="t" if name == "emitted" else "€")
    return m


def arbitrage_model() -> Model:
    """What 1 MWh of the investor's storage earns at each bus at given prices."""
    m = Model("arbitrage")
    k = Inputs(m)
    w, t, n = k.w, k.t, k.n
    unit = store(m, k, "investor", m.param("one", default=1)[()], k.investors_battery, (n,), k.is_candidate)
    earned = m.expression("earned", Sum(t, m.param("price", w, t, n)[w, t, n] * unit.sales - unit.cost), over=(w, n))
    m.expression("worth", Sum(w, k.weight[w] * earned[w, n]))
    m.maximize(Sum((w, n), earned[w, n]))
    return m
