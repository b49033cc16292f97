"""Jang (2025), (4a)-(4j), repeated as (7a)-(7j): each site bids alone, with its own battery."""

from gridform.dsl import Max, Model, Sum
from gridform.models.der_aggregation.inputs import inputs, require_a_bounded_bid, require_a_possible_start
from gridform.models.der_aggregation.risk import worth_to_a_member


def build() -> Model:
    m = inputs("Jang (2025), sections 2.1 and 3.1")
    require_a_possible_start(m)
    require_a_bounded_bid(m)
    i, t, s = m["member", "period", "scenario"]
    R, P_da, P_rt, P_pn = m["generation", "price_da", "price_rt", "price_penalty"]
    K, z0 = m["storage_capacity", "initial_soc"]

    x = m.var("bid", i, t, lower=0, upper=Max(s, R[i, t, s]) + K[i], symbol="x", unit="MWh", doc="day-ahead bid")
    y_plus = m.var("surplus", i, t, s, lower=0, symbol="y^+", unit="MWh", doc="sold in real time")
    y_minus = m.var("shortfall", i, t, s, lower=0, symbol="y^-", unit="MWh", doc="bid but not delivered")
    z = m.var("stored", i, t, s, lower=0, upper=K[i], symbol="z", unit="MWh", tag="7g", doc="held at the period's end")
    z_c = m.var("charge", i, t, s, lower=0, symbol="z^C", unit="MWh", doc="put into the battery")
    z_d = m.var("discharge", i, t, s, lower=0, symbol="z^D", unit="MWh", doc="taken from the battery")

    earned = Sum(t, P_da[t] * x[i, t] + P_rt[t, s] * y_plus[i, t, s] - P_pn[t] * y_minus[i, t, s])
    m.maximize(Sum(i, worth_to_a_member(m, earned)), unit="$", tag="4a", doc="the members' expected profits")

    surplus, shortfall, charge, discharge = y_plus[i, t, s], y_minus[i, t, s], z_c[i, t, s], z_d[i, t, s]
    level = z[i, t - 1, s].otherwise(z0[i])
    left = R[i, t, s] - x[i, t]
    m.constraint("balance", left == surplus - shortfall + charge - discharge, tag="4b", doc="output against the bid")
    m.constraint("surplus_limit", surplus <= R[i, t, s], tag="4c", doc="no more than the output is sold")
    m.constraint("storage_dynamics", z[i, t, s] == level + charge - discharge, tag="4e", doc="a lossless battery")
    m.constraint("discharge_limit", discharge <= level, tag="4f", doc="no more than is stored")
    m.constraint("charge_limit", charge <= K[i] - level, tag="4g", doc="no more than there is room for")
    m.either("surplus_or_shortfall", surplus <= 0, shortfall <= 0, tag="4h", doc="no sale while short")
    m.either("shortfall_or_charge", shortfall <= 0, charge <= 0, tag="4i", doc="no charging while short")
    m.either("charge_or_discharge", charge <= 0, discharge <= 0, tag="4j", doc="one direction at a time")
    return m
