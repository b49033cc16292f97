"""The price-step method: exact, with no big-M, wherever the markets separate by period."""

from __future__ import annotations

from typing import Any

import numpy as np

from gridform.models.disco_bidding.arrays import Arrays
from gridform.models.disco_bidding.cells import PRICE_CHOICES, cell_data, cell_model, reachable
from gridform.models.disco_bidding.clearing import cleared
from gridform.models.disco_bidding.probes import NotSeparable, Prober
from gridform.models.disco_bidding.reach import Reach
from gridform.models.disco_bidding.separation import require_slack
from gridform.models.disco_bidding.tracing import MeritOrder, trace
from gridform.solvers import Result, Study

_LARGE_FEEDER = 500  # branches × periods × (scenarios + 1)
# A large feeder's loss binaries are out of any solver's reach, so each of its two solves stops at this gap or time.
_FEEDER_GAP, _FEEDER_SECONDS = 1.5e-3, 120.0


class PriceSteps:
    """Traces the steps once, and then solves for any risk attitude."""

    def __init__(self, run: Study, arrays: Arrays, reach: Reach) -> None:
        run.step("tracing the price steps")
        prober = Prober(run, arrays)
        order = MeritOrder.of(prober)
        steps = trace(prober, reach.day_ahead, order)
        run.step("proving that lines and ramps stay slack")
        widest = reach.total[0].min(axis=1), reach.total[1].max(axis=1)
        require_slack(prober, steps, order, np.asarray(reachable(steps, order, reach.total).any(axis=2)), widest)
        self.run, self.tables = run, cell_data(arrays, steps, order, reach.total) | reach.flows

    def solve(self, data: dict[str, Any]) -> tuple[Result, Result | None]:
        """The company's plan, and the markets cleared at it."""
        run, stage, feeder = self.run, self.run.options["storage_stage"], self.run.options["feeder"]
        exact = cell_model(stage, feeder)
        data = {name: values for name, values in data.items() if name in exact} | self.tables
        if feeder == "pwl" and len(data["branch"]) * len(data["period"]) * (len(data["scenario"]) + 1) > _LARGE_FEEDER:
            plan = self._with_large_feeder(exact, data)
        else:
            run.step("choosing the price steps")
            plan = run.solve(exact, data)
        if not plan.verified:
            return plan, None
        run.step("clearing the markets again")
        markets = cleared(run, plan, data)
        if markets is None:
            raise NotSeparable("the whole markets did not clear as the steps foretold")
        return plan, markets

    def _with_large_feeder(self, exact: Any, data: dict[str, Any]) -> Result:
        """Relaxed losses give the prices and a bound. The true losses are then found at those prices."""
        run, gap = self.run, max(self.run.gap / 2, _FEEDER_GAP)
        run.step("choosing the price steps, with losses relaxed")
        relaxed = cell_model(run.options["storage_stage"], "hull")
        rough = run.solve(relaxed, data, gap=gap, time_limit=_share(run, 0.55))
        if not rough.verified:
            return rough
        run.step("restoring the losses")
        prices = {name: rough.value(name) for name in PRICE_CHOICES}
        plan = run.solve(exact, data, gap=gap, fixed=prices, time_limit=_share(run, 0.9))
        if plan.status == "infeasible":
            run.step("choosing the price steps again, with the true losses")
            plan = run.solve(exact, data, gap=gap)
        note = "With a feeder of this size the search stops early. The bound comes from relaxing its losses."
        return plan.bounded_by(rough.bound).extended(notes=[note])


def _share(run: Study, part: float) -> float:
    return _FEEDER_SECONDS if run.time_left is None else part * run.time_left
