"""The price-step method: exact, with no big-M, wherever the markets separate by period."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from gridform.dsl import Model, ModelError
from gridform.models.disco_bidding.arrays import Arrays
from gridform.models.disco_bidding.cells import PRICE_CHOICES, cell_data, cell_model, reachable
from gridform.models.disco_bidding.clearing import cleared
from gridform.models.disco_bidding.company import StorageStage
from gridform.models.disco_bidding.company_alone import Losses
from gridform.models.disco_bidding.diagnosis import in_own_names, market_limits, within_limits
from gridform.models.disco_bidding.probes import NotSeparable, Prober
from gridform.models.disco_bidding.reach import reach_of
from gridform.models.disco_bidding.separation import require_slack
from gridform.models.disco_bidding.tracing import MeritOrder, trace
from gridform.models.edits import copy_into
from gridform.models.shortcuts import Declared
from gridform.solvers import Result, Study

_LARGE_FEEDER = 500  # branches × periods × (scenarios + 1)
# A large feeder's loss binaries are out of any solver's reach, so each solve stops at this gap or a part of this time.
_FEEDER_GAP, _FEEDER_SECONDS = 1.5e-3, 150.0


class BeyondSteps(Exception):
    """The declared model differs from the paper's by more than limits on the company's own quantities."""


class PriceSteps:
    """Traces the steps once, and then solves for any risk attitude.

    For any quantities of the company's, the cells hold the prices that cost it least. So rows that a user adds on
    those quantities can join the cell model, which stays exact. Rows on prices, costs or the markets cannot.
    """

    def __init__(self, declared: Declared, arrays: Arrays, storage_stage: StorageStage, feeder: Losses) -> None:
        self.declared, self.run, self.stage, self.feeder = declared, declared.run, storage_stage, feeder
        run, self.exact = self.run, self._with_edits(cell_model, feeder)
        reach = reach_of(arrays, storage_stage, has_feeder=feeder == "pwl")
        run.step("tracing the price steps")
        prober = Prober(run, arrays)
        order = MeritOrder.of(prober)
        steps = trace(prober, reach.day_ahead, order)
        run.step("proving that lines and ramps stay slack")
        widest = reach.total[0].min(axis=1), reach.total[1].max(axis=1)
        require_slack(prober, steps, order, np.asarray(reachable(steps, order, reach.total).any(axis=2)), widest)
        cells = cell_data(arrays, steps, order, reach.total)
        self.gross_load, self.limits = reach.gross_load, market_limits(arrays.labels("period"), steps, order)
        self.tables = cells | reach.flows
        if any(name in declared.model for name in cells | self.limits):  # the user's own data has such a name
            raise BeyondSteps

    def solve(self, case: dict[str, Any]) -> Result:
        """A plan as a result of the declared model, or why there is none."""
        run, declared = self.run, self.declared
        data = {name: values for name, values in case.items() if name in self.exact} | self.tables
        if self.feeder == "pwl" and is_large_feeder(data):
            plan, bound = self._with_large_feeder(data)
        else:
            run.step("choosing the price steps")
            plan = run.solve(self.exact, data)
            bound = plan.bound
        if plan.status == "limit":
            return plan
        if plan.status == "infeasible":
            relaxed = self._with_edits(within_limits, self.feeder)
            return declared.unsolved(in_own_names(declared, plan, relaxed, data | self.limits))
        if not plan.verified:
            raise NotSeparable(f"choosing the price steps ended as {plan.status}")
        run.step("clearing the markets again")
        markets = cleared(run, plan, data)
        run.step("checking the plan in the declared model")
        found = declared.checked(plan, markets, bound=bound, data=None if case is run.data else case)
        if not found.verified:
            raise NotSeparable(f"the plan of the price steps does not hold ({found.notes[-1].rstrip('.')})")
        return found.extended(notes=plan.notes)

    def _with_edits(self, build: Callable[[StorageStage, Losses], Model], losses: Losses) -> Model:
        edits = self.declared.edits
        if not edits.only_restrict:
            raise BeyondSteps
        try:
            model = build(self.stage, losses)
        except ModelError:
            if edits:  # a row in a copy of company.py asks for a part of the markets
                raise BeyondSteps from None
            raise
        if not copy_into(model, self.declared.model, edits.added):
            raise BeyondSteps
        return model

    def _with_large_feeder(self, data: dict[str, Any]) -> tuple[Result, float | None]:
        """Relaxed losses give the prices and a bound. The true losses are then found at those prices."""
        run, relaxed = self.run, self._with_edits(cell_model, "hull")
        start = self._start(relaxed, data)
        run.step("choosing the price steps, with losses relaxed")
        rough = self._briefly(relaxed, data, 0.5, start=start)
        if not rough.verified:
            return rough, None
        run.step("restoring the losses")
        plan = self._briefly(self.exact, data, 0.9, fixed=_prices(rough))
        if plan.status == "infeasible":
            run.step("choosing the price steps again, with the true losses")
            plan = self._briefly(self.exact, data, 0.9)
        note = "With a feeder of this size the search stops early. The bound comes from relaxing its losses."
        if plan.status == "limit":  # its own bound may be that of fixed prices
            plan = plan.bounded_by(rough.bound)
        return plan.extended(notes=[note] * plan.verified), rough.bound

    def _start(self, relaxed: Model, data: dict[str, Any]) -> Result | None:
        """Alone, the solver may find no plan for minutes. A single node with typical losses suggests the prices."""
        run = self.run
        try:
            single = self._with_edits(cell_model, "none")
        except BeyondSteps:  # an added row is about the feeder
            return None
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


def is_large_feeder(data: dict[str, Any]) -> bool:
    return len(data["branch"]) * len(data["period"]) * (len(data["scenario"]) + 1) > _LARGE_FEEDER


def _prices(plan: Result) -> dict[str, Any]:
    return {name: plan.value(name) for name in PRICE_CHOICES}


def _share(run: Study, part: float) -> float:
    return part * (_FEEDER_SECONDS if run.time_left is None else run.time_left)
