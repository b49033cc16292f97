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
    probability: Parameter
    storage_capacity: Parameter
    initial_soc: Parameter


@attrs.frozen(eq=False)
class Bidder:
    """Whoever faces the market: each member (`who` is the member index) or the pool (`who` is empty)."""

    who: tuple[Set, ...]
    output: Expression
    prefix: str = ""  # sets its names apart where a model holds both the members and the pool


def declare_market(m: Model) -> Market:
    i = m.set("member", symbol="i")
    t = m.set("period", ordered=True, symbol="t")
    s = m.set("scenario", symbol=r"\xi")
    market = Market(
        i,
        t,
        s,
        m.param("generation", i, t, s, lower=0, unit="MWh", symbol="R", doc="renewable output"),
        m.param("price_da", t, unit="$/MWh", symbol="P^{DA}", doc="day-ahead price"),
        m.param("price_rt", t, s, unit="$/MWh", symbol="P^{RT}", doc="real-time price of a surplus"),
        m.param("price_penalty", t, unit="$/MWh", symbol="P^{PN}", doc="penalty for a shortfall"),
        m.param("probability", s, default=1 / s.size, lower=0, upper=1),
        m.param("storage_capacity", i, default=0, lower=0, unit="MWh", symbol="K", doc="battery size"),
        m.param("initial_soc", i, default=0, lower=0, unit="MWh", symbol="z_0", doc="stored energy at the start"),
    )
    m.require("probabilities_sum_to_one", abs(Sum(s, market.probability[s]) - 1) <= 1e-6)
    m.require(
        "bid_is_bounded",
        market.price_da[t] <= market.price_penalty[t],
        doc="Where the day-ahead price exceeds the penalty, every undelivered MWh earns money and the bid has no limit.",
    )
    return market


def each_member(market: Market, prefix: str = "") -> Bidder:
    return Bidder((market.i,), market.generation[market.i, market.t, market.s], prefix)


def the_pool(market: Market) -> Bidder:
    return Bidder((), Sum(market.i, market.generation[market.i, market.t, market.s]))
