"""Which route solves the declared model: the price steps, or its optimality conditions."""

from __future__ import annotations

from typing import Any

from gridform.dsl import DataError
from gridform.models.disco_bidding.arrays import Arrays
from gridform.models.disco_bidding.centralised import centralised
from gridform.models.disco_bidding.diagnosis import no_plan
from gridform.models.disco_bidding.price_steps import BeyondSteps, PriceSteps, is_large_feeder
from gridform.models.disco_bidding.probes import NotSeparable
from gridform.models.disco_bidding.reach import branches_from_the_leaves
from gridform.models.disco_bidding.tables import with_plan
from gridform.models.shortcuts import Declared
from gridform.solvers import Result, Study

_CENTRALISED = "The plan and the bound are those of a company that pays only what it adds to the markets' cost."
_BY_STEPS = "Solved by price steps. Both markets, cleared again at these bids, give these quantities."


class Planner:
    """Chooses the route once, and then plans for any risk attitude."""

    def __init__(self, run: Study, method: str) -> None:
        self.run, self.method, self.declared = run, method, Declared.of(run, "disco_bidding")
        self.steps: PriceSteps | None = None
        self.notes: list[str] = []  # why there are no steps
        self.arrays = arrays = Arrays(run.model, run.model.read(run.data))
        feeder = run.options["feeder"]
        if feeder == "pwl" and "da_voltage_drop" not in self.declared.edits.names:
            branches_from_the_leaves(arrays)  # DistFlow holds only on a tree
        if method == "kkt":
            return
        try:
            if run.options["rt_cost"] == "mccormick":
                raise NotSeparable("McCormick's payment is not linear between the price steps")
            self.steps = PriceSteps(self.declared, arrays, run.options["storage_stage"], feeder)
        except (BeyondSteps, NotSeparable) as reason:
            self._give_up(reason)

    def plan(self, data: dict[str, Any]) -> Result:
        result = self._by_steps(data)
        if result is None:
            result = self._by_conditions(data)
            result = result.extended(notes=self.notes + no_plan(self.declared) * (result.status == "infeasible"))
        return with_plan(result) if result.verified else result

    def _by_conditions(self, data: dict[str, Any]) -> Result:
        """The general methods, from the plan and with the bound of the centralised model where that is the paper's."""
        run, declared, case = self.run, self.declared, None if data is self.run.data else data
        is_papers = self.method != "kkt" and not declared.edits and run.options["rt_cost"] == "exact"
        rough, bound = centralised(run, self.arrays, data) if is_papers and run.time_left != 0 else (None, None)
        start = None
        if rough is not None and rough.verified:
            run.step("clearing the markets at its plan")
            if (first := declared.checked(rough, bound=bound, data=case, anew=True)).verified:
                run.keep(start := first)
                if first.status == "optimal" or (run.options["feeder"] == "pwl" and is_large_feeder(data)):
                    return first.extended(notes=[_CENTRALISED])
        run.step("")
        result = run.solve(data=case, start=start)
        return declared.bounded(result, bound) if result.verified else result

    def _by_steps(self, data: dict[str, Any]) -> Result | None:
        if self.steps is None:
            return None
        try:
            result = self.steps.solve(data)
        except (BeyondSteps, NotSeparable) as reason:
            self._give_up(reason)
            return None
        edited = [self.declared.note("the price steps were chosen with that too")] if self.declared.edits else []
        return result.extended(notes=[_BY_STEPS] * result.verified + edited)

    def _give_up(self, reason: BeyondSteps | NotSeparable) -> None:
        if isinstance(reason, BeyondSteps):
            self.notes = [self.declared.note("it was solved by its optimality conditions, not by price steps")]
        elif self.run.time_left == 0:
            self.notes = ["The time ran out before the price steps were found."]
        elif self.method == "price_steps":
            raise DataError(f"the price-step method does not apply: {reason}. Use method=kkt.")
        else:
            self.notes = [f"Solved by optimality conditions, since {reason}."]
