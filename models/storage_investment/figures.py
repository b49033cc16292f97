"""Plots of the investment and of how long each price lasts."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from gridform.models.plotting import BLUE, MOST_PANELS, panels, part_shown
from gridform.solvers import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plots(result: Result) -> dict[str, Figure]:
    from gridform.models.storage_investment.tables import hours_of

    if "investment" not in result.tables:
        return {}
    figures, built = {}, result.tables["investment"]["capacity_mwh"]
    with panels("New storage", [""], list(built.index), "MWh", across="bus") as (figures["investment"], drawn):
        axes = drawn[0].axes
        axes.bar_label(axes.bar(range(len(built)), built, width=0.6, color=BLUE, label="capacity built"), padding=2)
        axes.set_ylim(0, 1.1 * built.max() or 1)

    price, hours = result.tables["prices"]["price"], hours_of(result)
    buses = built.sort_values(ascending=False, kind="stable").index[:MOST_PANELS]
    names = [f"{bus}" + f", with {built[bus]:g} MWh" * bool(built[bus]) for bus in buses]
    title, across = "Price duration" + part_shown(len(built), "buses"), "share of the time [%]"
    with panels(title, names, [], "€/MWh", across, same_scale=True) as (figures["price_duration"], drawn):
        for panel, bus in zip(drawn, buses, strict=True):
            prices, lasting = (series.xs(bus, level="bus").to_numpy() for series in (price, hours))
            order = np.argsort(-prices)
            edges = 100 * np.append(0, lasting[order].cumsum()) / (lasting.sum() or 1)
            panel.axes.stairs(prices[order], edges, baseline=None, color=BLUE, linewidth=1.8, label="price")
    return figures
