"""The study behind `gridform solve storage_investment`: find the best plan, and report the market at it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

import numpy as np

from gridform.models.options import without_effect
from gridform.solvers import Result, Study

if TYPE_CHECKING:
    from gridform.models.storage_investment.search import Search

_RAMPS = (
    "As in (13) and (14), ramps limit the change in a period's energy. With periods that do not last an hour, "
    "ramp_up and ramp_down therefore act per period, not per hour."
)


def study(run: Study, method: Literal["auto", "enumerate", "mppdc"] = "auto") -> Result:
    from gridform.models.storage_investment.plans import OutOfTime, PlanTable
    from gridform.models.storage_investment.search import Search, all_plans
    from gridform.models.storage_investment.tables import reported

    def keep(search: Search) -> None:
        if search.market is not None:
            run.keep(reported(search, search.market, proven=False, with_tables=False))

    investor = run.options["investor"]
    cournot = run.options["competition"] == "cournot" and investor != "planner"
    table = PlanTable(run, cournot)
    search = Search(table, investor == "merchant", float(run.data.get("investment_cost", 0)), keep)
    proven, notes = True, without_effect(run, investor == "planner", "on the planner", competition="perfect")
    if "ramp_up" in run.data and np.any(run.data.get("duration", 1) != 1):
        notes.append(_RAMPS)
    try:
        if investor == "none":
            search.through([table.nothing])
        elif method == "mppdc":
            whole = _as_one_program(run, search)
            proven = whole.status == "optimal"
            notes.append(f"One mixed-integer program chose the plan, and ended as {whole.status} with {whole.solver}.")
            notes += [] if proven else whole.notes
        else:
            plans = all_plans(_sizes(run), len(table.candidates))
            if method == "auto" and (investor == "merchant" or not cournot):
                search.with_cuts(plans)
            else:  # no useful bound is known on welfare under Cournot competition
                search.through(plans, holding=method == "auto")
            notes.append(f"The market was solved for {table.solves} of {len(plans)} plans.")
    except OutOfTime:
        proven = False
        notes.append("The time limit ended the search for a better plan.")
    run.step("solving the market at the best plan")
    market = search.market
    if market is None or search.best in table.held:  # solve_again would go on holding the units
        market = table.market(search.best or table.nothing)
    if not market.verified:
        return market.extended(notes=["The market clears under no plan that was tried."])
    if search.best is None:
        search.best = table.nothing
    return reported(search, market, proven).extended(notes=notes)


def _as_one_program(run: Study, search: Search) -> Result:
    """Strong duality holds only to a tolerance, so the program gives the plan, and the market at it the figures."""
    table = search.table
    run.step("solving the market without new storage")
    search.through([table.nothing], with_worth=search.is_merchant)
    model, baseline = run.build(), table.rows[table.nothing]
    if search.is_merchant and baseline is not None and baseline.worth is not None:
        # Without a ceiling the relaxation is unbounded, and SCIP is slow to start. By concavity no plan earns more
        # than at the prices without it. The margin keeps the row from binding.
        model.constraint("most_earned", model["earned"] <= 1 + 2 * max(_sizes(run)) * baseline.worth.clip(0).sum())
    run.step("")
    whole = run.solve(model, run.data, gap=0, time_limit=None if run.time_left is None else 0.9 * run.time_left)
    if whole.verified:
        search.through([tuple(float(size) for size in whole.value("built")[table.candidates])])
    search.bound = whole.bound
    return whole


def _sizes(run: Study) -> list[float]:
    """A case without the size 0 is refused by the first solve."""
    sizes = run.data.get("size_mwh", 0)
    return [0, *sizes] if hasattr(sizes, "index") else [0, sizes]
