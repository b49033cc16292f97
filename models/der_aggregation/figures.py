"""Plots of the bid against the scenarios, and of stored energy."""

from __future__ import annotations

from typing import TYPE_CHECKING

from gridform.models.plotting import MOST_PANELS, panels, part_shown
from gridform.solvers import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plots(result: Result) -> dict[str, Figure]:
    m = result.model
    probability = result.value("probability").to_numpy()
    bid = result.value("bid")
    periods = list(result.value("price_da").index)
    shape = -1, len(periods), len(probability)
    output = result.value("generation").to_numpy().reshape(shape)
    if bid.index.nlevels > 1:
        names = [str(member) for member in bid.index.get_level_values("member").unique()]
    else:
        names, output = [""], output.sum(axis=0, keepdims=True)
    part = part_shown(len(names), "members")
    names = names[:MOST_PANELS]

    figures = {}
    with panels(f"Day-ahead bid and renewable output{part}", names, periods, "MWh") as (figures["bid"], drawn):
        for panel, scenarios, own in zip(drawn, output, bid.to_numpy().reshape(-1, len(periods)), strict=False):
            panel.fan(scenarios, probability, "output")
            panel.steps(own, "bid")
    if "stored" in m:
        with panels(f"Stored energy at each period's end{part}", names, periods, "MWh") as (figures["stored"], drawn):
            for panel, scenarios in zip(drawn, result.value("stored").to_numpy().reshape(shape), strict=False):
                panel.fan(scenarios, probability, "stored energy")
    return figures
