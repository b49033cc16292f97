"""The parts of Jang (2025) that several formulations share, as printed. Each serves a member and the pool alike."""

from __future__ import annotations

import attrs

from gridform.dsl import CVaR, Expectation, Expression, If, Max, Model, Sum
from gridform.models.der_aggregation.inputs import Bidder, Market


@attrs.frozen(eq=False)
class Position:
    """A day-ahead bid, and what each scenario leaves over or short of it."""

    bid: Expression
    surplus: Expression
    shortfall: Expression


@attrs.frozen(eq=False)
class Flows:
    charge: Expression
    discharge: Expression

    @property
    def net(self) -> Expression:
        return self.charge - self.discharge


@attrs.frozen(eq=False)
class Battery:
    before: Expression
    after: Expression


def highest_bid(market: Market, bidder: Bidder) -> Expression:
    """A higher bid is short in every scenario and cannot pay. Every big-M follows from this bound."""
    return Max(market.s, bidder.output) + bidder.capacity


def position(m: Model, market: Market, bidder: Bidder, highest: Expression, capped_surplus: bool = True) -> Position:
    t, s, who, name = market.t, market.s, bidder.who, bidder.prefix
    bid = m.var(f"{name}bid", *who, t, lower=0, upper=highest, unit="MWh", symbol="x", doc="day-ahead bid")
    cap = bidder.output if capped_surplus else None
    surplus = m.var(f"{name}surplus", *who, t, s, lower=0, upper=cap, unit="MWh", symbol="y^+", tag="1c")
    shortfall = m.var(f"{name}shortfall", *who, t, s, lower=0, unit="MWh", symbol="y^-")
    return Position(bid[*who, t], surplus[*who, t, s], shortfall[*who, t, s])


def balance(m: Model, bidder: Bidder, at: Position, stored: Expression | None = None, *, where: object = None) -> None:
    """Output goes to the bid, the real-time market or the battery. `where` says where the pair needs a binary."""
    name, left = bidder.prefix, at.surplus - at.shortfall
    m.constraint(f"{name}balance", bidder.output - at.bid == (left if stored is None else left + stored), tag="1b, 4b")
    m.either(f"{name}surplus_or_shortfall", at.surplus <= 0, at.shortfall <= 0, where=where, tag="1d, 4h")


def battery(m: Model, market: Market, bidder: Bidder) -> Battery:
    t, s, who, name = market.t, market.s, bidder.who, bidder.prefix
    level = m.var(
        f"{name}stored", *who, t, s, lower=0, upper=bidder.capacity, unit="MWh", symbol="z", doc="at the period's end"
    )
    return Battery(level[*who, t - 1, s].otherwise(bidder.initial), level[*who, t, s])


def flows(m: Model, market: Market, bidder: Bidder, at: Position, level: Expression) -> Flows:
    """Real-time charging and discharging, from a battery that holds `level`."""
    t, s, who, name = market.t, market.s, bidder.who, bidder.prefix
    charge = m.var(f"{name}charge", *who, t, s, lower=0, unit="MWh", symbol="z^C")[*who, t, s]
    discharge = m.var(f"{name}discharge", *who, t, s, lower=0, unit="MWh", symbol="z^D")[*who, t, s]
    use = Flows(charge, discharge)
    battery_rules(m, name, use, at.shortfall, level, bidder.capacity)
    return use


def battery_rules(
    m: Model, name: str, use: Flows, shortfall: Expression, level: Expression, capacity: Expression
) -> None:
    m.constraint(f"{name}discharge_limit", use.discharge <= level, tag="4f")
    m.constraint(f"{name}charge_limit", use.charge <= capacity - level, tag="4g")
    m.either(f"{name}shortfall_or_charge", shortfall <= 0, use.charge <= 0, tag="4i")
    m.either(f"{name}charge_or_discharge", use.charge <= 0, use.discharge <= 0, tag="4j")


def schedule(m: Model, market: Market, bidder: Bidder, at: Position, store: Battery, equal: bool) -> Expression:
    """Charging fixed a day ahead, negative for discharging. One signed variable makes the pair (8d) needless."""
    t, s, who, size = market.t, market.s, bidder.who, bidder.capacity
    planned = m.var("scheduled_charge", *who, t, lower=-size, upper=size, unit="MWh", symbol="z^{DA}")[*who, t]
    expected = Expectation(s, bidder.output)
    m.constraint("bid_rule", at.bid + planned == expected if equal else at.bid + planned <= expected, tag="8b")
    m.constraint("scheduled_charge_limit", planned <= size - store.before, tag="8c")
    m.constraint("scheduled_discharge_limit", -planned <= store.before, tag="8c")
    return planned


def maximize_profit(m: Model, market: Market, bidder: Bidder, at: Position) -> None:
    t, s, who = market.t, market.s, bidder.who
    earned = market.price_da[t] * at.bid + market.price_rt[t, s] * at.surplus - market.price_penalty[t] * at.shortfall
    profit = m.expression("profit", Sum(t, earned), over=(*who, s), unit="$")[*who, s]
    mean, tail = Expectation(s, profit), CVaR(s, profit, market.confidence, tail="lower")
    worth = m.expression("worth", mean + If(market.risk_weight > 0, market.risk_weight * tail), over=who, unit="$")
    m.metric("expected_profit", Sum(who, mean), unit="$")
    m.metric("cvar", Sum(who, tail), unit="$", doc="mean profit in the worst scenarios")
    m.maximize(Sum(who, worth[who]), unit="$", doc="expected profit + risk_weight × CVaR", tag="1a")
