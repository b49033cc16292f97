"""Jang (2025), sections 3.2 and 3.3: members with their own batteries cover each other's shortfalls, pair by pair.

Section 3.3 differs only in that what a member receives is netted into one variable.
"""

from gridform.dsl import Expression, Min, Model, Sum
from gridform.models.der_aggregation.drafts import after_trading, before_trading


def build(netted: bool) -> Model:
    m = before_trading("Jang (2025), section 3.3" if netted else "Jang (2025), section 3.2")
    i, t, s = m["member", "period", "scenario"]
    j = m.alias("receiver", i, symbol="j", doc="the member that receives")
    z0, z = m["initial_soc", "member_stored"]
    y_plus, y_minus, z_c, z_d = m["member_surplus", "member_shortfall", "member_charge", "member_discharge"]
    e_plus, e_minus, e_c, e_d = m["settled_surplus", "settled_shortfall", "settled_charge", "settled_discharge"]

    pair = m.subset("pairs", i, j, where=i != j, symbol=r"\mathcal P", doc="two different members")
    d_plus = m.var("trade_from_surplus", pair, t, s, lower=0, symbol="d^+", unit="MWh", doc="surplus given to j")
    less_c = m.var("trade_from_charge", pair, t, s, lower=0, symbol=r"\hat d^C", unit="MWh", doc="not charged, for j")
    more_d = m.var("trade_from_discharge", pair, t, s, lower=0, symbol=r"\check d^D", unit="MWh", doc="drawn for j")
    more_c = m.var("extra_charge", i, t, s, lower=0, symbol=r"\check d^C", unit="MWh", doc="own surplus that is stored")
    less_d = m.var("discharge_spared", i, t, s, lower=0, symbol=r"\hat d^D", unit="MWh", doc="discharging given up")

    delivered = d_plus[i, j, t, s] + less_c[i, j, t, s] + more_d[i, j, t, s]
    if netted:
        trade = m.expression("trade", delivered, where=i != j, symbol="d", unit="MWh", doc="delivered by i to j")
        d_minus = m.var("shortfall_covered", i, t, s, lower=0, symbol="d^-", unit="MWh", doc="covered by others")
        covered: Expression = d_minus[i, t, s]
        m.constraint("receipts", covered == Sum(j, trade[j, i, t, s]), tag="3.3", doc="what is given is received")
    else:
        d = m.var("trade", pair, t, s, lower=0, symbol="d^-", unit="MWh", doc="received by j from i")
        covered = Sum(j, d[j, i, t, s])
        m.constraint("receipts", d[i, j, t, s] == delivered, where=i != j, tag="3.2", doc="what is given is received")

    # Surplus that a member keeps, the paper's d+ from i to i, goes to its own battery.
    surplus = y_plus[i, t, s] - Sum(j, d_plus[i, j, t, s]) - more_c[i, t, s] - less_d[i, t, s]
    m.constraint("surplus_after_trading", e_plus[i, t, s] == surplus, tag="3.2", doc="the rest is sold")
    shortfall = y_minus[i, t, s] - covered
    m.constraint("shortfall_after_trading", e_minus[i, t, s] == shortfall, tag="3.2", doc="the rest is penalised")

    given, kept, plan = Sum(j, less_c[i, j, t, s]), more_c[i, t, s], z_c[i, t, s]
    m.constraint("charge_after_trading", e_c[i, t, s] == plan - given + kept, tag="3.2", doc="trades change the plan")
    m.constraint("gives_only_planned_charge", given <= plan, tag="3.2", doc="no more than was planned")
    m.either("less_or_more_charge", given <= 0, kept <= 0, tag="3.2", doc="one change at a time")

    less, more, plan = less_d[i, t, s], Sum(j, more_d[i, j, t, s]), z_d[i, t, s]
    m.constraint("discharge_after_trading", e_d[i, t, s] == plan - less + more, tag="3.2", doc="trades change the plan")
    m.constraint("spares_only_planned_discharge", less <= plan, tag="3.2", doc="no more than was planned")
    m.either("less_or_more_discharge", less <= 0, more <= 0, tag="3.2", doc="one change at a time")

    needed = Min(y_minus[i, t, s], z[i, t - 1, s].otherwise(z0[i]))
    m.constraint("own_battery_first", e_d[i, t, s] >= needed, tag="3.2", doc="a member that is short discharges first")
    after_trading(m)
    return m
