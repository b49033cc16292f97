"""Trades among the members of a pool: sections 1.3, 2.3, 3.2 and 3.3. The manual page lists the repairs."""

from __future__ import annotations

import attrs

from gridform.dsl import Expectation, Expression, If, Max, Min, Model, Sum
from gridform.models.der_aggregation import blocks
from gridform.models.der_aggregation.blocks import Battery, Flows, Position
from gridform.models.der_aggregation.inputs import Bidder, Market, each_member


@attrs.frozen(eq=False)
class Trades:
    """How trading changes a member's own plan. The first three release energy, the last three take it."""

    surplus_given: Expression  # d+
    charge_given: Expression  # d^C with a hat
    extra_discharge: Expression  # d^D with a check
    shortfall_covered: Expression  # d-
    extra_charge: Expression  # d^C with a check
    discharge_spared: Expression  # d^D with a hat


def settlement(m: Model, market: Market, pool: Bidder, pooled: Position) -> None:
    """Section 1.3: members in surplus deliver to those that fall short."""
    i, t, s = market.i, market.t, market.s
    member, j = each_member(market, "member_"), m.alias("receiver", i, symbol="j")
    # Every split of the bid earns the same, so the one that members can explain is chosen: by expected output.
    mean, pool_mean = Expectation(s, member.output), Expectation(s, pool.output)
    part = If(pool_mean > 0, mean / pool_mean, 1 / i.size)
    own = blocks.position(m, market, member, part * Max(s, pool.output))
    m.constraint("bid_split", own.bid == part * pooled.bid, tag="3e")
    blocks.balance(m, member, own)

    trade = m.var("trade", i, j, t, s, lower=0, where=i != j, unit="MWh", symbol="d")
    sent, received = Sum(j, trade[i, j, t, s]), Sum(j, trade[j, i, t, s])
    _add_up(m, market, pooled, *_after_trading(m, market, own, sent, received))
    _report(m, market, sent, received)


def settlement_with_storage(m: Model, market: Market, pool: Bidder, pooled: Position) -> None:
    """Section 2.3: members trade through the pool, which keeps all the rules of section 2.2."""
    i = market.i
    own, plan, store = _own_plans(m, market, pool, pooled)
    d = Trades(*(_amount(m, market, field.name) for field in attrs.fields(Trades)))
    final = _settle(m, market, pool, pooled, own, plan, store, d)
    m.either("pool_charge_or_discharge", Sum(i, final.charge) <= 0, Sum(i, final.discharge) <= 0)

    all_short = Sum(i, own.shortfall)
    m.constraint("charge_given_for_shortfalls", Sum(i, d.charge_given) <= all_short)
    m.constraint("extra_discharge_for_shortfalls", Sum(i, d.extra_discharge) <= all_short)
    left_over, room = d.surplus_given - all_short, market.storage_capacity[i] - store.before
    m.either("battery_filled_or_roomy", final.charge >= room, left_over <= room)
    m.either("charge_from_own_energy", final.charge <= d.surplus_given + plan.charge, left_over >= room)


def bilateral_with_storage(m: Model, market: Market, pool: Bidder, pooled: Position, netted: bool) -> None:
    """Sections 3.2 and 3.3: a member covers others' shortfalls pair by pair. `netted` sums up what each receives."""
    i, t, s = market.i, market.t, market.s
    j = m.alias("receiver", i, symbol="j")
    own, plan, store = _own_plans(m, market, pool, pooled)
    sources = [
        m.var(f"trade_from_{source}", i, j, t, s, lower=0, where=i != j, unit="MWh")
        for source in ("surplus", "charge", "discharge")
    ]
    delivered = sum(source[i, j, t, s] for source in sources)
    if netted:
        trade = m.expression("trade", delivered, over=(i, j, t, s), where=i != j, unit="MWh")
        covered = _amount(m, market, "shortfall_covered")
        m.constraint("receipts", covered == Sum(j, trade[j, i, t, s]))
    else:
        received = m.var("trade", i, j, t, s, lower=0, where=i != j, unit="MWh", symbol="d^-")
        covered = Sum(j, received[j, i, t, s])
        m.constraint("receipts", received[i, j, t, s] == delivered, where=i != j)

    # Surplus that a member keeps, the paper's d+ from i to i, goes to its own battery.
    extra_charge, spared = _amount(m, market, "extra_charge"), _amount(m, market, "discharge_spared")
    from_surplus, from_charge, from_discharge = (Sum(j, source[i, j, t, s]) for source in sources)
    d = Trades(from_surplus + extra_charge + spared, from_charge, from_discharge, covered, extra_charge, spared)
    final = _settle(m, market, pool, pooled, own, plan, store, d)
    m.constraint("own_battery_first", final.discharge >= Min(own.shortfall, store.before))


