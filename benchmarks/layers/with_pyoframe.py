"""The models in pyoframe: Polars tables, whole-number labels and no names. It fills HiGHS as it goes."""

import polars as pl
import pyoframe as pf
from cases import Tables, lqcp_steps

Frames = dict[str, pl.DataFrame]


def prepare(data: Tables) -> Frames:
    return {name: pl.from_pandas(table) for name, table in data.items()}


def _model() -> pf.Model:
    return pf.Model("highs", print_uses_variable_names=False)


def dispatch(data: Frames) -> pf.Model:
    units, periods, m = data["units"], data["periods"], _model()
    m.p = pf.Variable(units[["g"]], periods[["t"]], lb=0, ub=pf.Param(units["g", "capacity"]).over("t"))
    m.balance = m.p.sum("g") == pf.Param(periods)
    rise, ramp = m.p.next("t") - m.p.drop_extras(), pf.Param(units["g", "ramp"]).over("t")
    m.ramp_up = rise <= ramp
    m.ramp_down = -rise <= ramp
    m.minimize = (pf.Param(units["g", "cost"]) * m.p).sum()
    return m


def lqcp(data: Frames) -> pf.Model:
    places, steps, m = data["places"], data["steps"], _model()
    n, i, j = len(steps), pl.col("i"), pl.col("j")
    dx, dt = lqcp_steps(n)
    m.y = pf.Variable(pf.Set(i=range(n + 1)), places[["j"]], lb=0, ub=1)
    m.u = pf.Variable(steps[["i"]], lb=-1, ub=1)

    def near(later: int, right: int) -> pf.Expression:
        return m.y.to_expr().with_columns(i - later, j - right).filter(i.is_between(0, n - 1), j.is_between(1, n - 1))

    def edge(place: int) -> pf.Expression:
        return m.y.pick(j=place).filter(i > 0)

    bend = near(0, -1) - 2 * near(0, 0) + near(0, 1) + near(1, -1) - 2 * near(1, 0) + near(1, 1)
    m.heat = (near(1, 0) - near(0, 0)) / dt == 0.5 / dx**2 * bend
    m.initial = m.y.pick(i=0) == 0
    m.left = edge(2) - 4 * edge(1) + 3 * edge(0) == 0
    m.right = (edge(n - 2) - 4 * edge(n - 1) + 3 * edge(n)) / (2 * dx) == m.u - edge(n)
    misfit = pf.Param(places["j", "weight"]) * (m.y.pick(i=n) - pf.Param(places["j", "target"])) ** 2
    m.minimize = misfit.sum() + (pf.Param(steps) * m.u**2).sum()
    return m


def ijklm(data: Frames) -> pf.Model:
    m = _model()
    m.x = pf.Variable(data["ijk"].join(data["jkl"], on=["j", "k"]).join(data["klm"], on=["k", "l"]), lb=0, ub=1)
    m.enough = m.x.sum_by("i") >= pf.Param(data["needs"])
    m.minimize = (pf.Param(data["prices"]) * m.x).sum()
    return m


def dc_flow(data: Frames) -> pf.Model:
    lines, units, loads, m = data["lines"], data["units"], data["loads"], _model()
    periods, limit = loads[["t"]].unique(maintain_order=True), pf.Param(lines["l", "limit"])
    m.p = pf.Variable(units[["g"]], periods, lb=0, ub=pf.Param(units["g", "capacity"]).over("t"))
    m.angle = pf.Variable(loads["n", "t"])
    m.flow = pf.Variable(lines[["l"]], periods, lb=(-limit).over("t"), ub=limit.over("t"))
    start, end, at = lines.select("l", n="start"), lines.select("l", n="end"), units.select("g", n="at")
    m.ohm = m.flow == pf.Param(lines["l", "b"]) * (m.angle.map(start) - m.angle.map(end))
    m.balance = (m.p.map(at) | m.flow.map(end) | -m.flow.map(start)) == pf.Param(loads)
    m.reference = m.angle.pick(n=0) == 0
    m.minimize = (pf.Param(units["g", "cost"]) * m.p).sum()
    return m


def load(model: pf.Model, data: Frames, marks: dict[str, float]) -> object:
    return model


def optimum(model: pf.Model, data: Frames) -> float:
    model.optimize()
    return model.objective.value
