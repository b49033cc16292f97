"""Plots of the bands and of the ranges of stored energy."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from gridform.models.plotting import BLUE, GREY, MOST_PANELS, panels, part_shown
from gridform.solvers import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plots(result: Result) -> dict[str, Figure]:
    figures, band = {}, result.tables["band"]
    periods, every = list(band.index), result.tables.get("bands")
    bands = (
        {result.settings["options"]["method"]: band}
        if every is None
        else dict(list(every.groupby("method", sort=False)))
    )
    with panels("Import that can be promised", list(bands), periods, "MW", same_scale=True) as (figures["band"], drawn):
        for panel, own in zip(drawn, bands.values(), strict=True):
            panel.band(own["lower"].to_numpy(), own["upper"].to_numpy(), "band")
            if "dispatch" in result.tables:
                panel.steps(result.value("set_point").to_numpy(), "set-point")

    if (ranges := result.tables.get("energy_ranges")) is not None:
        stores, places = list(ranges.index.unique(0))[:MOST_PANELS], np.arange(len(periods))
        title = "Stored energy at each period's end" + part_shown(len(ranges.index.unique(0)), "stores")
        with panels(title, list(map(str, stores)), periods, "MWh") as (figures["energy"], drawn):
            for panel, store in zip(drawn, stores, strict=True):
                low, high = ranges.xs(store).reindex(periods).to_numpy().T
                panel.axes.fill_between(places, low, high, color=BLUE, alpha=0.25, label="range kept")
                panel.axes.plot(places, np.column_stack([low, high]), color=BLUE, marker=".")
                for limit in ("energy_min", "energy_max"):
                    panel.axes.axhline(result.value(limit)[store], color=GREY, linestyle="--", label="limits")
    return figures
