"""Jang (2025), section 3.5, which is only a heading: (8a)-(8n) for the pool.

One signed variable stands for the paper's zc^DA − zd^DA, which makes the pair (8d) needless.
"""

from gridform.dsl import Expectation, Max, Model, Sum
from gridform.models.der_aggregation.inputs import inputs, require_a_possible_start
from gridform.models.der_aggregation.risk import worth_to_the_pool


def build(bid_rule: str) -> Model:
    m = inputs("Jang (2025), section 3.5")
    require_a_possible_start(m)
    i, t, s = m["member", "period", "scenario"]
    R, P_da, P_rt, P_pn = m["generation", "price_da", "price_rt", "price_penalty"]
    K, z0 = m["storage_capacity", "initial_soc"]

    output, size = Sum(i, R[i, t, s]), Sum(i, K[i])
    alpha = m.var("bid", t, lower=0, upper=Max(s, output) + size, symbol=r"\alpha", unit="MWh", doc="day-ahead bid")
    g_da = m.var("scheduled_charge", t, lower=-size, upper=size, symbol=r"\gamma^{DA}", unit="MWh", doc="net charging")
    b_plus = m.var("surplus", t, s, lower=0, symbol=r"\beta^+", unit="MWh", doc="sold in real time")
    b_minus = m.var("shortfall", t, s, lower=0, symbol=r"\beta^-", unit="MWh", doc="bid but not delivered")
    g = m.var("stored", t, s, lower=0, upper=size, symbol=r"\gamma", unit="MWh", tag="8j", doc="level at period's end")
    g_c = m.var("charge", t, s, lower=0, symbol=r"\gamma^C", unit="MWh", doc="put into the battery in real time")
    g_d = m.var("discharge", t, s, lower=0, symbol=r"\gamma^D", unit="MWh", doc="taken from the battery in real time")

    earned = Sum(t, P_da[t] * alpha[t] + P_rt[t, s] * b_plus[t, s] - P_pn[t] * b_minus[t, s])
    m.maximize(worth_to_the_pool(m, earned), unit="$", tag="8a", doc="the pool's expected profit")

    surplus, shortfall, charge, discharge = b_plus[t, s], b_minus[t, s], g_c[t, s], g_d[t, s]
    planned, level = g_da[t], g[t - 1, s].otherwise(Sum(i, z0[i]))
    offered, expected = alpha[t] + planned, Expectation(s, output)
    rule = offered == expected if bid_rule == "equal" else offered <= expected
    m.constraint("bid_rule", rule, tag="8b", doc="the day-ahead plan rests on expected output")
    m.constraint("scheduled_charge_limit", planned <= size - level, tag="8c", doc="room in every scenario")
    m.constraint("scheduled_discharge_limit", -planned <= level, tag="8c", doc="energy in every scenario")
    left = output - alpha[t] - planned
    m.constraint("balance", left == surplus - shortfall + charge - discharge, tag="8f", doc="output against the plan")
    m.constraint("surplus_limit", surplus <= output, tag="8g", doc="no more than the output is sold")
    m.constraint("discharge_limit", discharge <= level + planned, tag="8h", doc="no more than is stored")
    m.constraint("charge_limit", charge <= size - level - planned, tag="8i", doc="no more than there is room for")
    gained = planned + charge - discharge
    m.constraint("storage_dynamics", g[t, s] == level + gained, tag="8k", doc="a lossless battery")
    m.either("surplus_or_shortfall", surplus <= 0, shortfall <= 0, tag="8l", doc="no sale while short")
    m.either("shortfall_or_charge", shortfall <= 0, charge <= 0, tag="8m", doc="no real-time charging while short")
    m.either("charge_or_discharge", charge <= 0, discharge <= 0, tag="8n", doc="one direction at a time")
    return m
