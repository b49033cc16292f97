"""Less work per plan: units that are far from the margin are held idle or at full output, and checked afterwards.

A solution with them held meets the whole market's optimality conditions if none of them would gain by moving.
"""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np
import pandas as pd

from gridform.dsl import If
from gridform.solvers import Result

_MARGIN = 0.01  # of the mean price


@attrs.frozen(eq=False)
class Held:
    output: pd.Series  # of the entries of `generation` that are held
    side: np.ndarray  # for every entry: 1 if held at its upper bound, -1 if held at zero, 0 if free

    @classmethod
    def of(cls, markets: Sequence[Result]) -> Held:
        """The units that rest firmly on the same bound in each of these optimal markets."""
        side = _sides(markets[0])
        for market in markets[1:]:
            side = side.where(side == _sides(market), 0.0)
        # Next to a ramp that binds the duals are not unique, and the check would fail for no reason.
        by_unit = side.groupby(["week", "bus", "firm", "technology"], sort=False)
        for neighbour in (by_unit.shift(1), by_unit.shift(-1)):
            side = side.where(side == neighbour.fillna(side), 0.0)
        return cls((_most_output(markets[0], side.index) * (side > 0))[side != 0], side.to_numpy())

    def is_optimal(self, market: Result) -> bool:
        """Whether a market that was solved with these units held is the optimum without holding them."""
        return market.status == "optimal" and bool((market.reduced_cost("generation") * self.side >= 0).all())


def _sides(market: Result) -> pd.Series:
    gain = market.reduced_cost("generation")
    return np.sign(gain).where(gain.abs() > _MARGIN * market.dual("balance").abs().mean(), 0.0)


def _most_output(market: Result, keys: pd.MultiIndex) -> pd.Series:
    m = market.model
    t, n, i, u = m["period"], m["bus"], m["firm"], m["technology"]
    capacity = m["generation_capacity"][n, i, u]
    most = market.value(If(capacity.given, m["duration"][t] * (m["availability"][u] * capacity)))
    return most.reorder_levels(keys.names[1:]).reindex(keys.droplevel("week")).set_axis(keys)
