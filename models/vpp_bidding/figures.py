"""Plots of the bids against prices, and of net profit against the budget."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from gridform.models.plotting import BLUE, GREEN, GREY, ORANGE, panels
from gridform.solvers import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plots(result: Result) -> dict[str, Figure]:
    def value(name: str) -> np.ndarray:
        return result.value(name).to_numpy()

    figures = {}
    periods = list(result.value("bid").index)
    names = ["Energy bid (a purchase is negative)", "Reserve bids", "Energy price", "Reserve prices"]
    with panels("Bids and prices", names, periods, ["MW", "MW", "€/MWh", "€/MW"]) as (figures["bids"], drawn):
        energy, reserve, energy_price, reserve_price = drawn
        energy.steps(value("bid"), "energy")
        energy.axes.axhline(0, color=GREY, linewidth=0.8)
        reserve.steps(value("reserve_up"), "up reserve", BLUE)
        reserve.steps(value("reserve_down"), "down reserve", GREEN)
        places = np.arange(len(periods))
        for panel, product, colour in (
            (energy_price, "da", ORANGE),
            (reserve_price, "up", BLUE),
            (reserve_price, "down", GREEN),
        ):
            median, worst = value(f"price_{product}"), value(f"worst_price_{product}")
            high = median + value("price_da_rise") if product == "da" else median
            panel.axes.fill_between(
                places, median - value(f"price_{product}_drop"), high, color=colour, alpha=0.13, linewidth=0
            )
            panel.axes.plot(places, median, color=colour)
            moved = np.abs(worst - median) > 1e-9
            panel.axes.plot(places[moved], worst[moved], "o", color=colour, markeredgecolor="black")
        energy.axes.plot(
            [], [], "o", color="white", markeredgecolor="black", label="deviated price; the line is the median"
        )

    if "assessment" in result.tables:
        table = result.tables["assessment"]
        columns = {"net_profit": "Net profit", "operating_profit": "Operating profit", "penalty": "Penalty"}
        title, budgets = "Mean outcome out of sample", list(table["budget"].unique())
        with panels(title, list(columns.values()), budgets, "€", across="budget") as (figures["net_profit"], drawn):
            for panel, column in zip(drawn, columns, strict=True):
                for robustness, colour in (("profit", ORANGE), ("energy", BLUE)):
                    own = table[table["robustness"] == robustness]
                    panel.axes.plot(own["budget"], own[column], "o-", color=colour, label=f"{robustness} robustness")
    return figures
