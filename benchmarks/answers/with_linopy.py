"""The same models in linopy, from the same files, with its sparse mode, its direct hand-over and HiGHS' defaults.

python benchmarks/answers/with_linopy.py MODEL CASE GAP
"""

import json
import sys
from pathlib import Path

import linopy
import numpy as np
import pandas as pd
import xarray as xr

linopy.options["semantics"] = "v1"


def read(case: Path, name: str, *keys: str) -> xr.Dataset:
    return pd.read_csv(case / f"{name}.csv", index_col=list(keys)).to_xarray()


def dispatch(case: Path) -> linopy.Model:
    units, periods = read(case, "generators", "generator"), read(case, "periods", "period")
    m = linopy.Model(sparse=True)
    p = m.add_variables(0, units.capacity, coords=[units.indexes["generator"], periods.indexes["period"]], name="p")
    m.add_constraints(p.sum("generator") == periods.demand)
    later = p.isel(period=slice(1, None))
    rise = later - p.isel(period=slice(None, -1)).assign_coords(period=later.indexes["period"])
    m.add_constraints(rise <= units.ramp)
    m.add_constraints(-rise <= units.ramp)
    m.add_objective((units.cost * p).sum())
    return m


def expansion(case: Path) -> linopy.Model:
    plants, stores = read(case, "plants", "plant"), read(case, "stores", "store")
    demand = read(case, "demand", "hour", "scenario").demand
    g, k, t, s = plants.indexes["plant"], stores.indexes["store"], demand.indexes["hour"], demand.indexes["scenario"]
    factor = read(case, "factors", "plant", "hour", "scenario").factor.reindex(plant=g, fill_value=1)
    m = linopy.Model(sparse=True)
    size = m.add_variables(0, coords=[g], name="size")
    power, energy = (m.add_variables(0, coords=[k], name=name) for name in ("power", "energy"))
    p = m.add_variables(0, coords=[g, t, s], name="p")
    charge, discharge, level = (m.add_variables(0, coords=[k, t, s], name=n) for n in ("charge", "discharge", "level"))
    m.add_constraints(p.sum("plant") + (discharge - charge).sum("store") == demand)
    m.add_constraints(p <= size * factor)
    m.add_constraints(charge + discharge <= power)
    m.add_constraints(level <= energy)
    m.add_constraints(level == level.roll(hour=1) + charge * stores.efficiency - discharge)
    built = (size * plants.plant_cost).sum() + (power * stores.power_cost + energy * stores.energy_cost).sum()
    m.add_objective(built + 8.76 / len(t) / len(s) * (p * plants.fuel_cost).sum())
    return m


def unit_commitment(case: Path) -> linopy.Model:
    hours, units = read(case, "hours", "hour"), read(case, "units", "unit")
    g, t = units.indexes["unit"], hours.indexes["hour"]
    curves = read(case, "curves", "unit", "point").reindex(unit=g)
    starts = read(case, "starts", "unit", "category").reindex(unit=g)
    renewables = read(case, "renewables", "renewable", "hour")
    hour, last = hours.hour, len(t)

    m = linopy.Model(sparse=True)
    u, v, w = (m.add_variables(coords=[g, t], binary=True, name=name) for name in "uvw")
    kinds, points = starts.indexes["category"], curves.indexes["point"]
    delta = m.add_variables(coords=[g, kinds, t], binary=True, mask=starts.lag.notnull(), name="delta")
    p, r = (m.add_variables(0, coords=[g, t], name=name) for name in "pr")
    share = m.add_variables(0, 1, coords=[g, points, t], mask=curves.output.notnull(), name="share")
    curves = curves.fillna(0)
    m.add_objective((share * curves.cost).sum() + (delta * starts.start_cost.fillna(0)).sum())

    supply = (p + u * units.p_min).sum("unit")
    if renewables.sizes["renewable"]:
        q = m.add_variables(renewables.get("least", 0), renewables.most, name="q")
        supply += q.sum("renewable")
    m.add_constraints(supply == hours.demand)
    m.add_constraints(r.sum("unit") >= hours.reserve)

    def before(x: linopy.Variable, start: xr.DataArray) -> linopy.LinearExpression:
        return x.shift(hour=1).to_linexpr().fillna(0) + start * (hour == 1)

    def window(x: linopy.Variable, nearest: xr.DataArray | int, beyond: xr.DataArray) -> linopy.LinearExpression:
        """The sum of x from `nearest` hours ago to just short of `beyond` hours ago."""
        ago = hour - hour.rename(hour="earlier")
        return (x.rename(hour="earlier") * ((ago >= nearest) & (ago < beyond)).astype(float)).sum("earlier")

    still_up = (units.was_on == 1) & (hour <= units.up_time - units.was_up)
    m.add_constraints(u == 1, mask=still_up | (units.get("must_run", 0) == 1))
    m.add_constraints(u == 0, mask=(units.was_on == 0) & (hour <= units.down_time - units.was_down))
    m.add_constraints(u - before(u, units.was_on) == v - w)
    m.add_constraints(window(v, 0, units.up_time) <= u, mask=hour >= np.minimum(units.up_time, last))
    m.add_constraints(window(w, 0, units.down_time) + u <= 1, mask=hour >= np.minimum(units.down_time, last))

    colder = starts.lag.shift(category=-1)
    m.add_constraints(delta == 0, mask=(hour < colder) & (hour > colder - units.was_down))
    m.add_constraints(delta <= window(w, starts.lag, colder), mask=hour >= colder)
    m.add_constraints(v == delta.sum("category"))

    span, p_before = units.p_max - units.p_min, units.was_on * (units.was_at - units.p_min)
    start_cut, stop_cut = (units.p_max - units.start_limit).clip(0), (units.p_max - units.stop_limit).clip(0)
    m.add_constraints(w.isel(hour=0, drop=True) * stop_cut <= span * units.was_on - p_before)
    m.add_constraints(p + r <= u * span - v * start_cut)
    m.add_constraints(p + r <= u * span - w.shift(hour=-1) * stop_cut, mask=hour < last)
    m.add_constraints(p + r - before(p, p_before) <= units.ramp_up)
    m.add_constraints(before(p, p_before) - p <= units.ramp_down)
    m.add_constraints(p == (share * (curves.output - curves.output.isel(point=0, drop=True))).sum("point"))
    m.add_constraints(u == share.sum("point"))
    return m


if __name__ == "__main__":
    name, folder, gap = sys.argv[1:]
    model = {build.__name__: build for build in (dispatch, expansion, unit_commitment)}[name](Path(folder))
    _, status = model.solve("highs", io_api="direct", mip_rel_gap=float(gap), output_flag=False)
    objective = model.objective.value
    bound = model.solver_model.getInfo().mip_dual_bound if len(model.binaries) else objective
    print("\n" + json.dumps({"status": status, "objective": objective, "bound": bound}))
