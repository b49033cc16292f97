"""The models in gridform. `load` fills the solver in this process, as the other layers do."""

import time

from cases import Tables, lqcp_steps

from gridform.dsl import Model, Sum
from gridform.dsl.cases import binding  # noqa: F401
from gridform.dsl.compiling import compiler  # noqa: F401 - no layer's imports are timed
from gridform.solvers import solve
from gridform.solvers.backends.adapters.highs_library import Highs
from gridform.solvers.backends.handoff import as_task


def dispatch(data: Tables) -> Model:
    m = Model("dispatch")
    g, t = m.set("g"), m.set("t", ordered=True)
    cost, capacity, ramp, demand = m.param("cost", g), m.param("capacity", g), m.param("ramp", g), m.param("demand", t)
    p = m.var("p", g, t, lower=0, upper=capacity[g])
    m.constraint("balance", Sum(g, p[g, t]) == demand[t])
    m.constraint("ramp_up", p[g, t] - p[g, t - 1] <= ramp[g], where=t > t.first)
    m.constraint("ramp_down", p[g, t - 1] - p[g, t] <= ramp[g], where=t > t.first)
    m.minimize(Sum((g, t), cost[g] * p[g, t]))
    return m


def lqcp(data: Tables) -> Model:
    n = len(data["steps"])
    dx, dt = lqcp_steps(n)
    m = Model("lqcp")
    i, j = m.range("i", 0, n), m.range("j", 0, n)
    target, weight, effort = m.param("target", j), m.param("weight", j), m.param("effort", i)
    y, u = m.var("y", i, j, lower=0, upper=1), m.var("u", i, lower=-1, upper=1, where=i > 0)
    bend = y[i, j - 1] - 2 * y[i, j] + y[i, j + 1] + y[i + 1, j - 1] - 2 * y[i + 1, j] + y[i + 1, j + 1]
    m.constraint("heat", (y[i + 1, j] - y[i, j]) / dt == 0.5 * bend / dx**2, where=(i < n) & (j > 0) & (j < n))
    m.constraint("initial", y[0, j] == 0)
    m.constraint("left", y[i, 2] - 4 * y[i, 1] + 3 * y[i, 0] == 0, where=i > 0)
    m.constraint("right", (y[i, n - 2] - 4 * y[i, n - 1] + 3 * y[i, n]) / (2 * dx) == u[i] - y[i, n], where=i > 0)
    m.minimize(Sum(j, weight[j] * (y[n, j] - target[j]) ** 2) + Sum(i, effort[i] * u[i] ** 2))
    return m


def ijklm(data: Tables) -> Model:
    model = Model("ijklm")
    i, j, k, l, m = (model.set(name) for name in "ijklm")
    ijk, jkl, klm = model.subset("ijk", i, j, k), model.subset("jkl", j, k, l), model.subset("klm", k, l, m)
    need, price = model.param("need", i), model.param("price", m)
    x = model.var("x", i, j, k, l, m, lower=0, upper=1, where=ijk[i, j, k] & jkl[j, k, l] & klm[k, l, m])
    model.constraint("enough", Sum((j, k, l, m), x[i, j, k, l, m]) >= need[i])
    model.minimize(Sum((i, j, k, l, m), price[m] * x[i, j, k, l, m]))
    return model


def dc_flow(data: Tables) -> Model:
    m = Model("dc_flow")
    n, l, g, t = (m.set(name) for name in "nlgt")
    start, end, at = m.map("start", l, to=n), m.map("end", l, to=n), m.map("at", g, to=n)
    b, limit, load = m.param("b", l), m.param("limit", l), m.param("load", n, t)
    cost, capacity = m.param("cost", g), m.param("capacity", g)
    p, angle = m.var("p", g, t, lower=0, upper=capacity[g]), m.var("angle", n, t)
    flow = m.var("flow", l, t, lower=-limit[l], upper=limit[l])
    m.constraint("ohm", flow[l, t] == b[l] * (angle[start[l], t] - angle[end[l], t]))
    inflow = Sum(l, flow[l, t], where=end[l] == n) - Sum(l, flow[l, t], where=start[l] == n)
    m.constraint("balance", Sum(g, p[g, t], where=at[g] == n) + inflow == load[n, t])
    m.constraint("reference", angle[0, t] == 0)
    m.minimize(Sum((g, t), cost[g] * p[g, t]))
    return m


def load(model: Model, data: Tables, marks: dict[str, float]) -> object:
    problem = model.compile(data)
    marks["arrays"] = time.perf_counter()
    if problem.objective_products is not None:
        from gridform.solvers.backends.adapters import pdlp  # by the warm-up, and never beside `solve`

        return pdlp.load(as_task(problem, "pdlp"))
    highs = Highs()
    if not highs.load(as_task(problem, "highs")):
        raise SystemExit("HiGHS refused the model")
    return highs


def optimum(model: Model, data: Tables) -> float:
    return solve(model, data).objective
