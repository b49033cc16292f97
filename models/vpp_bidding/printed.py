"""Profit robustness as the paper prints it: (1)-(3), (5c)-(5j), (6c)-(6h), with ε = 0.

Each row with an M is an indicator, whose M the language derives. It also makes the products with a binary linear,
which the paper does by hand in (7) and (8).
"""

from __future__ import annotations

from gridform.dsl import Expression, If, Max, Model, Set, Sum
from gridform.models.vpp_bidding.inputs import Plant
from gridform.models.vpp_bidding.operation import Operation
from gridform.models.vpp_bidding.rankings import deviated_price


def price_losses(m: Model, c: Plant, x: Operation) -> tuple[Expression, Expression]:
    """The deviated energy price, and what all three prices' deviations cost."""
    t = c.t
    price, drops, rises = deviated_price(m, c)
    sale, purchase = Sum(c.r, c.forecast[c.r, t]), Sum(c.d, c.demand_max[c.d])
    most = Max(t, Max(c.price_da_drop[t] * sale, c.price_da_rise[t] * purchase) * c.hours)
    nu = m.var("price_threshold", lower=0, upper=most, symbol=r"\nu^{DA}")[()]
    lost = _price_rows(m, c, "drop", drops, c.price_da_drop[t] * x.bid * c.hours, nu, most, "2b 2d 2f 2h")
    lost += _price_rows(m, c, "rise", rises, -c.price_da_rise[t] * x.bid * c.hours, nu, most, "2c 2e 2g 2i")
    m.constraint("price_count", Sum(t, drops + rises) == c.price_budget, tag="2j")

    lost += _reserve_rows(m, c, "up", c.price_up[t], c.price_up_drop[t], x.up, "3c 3e 3g 3i 3a 3k")
    lost += _reserve_rows(m, c, "down", c.price_down[t], c.price_down_drop[t], x.down, "3d 3f 3h 3j 3b 3l")
    return price, Sum(t, lost)


def quantity_rows(m: Model, c: Plant, x: Operation, price: Expression) -> None:
    t, r, d, p = c.t, c.r, c.d, c.p
    lowest = c.price_da[t] - If(c.price_budget > 0, c.price_da_drop[t])
    m.require(
        "prices_not_negative",
        lowest >= 0,
        doc="The printed rows (5d) and (6d) cannot hold at a negative price. Use formulation=compact.",
    )
    value, dearest = price * c.hours, (c.price_da[t] + c.price_da_rise[t]) * c.hours

    most = Max(t, dearest * c.forecast_drop[r, t])
    y = _quantity_rows(m, c, "unit", r, x.unit_deviates, value * c.forecast_drop[r, t], c.unit_budget, most, "5")
    m.constraint("unit_profit", value * x.output <= value * (c.forecast[r, t] - x.unit_up) - y, tag="5c")

    most = Max((p, t), dearest * c.load_rise[d, p, t], where=c.offered[d, p])
    y = _quantity_rows(m, c, "demand", d, x.demand_deviates, value * x.rise, c.demand_budget, most, "6")
    m.constraint("demand_cost", value * x.use >= value * x.load + y, tag="6c")


def _reserve_rows(
    m: Model, c: Plant, name: str, median: Expression, drop: Expression, reserve: Expression, tags: str
) -> Expression:
    t, (priced, counted) = c.t, tags.split()[4:]
    most = Max(t, drop * (Sum(c.r, c.capacity[c.r]) + Sum(c.d, c.demand_max[c.d])))
    chi = m.var(f"{name}_price_drops", t, kind="binary", symbol=r"\chi^{SR}")[t]
    nu = m.var(f"{name}_threshold", lower=0, upper=most, symbol=r"\nu^{SR}")[()]
    y = _price_rows(m, c, name, chi, drop * reserve, nu, most, tags)
    m.expression(f"worst_price_{name}", median - drop * chi, unit="€/MW", tag=priced)
    m.constraint(f"{name}_count", Sum(t, chi) == c.reserve_price_budget, tag=counted)
    return y


def _price_rows(
    m: Model, c: Plant, name: str, chi: Expression, loss: Expression, nu: Expression, most: Expression, tags: str
) -> Expression:
    covered, paid, idle, ranked = tags.split()[:4]
    y = _dual_rows(m, c, name, (), chi, loss, nu, most, (covered, paid, idle))
    m.indicator(f"{name}_above", chi == 1, loss >= nu, tag=ranked)
    m.indicator(f"{name}_below", chi == 0, loss <= nu, tag=ranked)
    return y


def _quantity_rows(
    m: Model,
    c: Plant,
    name: str,
    who: Set,
    chi: Expression,
    loss: Expression,
    budget: Expression,
    most: Expression,
    group: str,
) -> Expression:
    nu = m.var(f"{name}_threshold", who, lower=0, upper=most, symbol=r"\nu")[who]
    y = _dual_rows(m, c, name, (who,), chi, loss, nu, most, (f"{group}f", f"{group}e", f"{group}g"))
    m.constraint(f"{name}_loss_limit", y <= loss, tag=f"{group}d")
    m.constraint(f"{name}_count", Sum(c.t, chi) == budget, tag=f"{group}h")
    return y


def _dual_rows(
    m: Model,
    c: Plant,
    name: str,
    who: tuple[Set, ...],
    chi: Expression,
    loss: Expression,
    nu: Expression,
    most: Expression,
    tags: tuple[str, str, str],
) -> Expression:
    """The three rows that every kind of deviation has. Returns y, the loss in a period that deviates."""
    eta = m.var(f"{name}_excess", *who, c.t, lower=0, upper=most, unit="€", symbol=r"\eta")[*who, c.t]
    y = m.var(f"{name}_loss", *who, c.t, lower=0, upper=most, unit="€", symbol="y")[*who, c.t]
    m.constraint(f"{name}_covered", nu + eta >= loss, tag=tags[0])
    m.indicator(f"{name}_paid", chi == 1, y >= nu + eta, tag=tags[1])
    m.indicator(f"{name}_idle", chi == 0, eta <= 0, tag=tags[2])
    return y
