"""The sets and parameters that every formulation reads, and the bidders that they describe."""

from __future__ import annotations

import attrs

from gridform.dsl import Expression, Model, Parameter, Set, Sum


@attrs.frozen(eq=False)
class Market:
    i: Set
    t: Set
    s: Set
    generation: Parameter
    price_da: Parameter
    price_rt: Parameter
    price_penalty: Parameter
    storage_capacity: Parameter
    initial_soc: Parameter
    risk_weight: Parameter
    confidence: Parameter


@attrs.frozen(eq=False)
class Bidder:
    """Whoever faces the market: each member (`who` is the member index) or the pool (`who` is empty)."""

    who: tuple[Set, ...]
    output: Expression
    capacity: Expression
    initial: Expression
    prefix: str = ""  # sets the members' names apart in a model that also holds the pool


def declare_market(m: Model) -> Market:
    i = m.set("member", symbol="i")
    t = m.set("period", ordered=True, symbol="t")
    s = m.scenarios("scenario", symbol=r"\xi")
    market = Market(
        i,
        t,
        s,
        m.param("generation", i, t, s, lower=0, unit="MWh", symbol="R", doc="renewable output"),
        m.param("price_da", t, unit="$/MWh", symbol="P^{DA}", doc="day-ahead price"),
        m.param("price_rt", t, s, unit="$/MWh", symbol="P^{RT}", doc="real-time price of a surplus"),
        m.param("price_penalty", t, unit="$/MWh", symbol="P^{PN}", doc="penalty for a shortfall"),
        m.param("storage_capacity", i, default=0, lower=0, unit="MWh", symbol="K", doc="battery size"),
        m.param("initial_soc", i, default=0, lower=0, unit="MWh", symbol="z_0", doc="stored energy at the start"),
        m.param("risk_weight", default=0, lower=0, symbol=r"\beta", doc="weight of CVaR beside expected profit"),
        m.param("confidence", default=0.8, lower=0, upper=1, symbol=r"\alpha", doc="confidence level of CVaR"),
    )
    m.require("has_members_and_periods", (i.size > 0) & (t.size > 0), doc="The case needs a table of generation.")
    m.require("confidence_below_one", market.confidence < 1)
    return market


def each_member(market: Market, prefix: str = "") -> Bidder:
    i, t, s = market.i, market.t, market.s
    return Bidder((i,), market.generation[i, t, s], market.storage_capacity[i], market.initial_soc[i], prefix)


def the_pool(market: Market) -> Bidder:
    i, member = market.i, each_member(market)
    return Bidder((), Sum(i, member.output), Sum(i, member.capacity), Sum(i, member.initial))
