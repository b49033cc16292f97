import itertools

import numpy as np
import pandas as pd
import pytest
from support.grids import random_grid

from gridform.dsl import DataError, SolverError
from gridform.models import run
from gridform.models.flexibility import Dispatcher
from gridform.models.flexibility.dispatcher import Paths

PERIODS = 4
POLICIES = [
    ("envelope", "auto", "convex", 2),
    ("envelope", "interpolation", "convex", 2),
    ("envelope", "auto", "general", 2),
    ("envelope", "interpolation", "general", 2),
    ("rectangular", "auto", "convex", 2),
    ("single_ess", "auto", "general", 1),
    ("enumeration", "auto", "convex", 2),
    ("affine", "auto", "relaxed", 2),
]


def solved(data, method="envelope", **settings):
    return run("flexibility", data, {"method": method, **settings})


def line_flows(data, injection):
    """By the network's own equations, from the injections at buses 2 to 4."""
    incidence = np.zeros((len(data["from_bus"]), 4))
    for line, start in data["from_bus"].items():
        incidence[line, [start - 1, data["to_bus"][line] - 1]] = 1, -1
    weighted = incidence[:, 1:] / data["reactance"].to_numpy()[:, None]
    return weighted @ np.linalg.solve(incidence[:, 1:].T @ weighted, injection[1:])


@pytest.mark.parametrize(("method", "policy", "storage_model", "stores"), POLICIES)
@pytest.mark.parametrize("seed", range(2))
def test_100_random_and_extreme_paths_are_delivered(seed, method, policy, storage_model, stores):
    data = random_grid(seed, periods=PERIODS, stores=stores)
    paths = Paths(solved(data, method, storage_model=storage_model), policy, 100)
    corners = np.array(list(itertools.product([0, 1], repeat=PERIODS))).T
    positions = np.hstack([corners, np.random.default_rng(seed).random((PERIODS, 100 - 2**PERIODS))])

    def column(name):
        return data[name].to_numpy()[:, None]

    energy = column("energy_initial")
    for period, position in enumerate(positions):
        target = paths.lower[period] + position * (paths.upper[period] - paths.lower[period])
        mw, _ = paths.step(target)
        injection = np.zeros((4, 100))
        injection[3], injection[2] = mw["generation"][0], -mw["consumption"][0]
        np.add.at(injection, np.array(list(data["storage_bus"].values())) - 1, mw["discharge"] - mw["charge"])
        gained = mw["charge"] * column("charge_efficiency") - mw["discharge"] / column("discharge_efficiency")
        energy = column("retention") * energy + data["period_hours"] * gained
        shares = np.array([mw["charge"] / column("charge_limit"), mw["discharge"] / column("discharge_limit")])
        misses = [
            np.abs(injection.sum(axis=0) + target),
            np.abs(line_flows(data, injection)) - column("line_limit"),
            -energy,
            energy - column("energy_max"),
            mw["generation"] - data["generation_max"]["g"][period + 1],
            mw["consumption"] - data["load_max"]["d"][period + 1],
            *(-values for values in mw.values()),
            (shares.max(axis=0) if storage_model == "relaxed" else shares.sum(axis=0)) - 1,
            shares.min(axis=0) * (storage_model == "general"),
        ]
        assert max(miss.max() for miss in misses) < 2e-5


def test_greedy_is_never_dearer_than_interpolation_within_the_envelope():
    result = solved(random_grid(3))
    middle = result.tables["band"][["lower", "upper"]].mean(axis=1)
    greedy, blind = (
        Dispatcher(result, policy).deliver(middle).groupby("period")["cost"].sum()
        for policy in ("auto", "interpolation")
    )
    assert (greedy <= blind + 1e-3).all()
    assert greedy.sum() < blind.sum()


def test_widening_keeps_the_index_and_never_narrows_the_envelopes():
    data = random_grid(4, periods=5)
    plain, wide = (solved(data, widen=widen) for widen in (False, True))
    room = [
        (r.value("draw_high") - r.value("draw_low")).mul(data["weight"], level="period").sum() for r in (plain, wide)
    ]
    assert wide.objective == pytest.approx(plain.objective)
    assert room[1] >= room[0] - 1e-7


def test_steps_from_python_match_a_table_in_the_case():
    data = random_grid(5, meshed=False)
    result = solved(data, "rectangular", power_flow="lindistflow")
    set_points = result.value("upper")
    dispatcher = Dispatcher(result)
    stepped = pd.concat([dispatcher.step(value) for value in set_points], ignore_index=True)
    tabled = solved(data | {"set_point": set_points}, "rectangular", power_flow="lindistflow")
    pd.testing.assert_frame_equal(stepped, tabled.tables["dispatch"])
    assert tabled.metrics["dispatch_cost"] == pytest.approx(stepped["cost"].sum())
    with pytest.raises(DataError, match="have been delivered"):
        dispatcher.step(0)


def test_a_set_point_outside_the_band_is_refused_by_period_and_changes_nothing():
    result = solved(random_grid(6))
    dispatcher, upper = Dispatcher(result), result.value("upper")
    with pytest.raises(DataError, match="period 3 is outside"):
        dispatcher.deliver(upper + pd.Series({1: 0, 2: 0, 3: 0.01}))
    with pytest.raises(DataError, match="without a gap"):
        dispatcher.deliver({2: upper[2]})
    assert set(dispatcher.step(upper[1])["period"]) == {1}


@pytest.mark.parametrize("method", ["two_stage", "outer"])
def test_an_outer_band_has_no_dispatcher(method):
    with pytest.raises(SolverError, match="future"):
        Dispatcher(solved("example2", method))
