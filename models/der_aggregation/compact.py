"""The ten formulations in a form that has the paper's optimum and is solved faster.

It keeps the binary between surplus and shortfall only where it matters, and builds a bid with storage from steps.
"""

from __future__ import annotations

from gridform.dsl import Max, Model, Sum
from gridform.models.der_aggregation import compact_blocks as blocks
from gridform.models.der_aggregation import compact_trading as trading
from gridform.models.der_aggregation.compact_steps import charge_only_from_spare_output
from gridform.models.der_aggregation.inputs import inputs, require_a_bounded_bid, require_a_possible_start
from gridform.models.der_aggregation.risk import worth_to_a_member, worth_to_the_pool


def build(formulation: str, bid_rule: str = "at_most") -> Model:
    party, _, storage = formulation.partition("_")
    m = inputs(f"Jang (2025), {formulation} in compact form")
    i, t, s = m["member", "period", "scenario"]
    P_da, P_rt, P_pn = m["price_da", "price_rt", "price_penalty"]
    if storage:
        require_a_possible_start(m)
    if storage != "scheduled":  # there (8b) limits the bid
        require_a_bounded_bid(m)

    bidder = blocks.each_member(m) if party == "individual" else blocks.the_pool(m)
    highest = Max(s, bidder.output) + bidder.capacity if storage else Max(s, bidder.output)
    at = blocks.position(m, bidder, highest)
    # Selling and falling short at once loses money wherever the penalty is the higher price, and needs no binary there.
    tempting = (P_rt[t, s] >= P_pn[t]) | (s.probability[s] == 0)

    if formulation == "settlement":
        blocks.balance(m, bidder, at, where=True)
        trading.settlement(m, bidder, at)
    elif not storage:
        blocks.balance(m, bidder, at, where=tempting)
    elif party in ("settlement", "bilateral", "netted"):
        trading.with_storage(m, bidder, at, highest, party)
    else:
        store = blocks.battery(m, bidder)
        planned = blocks.schedule(m, bidder, at, store, bid_rule == "equal") if storage == "scheduled" else None
        blocks.balance(m, bidder, at, store.after - store.before, where=tempting)
        charge_only_from_spare_output(m, bidder, at, store, highest, planned)

    earned = Sum(t, P_da[t] * at.bid + P_rt[t, s] * at.surplus - P_pn[t] * at.shortfall)
    worth = Sum(i, worth_to_a_member(m, earned)) if party == "individual" else worth_to_the_pool(m, earned)
    m.maximize(worth, unit="$", doc="expected profit + risk_weight × CVaR")
    return m
