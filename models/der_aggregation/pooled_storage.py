"""Jang (2025), (5a)-(5j): the sites bid as one pool, with one battery of their total size."""

from gridform.dsl import Max, Model, Sum
from gridform.models.der_aggregation.inputs import inputs, require_a_bounded_bid, require_a_possible_start
from gridform.models.der_aggregation.risk import worth_to_the_pool


def build() -> Model:
    m = inputs("Jang (2025), section 2.2")
    require_a_possible_start(m)
    require_a_bounded_bid(m)
    i, t, s = m["member", "period", "scenario"]
    R, P_da, P_rt, P_pn = m["generation", "price_da", "price_rt", "price_penalty"]
    K, z0 = m["storage_capacity", "initial_soc"]

    output, size = Sum(i, R[i, t, s]), Sum(i, K[i])
    alpha = m.var("bid", t, lower=0, upper=Max(s, output) + size, symbol=r"\alpha", unit="MWh", doc="day-ahead bid")
    b_plus = m.var("surplus", t, s, lower=0, symbol=r"\beta^+", unit="MWh", doc="sold in real time")
    b_minus = m.var("shortfall", t, s, lower=0, symbol=r"\beta^-", unit="MWh", doc="bid but not delivered")
    g = m.var("stored", t, s, lower=0, upper=size, symbol=r"\gamma", unit="MWh", tag="5f", doc="level at period's end")
    g_c = m.var("charge", t, s, lower=0, symbol=r"\gamma^C", unit="MWh", doc="put into the battery")
    g_d = m.var("discharge", t, s, lower=0, symbol=r"\gamma^D", unit="MWh", doc="taken from the battery")

    earned = Sum(t, P_da[t] * alpha[t] + P_rt[t, s] * b_plus[t, s] - P_pn[t] * b_minus[t, s])
    m.maximize(worth_to_the_pool(m, earned), unit="$", tag="5a", doc="the pool's expected profit")

    surplus, shortfall, charge, discharge = b_plus[t, s], b_minus[t, s], g_c[t, s], g_d[t, s]
    level = g[t - 1, s].otherwise(Sum(i, z0[i]))
    left = output - alpha[t]
    m.constraint("balance", left == surplus - shortfall + charge - discharge, tag="5b", doc="output against the bid")
    m.constraint("surplus_limit", surplus <= output, tag="5c", doc="no more than the output is sold")
    m.constraint("discharge_limit", discharge <= level, tag="5d", doc="no more than is stored")
    m.constraint("charge_limit", charge <= size - level, tag="5e", doc="no more than there is room for")
    m.constraint("storage_dynamics", g[t, s] == level + charge - discharge, tag="5g", doc="a lossless battery")
    m.either("surplus_or_shortfall", surplus <= 0, shortfall <= 0, tag="5h", doc="no sale while short")
    m.either("shortfall_or_charge", shortfall <= 0, charge <= 0, tag="5i", doc="no charging while short")
    m.either("charge_or_discharge", charge <= 0, discharge <= 0, tag="5j", doc="one direction at a time")
    return m
