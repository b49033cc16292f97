"""The bilevel model: the company leads, and the day-ahead market and a real-time market per scenario follow."""

from __future__ import annotations

from typing import Literal

from gridform.dsl import Expression, Follower, McCormick, Model, Set, Sum
from gridform.models.disco_bidding import company, markets
from gridform.models.disco_bidding.company import StorageStage
from gridform.models.disco_bidding.inputs import Company, Markets
from gridform.models.options import checks_choices

Stage = Literal["full", "clear_day_ahead", "clear_both"]
RtCost = Literal["exact", "mccormick"]
Feeder = Literal["none", "pwl"]


@checks_choices
def build(
    stage: Stage = "full", rt_cost: RtCost = "exact", storage_stage: StorageStage = "both", feeder: Feeder = "none"
) -> Model:
    m = Model("disco_bidding")
    k = Markets(m)
    t = k.t
    if stage != "full":
        _clear(m, k, with_real_time=stage == "clear_both")
        return m

    c = Company(m, t)
    early, late = company.purchases(m, k, c)
    price_da, da = _day_ahead_price(m, k, early)
    price_rt = m.expression("price_rt", _real_time_price(m, k, da, early + late, c.s), unit="$/MWh")[t, c.s]
    if rt_cost == "exact":
        late_payment = price_rt * late
    else:  # Appendix D
        late_payment = McCormick(
            price_rt, late, bounds=((k.price_floor, k.price_cap), (-k.exchange_limit, k.exchange_limit))
        )
    company.operate(m, c, early, late, price_da * early + late_payment, storage_stage, feeder)
    return m


def _clear(m: Model, k: Markets, with_real_time: bool) -> None:
    """The markets alone at given purchases. Where a purchase lies on a step, the price is the one that costs least."""
    t = k.t
    price, da = _day_ahead_price(m, k, k.fixed_purchase_da[t])
    payment = price * m.metric("purchase_da", k.fixed_purchase_da[t], unit="MW")[t]
    if with_real_time:
        price = _real_time_price(m, k, da, k.fixed_purchase_da[t] + k.fixed_purchase_rt[t])
        payment += m.metric("price_rt", price, unit="$/MWh")[t] * k.fixed_purchase_rt[t]
    m.minimize(Sum(t, payment), unit="$", doc="the company's payment")


def _day_ahead_price(m: Model, k: Markets, purchase: Expression) -> tuple[Expression, markets.DayAhead]:
    operator = m.follower("day_ahead")
    da = markets.day_ahead(operator, k, purchase)
    operator.minimize(Sum(k.t, da.cost), tag="32")
    return m.metric("price_da", _capped(m, k, operator, "da"), unit="$/MWh")[k.t], da


def _real_time_price(m: Model, k: Markets, da: markets.DayAhead, total_purchase: Expression, *s: Set) -> Expression:
    operator = m.follower("real_time", *s)
    operator.minimize(Sum(k.t, markets.real_time(operator, k, da, total_purchase, *s)), tag="52")
    return _capped(m, k, operator, "rt", *s)


def _capped(m: Model, k: Markets, operator: Follower, name: str, *s: Set) -> Expression:
    """The price at the company's bus, which is also its bid."""
    price = operator.dual(f"{name}_balance")[k.disco_bus, k.t, *s]
    m.constraint(f"{name}_floor", price >= k.price_floor)
    m.constraint(f"{name}_cap", price <= k.price_cap)
    return price
