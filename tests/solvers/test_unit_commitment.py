"""examples/unit_commitment.py against trying every schedule, with the rules stated as an operator would."""

import runpy
from itertools import groupby, product

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog
from support.command import EXAMPLES

from gridform import solve

CASE = EXAMPLES / "unit_commitment_case"
UNITS = list(pd.read_csv(CASE / "units.csv").itertuples())
CURVES = dict(list(pd.read_csv(CASE / "curves.csv").groupby("unit")))
STARTS = dict(list(pd.read_csv(CASE / "starts.csv").groupby("unit")))
HOURS = pd.read_csv(CASE / "hours.csv")
WIND = pd.read_csv(CASE / "renewables.csv").most.to_numpy()
T = len(HOURS)


def schedules(unit):
    """Each schedule that keeps the minimum times, with the cost of its starts and the most output in each hour."""
    past = (unit.was_on,) * (unit.was_up + unit.was_down)
    starts = STARTS[unit.unit]
    for on in product((0, 1), repeat=T):
        ended = [(state, len(list(run))) for state, run in groupby(past + on)][:-1]
        if any(hours < (unit.up_time if state else unit.down_time) for state, hours in ended):
            continue
        if unit.was_on and not on[0] and unit.was_at > unit.stop_limit:
            continue
        cost = sum(starts.start_cost[starts.lag <= hours].iloc[-1] for state, hours in ended if not state)
        first = np.where((unit.was_on, *on[:-1]), unit.p_max, unit.start_limit)
        last = np.where((*on[1:], 1), unit.p_max, unit.stop_limit)
        yield np.array(on), cost, np.minimum(first, last) * on


def running_cost(plan, demand):
    """An LP in each unit's output above its minimum, reserve and cost, hour by hour."""
    above, spare, cost = np.eye(3 * len(UNITS) * T).reshape(3, len(UNITS), T, -1)
    rows = [(-spare.sum(0), -HOURS.reserve)]
    for n, (unit, (on, _, most)) in enumerate(zip(UNITS, plan, strict=True)):
        rise = np.diff(above[n], axis=0, prepend=0)
        before = np.eye(T)[0] * unit.was_on * (unit.was_at - unit.p_min)
        rows += [(above[n] + spare[n], most - unit.p_min * on)]
        rows += [(rise + spare[n], unit.ramp_up + before), (-rise, unit.ramp_down - before)]
        x, y = CURVES[unit.unit].output.to_numpy(), CURVES[unit.unit].cost.to_numpy()
        for slope, x0, y0 in zip(np.diff(y) / np.diff(x), x, y, strict=False):
            rows += [(slope * above[n] - cost[n], on * (slope * (x0 - unit.p_min) - y0))]
    left = demand - sum(unit.p_min * on for unit, (on, _, _) in zip(UNITS, plan, strict=True))
    rows += [(above.sum(0), left), (-above.sum(0), WIND - left)]
    found = linprog(cost.sum((0, 1)), np.vstack([a for a, _ in rows]), np.concatenate([b for _, b in rows]))
    return found.fun if found.success else np.inf


def least_cost(demand):
    return min(
        running_cost(plan, demand) + sum(cost for _, cost, _ in plan)
        for plan in product(*map(schedules, UNITS))
        if (sum(most for _, _, most in plan) + WIND >= demand + HOURS.reserve.to_numpy()).all()
    )


@pytest.mark.parametrize(
    "demand",
    [HOURS.demand, [150, 235, 130, 120, 230, 290], [170, 260, 215, 100, 90, 240], [130, 120, 120, 240, 150, 270]],
)
def test_the_optimum_is_the_best_of_all_schedules(demand):
    m = runpy.run_path(str(EXAMPLES / "unit_commitment.py"))["m"]
    result = solve(m, m.read(CASE) | {"demand": dict(zip(HOURS.hour, demand, strict=True))})
    assert result.status == "optimal"
    assert result.objective == pytest.approx(least_cost(np.array(demand)))
