"""The market below the investor: one concave program per week, whose optimum is the equilibrium."""

from __future__ import annotations

from typing import Any

import attrs

from gridform.dsl import Expression, Follower, Model, Set, Sum
from gridform.models.blocks import dc_flow, net_charge
from gridform.models.storage_investment.inputs import Battery, Inputs

_STORE_TAGS = {"investor": ("6", "7", "8", "9", "10"), "producer": ("16", "17", "18", "19", "20")}


@attrs.frozen(eq=False)
class Store:
    """By week, period and place."""

    sales: Expression
    cost: Expression


@attrs.frozen(eq=False)
class Market:
    """By week, period and bus."""

    utility: Expression
    consumption: Expression
    producers_sales: Expression
    producers_cost: Expression
    investor: Store
    net_import: Expression
    emissions: Expression
    market_power: Expression  # the cost that makes a welfare maximum a Cournot equilibrium

    @property
    def welfare(self) -> Expression:
        return self.utility - self.producers_cost - self.investor.cost


def market(m: Model | Follower, k: Inputs, built: Expression, cournot: bool) -> Market:
    """`built` is the investor's capacity at each candidate bus. The dual of `balance` is the price."""
    w, t, n, i, u, e = k.w, k.t, k.n, k.i, k.u, k.e
    hours, available = k.duration[t], k.availability[u] * k.generation_capacity[n, i, u]
    is_unit = k.generation_capacity.given
    q = m.var("consumption", w, t, n, lower=0, where=k.has_demand, unit="MWh", symbol="q")[w, t, n]
    g = m.var("generation", w, t, n, i, u, lower=0, upper=hours * available, where=is_unit, unit="MWh", tag="12")

    rise, follows = g[w, t, n, i, u] - g[w, t - 1, n, i, u], is_unit & (t > t.first)
    # A ramp that spans the unit's whole range limits nothing.
    slow_up, slow_down = k.ramp_up[u] < 1, k.ramp_down[u] * hours < k.duration[t - 1]
    m.constraint("ramps_up", rise <= hours * k.ramp_up[u] * available, where=follows & slow_up, tag="13")
    m.constraint("ramps_down", -rise <= hours * k.ramp_down[u] * available, where=follows & slow_down, tag="14")

    harvest = hours * k.renewable_factor[w, t, n, e] * k.renewable_capacity[n, i, e]  # (15): never curtailed
    owned = store(m, k, "producer", k.storage_capacity[n, i], k.producers_battery, (n, i), k.storage_capacity.given)
    sales = Sum(u, g[w, t, n, i, u]) + Sum(e, harvest, where=k.renewable_capacity.given) + owned.sales
    investor = store(m, k, "investor", built, k.investors_battery, (n,), k.is_candidate)
    susceptance, limit = k.susceptance[k.l], k.line_capacity[k.l]
    inflow = dc_flow(m, k.from_bus, k.to_bus, susceptance=susceptance, limit=limit, over=(w, t), tag="2, 3")
    supply = Sum(i, sales) + investor.sales + hours * inflow
    m.constraint("balance", q - supply == 0, over=(w, t, n), unit="MWh", tag="4")

    market_power = 0 * q
    if cournot:
        present = Sum(u, 1, where=is_unit) + Sum(e, 1, where=k.renewable_capacity.given) > 0
        plays = k.is_strategic & k.has_demand & (present | k.storage_capacity.given)
        s = m.var("sales", w, t, n, i, where=plays, unit="MWh", symbol="s")[w, t, n, i]
        m.constraint("net_sales", s == sales, where=plays, tag="11")
        market_power = Sum(i, k.slope[w, t, n] / 2 * s**2)
    return Market(
        utility=k.intercept[w, t, n] * q - k.slope[w, t, n] / 2 * q**2,
        consumption=q,
        producers_sales=Sum(i, sales),
        producers_cost=Sum((i, u), k.marginal_cost[u] * g[w, t, n, i, u]) + Sum(i, owned.cost),
        investor=investor,
        net_import=hours * inflow,
        emissions=Sum((i, u), k.emission_rate[u] * g[w, t, n, i, u]),
        market_power=market_power,
    )


def store(
    m: Model | Follower, k: Inputs, owner: str, capacity: Expression, kind: Battery, at: tuple[Set, ...], where: Any
) -> Store:
    """(6)-(10) for the investor, (16)-(20) for a producer. Each week ends at the level from which it starts."""
    w, t, hours = k.w, k.t, k.duration[k.t]
    law, most_in, most_out, full, empty = _STORE_TAGS[owner]

    def limited(name: str, most: Expression, tag: str, least: Expression | float = 0) -> Any:
        """A limit is a bound where the capacity is data, and a row where it is a decision."""
        if not capacity.degree:
            return m.var(f"{owner}_{name}", w, t, *at, lower=least, upper=most, where=where, unit="MWh", tag=tag)
        amount = m.var(f"{owner}_{name}", w, t, *at, lower=0, where=where, unit="MWh")
        m.constraint(f"{owner}_most_{name}", amount[w, t, *at] <= most, where=where, tag=tag)
        return amount

    charge = limited("charge", hours * kind.charge_rate * capacity, most_in)[w, t, *at]
    discharge = limited("discharge", hours * kind.discharge_rate * capacity, most_out)[w, t, *at]
    lowest = kind.min_level * capacity
    level = limited("level", capacity, full if capacity.degree else f"{full}, {empty}", lowest)
    if capacity.degree:
        m.constraint(f"{owner}_least_level", level[w, t, *at] >= lowest, where=where & (kind.min_level > 0), tag=empty)
    kept = (1 - kind.self_discharge) ** hours * level[w, t.lag(1, cyclic=True), *at]
    gained = net_charge(charge, discharge, kind.efficiency)
    m.constraint(f"{owner}_dynamics", level[w, t, *at] == kept + gained, where=where, tag=law)
    return Store(discharge - charge, k.discharge_cost * discharge)
