"""The study behind `gridform solve disco_bidding`: by price steps where they apply, else by optimality conditions."""

from __future__ import annotations

from typing import Literal

from gridform.models.options import without_effect
from gridform.solvers import Result, Study

_FRONTIER = (0, 0.25, 0.5, 1, 2, 5, 20)
Method = Literal["auto", "price_steps", "kkt"]


def study(run: Study, method: Method = "auto", frontier: bool = False) -> Result:
    from gridform.models.disco_bidding.routes import Planner
    from gridform.models.disco_bidding.tables import with_prices

    if run.options["stage"] != "full":
        result = run.solve()
        notes = without_effect(run, True, "unless stage=full", rt_cost="exact", method="auto", frontier=False)
        return with_prices(result).extended(notes=notes) if result.verified else result
    planner = Planner(run, method)
    result = planner.plan(run.data)
    if not (frontier and result.verified):
        return result
    if lacking := [name for name in ("risk_weight", "expected_cost", "cvar") if name not in run.model]:
        return result.extended(notes=[f"frontier=True has no effect, since the model declares no {lacking[0]!r}."])

    import pandas as pd

    run.keep(result)
    plans = {weight: planner.plan(run.data | {"risk_weight": weight}) for weight in _FRONTIER}
    rows = [(w, str(r.status), r.value("expected_cost"), r.value("cvar")) for w, r in plans.items() if r.verified]
    table = pd.DataFrame(rows, columns=["risk_weight", "status", "expected_cost", "cvar"])
    return result.extended(tables={"frontier": table})