def _own_plans(m: Model, market: Market, pool: Bidder, pooled: Position) -> tuple[Position, Flows, Battery]:
    """What each member would do alone with its part of the bid: section 2.1 without the battery's dynamics."""
    member = each_member(market, "member_")
    own = blocks.position(m, market, member, Max(market.s, pool.output) + pool.capacity)
    store = blocks.battery(m, market, member)
    plan = blocks.flows(m, market, member, own, store.before)
    blocks.balance(m, member, own, plan.net)
    m.constraint("bids_add_up", pooled.bid == Sum(market.i, own.bid))
    return own, plan, store


def _settle(
    m: Model, market: Market, pool: Bidder, pooled: Position, own: Position, plan: Flows, store: Battery, d: Trades
) -> Flows:
    """The members' positions after trading, which their batteries follow and which add up to the pool's."""
    i, t, s = market.i, market.t, market.s
    sold, short = _after_trading(m, market, own, d.surplus_given, d.shortfall_covered)
    final = Flows(_amount(m, market, "settled_charge"), _amount(m, market, "settled_discharge"))
    m.constraint("charge_after_trading", final.charge == plan.charge - d.charge_given + d.extra_charge)
    m.constraint("discharge_after_trading", final.discharge == plan.discharge - d.discharge_spared + d.extra_discharge)
    m.either("less_or_more_charge", d.charge_given <= 0, d.extra_charge <= 0)
    m.either("less_or_more_discharge", d.discharge_spared <= 0, d.extra_discharge <= 0)
    m.constraint("gives_only_planned_charge", d.charge_given <= plan.charge)
    m.constraint("spares_only_planned_discharge", d.discharge_spared <= plan.discharge)
    blocks.battery_rules(m, "settled_", final, short, store.before, market.storage_capacity[i])
    m.constraint("storage_dynamics", store.after == store.before + final.net)

    _add_up(m, market, pooled, sold, short)
    blocks.balance(m, pool, pooled, Sum(i, final.net))
    m.either("shortfall_or_charge", pooled.shortfall <= 0, Sum(i, final.charge) <= 0)
    m.expression("stored", Sum(i, store.after), over=(t, s), unit="MWh")
    released = d.surplus_given + d.charge_given + d.extra_discharge
    balance = released - d.shortfall_covered - d.extra_charge - d.discharge_spared
    _report(m, market, Max(balance, 0), Max(-balance, 0))
    return final


def _after_trading(
    m: Model, market: Market, own: Position, given: Expression, covered: Expression
) -> tuple[Expression, Expression]:
    sold, short = _amount(m, market, "settled_surplus"), _amount(m, market, "settled_shortfall")
    m.constraint("surplus_after_trading", sold == own.surplus - given, tag="3i, 3k")
    m.constraint("shortfall_after_trading", short == own.shortfall - covered, tag="3i, 3l")
    return sold, short


def _add_up(m: Model, market: Market, pooled: Position, sold: Expression, short: Expression) -> None:
    m.constraint("surpluses_add_up", pooled.surplus == Sum(market.i, sold), tag="3e")
    m.constraint("shortfalls_add_up", pooled.shortfall == Sum(market.i, short), tag="3e")


def _amount(m: Model, market: Market, name: str) -> Expression:
    i, t, s = market.i, market.t, market.s
    return m.var(name, i, t, s, lower=0, unit="MWh")[i, t, s]


def _report(m: Model, market: Market, sent: Expression, received: Expression) -> None:
    over = (market.i, market.t, market.s)
    m.expression("sent", sent, over=over, unit="MWh", doc="to other members")
    m.expression("received", received, over=over, unit="MWh", doc="from other members")
