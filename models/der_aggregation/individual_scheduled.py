"""Jang (2025), (8a)-(8n): each site bids alone, and schedules its battery a day ahead.

One signed variable stands for the paper's zc^DA − zd^DA, which makes the pair (8d) needless.
"""

from gridform.dsl import Expectation, Max, Model, Sum
from gridform.models.der_aggregation.inputs import inputs, require_a_possible_start
from gridform.models.der_aggregation.risk import worth_to_a_member


def build(bid_rule: str) -> Model:
    m = inputs("Jang (2025), section 3.4")
    require_a_possible_start(m)
    i, t, s = m["member", "period", "scenario"]
    R, P_da, P_rt, P_pn = m["generation", "price_da", "price_rt", "price_penalty"]
    K, z0 = m["storage_capacity", "initial_soc"]

    x = m.var("bid", i, t, lower=0, upper=Max(s, R[i, t, s]) + K[i], symbol="x", unit="MWh", doc="day-ahead bid")
    z_da = m.var("scheduled_charge", i, t, lower=-K[i], upper=K[i], symbol="z^{DA}", unit="MWh", doc="net charging")
    y_plus = m.var("surplus", i, t, s, lower=0, symbol="y^+", unit="MWh", doc="sold in real time")
    y_minus = m.var("shortfall", i, t, s, lower=0, symbol="y^-", unit="MWh", doc="bid but not delivered")
    z = m.var("stored", i, t, s, lower=0, upper=K[i], symbol="z", unit="MWh", tag="8j", doc="held at the period's end")
    z_c = m.var("charge", i, t, s, lower=0, symbol="zc^{RT}", unit="MWh", doc="put into the battery in real time")
    z_d = m.var("discharge", i, t, s, lower=0, symbol="zd^{RT}", unit="MWh", doc="taken from the battery in real time")

    earned = Sum(t, P_da[t] * x[i, t] + P_rt[t, s] * y_plus[i, t, s] - P_pn[t] * y_minus[i, t, s])
    m.maximize(Sum(i, worth_to_a_member(m, earned)), unit="$", tag="8a", doc="the members' expected profits")

    surplus, shortfall, charge, discharge = y_plus[i, t, s], y_minus[i, t, s], z_c[i, t, s], z_d[i, t, s]
    planned, level = z_da[i, t], z[i, t - 1, s].otherwise(z0[i])
    offered, expected = x[i, t] + planned, Expectation(s, R[i, t, s])
    rule = offered == expected if bid_rule == "equal" else offered <= expected
    m.constraint("bid_rule", rule, tag="8b", doc="the day-ahead plan rests on expected output")
    m.constraint("scheduled_charge_limit", planned <= K[i] - level, tag="8c", doc="room in every scenario")
    m.constraint("scheduled_discharge_limit", -planned <= level, tag="8c", doc="energy in every scenario")
    left = R[i, t, s] - x[i, t] - planned
    m.constraint("balance", left == surplus - shortfall + charge - discharge, tag="8f", doc="output against the plan")
    m.constraint("surplus_limit", surplus <= R[i, t, s], tag="8g", doc="no more than the output is sold")
    m.constraint("discharge_limit", discharge <= level + planned, tag="8h", doc="no more than is stored")
    m.constraint("charge_limit", charge <= K[i] - level - planned, tag="8i", doc="no more than there is room for")
    gained = planned + charge - discharge
    m.constraint("storage_dynamics", z[i, t, s] == level + gained, tag="8k", doc="a lossless battery")
    m.either("surplus_or_shortfall", surplus <= 0, shortfall <= 0, tag="8l", doc="no sale while short")
    m.either("shortfall_or_charge", shortfall <= 0, charge <= 0, tag="8m", doc="no real-time charging while short")
    m.either("charge_or_discharge", charge <= 0, discharge <= 0, tag="8n", doc="one direction at a time")
    return m
