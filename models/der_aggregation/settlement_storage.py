"""Jang (2025), section 2.3: members with their own batteries trade through the pool."""

from gridform.dsl import Model, Sum
from gridform.models.der_aggregation.drafts import after_trading, before_trading


def build() -> Model:
    m = before_trading("Jang (2025), section 2.3")
    i, t, s = m["member", "period", "scenario"]
    y_plus, y_minus, z_c, z_d = m["member_surplus", "member_shortfall", "member_charge", "member_discharge"]
    e_plus, e_minus, e_c, e_d = m["settled_surplus", "settled_shortfall", "settled_charge", "settled_discharge"]

    d_plus = m.var("surplus_given", i, t, s, lower=0, symbol="d^+", unit="MWh", doc="surplus that is not sold")
    d_minus = m.var("shortfall_covered", i, t, s, lower=0, symbol="d^-", unit="MWh", doc="covered by others")
    less_c = m.var("charge_given", i, t, s, lower=0, symbol=r"\hat d^C", unit="MWh", doc="charging given up")
    more_c = m.var("extra_charge", i, t, s, lower=0, symbol=r"\check d^C", unit="MWh", doc="charging beyond the plan")
    less_d = m.var("discharge_spared", i, t, s, lower=0, symbol=r"\hat d^D", unit="MWh", doc="discharging given up")
    more_d = m.var("extra_discharge", i, t, s, lower=0, symbol=r"\check d^D", unit="MWh", doc="discharging for others")

    surplus = y_plus[i, t, s] - d_plus[i, t, s]
    m.constraint("surplus_after_trading", e_plus[i, t, s] == surplus, tag="2.3", doc="the rest is sold")
    shortfall = y_minus[i, t, s] - d_minus[i, t, s]
    m.constraint("shortfall_after_trading", e_minus[i, t, s] == shortfall, tag="2.3", doc="the rest is penalised")

    less, more, plan = less_c[i, t, s], more_c[i, t, s], z_c[i, t, s]
    m.constraint("charge_after_trading", e_c[i, t, s] == plan - less + more, tag="2.3", doc="trades change the plan")
    m.constraint("gives_only_planned_charge", less <= plan, tag="2.3", doc="no more than was planned")
    m.either("less_or_more_charge", less <= 0, more <= 0, tag="2.3", doc="one change at a time")

    less, more, plan = less_d[i, t, s], more_d[i, t, s], z_d[i, t, s]
    m.constraint("discharge_after_trading", e_d[i, t, s] == plan - less + more, tag="2.3", doc="trades change the plan")
    m.constraint("spares_only_planned_discharge", less <= plan, tag="2.3", doc="no more than was planned")
    m.either("less_or_more_discharge", less <= 0, more <= 0, tag="2.3", doc="one change at a time")

    after_trading(m)
    charge, discharge = Sum(i, e_c[i, t, s]), Sum(i, e_d[i, t, s])
    m.either("pool_charge_or_discharge", charge <= 0, discharge <= 0, tag="5j", doc="all batteries go one way")

    short, given, drawn = Sum(i, y_minus[i, t, s]), Sum(i, less_c[i, t, s]), Sum(i, more_d[i, t, s])
    m.constraint("charge_given_for_shortfalls", given <= short, tag="2.3", doc="only to cover shortfalls")
    m.constraint("extra_discharge_for_shortfalls", drawn <= short, tag="2.3", doc="only to cover shortfalls")
    kept = more_c[i, t, s] + less_d[i, t, s]
    m.constraint("battery_takes_own_surplus", kept <= d_plus[i, t, s], tag="2.3", doc="and nobody else's")
    return m
