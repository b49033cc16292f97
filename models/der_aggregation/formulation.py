"""The ten formulations of Jang (2025), put together from the blocks that they share."""

from __future__ import annotations

from typing import Literal

from gridform.dsl import Max, Model
from gridform.models.der_aggregation import blocks, drafts, trading
from gridform.models.der_aggregation.inputs import Bidder, Market, declare_market, each_member, the_pool
from gridform.models.der_aggregation.steps import charge_only_from_spare_output
from gridform.models.options import checks_choices

Formulation = Literal[
    "individual",  # 1.1
    "pooled",  # 1.2
    "settlement",  # 1.3
    "individual_storage",  # 2.1, 3.1
    "pooled_storage",  # 2.2
    "settlement_storage",  # 2.3
    "bilateral_storage",  # 3.2
    "netted_storage",  # 3.3
    "individual_scheduled",  # 3.4
    "pooled_scheduled",  # 3.5
]
Form = Literal["compact", "printed"]
BidRule = Literal["at_most", "equal"]


@checks_choices
def build(formulation: Formulation = "pooled", form: Form = "compact", bid_rule: BidRule = "at_most") -> Model:
    """`form` chooses between the paper's rows and quicker ones with the same optimum."""
    party, _, storage = formulation.partition("_")
    m = Model("der_aggregation")
    market = declare_market(m)
    i, t, s = market.i, market.t, market.s
    if storage:
        m.require("starts_within_capacity", market.initial_soc[i] <= market.storage_capacity[i])
    if storage != "scheduled":  # there (8b) limits the bid
        m.require(
            "bid_is_bounded",
            market.price_da[t] <= market.price_penalty[t],
            doc="Above the penalty, every MWh that is bid and not delivered earns money, so the bid has no limit.",
        )

    bidder = each_member(market) if party == "individual" else the_pool(market)
    at = blocks.position(m, market, bidder, blocks.highest_bid(market, bidder) if storage else Max(s, bidder.output))
    # Selling and falling short at once loses money wherever the penalty is the higher price, and needs no binary there.
    tempting = (market.price_rt[t, s] >= market.price_penalty[t]) | (s.probability[s] == 0)
    paired = True if form == "printed" else tempting

    if not storage:
        blocks.balance(m, bidder, at, where=True if party == "settlement" else paired)
        if party == "settlement":
            trading.settlement(m, market, bidder, at)
    elif party in ("settlement", "bilateral", "netted"):
        if form == "compact":
            trading.with_storage(m, market, bidder, at, party)
        elif party == "settlement":
            drafts.settlement_with_storage(m, market, bidder, at)
        else:
            drafts.bilateral_with_storage(m, market, bidder, at, netted=party == "netted")
    else:
        _own_battery(m, market, bidder, at, bid_rule if storage == "scheduled" else None, form, paired)
    blocks.maximize_profit(m, market, bidder, at)
    return m


def _own_battery(
    m: Model, market: Market, bidder: Bidder, at: blocks.Position, rule: BidRule | None, form: Form, paired: object
) -> None:
    store = blocks.battery(m, market, bidder)
    planned = None if rule is None else blocks.schedule(m, market, bidder, at, store, equal=rule == "equal")
    blocks.balance(m, bidder, at, store.after - store.before, where=paired)
    if form == "compact":
        charge_only_from_spare_output(m, market, bidder, at, store, blocks.highest_bid(market, bidder), planned)
        return
    level = store.before if planned is None else store.before + planned
    use = blocks.flows(m, market, bidder, at, level)
    m.constraint("storage_dynamics", store.after == level + use.net, tag="4e, 8k")
