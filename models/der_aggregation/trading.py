"""Trades among the members of a pool: section 1.3, and the compact form of the three drafts with storage."""

from __future__ import annotations

from gridform.dsl import Expectation, Expression, If, Max, Model, Sum
from gridform.models.der_aggregation import blocks
from gridform.models.der_aggregation.blocks import Position
from gridform.models.der_aggregation.inputs import Bidder, Market, each_member
from gridform.models.der_aggregation.steps import charge_only_from_spare_output


def settlement(m: Model, market: Market, pool: Bidder, pooled: Position) -> None:
    """Section 1.3: members in surplus deliver to those that fall short."""
    i, s, member = market.i, market.s, each_member(market, "member_")
    # Every split of the bid earns the same, so the one that members can explain is chosen: by expected output.
    mean, pool_mean = Expectation(s, member.output), Expectation(s, pool.output)
    part = If(pool_mean > 0, mean / pool_mean, 1 / i.size)
    own = blocks.position(m, market, member, part * Max(s, pool.output))
    m.constraint("bid_split", own.bid == part * pooled.bid, tag="3e")
    blocks.balance(m, member, own)
    sent, received = _deliveries(m, market)
    settle(m, market, pooled, own, sent, received)
    report(m, market, sent, received)


def with_storage(m: Model, market: Market, pool: Bidder, pooled: Position, party: str) -> None:
    """Sections 2.3, 3.2 and 3.3 with the optimum of drafts.py, but in what members end up doing, with no plans.

    A member may always plan the battery use that it ends up with, so trades need only move surplus to shortfall.
    """
    i, t, s, member = market.i, market.t, market.s, each_member(market, "member_")
    highest = blocks.highest_bid(market, pool)
    own = member_positions(m, market, pooled, highest, capped_surplus=False)
    store = blocks.battery(m, market, member)
    stored = store.after - store.before
    blocks.balance(m, member, own, stored)
    spare = charge_only_from_spare_output(m, market, member, own, store, highest)

    if party == "bilateral":
        sent, received = _deliveries(m, market)
    else:
        sent, received = amount(m, market, "given"), amount(m, market, "shortfall_covered")
    settle(m, market, pooled, own, sent, received)
    report(m, market, sent, received)

    charge, discharge = Sum(i, Max(stored, 0)), Sum(i, Max(-stored, 0))
    blocks.balance(m, pool, pooled, Sum(i, stored))
    m.either("shortfall_or_charge", pooled.shortfall <= 0, charge <= 0)
    if party == "settlement":
        m.either("pool_charge_or_discharge", charge <= 0, discharge <= 0)
    else:
        m.either("own_battery_first", own.shortfall + stored <= spare, store.after <= 0)
    m.expression("stored", Sum(i, store.after), over=(t, s), unit="MWh")


def member_positions(
    m: Model, market: Market, pooled: Position, highest: Expression, capped_surplus: bool = True
) -> Position:
    own = blocks.position(m, market, each_member(market, "member_"), highest, capped_surplus)
    m.constraint("bids_add_up", pooled.bid == Sum(market.i, own.bid), tag="3e")
    return own


def settle(
    m: Model, market: Market, pooled: Position, own: Position, given: Expression, covered: Expression
) -> Expression:
    """What trading leaves of the members' positions is the pool's. Returns the shortfall that is left."""
    i, t, s = market.i, market.t, market.s
    sold = amount(m, market, "settled_surplus", upper=market.generation[i, t, s])
    short = amount(m, market, "settled_shortfall")
    m.constraint("surplus_after_trading", sold == own.surplus - given, tag="3i, 3k")
    m.constraint("shortfall_after_trading", short == own.shortfall - covered, tag="3i, 3l")
    m.constraint("surpluses_add_up", pooled.surplus == Sum(i, sold), tag="3e")
    m.constraint("shortfalls_add_up", pooled.shortfall == Sum(i, short), tag="3e")
    return short


def amount(m: Model, market: Market, name: str, upper: Expression | None = None) -> Expression:
    i, t, s = market.i, market.t, market.s
    return m.var(name, i, t, s, lower=0, upper=upper, unit="MWh")[i, t, s]


def report(m: Model, market: Market, sent: Expression, received: Expression) -> None:
    over = (market.i, market.t, market.s)
    m.expression("sent", sent, over=over, unit="MWh", doc="to other members")
    m.expression("received", received, over=over, unit="MWh", doc="from other members")


def _deliveries(m: Model, market: Market) -> tuple[Expression, Expression]:
    i, t, s = market.i, market.t, market.s
    j = m.alias("receiver", i, symbol="j")
    trade = m.var("trade", i, j, t, s, lower=0, where=i != j, unit="MWh", symbol="d")
    return Sum(j, trade[i, j, t, s]), Sum(j, trade[j, i, t, s])
