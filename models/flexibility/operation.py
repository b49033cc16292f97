"""One period's operation, the paper's set C_t. Every method states it for some copies of each period."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Literal

import attrs

from gridform.dsl import Expression, Model, Set, Sum
from gridform.models.blocks import dc_flow, net_charge
from gridform.models.flexibility.branch_flow import branch_flow
from gridform.models.flexibility.inputs import System

StorageModel = Literal["convex", "general", "relaxed"]
PowerFlow = Literal["dc", "lindistflow", "socp"]


@attrs.frozen(eq=False)
class Copies:
    """The states to operate: one for each member of `over`, which ends in the period, that meets `where`."""

    m: Model
    over: tuple[Set, ...]
    where: object = None
    kind: Callable[..., Any] | None = None  # declares a decision; `m.var` unless decisions wait for the set-point

    def var(self, name: str, *own: Set, **settings: Any) -> Any:
        return (self.kind or self.m.var)(name, *own, *self.over, where=self.where, **settings)

    def entry(self, name: str, *own: Set, **settings: Any) -> Expression:
        return self.var(name, *own, **settings)[*own, *self.over]

    def row(self, name: str, comparison: Any, *own: Set, where: object = None, tag: str = "") -> None:
        wanted = where if self.where is None else self.where if where is None else self.where & where  # type: ignore[operator]
        self.m.constraint(name, comparison, over=(*own, *self.over), where=wanted, tag=tag)


def operate(
    at: Copies, c: System, set_point: Expression, storage_model: StorageModel, power_flow: PowerFlow
) -> Expression:
    """Makes the devices deliver the set-point through the grid. Returns the energy that each store gains."""
    m, n, l, t, s, g, d = at.m, c.n, c.l, c.t, c.s, c.g, c.d
    demand = at.entry("consumption", d, lower=c.load_min[d, t], upper=c.load_max[d, t], unit="MW", tag="1")
    output = at.entry("generation", g, lower=c.generation_min[g, t], upper=c.generation_max[g, t], unit="MW", tag="2")
    # Under the convex model row (5) implies the upper bounds, and an affine rule would pay for stating them twice.
    limits = [None if storage_model == "convex" else limit[s] for limit in (c.charge_limit, c.discharge_limit)]
    charge = at.entry("charge", s, lower=0, upper=limits[0], unit="MW", symbol="p^{SC}")
    discharge = at.entry("discharge", s, lower=0, upper=limits[1], unit="MW", symbol="p^{SD}")
    if storage_model == "convex":
        most_in, most_out = c.charge_limit[s], c.discharge_limit[s]
        shared = (most_in > 0) & (most_out > 0)
        at.row("shares_period", charge / most_in + discharge / most_out <= 1, s, where=shared, tag="5")
        at.row("one_way_charge", charge <= most_in, s, where=~shared)
        at.row("one_way_discharge", discharge <= most_out, s, where=~shared)
    elif storage_model == "general":
        lossy = c.is_lossy if at.where is None else c.is_lossy & at.where
        m.either("charge_or_discharge", charge <= 0, discharge <= 0, where=lossy, tag="3a")

    injection = (
        Sum(g, output, where=c.generator_bus[g] == n)
        + Sum(s, discharge - charge, where=c.storage_bus[s] == n)
        - Sum(d, demand, where=c.load_bus[d] == n)
        + Sum((), set_point, where=c.substation == n)
    )
    if power_flow == "dc":
        settings: dict[str, Any] = {"over": at.over, "where": at.where, "declare": at.kind, "tag": "9"}
        inflow = dc_flow(m, c.from_bus, c.to_bus, susceptance=1 / c.reactance[l], limit=c.line_limit[l], **settings)
    else:
        inflow = branch_flow(at, c, output, discharge - charge, demand, with_losses=power_flow == "socp")
    at.row("balance", injection + inflow == 0, n, tag="8")
    return c.hours * net_charge(charge, discharge, c.charge_efficiency[s], c.discharge_efficiency[s])
