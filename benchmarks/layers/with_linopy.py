"""The models in linopy: its sparse mode, and the direct hand-over to HiGHS without names."""

import highspy  # noqa: F401 - no layer's imports are timed
import linopy
import pandas as pd
import xarray as xr
from cases import Tables, lqcp_steps

linopy.options["semantics"] = "v1"


def dispatch(data: Tables) -> linopy.Model:
    units, periods = data["units"].set_index("g").to_xarray(), data["periods"].set_index("t").to_xarray()
    m = linopy.Model(sparse=True)
    p = m.add_variables(0, units.capacity, coords=[units.indexes["g"], periods.indexes["t"]], name="p")
    m.add_constraints(p.sum("g") == periods.demand)
    later = p.isel(t=slice(1, None))
    rise = later - p.isel(t=slice(None, -1)).assign_coords(t=later.indexes["t"])
    m.add_constraints(rise <= units.ramp)
    m.add_constraints(rise >= -units.ramp)
    m.add_objective((units.cost * p).sum())
    return m


def lqcp(data: Tables) -> linopy.Model:
    places, steps = data["places"].set_index("j").to_xarray(), data["steps"].set_index("i").to_xarray()
    n = len(data["steps"])
    dx, dt = lqcp_steps(n)
    m = linopy.Model(sparse=True)
    y = m.add_variables(0, 1, coords=[pd.RangeIndex(n + 1, name="i"), places.indexes["j"]], name="y")
    u = m.add_variables(-1, 1, coords=[steps.indexes["i"]], name="u")

    def near(later: int, right: int) -> linopy.Variable:
        part = y.isel(i=slice(later, n + later), j=slice(1 + right, n + right))
        return part.assign_coords(i=range(n), j=range(1, n))

    def edge(j: int) -> linopy.Variable:
        return y.isel(i=slice(1, None), j=j, drop=True)

    bend = near(0, -1) - 2 * near(0, 0) + near(0, 1) + near(1, -1) - 2 * near(1, 0) + near(1, 1)
    m.add_constraints((near(1, 0) - near(0, 0)) / dt == 0.5 / dx**2 * bend)
    m.add_constraints(y.isel(i=0, drop=True) == 0)
    m.add_constraints(edge(2) - 4 * edge(1) + 3 * edge(0) == 0)
    m.add_constraints((edge(n - 2) - 4 * edge(n - 1) + 3 * edge(n)) / (2 * dx) == u - edge(n))
    last = y.isel(i=n, drop=True)
    misfit = (last * last * places.weight).sum() - (2 * places.weight * places.target * last).sum()
    m.add_objective(misfit + (u * u * steps.effort).sum())
    return m


def ijklm(data: Tables) -> linopy.Model:
    """One flat dimension over the joined table, since five dimensions would be stored dense."""
    routes = data["ijk"].merge(data["jkl"]).merge(data["klm"]).merge(data["prices"]).rename_axis("route")
    m = linopy.Model(sparse=True)
    x = m.add_variables(0, 1, coords=[routes.index], name="x")
    m.add_constraints(x.groupby(routes.i).sum() >= data["needs"].set_index("i").need)
    m.add_objective((x * routes.price).sum())
    return m


def dc_flow(data: Tables) -> linopy.Model:
    lines, units = data["lines"].set_index("l"), data["units"].set_index("g")
    load = data["loads"].set_index(["n", "t"]).load.to_xarray()
    n, t, limit = load.indexes["n"], load.indexes["t"], xr.DataArray(lines.limit)
    m = linopy.Model(sparse=True)
    p = m.add_variables(0, xr.DataArray(units.capacity), coords=[units.index, t], name="p")
    angle = m.add_variables(coords=[n, t], name="angle")
    flow = m.add_variables(-limit, limit, coords=[lines.index, t], name="flow")
    start, end = (angle.isel(n=xr.DataArray(lines[side])).to_linexpr().drop_vars("n") for side in ("start", "end"))
    m.add_constraints(flow == (start - end) * lines.b)

    def by_bus(variable: linopy.Variable, bus: pd.Series) -> linopy.LinearExpression:
        return variable.groupby(bus.rename("n")).sum().reindex(n=n).fillna(0)

    m.add_constraints(by_bus(p, units["at"]) + by_bus(flow, lines.end) - by_bus(flow, lines.start) == load)
    m.add_constraints(angle.isel(n=0, drop=True) == 0)
    m.add_objective((p * units.cost).sum())
    return m


def load(model: linopy.Model, data: Tables, marks: dict[str, float]) -> object:
    return model.to_highspy()


def optimum(model: linopy.Model, data: Tables) -> float:
    highs = model.to_highspy()
    highs.run()
    places = data.get("places")  # linopy's objective cannot hold lqcp's constant
    return highs.getObjectiveValue() + (0 if places is None else places.weight @ places.target**2)
