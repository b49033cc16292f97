"""The three drafts with storage and trading, sections 2.3, 3.2 and 3.3, row by row. The manual lists the repairs.

Each member first plans as if alone, and trades then change that plan.
"""

from __future__ import annotations

import attrs

from gridform.dsl import Expression, Max, Min, Model, Sum
from gridform.models.der_aggregation import blocks
from gridform.models.der_aggregation.blocks import Battery, Flows, Position
from gridform.models.der_aggregation.inputs import Bidder, Market, each_member
from gridform.models.der_aggregation.trading import amount, member_positions, report, settle


@attrs.frozen(eq=False)
class Trades:
    """How trading changes a member's own plan. The first three release energy, the last three take it."""

    surplus_given: Expression  # d+
    charge_given: Expression  # d^C with a hat
    extra_discharge: Expression  # d^D with a check
    shortfall_covered: Expression  # d-
    extra_charge: Expression  # d^C with a check
    discharge_spared: Expression  # d^D with a hat


def settlement_with_storage(m: Model, market: Market, pool: Bidder, pooled: Position) -> None:
    """Section 2.3: members trade through the pool, which keeps all the rules of section 2.2."""
    i = market.i
    own, plan, store = _own_plans(m, market, pool, pooled)
    d = Trades(*(amount(m, market, field.name) for field in attrs.fields(Trades)))
    final = _settle(m, market, pool, pooled, own, plan, store, d)
    m.either("pool_charge_or_discharge", Sum(i, final.charge) <= 0, Sum(i, final.discharge) <= 0)

    all_short = Sum(i, own.shortfall)
    m.constraint("charge_given_for_shortfalls", Sum(i, d.charge_given) <= all_short)
    m.constraint("extra_discharge_for_shortfalls", Sum(i, d.extra_discharge) <= all_short)
    m.constraint("battery_takes_own_surplus", d.extra_charge + d.discharge_spared <= d.surplus_given)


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
        covered = amount(m, market, "shortfall_covered")
        m.constraint("receipts", covered == Sum(j, trade[j, i, t, s]))
    else:
        received = m.var("trade", i, j, t, s, lower=0, where=i != j, unit="MWh", symbol="d^-")
        covered = Sum(j, received[j, i, t, s])
        m.constraint("receipts", received[i, j, t, s] == delivered, where=i != j)

    # Surplus that a member keeps, the paper's d+ from i to i, goes to its own battery.
    extra_charge, spared = amount(m, market, "extra_charge"), amount(m, market, "discharge_spared")
    from_surplus, from_charge, from_discharge = (Sum(j, source[i, j, t, s]) for source in sources)
    d = Trades(from_surplus + extra_charge + spared, from_charge, from_discharge, covered, extra_charge, spared)
    final = _settle(m, market, pool, pooled, own, plan, store, d)
    m.constraint("own_battery_first", final.discharge >= Min(own.shortfall, store.before))


def _own_plans(m: Model, market: Market, pool: Bidder, pooled: Position) -> tuple[Position, Flows, Battery]:
    """What each member would do alone with its part of the bid: section 2.1 without the battery's dynamics."""
    member = each_member(market, "member_")
    own = member_positions(m, market, pooled, blocks.highest_bid(market, pool))
    store = blocks.battery(m, market, member)
    plan = blocks.flows(m, market, member, own, store.before)
    blocks.balance(m, member, own, plan.net)
    return own, plan, store


def _settle(
    m: Model, market: Market, pool: Bidder, pooled: Position, own: Position, plan: Flows, store: Battery, d: Trades
) -> Flows:
    """The members' positions after trading, which their batteries follow and which add up to the pool's."""
    i, t, s = market.i, market.t, market.s
    short = settle(m, market, pooled, own, d.surplus_given, d.shortfall_covered)
    final = Flows(amount(m, market, "settled_charge"), amount(m, market, "settled_discharge"))
    m.constraint("charge_after_trading", final.charge == plan.charge - d.charge_given + d.extra_charge)
    m.constraint("discharge_after_trading", final.discharge == plan.discharge - d.discharge_spared + d.extra_discharge)
    m.either("less_or_more_charge", d.charge_given <= 0, d.extra_charge <= 0)
    m.either("less_or_more_discharge", d.discharge_spared <= 0, d.extra_discharge <= 0)
    m.constraint("gives_only_planned_charge", d.charge_given <= plan.charge)
    m.constraint("spares_only_planned_discharge", d.discharge_spared <= plan.discharge)
    blocks.battery_rules(m, "settled_", final, short, store.before, market.storage_capacity[i])
    m.constraint("storage_dynamics", store.after == store.before + final.net)

    blocks.balance(m, pool, pooled, Sum(i, final.net))
    m.either("shortfall_or_charge", pooled.shortfall <= 0, Sum(i, final.charge) <= 0)
    m.expression("stored", Sum(i, store.after), over=(t, s), unit="MWh")
    released = d.surplus_given + d.charge_given + d.extra_discharge
    balance = released - d.shortfall_covered - d.extra_charge - d.discharge_spared
    report(m, market, Max(balance, 0), Max(-balance, 0))
    return final
