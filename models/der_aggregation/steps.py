"""A tighter way to say that a battery is never charged during a shortfall.

The printed rows give each scenario its own binary and big-M, although one number, the commitment, settles them all.
Here the commitment is built from the steps between the sorted scenario outputs, each filled before the next. That is
the convex hull of min(commitment, output) over all of a period's scenarios at once.
"""

from __future__ import annotations

from gridform.dsl import Exists, Expression, If, Max, Model, Sum
from gridform.models.der_aggregation.inputs import Bidder, Market


def delivered_from_output(
    m: Model, market: Market, bidder: Bidder, commitment: Expression, lowest: Expression | float, highest: Expression
) -> Expression:
    """min(commitment, output) in each scenario, for a commitment from `lowest` to `highest`."""
    t, s, who = market.t, market.s, bidder.who
    other, k = m.alias("other_scenario", s), m.range("step", 1, s.size + 1, symbol="k")
    output = m.expression("output", bidder.output, over=(*who, t, s))
    own, others = output[*who, t, s], output[*who, t, other]

    # Scenarios with equal output share a step, and one more step leads from the best output up to `highest`.
    is_new = m.expression("is_new_output", If(Exists(other, (other.position < s.position) & (others == own)), 0, 1))
    rank = m.expression("rank", Sum(other, is_new[*who, t, other], where=others <= own))[*who, t, s]
    steps = m.subset("steps", *who, t, k, where=k.value <= Sum(s, is_new[*who, t, s]) + 1)
    height = Max(s, own, where=rank == k.value, empty=highest)
    top = m.expression("step_top", height, over=(*who, t, k))
    width = top[*who, t, k] - top[*who, t, k - 1].otherwise(lowest)

    fill = m.var("step_fill", steps, lower=0, upper=1, doc="the share of a step that the commitment takes")
    reach = m.var("step_reach", steps, unit="MWh", doc="min(commitment, top of the step)")
    climbed = reach[*who, t, k - 1].otherwise(lowest) + width * fill[*who, t, k]
    m.constraint("steps_add_up", reach[*who, t, k] == climbed, where=steps)
    m.either("steps_in_order", fill[*who, t, k] >= 1, fill[*who, t, k + 1] <= 0, where=steps[*who, t, k + 1])
    m.constraint("commitment", commitment == lowest + Sum(k, width * fill[*who, t, k]))
    return Sum(k, reach[*who, t, k], where=k.value == rank)
