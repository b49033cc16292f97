"""Power flow on a radial grid with reactive power and voltage: LinDistFlow, or its second-order cone with losses.

Circles and cones are replaced by polyhedra inside them, so that every state found also meets the exact rows.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from gridform.dsl import Expression, If, Min, Sum
from gridform.models.blocks import net_inflow, require_connected
from gridform.models.flexibility.inputs import System

if TYPE_CHECKING:
    from gridform.models.flexibility.operation import Copies

SIDES = 16  # of the polygon in a circle, which falls short of the radius by at most 1 - cos(π / SIDES), 1.9 %
CHORDS = 8  # of the parabola of losses


def branch_flow(
    at: Copies, c: System, output: Expression, stored: Expression, demand: Expression, with_losses: bool
) -> Expression:
    """Returns each bus's net inflow of active power. Flows are measured at a line's `from_bus`."""
    m, n, l, s, g, d = at.m, c.n, c.l, c.s, c.g, c.d
    m.require("is_radial", l.size == n.size - 1, doc="LinDistFlow and its cone need a tree. Use power_flow=dc.")
    require_connected(c.from_bus, c.to_bus)
    k = m.set("side", members=range(SIDES))
    angles = {side: (2 * side + 1) * math.pi / SIDES for side in range(SIDES)}
    along, across = (
        m.param(
            f"side_{name}", k, default={side: f(angle) / math.cos(math.pi / SIDES) for side, angle in angles.items()}
        )[k]
        for name, f in (("cosine", math.cos), ("sine", math.sin))
    )

    generated, released = at.entry("generator_reactive", g, unit="Mvar"), at.entry("storage_reactive", s, unit="Mvar")
    at.row("generator_circle", along * output + across * generated <= c.generator_rating[g], g, k, tag="2")
    at.row("storage_circle", along * stored + across * released <= c.storage_rating[s], s, k, tag="3d")

    active, reactive = at.entry("flow", l, unit="MW"), at.entry("reactive_flow", l, unit="Mvar")
    least, most = (If(c.substation == n, 1, limit[n] ** 2) for limit in (c.voltage_min, c.voltage_max))
    squared = at.var("voltage_squared", n, lower=least, upper=most, unit="p.u.", symbol="v")
    sending, receiving = squared[c.from_bus[l], *at.over], squared[c.to_bus[l], *at.over]
    r, x = c.resistance[l] / c.nominal_voltage**2, c.reactance[l] / c.nominal_voltage**2
    drop, lost, absorbed = 2 * (r * active + x * reactive), 0 * r, 0 * x
    if with_losses:
        size = at.entry("apparent_flow", l, upper=c.line_limit[l], unit="MVA")
        at.row("line_circle", along * active + across * reactive <= size, l, k)
        # current ≥ size² / sending, by chords of the parabola in size / sending, which lie above it.
        chord = m.range("chord", 1, CHORDS)
        reach = c.line_limit[l] / Min(1, c.voltage_min[c.from_bus[l]]) ** 2
        low, high = reach * (chord.value - 1) / CHORDS, reach * chord.value / CHORDS
        current = at.entry("current_squared", l, symbol=r"\ell")
        at.row("cone", current >= (low + high) * size - low * high * sending, l, chord)
        at.row("current_limit", current <= reach * size, l)
        drop, lost, absorbed = drop - (r**2 + x**2) * current, r * current, x * current
    else:
        at.row(
            "line_circle", along * active + across * reactive <= c.line_limit[l], l, k, where=c.line_limit[l] < math.inf
        )
    at.row("voltage_drop", receiving == sending - drop, l)

    supplied = (
        Sum(g, generated, where=c.generator_bus[g] == n)
        + Sum(s, released, where=c.storage_bus[s] == n)
        - Sum(d, c.reactive_ratio[d] * demand, where=c.load_bus[d] == n)
    )
    inflow = net_inflow(c.from_bus, c.to_bus, reactive, reactive - absorbed)
    at.row("reactive_balance", supplied + inflow == 0, n, where=c.substation != n, tag="8")
    return net_inflow(c.from_bus, c.to_bus, active, active - lost)
