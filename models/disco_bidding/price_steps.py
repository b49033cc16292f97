"""The price-step method: exact, with no big-M, wherever the markets separate by period."""

from __future__ import annotations

from typing import Any

import numpy as np

from gridform.dsl import Model
from gridform.models.disco_bidding.arrays import Arrays
from gridform.models.disco_bidding.cells import PRICE_CHOICES, cell_data, cell_model, reachable
from gridform.models.disco_bidding.clearing import cleared
from gridform.models.disco_bidding.diagnosis import in_own_names, market_limits
from gridform.models.disco_bidding.probes import NotSeparable, Prober
from gridform.models.disco_bidding.reach import Reach
from gridform.models.disco_bidding.separation import require_slack
from gridform.models.disco_bidding.tracing import MeritOrder, trace
from gridform.solvers import Result, Study

_LARGE_FEEDER = 500  # branches × periods × (scenarios + 1)
# A large feeder's loss binaries are out of any solver's reach, so each solve stops at this gap or a part of this time.
_FEEDER_GAP, _FEEDER_SECONDS = 1.5e-3, 150.0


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
        self.gross_load, self.limits = reach.gross_load, market_limits(arrays.labels("period"), steps, order)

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
        if plan.status == "infeasible":
            return in_own_names(run, plan, data | self.limits), None
        if not plan.verified:
            return plan, None
        run.step("clearing the markets again")
        markets = cleared(run, plan, data)
        if markets is None:
            raise NotSeparable("the whole markets did not clear as the steps foretold")
        return plan, markets

    def _with_large_feeder(self, exact: Model, data: dict[str, Any]) -> Result:
        """Relaxed losses give the prices and a bound. The true losses are then found at those prices."""
        run, relaxed = self.run, cell_model(self.run.options["storage_stage"], "hull")
        start = self._start(relaxed, data)
        run.step("choosing the price steps, with losses relaxed")
        rough = self._briefly(relaxed, data, 0.5, start=start)
        if not rough.verified:
            return rough
        run.step("restoring the losses")
        plan = self._briefly(exact, data, 0.9, fixed=_prices(rough))
        if plan.status == "infeasible":
            run.step("choosing the price steps again, with the true losses")
            plan = self._briefly(exact, data, 0.9)
        note = "With a feeder of this size the search stops early. The bound comes from relaxing its losses."
        return plan.bounded_by(rough.bound, gap=run.gap).extended(notes=[note] * plan.verified)

    def _start(self, relaxed: Model, data: dict[str, Any]) -> Result | None:
        """Alone, the solver may find no plan for minutes. A single node with typical losses suggests the prices."""
        run, single = self.run, cell_model(self.run.options["storage_stage"], "none")
        run.step("choosing the price steps without the feeder")
        own = {name: values for name, values in (data | self.gross_load).items() if name in single}
        guess = run.solve(single, own, gap=_FEEDER_GAP / 2, time_limit=_share(run, 0.15))
        if not guess.verified:
            return None
        run.step("trying those prices on the feeder")
        start = run.solve(relaxed, data, gap=_FEEDER_GAP / 2, fixed=_prices(guess), time_limit=_share(run, 0.3))
        return start if start.verified else None

    def _briefly(self, model: Model, data: dict[str, Any], part: float, **how: Any) -> Result:
        """Stops at a part of the time, unless it has no plan by then and the user set no limit."""
        run = self.run
        found = run.solve(model, data, gap=max(run.gap / 2, _FEEDER_GAP), time_limit=_share(run, part), **how)
        return run.solve(model, data, gap=0.01, **how) if found.status == "limit" and run.time_left is None else found


def _prices(plan: Result) -> dict[str, Any]:
    return {name: plan.value(name) for name in PRICE_CHOICES}


def _share(run: Study, part: float) -> float:
    return part * (_FEEDER_SECONDS if run.time_left is None else run.time_left)
