"""The look that all the models' plots share. Users' labels are never read as mathematics."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

import attrs
import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

BLUE, ORANGE, GREEN, GREY = "#2b6cb0", "#d9600f", "#2f855a", "#5a6472"
MOST_PANELS = 12
_MOST_LINES = 100


@attrs.frozen
class Panel:
    """One chart over the periods, which stand at 0, 1, 2, ... whatever their labels."""

    axes: Axes

    def fan(self, scenarios: np.ndarray, probability: np.ndarray, name: str) -> None:
        """A thin line per column of `scenarios`, their range and their mean."""
        places = np.arange(len(scenarios))
        low, high = scenarios.min(axis=1), scenarios.max(axis=1)
        self.axes.fill_between(places, low, high, color=BLUE, alpha=0.12, linewidth=0, label=f"{name}, all scenarios")
        self.axes.plot(places, scenarios[:, :_MOST_LINES], color=BLUE, alpha=0.25, linewidth=0.6)
        self.axes.plot(places, scenarios @ probability, color=BLUE, linewidth=1.8, marker=".", label=f"expected {name}")

    def band(self, low: np.ndarray, high: np.ndarray, name: str) -> None:
        edges = np.arange(len(low) + 1) - 0.5
        self.axes.stairs(high, edges, baseline=low, fill=True, color=BLUE, alpha=0.3, label=name)
        for end in (low, high):
            self.axes.stairs(end, edges, baseline=None, color=BLUE, linewidth=1.4)
        self.axes.use_sticky_edges = False

    def stack(self, parts: dict[str, np.ndarray], first_colour: int = 0) -> None:
        """Bars piled upward for positive values and downward for negative ones."""
        above = below = np.zeros(())
        for number, (name, values) in enumerate(parts.items(), first_colour):
            base = np.where(values >= 0, above, below)
            self.axes.bar(range(len(values)), values, bottom=base, color=f"C{number}", alpha=0.85, label=name)
            above, below = above + np.maximum(values, 0), below + np.minimum(values, 0)

    def steps(self, values: np.ndarray, name: str, colour: str = ORANGE) -> None:
        edges = np.arange(len(values) + 1) - 0.5
        self.axes.stairs(values, edges, baseline=None, color=colour, linewidth=2.2, label=name, zorder=3)


def part_shown(count: int, things: str) -> str:
    """For the title of a figure that has room for only `MOST_PANELS` of them."""
    return f" (first {MOST_PANELS} of {count} {things})" * (count > MOST_PANELS)


@contextmanager
def panels(
    title: str,
    names: Sequence[str],
    places: Sequence[object],
    unit: str | Sequence[str],
    across: str = "period",
    same_scale: bool = False,
) -> Iterator[tuple[Figure, list[Panel]]]:
    """A figure with a panel per name, and one legend for whatever gets drawn in them."""
    from matplotlib.figure import Figure

    columns = 1 if len(names) < 4 else 2 if len(names) < 7 else 3
    rows = math.ceil(len(names) / columns)
    figure = Figure(figsize=(6 + 2.5 * columns, 2 + 2.4 * rows), dpi=120, layout="constrained")
    figure.suptitle(title, parse_math=False)
    longest = max((len(str(place)) for place in places), default=0)
    ticks = range(0, len(places), math.ceil(len(places) * columns / (24 if longest < 4 else 8)) or 1)
    drawn: list[Panel] = []
    for place, name in enumerate(names):
        axes = figure.add_subplot(rows, columns, place + 1, sharey=drawn[0].axes if same_scale and drawn else None)
        axes.set_title(name, parse_math=False, loc="left", fontsize="medium")
        axes.set_ylabel(unit if isinstance(unit, str) else unit[place], parse_math=False)
        axes.set_xlabel(across if place >= len(names) - columns else "", parse_math=False)
        if places:
            labels = [str(places[tick]) for tick in ticks]
            axes.set_xticks(ticks, labels, parse_math=False, rotation=30 if longest > 8 else 0)
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(axis="y", alpha=0.25)
        drawn.append(Panel(axes))
    yield figure, drawn
    entries = {
        label: handle for panel in drawn for handle, label in zip(*panel.axes.get_legend_handles_labels(), strict=True)
    }
    legend = figure.legend(entries.values(), entries, loc="outside lower center", ncols=3, frameon=False)
    for label in legend.get_texts():
        label.set_parse_math(False)
