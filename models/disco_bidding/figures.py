"""Plots of the prices, of who supplies the load, and of cost against risk."""

from __future__ import annotations

from typing import TYPE_CHECKING

from gridform.models.plotting import BLUE, panels
from gridform.solvers import Result

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd
    from matplotlib.figure import Figure

_SOURCES = {"dgs": "distributed generators", "stores": "stores (charging is negative)"}
_MOST_GENCOS = 5  # the colours that the company's own sources leave


def plots(result: Result) -> dict[str, Figure]:
    figures, tables, value = {}, result.tables, result.value
    periods = list(value("price_da").index)
    names = ["Price at the company's bus", "The company's purchase (a sale is negative)"]
    with panels("Prices and purchases", names, periods, ["$/MWh", "MW"]) as (figures["prices"], drawn):
        for panel, name in zip(drawn, ("price", "purchase"), strict=True):
            panel.steps(value(f"{name}_da").to_numpy(), "day-ahead")
            if "real_time_bids" in tables:
                panel.fan(
                    value(f"{name}_rt").to_numpy().reshape(len(periods), -1),
                    value("probability").to_numpy(),
                    "real-time",
                )
            elif "price_rt" in result.model:
                panel.steps(value("price_rt" if name == "price" else "fixed_purchase_rt").to_numpy(), "real-time", BLUE)

    if "schedule" in tables:
        names = ["The company's load", "The transmission grid's load"]
        with panels("Who supplies the day-ahead schedule", names, periods, "MW") as (figures["supply"], drawn):
            own = tables["schedule"].drop(columns=["load_forecast", "losses"])
            drawn[0].stack({_SOURCES.get(name, name): own[name].to_numpy() for name in own})
            drawn[0].axes.use_sticky_edges = False  # or the tallest bar touches the top
            drawn[0].steps(tables["schedule"]["load_forecast"].to_numpy(), "load forecast", "black")
            drawn[1].stack(_by_genco(tables["genco_dispatch"]["output"]), first_colour=5)

    if "frontier" in tables:
        frontier = tables["frontier"]
        with panels("Cost against risk, by risk weight", [""], [], "CVaR [$]", across="expected cost [$]") as (
            figures["frontier"],
            drawn,
        ):
            drawn[0].axes.plot(frontier["expected_cost"], frontier["cvar"], "o-", color=BLUE, label="optimal plans")
            for point, same in frontier.round(2).groupby(["expected_cost", "cvar"])["risk_weight"]:
                drawn[0].axes.annotate(
                    ", ".join(f"{weight:g}" for weight in same), point, xytext=(6, 6), textcoords="offset points"
                )
    return figures


def _by_genco(output: pd.Series) -> dict[str, np.ndarray]:
    """Each genco's output by period, with the smallest added up if there are too many to tell apart."""
    parts = {f"genco {name}": output.xs(name).to_numpy() for name in output.index.unique(0)}
    if len(parts) > _MOST_GENCOS:
        smallest = sorted(parts, key=lambda name: -parts[name].sum())[_MOST_GENCOS - 1 :]
        parts[f"{len(smallest)} other gencos"] = sum(parts.pop(name) for name in smallest)
    return parts
