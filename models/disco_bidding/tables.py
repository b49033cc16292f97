"""Bids, prices, schedules and the cost of each scenario."""

from __future__ import annotations

import pandas as pd

from gridform.dsl import Expectation, Sum
from gridform.solvers import Result


def with_plan(plan: Result) -> Result:
    m, value = plan.model, plan.value
    t, s = m["period"], m["scenario"]

    def total(name: str, over: str) -> pd.Series:
        return value(Sum(m[over], m[name][m[over], t])) if name in m else 0 * value("price_da")

    bids = pd.DataFrame({"purchase_da": value("purchase_da"), "price_da": value("price_da")})
    bids["mean_purchase_rt"], bids["mean_price_rt"] = (
        value(Expectation(s, m[name][t, s])) for name in ("purchase_rt", "price_rt")
    )
    schedule = pd.DataFrame(
        {
            "load_forecast": value("load_forecast"),
            "purchased": value("purchase_da"),
            "renewables": total("renewable_schedule", "renewable"),
            "dgs": total("dg_output", "dg"),
            "interruptions": total("interrupted", "interruptible"),
            "stores": total("scheduled_discharge", "storage") - total("scheduled_charge", "storage"),
            "losses": total("da_loss", "branch"),
        }
    )
    tables = {
        "day_ahead_bids": bids,
        "schedule": schedule,
        "scenario_costs": pd.DataFrame({"probability": value("probability"), "cost": value("cost")}),
        "real_time_bids": pd.DataFrame({name: value(name) for name in ("purchase_rt", "price_rt")}),
        "genco_dispatch": pd.DataFrame({name: value(name) for name in ("output", "up_reserve", "down_reserve")}),
    }
    units = {column: "$/MWh" if "price" in column else "MW" for table in tables.values() for column in table}
    metrics = {} if "true_objective" in plan.metrics else {"true_objective": plan.objective}
    return plan.extended(
        tables=tables, metrics=metrics, units=units | {"cost": "$", "probability": "", "true_objective": "$"}
    )


def with_prices(result: Result) -> Result:
    names = [name for name in ("purchase_da", "price_da", "fixed_purchase_rt", "price_rt") if name in result.model]
    table = pd.DataFrame({name: result.value(name) for name in names[: 4 if "price_rt" in names else 2]})
    return result.extended(
        tables={"prices": table}, units={name: "$/MWh" if "price" in name else "MW" for name in table}
    )
