"""The formulations of Jang (2025), section 1."""

from __future__ import annotations

from typing import Literal

from gridform.dsl import Max, Model, Sum
from gridform.models.der_aggregation.inputs import Bidder, Market, declare_market, each_member, the_pool


def build(formulation: Literal["individual", "pooled", "settlement"] = "pooled") -> Model:
    m = Model("der_aggregation")
    market = declare_market(m)
    i, t, s = market.i, market.t, market.s
    bidder = each_member(market) if formulation == "individual" else the_pool(market)
    bid, surplus, shortfall = position(m, market, bidder)

    if formulation == "settlement":
        own_bid, own_surplus, own_shortfall = position(m, market, each_member(market, "member_"))
        j = m.alias("receiver", i)
        trade = m.var("trade", i, j, t, s, lower=0, where=i != j, unit="MWh")
        sold = own_surplus - Sum(j, trade[i, j, t, s])
        short = own_shortfall - Sum(j, trade[j, i, t, s])
        m.constraint("bids_add_up", bid == Sum(i, own_bid), tag="3e")
        m.constraint("surpluses_add_up", surplus == Sum(i, sold), tag="3e")
        m.constraint("shortfalls_add_up", shortfall == Sum(i, short), tag="3e")
        m.constraint("sends_own_surplus", sold >= 0, tag="3i")
        m.constraint("receives_own_shortfall", short >= 0, tag="3i")

    profit = market.price_da[t] * bid + market.price_rt[t, s] * surplus - market.price_penalty[t] * shortfall
    m.maximize(Sum((*bidder.who, t, s), market.probability[s] * profit), unit="$", doc="expected profit", tag="1a")
    return m


def position(m: Model, market: Market, bidder: Bidder) -> tuple:
    t, s, who, name = market.t, market.s, bidder.who, bidder.prefix
    bid = m.var(f"{name}bid", *who, t, lower=0, upper=Max(s, bidder.output), unit="MWh")[*who, t]
    surplus = m.var(f"{name}surplus", *who, t, s, lower=0, upper=bidder.output, unit="MWh")[*who, t, s]
    shortfall = m.var(f"{name}shortfall", *who, t, s, lower=0, unit="MWh")[*who, t, s]
    m.constraint(f"{name}balance", bidder.output - bid == surplus - shortfall, tag="1b")
    m.either(f"{name}surplus_or_shortfall", surplus <= 0, shortfall <= 0, tag="1d")
    return bid, surplus, shortfall
