"""Physics that several models share, for users' models too."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from gridform.dsl import Expression, Follower, Map, Model, Set, Sum, View
from gridform.dsl.compiling.networks import require_connected

__all__ = ["dc_flow", "net_charge", "net_inflow"]


def dc_flow(
    m: Model | Follower | View,
    from_bus: Map,
    to_bus: Map,
    *,
    susceptance: Expression,
    limit: Expression,
    over: tuple[Set, ...] = (),
    where: object = None,
    declare: Callable[..., Any] | None = None,
    prefix: str = "",
    tag: str = "",
) -> Expression:
    """Declares lossless flows that follow the angles and keep within ± `limit`. Returns each bus's net inflow.

    The maps give each line's ends. There is a network state for each member of `over` that meets `where`.
    `declare` makes the variables `flow` and `angle`, in place of `m.var`. The first bus has the angle zero.
    `tag` is that of the flow law. A case whose lines leave an island is refused.
    """
    require_connected(from_bus, to_bus, m.model if isinstance(m, View | Follower) else m)
    declare, [l], n = declare or m.var, from_bus.domain.indices, from_bus.to
    movable = n.position > 1 if where is None else (n.position > 1) & where
    f = declare(
        f"{prefix}flow", l, *over, lower=-limit, upper=limit, where=where, symbol="f", unit="MW", doc="flow on a line"
    )
    theta = declare(f"{prefix}angle", n, *over, where=movable, symbol=r"\theta", doc="voltage angle at a bus")
    flow, law = f[l, *over], susceptance * (theta[from_bus[l], *over] - theta[to_bus[l], *over])
    m.constraint(f"{prefix}flow_law", flow == law, over=(l, *over), where=where, tag=tag, doc="flows follow the angles")
    return net_inflow(from_bus, to_bus, flow, flow)


def net_inflow(from_bus: Map, to_bus: Map, sent: Expression, received: Expression) -> Expression:
    """At each bus, what its incoming lines deliver less what its outgoing lines take."""
    [l], n = from_bus.domain.indices, from_bus.to
    return Sum(l, received, where=to_bus[l] == n) - Sum(l, sent, where=from_bus[l] == n)


def net_charge(charge: Any, discharge: Any, charge_efficiency: Any, discharge_efficiency: Any = None) -> Any:
    """What a store gains from charging less what discharging takes from it, for formulas or arrays.

    With no `discharge_efficiency`, the whole loss falls on charging.
    """
    return charge * charge_efficiency - (
        discharge if discharge_efficiency is None else discharge / discharge_efficiency
    )
