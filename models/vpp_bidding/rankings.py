"""Which periods deviate: those of largest loss. What (2), (5c)-(5j) and (6c)-(6h) say, stated directly."""

from __future__ import annotations

from collections.abc import Sequence

from gridform.dsl import Expression, If, Max, Min, Model, Set, Sum, TupleSet
from gridform.models.vpp_bidding.inputs import Plant
from gridform.models.vpp_bidding.operation import Operation


def deviated_price(m: Model, c: Plant) -> tuple[Expression, Expression, Expression]:
    """The energy price after its deviation, and the binaries for a drop and a rise."""
    t = c.t
    drops = m.var("price_drops", t, kind="binary", symbol=r"\chi^{DA}")[t]
    rises = m.var("price_rises", t, kind="binary", symbol=r"\chi'^{DA}")[t]
    m.constraint("one_direction", drops + rises <= 1, tag="2k")
    price = c.price_da[t] - c.price_da_drop[t] * drops + c.price_da_rise[t] * rises
    return m.expression("worst_price_da", price, unit="€/MWh", tag="2a")[t], drops, rises


def rank_prices(m: Model, c: Plant, x: Operation) -> Expression:
    """Makes the price deviate where the bid loses most, and returns that price."""
    t, r, d, p = c.t, c.r, c.d, c.p
    price, drops, rises = deviated_price(m, c)
    drop, rise = c.price_da_drop[t], c.price_da_rise[t]
    highest_bid = Sum(r, c.forecast[r, t]) - Sum(d, Min(p, c.load[d, p, t], where=c.offered[d, p]))
    least_output = Sum(r, c.forecast[r, t] - If(c.unit_budget > 0, c.forecast_drop[r, t]))
    most_load = Sum(d, Max(p, c.load[d, p, t] + c.load_rise[d, p, t], where=c.offered[d, p]))
    lowest_bid = Max(0, least_output - c.reserve_cap * Sum(r, c.capacity[r])) - most_load
    least = _ranked(m, c, "least_price_loss", (), Max(0, drop * lowest_bid, -rise * highest_bid), c.price_budget)
    most = _ranked(m, c, "most_price_loss", (), Max(drop * highest_bid, -rise * lowest_bid), c.price_budget)
    _largest(m, c, "price", (), [(drops, drop * x.bid), (rises, -rise * x.bid)], c.price_budget, least, most)
    return price


def rank_quantities(m: Model, c: Plant, x: Operation, value: Expression | float, moves: bool) -> None:
    """Makes units and demands deviate where the deviation times `value` is largest, which `moves` with the price."""
    t, r, d, p = c.t, c.r, c.d, c.p
    low = high = value
    if moves:
        low = c.price_da[t] - If(c.price_budget > 0, c.price_da_drop[t])
        high = c.price_da[t] + If(c.price_budget > 0, c.price_da_rise[t])

    drop = c.forecast_drop[r, t]
    least = _ranked(m, c, "least_unit_loss", (r,), low * drop, c.unit_budget)
    most = _ranked(m, c, "most_unit_loss", (r,), high * drop, c.unit_budget)
    _largest(m, c, "unit", (r,), [(x.unit_deviates, value * drop)], c.unit_budget, least, most)

    # Each profile is ranked, chosen or not, so that no loss is a product of two decisions.
    rise, offered = c.load_rise[d, p, t], c.offered[d, p]
    would_deviate = m.var("profile_deviates", c.offered, t, kind="binary")[c.offered, t]
    least = _ranked(m, c, "least_demand_loss", (d, p), low * rise, c.demand_budget)
    most = _ranked(m, c, "most_demand_loss", (d, p), high * rise, c.demand_budget)
    _largest(m, c, "demand", (c.offered,), [(would_deviate, value * rise)], c.demand_budget, least, most)
    m.indicator("follows_chosen_profile", x.chosen == 1, x.demand_deviates == would_deviate, where=offered)
    m.constraint("chosen_count", Sum(t, x.demand_deviates) == c.demand_budget, over=d)


def _ranked(m: Model, c: Plant, name: str, who: tuple[Set, ...], losses: Expression, budget: Expression) -> Expression:
    """The `budget`-th largest of the losses, or the largest for a budget of 0."""
    t, other = c.t, m.alias(f"{name}_period", c.t)
    loss = m.expression(name, losses, over=(*who, t))
    return Max(t, loss[*who, t], where=Sum(other, 1, where=loss[*who, other] >= loss[*who, t]) >= budget)


def _largest(
    m: Model,
    c: Plant,
    name: str,
    who: tuple[Set | TupleSet, ...],
    choices: Sequence[tuple[Expression, Expression]],
    budget: Expression,
    least: Expression,
    most: Expression,
) -> None:
    """A threshold parts the `budget` largest losses from the rest. Ties may fall on either side.

    The smallest loss that is chosen will do as the threshold, so it lies between that rank's `least` and `most`.
    """
    threshold = m.var(f"{name}_threshold", *who, lower=least, upper=most, symbol=r"\nu")[who]
    for number, (deviates, loss) in enumerate(choices):
        suffix = "_rise" * number
        m.indicator(f"{name}{suffix}_above", deviates == 1, loss >= threshold)
        m.indicator(f"{name}{suffix}_below", deviates == 0, loss <= threshold)
    m.constraint(f"{name}_count", Sum(c.t, sum(deviates for deviates, _ in choices)) == budget, over=who)
