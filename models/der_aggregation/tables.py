"""The tables that an aggregator acts on."""

from __future__ import annotations

import pandas as pd

from gridform.dsl import Expectation, Expression, Sum
from gridform.solvers import Result


def expected_by_member(result: Result, name: str) -> pd.Series:
    """A quantity per member, period and scenario, as each member's expected total."""
    i, t, s = (result.model[index] for index in ("member", "period", "scenario"))
    return result.value(Expectation(s, Sum(t, result.model[name][i, t, s])))


def bids_alone(result: Result) -> bool:
    return result.value("bid").index.nlevels > 1


def with_bids(result: Result) -> Result:
    m = result.model
    i, t, s = m["member"], m["period"], m["scenario"]
    who = (i,) if bids_alone(result) else ()

    def total(name: str) -> Expression:
        return Sum(who, m[name][*who, t])

    def expected(name: str) -> Expression:
        return Expectation(s, Sum(who, m[name][*who, t, s]))

    energy = {"bid": total("bid")}
    if "scheduled_charge" in m:
        energy["scheduled_charge"] = total("scheduled_charge")
    energy["expected_generation"] = Expectation(s, Sum(i, m["generation"][i, t, s]))
    energy |= {f"expected_{name}": expected(name) for name in ("surplus", "shortfall")}
    columns = {"price_da": m["price_da"][t], **energy}
    tables = {"bids": pd.DataFrame({name: result.value(formula) for name, formula in columns.items()})}
    if who or "member_bid" in m:
        own = result.value("bid" if who else "member_bid")
        members = own.index.get_level_values("member").unique()
        tables["member_bids"] = pd.DataFrame({f"bid_{member}": own.xs(member) for member in members})
        energy |= dict.fromkeys(tables["member_bids"], energy["bid"])
    return result.extended(tables=tables, units=dict.fromkeys(energy, "MWh") | {"price_da": "$/MWh"})


def with_trades(result: Result) -> Result:
    """Each member's expected energy account over the day, and who delivers to whom."""
    m = result.model
    if "sent" not in m:
        return result
    i, t, s = m["member"], m["period"], m["scenario"]
    names = {"generation": "generated", "sent": "sent", "received": "received"}
    names |= {"settled_surplus": "sold_in_real_time", "settled_shortfall": "left_short"}
    account = pd.DataFrame({title: expected_by_member(result, name) for name, title in names.items()})
    account.insert(1, "bid", result.value(Sum(t, m["member_bid"][i, t])))
    tables = {"settlement": account}
    if "trade" in m:
        delivered = result.value(Expectation(s, Sum(t, m["trade"][i, m["receiver"], t, s])))
        tables["deliveries"] = delivered[delivered > 1e-9].to_frame("delivered")
    return result.extended(tables=tables, units=dict.fromkeys([*account, "delivered"], "MWh"))
