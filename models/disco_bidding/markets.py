"""The two markets, each the linear program that its operator solves: (32)-(51) and (52)-(65)."""

from __future__ import annotations

from typing import Any

import attrs

from gridform.dsl import Expression, Follower, Model, Set, Sum
from gridform.models.blocks import dc_flow
from gridform.models.disco_bidding.inputs import Markets


@attrs.frozen(eq=False)
class DayAhead:
    """The outcome that the real-time market takes as data, and its cost to the operator."""

    output: Any
    up: Expression
    down: Expression
    load: Expression
    curtail: Expression
    cost: Expression


def day_ahead_offers(m: Model | Follower, k: Markets, at: Set, t: Any) -> DayAhead:
    """The rows that hold within one period, for each member of `at`, whose period is `t`."""
    g, b, d, c = k.g, k.b, k.d, k.c
    offer = k.offer_size[g, b]
    block = m.var("block_output", g, b, at, lower=0, upper=offer, where=k.offered, unit="MW", tag="40")[g, b, at]
    taken = m.var("block_load", k.bids, at, lower=0, upper=k.bid_size[d, c, t], unit="MW", tag="45")[d, c, at]
    output, load = m.var("output", g, at, unit="MW", symbol="p"), m.var("load", d, at, unit="MW", symbol="l")[d, at]
    up = m.var("up_reserve", g, at, lower=0, upper=k.up_limit[g], unit="MW", tag="37")[g, at]
    down = m.var("down_reserve", g, at, lower=0, upper=k.down_limit[g], unit="MW", tag="37")[g, at]
    curtail = m.var("load_reserve", d, at, lower=0, upper=k.curtail_limit[d], unit="MW", tag="44")[d, at]

    m.constraint("room_for_up", output[g, at] + up <= k.genco_max[g], tag="36")
    m.constraint("room_for_down", output[g, at] - down >= 0, tag="36")
    m.constraint("output_by_block", output[g, at] == Sum(b, block), tag="41")
    m.constraint("room_to_curtail", load - curtail >= 0, tag="43")
    m.constraint("load_by_block", load == Sum(c, taken), tag="46")
    m.constraint("up_reserve_needed", Sum(g, up) + Sum(d, curtail) == k.up_required[t], tag="50")
    m.constraint("down_reserve_needed", Sum(g, down) == k.down_required[t], tag="51")

    energy = Sum((g, b), k.offer_price[g, b] * block) - Sum((d, c), k.bid_price[d, c] * taken)
    reserve = Sum(g, k.up_price_da[g] * up + k.down_price_da[g] * down) + Sum(d, k.curtail_price_da[d] * curtail)
    return DayAhead(output, up, down, load, curtail, energy + reserve)


def day_ahead(m: Model | Follower, k: Markets, purchase: Expression) -> DayAhead:
    g, t = k.g, k.t
    da = day_ahead_offers(m, k, t, t)
    _grid(m, k, "da", da.output[g, t], da.load, purchase, (t,), ("33, 34", "47"))
    _ramps(m, k, "da", da.output[g, t] - da.output[g, t - 1].otherwise(k.genco_initial[g]), "38, 39")
    return da


def real_time(m: Model | Follower, k: Markets, da: DayAhead, total_purchase: Expression, *s: Set) -> Expression:
    """Returns each period's cost. The grid carries the totals, which with the day-ahead balance gives (53), (54)."""
    g, d, t = k.g, k.d, k.t
    raised, lowered = (m.var(name, g, t, *s, lower=0, unit="MW") for name in ("up_regulation", "down_regulation"))
    curtailed, extra = (m.var(name, d, t, *s, lower=0, unit="MW")[d, t, *s] for name in ("curtailed", "extra_load"))
    m.constraint("within_up_reserve", raised[g, t, *s] <= da.up, tag="56")
    m.constraint("within_down_reserve", lowered[g, t, *s] <= da.down, tag="56")
    m.constraint("within_load_reserve", curtailed <= da.curtail, tag="61")
    m.constraint("within_bids", extra <= k.most_load[d, t] - da.load, tag="62")

    output = da.output[g, t] + raised[g, t, *s] - lowered[g, t, *s]
    moved = raised[g, t - 1, *s].otherwise(0) - lowered[g, t - 1, *s].otherwise(0)
    _grid(m, k, "rt", output, da.load + extra - curtailed, total_purchase, (t, *s), ("53, 54", "63"))
    _ramps(m, k, "rt", output - moved - da.output[g, t - 1].otherwise(k.genco_initial[g]), "57-60")
    regulation = Sum(g, k.up_price_rt[g] * raised[g, t, *s] - k.down_price_rt[g] * lowered[g, t, *s])
    return regulation + Sum(d, k.curtail_price_rt[d] * curtailed - k.demand_price_rt[d] * extra)


def _grid(
    m: Model | Follower,
    k: Markets,
    name: str,
    output: Expression,
    load: Expression,
    purchase: Expression,
    over: tuple[Set, ...],
    tags: tuple[str, str],
) -> None:
    """`tags` are those of the balance and of the flows."""
    n, l = k.n, k.l
    inflow = dc_flow(
        m,
        k.from_bus,
        k.to_bus,
        susceptance=1 / k.line_reactance[l],
        limit=k.line_limit[l],
        over=over,
        prefix=f"{name}_",
        tag=tags[1],
    )
    supply = Sum(k.g, output, where=k.genco_bus[k.g] == n) - Sum(k.d, load, where=k.demand_bus[k.d] == n) + inflow
    m.constraint(f"{name}_balance", supply == Sum((), purchase, where=k.disco_bus == n), over=(n, *over), tag=tags[0])


def _ramps(m: Model | Follower, k: Markets, name: str, change: Expression, tag: str) -> None:
    m.constraint(f"{name}_ramp_up", change <= k.ramp_up[k.g], tag=tag)
    m.constraint(f"{name}_ramp_down", -change <= k.ramp_down[k.g], tag=tag)
