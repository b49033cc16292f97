"""The sets and parameters that every formulation reads, and what the data must meet."""

from gridform.dsl import Model


def inputs(title: str) -> Model:
    m = Model("der_aggregation", doc=title)

    i = m.set("member", symbol="i", doc="renewable sites")
    t = m.set("period", ordered=True, symbol="t", doc="periods of the day")
    s = m.scenarios("scenario", symbol=r"\xi", doc="outcomes of weather and price")

    m.param("generation", i, t, s, lower=0, symbol="R", unit="MWh", doc="renewable output")
    m.param("price_da", t, symbol="P^{DA}", unit="$/MWh", doc="day-ahead price")
    m.param("price_rt", t, s, symbol="P^{RT}", unit="$/MWh", doc="real-time price of a surplus")
    m.param("price_penalty", t, symbol="P^{PN}", unit="$/MWh", doc="penalty for a shortfall")
    m.param("storage_capacity", i, default=0, lower=0, symbol="K", unit="MWh", doc="battery size")
    m.param("initial_soc", i, default=0, lower=0, symbol="z^0", unit="MWh", doc="stored energy at the start")
    m.param("risk_weight", default=0, lower=0, symbol="w", doc="weight of CVaR beside expected profit")
    c = m.param("confidence", default=0.8, lower=0, upper=1, symbol="c", doc="confidence level of CVaR")

    m.require("has_members_and_periods", (i.size > 0) & (t.size > 0), doc="The case needs a table of generation.")
    m.require("confidence_below_one", c < 1, doc="CVaR is a mean over the worst 1 − confidence of the scenarios.")
    return m


def require_a_bounded_bid(m: Model) -> None:
    """Then a bid above the best scenario's output plus the battery cannot pay. Every M follows from that bound."""
    t, P_da, P_pn = m["period", "price_da", "price_penalty"]
    why = "Above the penalty, every MWh that is bid and not delivered earns money, so the bid has no limit."
    m.require("bid_is_bounded", P_da[t] <= P_pn[t], doc=why)


def require_a_possible_start(m: Model) -> None:
    i, K, z0 = m["member", "storage_capacity", "initial_soc"]
    m.require("starts_within_capacity", z0[i] <= K[i], doc="A battery cannot hold more than its size.")
