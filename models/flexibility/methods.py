"""The methods of Xie and Chen (2025): which copies of a period each operates, and how those share energy."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import attrs

from gridform.dsl import Expression, If, Max, Min, Model, Set
from gridform.models.flexibility.inputs import System
from gridform.models.flexibility.operation import Copies

MOST_TREE_ENTRIES = 300_000  # histories × (buses + lines + devices)


@attrs.frozen(eq=False)
class Band:
    m: Model
    c: System
    lower: Expression
    upper: Expression
    operate: Callable[[Copies, Expression], Expression]  # gives the energy that each store gains

    def at(self, position: Expression) -> Expression:
        return self.lower + (self.upper - self.lower) * position


def outer(band: Band) -> None:
    """(31): only the lowest and the highest path are delivered."""
    edge = _two_sides(band.m, "edge")
    _follow_paths(band, Copies(band.m, (edge, band.c.t)), If(edge == "upper", band.upper, band.lower))


def two_stage(band: Band) -> None:
    """(12): every path is delivered, with the whole of it known in advance."""
    m, t = band.m, band.c.t
    _follow_paths(band, Copies(m, (t,), kind=m.recourse), band.at(m.uncertain("position", t, lower=0, upper=1)[t]))


def affine(band: Band) -> None:
    """Every decision is affine in where the set-points so far lay within their bands."""
    m, t = band.m, band.c.t
    position, seen = m.uncertain("position", t, lower=0, upper=1), m.alias("seen", t, symbol="k")
    rule = functools.partial(m.recourse, affine_in=position[seen], sees=seen <= t)
    _follow_paths(band, Copies(m, (t,), kind=rule), band.at(position[t]))


def enumeration(band: Band, *own: Set, initial: Expression | None = None) -> Copies:
    """(17): a copy of period t for each of the 2^t histories of lowest and highest set-points."""
    m, c, t, s = band.m, band.c, band.c.t, band.c.s
    size = 2 ** Min(t.size + 1, 60) * Max(c.n.size + c.l.size + c.g.size + c.d.size + 3 * s.size, 1)
    m.require(
        "tree_fits",
        m.expression("tree_entries", size) <= MOST_TREE_ENTRIES,
        doc="Enumeration doubles with each period. Use method=rectangular, which is usually as wide, or method=affine.",
    )
    history = m.range("history", 0, If(size <= MOST_TREE_ENTRIES, 2**t.size - 1, 0))
    half = 2 ** (t.position - 1)  # the histories from here on end in the highest set-point
    at = Copies(m, (*own, history, t), where=history.value < 2 * half)
    gained = band.operate(at, If(history.value >= half, band.upper, band.lower))
    energy = _energy(at, c)
    before = energy[s, *own, history - If(history.value >= half, half), t - 1]
    start = If(t > t.first, before, c.energy_initial[s] if initial is None else initial)
    at.row("dynamics", energy[s, *at.over] == c.retention[s] * start + gained, s, tag="11b")
    return at


def envelope(band: Band) -> None:
    """(27): each store keeps its draw within limits that are safe whatever it drew before."""
    m, c, t, s = band.m, band.c, band.c.t, band.c.s
    edge = _two_sides(m, "edge")
    drawn = -band.operate(Copies(m, (edge, t)), If(edge == "upper", band.upper, band.lower))
    fullest = -c.hours * c.charge_limit[s] * c.charge_efficiency[s]
    emptiest = c.hours * c.discharge_limit[s] / c.discharge_efficiency[s]
    least = m.var("draw_low", s, t, lower=fullest, unit="MWh")[s, t]
    most = m.var("draw_high", s, t, upper=emptiest, unit="MWh")[s, t]
    (low, low_before), (high, high_before) = _energy_range(m, c)
    m.constraint("highest_energy", high == c.retention[s] * high_before - least, tag="27c")
    m.constraint("lowest_energy", low == c.retention[s] * low_before - most, tag="27d")
    m.constraint("draws_at_least", drawn >= least, tag="27f")
    m.constraint("draws_at_most", drawn <= most, tag="27f")


def rectangular(band: Band) -> None:
    """(24): from any energies within one period's ranges, every set-point leads into the next period's."""
    m, t, s = band.m, band.c.t, band.c.s
    position, fill = m.uncertain("position", t, lower=0, upper=1), m.uncertain("fill", s, t, lower=0, upper=1)
    _stay_in_ranges(band, Copies(m, (t,), kind=m.recourse), band.at(position[t]), fill[s, t])


def four_corners(band: Band) -> None:
    """(25): the same from only the ranges' lowest and highest corner.

    That is all of (24) for one store. It is also for DC flow on a radial grid: see `is_transport` in routes.py.
    """
    m = band.m
    edge, corner = _two_sides(m, "edge"), _two_sides(m, "corner")
    set_point = If(edge == "upper", band.upper, band.lower)
    _stay_in_ranges(band, Copies(m, (edge, corner, band.c.t)), set_point, If(corner == "upper", 1))


def _follow_paths(band: Band, at: Copies, set_point: Expression) -> None:
    c, s, (*others, t) = band.c, band.c.s, at.over
    gained, energy = band.operate(at, set_point), _energy(at, c)
    before = energy[s, *others, t - 1].otherwise(c.energy_initial[s])
    at.row("dynamics", energy[s, *at.over] == c.retention[s] * before + gained, s, tag="11b")


def _stay_in_ranges(band: Band, at: Copies, set_point: Expression, fill: Expression) -> None:
    c, s = band.c, band.c.s
    gained = band.operate(at, set_point)
    (low, low_before), (high, high_before) = _energy_range(band.m, c)
    band.m.constraint("range_order", low <= high, tag="21c")
    after = at.entry("energy", s, unit="MWh", symbol="e")
    before = low_before + (high_before - low_before) * fill
    at.row("dynamics", after == c.retention[s] * before + gained, s, tag="24c")
    at.row("ends_above", after >= low, s, tag="24c")
    at.row("ends_below", after <= high, s, tag="24c")


def _energy(at: Copies, c: System) -> Any:
    return at.var("energy", c.s, lower=c.energy_min[c.s], upper=c.energy_max[c.s], unit="MWh", symbol="e", tag="11c")


def _energy_range(m: Model, c: System) -> list[tuple[Expression, Expression]]:
    """The low and the high end of each store's energy, after the period and before it."""
    s, t = c.s, c.t
    ends = [
        m.var(f"energy_{end}", s, t, lower=c.energy_min[s], upper=c.energy_max[s], unit="MWh")
        for end in ("low", "high")
    ]
    return [(end[s, t], end[s, t - 1].otherwise(c.energy_initial[s])) for end in ends]


def _two_sides(m: Model, name: str) -> Set:
    return m.set(name, members=["lower", "upper"])
