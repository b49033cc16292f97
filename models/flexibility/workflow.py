"""The study behind `gridform solve flexibility`: the band, its delivery, and the methods compared."""

from __future__ import annotations

import numpy as np

from gridform.dsl import DataError
from gridform.models.flexibility.dispatcher import Dispatcher, Policy
from gridform.models.flexibility.volume import LOG_ERROR
from gridform.models.options import require_whole, without_effect
from gridform.solvers import Result, Study

_INFEASIBLE = "The grid cannot carry the loads within its limits, or a store cannot stay above its minimum."


def study(
    run: Study,
    policy: Policy = "auto",
    widen: bool = True,
    shortcuts: bool = True,
    compare: bool = False,
    samples: int = 100,
    seed: int = 0,
) -> Result:
    from gridform.models.flexibility.routes import solve_method

    require_whole(1, samples=samples)
    require_whole(0, seed=seed)
    if not run.data["line"] and "substation" in run.data and len(run.data["bus"]) > 1:
        apart = [bus for bus in run.data["bus"] if bus != run.data["substation"]]
        raise DataError(f"no line leads from the substation to bus {', '.join(map(repr, apart[:8]))}. Add one.")
    result = solve_method(run, run.options["method"], widen, shortcuts)
    if result.status == "infeasible":
        volume = " With index=volume, every period must also have some width." * (run.options["index"] == "volume")
        return result.extended(notes=[_INFEASIBLE + volume])
    if not result.verified:
        return result
    result = _with_band(result, run.options["index"] == "volume")
    notes = without_effect(run, "set_point" not in run.data, "on a case without set_point", policy="auto")
    notes += without_effect(run, run.options["method"] != "envelope", "unless method=envelope", widen=True)
    result = result.extended(notes=notes * (not compare))
    if "set_point" in run.data:
        dispatch = Dispatcher(result, policy).deliver(result.value("set_point"))
        units = {"dispatch_cost": "$", "cost": "$", "power": "MW", "energy": "MWh"}
        result = result.extended(
            tables={"dispatch": dispatch}, metrics={"dispatch_cost": dispatch["cost"].sum()}, units=units
        )
    if compare:
        from gridform.models.flexibility.comparison import with_comparison

        result = with_comparison(run, result, widen, shortcuts, samples, seed)
    return result


def _with_band(result: Result, by_volume: bool) -> Result:
    import pandas as pd

    band = pd.DataFrame({end: result.value(end) for end in ("lower", "upper")})
    band["width"] = band["upper"] - band["lower"]
    tables, metrics, notes = {"band": band}, {"mean_width": band["width"].mean()}, []
    if "energy_low" in result.model:
        tables["energy_ranges"] = pd.DataFrame({end: result.value(end) for end in ("energy_low", "energy_high")})
    elif "seen" in result.model:
        slopes = result.value("energy.position")
        tables["energy_ranges"] = pd.DataFrame(
            {
                name: result.value("energy.constant") + part.groupby(level=[0, 1], sort=False).sum()
                for name, part in (("energy_low", slopes.clip(upper=0)), ("energy_high", slopes.clip(lower=0)))
            }
        )
    elif "position" not in result.model:  # generation of scenarios proves a band without listing its energies
        reached = result.value("energy").groupby(level=["storage", "period"], sort=False)
        tables["energy_ranges"] = pd.DataFrame({"energy_low": reached.min(), "energy_high": reached.max()})
    if "cone" in result.model:
        notes.append("The cone allows losses above the physical ones, which can overstate the upper edge.")
    if by_volume:
        metrics["log_volume"] = float(np.log(band["width"]).sum())
        notes.append(f"The objective is at most {LOG_ERROR * len(band):.2g} below the exact sum of logarithms.")
    units = dict.fromkeys([*band, "mean_width"], "MW") | dict.fromkeys(["energy_low", "energy_high"], "MWh")
    return result.extended(
        tables={name: table for name, table in tables.items() if len(table)}, metrics=metrics, units=units, notes=notes
    )
