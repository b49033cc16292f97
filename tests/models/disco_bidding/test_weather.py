from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from gridform.dsl import DataError
from gridform.models.disco_bidding.weather import make_scenarios, solar_output, wind_output

DAY = {
    "load": {1: 20.0, 2: 30.0, 3: 25.0},
    "wind_speed": {1: 9.0, 2: 7.0, 3: 11.0},
    "irradiance": {1: 0.0, 2: 800.0, 3: 400.0},
    "temperature": {1: 10.0, 2: 45.0, 3: 25.0},
    "capacity": {"hill": 2.0, "roof": 1.5, "coast": 4.0},
    "kind": {"hill": "wind", "roof": "solar", "coast": "wind"},
    "count": 4,
    "samples": 60,
}


def test_wind_curve_at_its_corners_and_between():
    speeds = pd.Series([0, 2, 3, 4, 10, 10.01], list("abcdef"))
    output = wind_output(speeds, cut_in=2, rated=4, cut_out=10)
    assert output.to_dict() == pytest.approx({"a": 0, "b": 0, "c": 19 / 56, "d": 1, "e": 1, "f": 0})
    assert wind_output(12) == 1


def test_solar_output_follows_light_and_heat_up_to_capacity():
    assert solar_output(1000, 25) == 1
    assert solar_output([0, 500, 1200], 45, coefficient=-0.005) == pytest.approx([0, 0.45, 1])
    by_label = solar_output(pd.Series({"a": 500, "b": 800}), pd.Series({"b": 25, "a": 5}), coefficient=-0.005)
    assert by_label.to_dict() == pytest.approx({"a": 0.55, "b": 0.8})


def continuous(name, deviation):
    if name == "load":
        return stats.norm(1, deviation)
    if name == "wind":
        shape = optimize.brentq(lambda k: stats.weibull_min.std(k) / stats.weibull_min.mean(k) - deviation, 0.5, 50)
        return stats.weibull_min(shape, scale=1 / stats.weibull_min.mean(shape))
    top = 1 + 2 * deviation
    mean, variance = 1 / top, (deviation / top) ** 2
    size = mean * (1 - mean) / variance - 1
    return stats.beta(mean * size, (1 - mean) * size, scale=top)


@pytest.mark.parametrize("deviation", [0.05, 0.3])
@pytest.mark.parametrize(("name", "intervals"), [("load", 7), ("wind", 5), ("irradiance", 5)])
def test_draws_are_the_intervals_means_at_the_intervals_probabilities(name, intervals, deviation):
    ones = dict.fromkeys(range(40), 1.0)
    made = make_scenarios(
        **dict.fromkeys(("load", "wind_speed", "irradiance", "temperature"), ones),
        capacity={"wind": 1, "irradiance": 1},
        kind={"wind": "wind", "irradiance": "solar"},
        count=500,
        samples=500,
        wind_curve=lambda speed: speed,
        solar_curve=lambda light, heat: light,
        **{f"{name}_deviation": deviation},
    )
    drawn = made["load_actual"] if name == "load" else made["renewable_output"][name]
    shares = drawn.value_counts(normalize=True).sort_index()

    law = continuous(name, deviation)
    assert (law.mean(), law.std()) == pytest.approx((1, deviation))
    inner = 1 + deviation * np.linspace(1 - intervals / 2, intervals / 2 - 1, intervals - 1)
    edges = [law.ppf(1e-13), *inner, law.isf(1e-13)]
    chances = np.diff(law.cdf(edges))
    means = [law.expect(lb=edges[k], ub=edges[k + 1], conditional=True) for k in range(intervals)]
    assert shares.index.tolist() == pytest.approx(means, abs=1e-6)
    assert shares.index @ chances == pytest.approx(1, abs=1e-9)
    assert stats.chisquare(shares * len(drawn), chances * len(drawn)).pvalue > 1e-3


def test_without_errors_every_scenario_is_the_forecast():
    turbine = partial(wind_output, cut_in=0, rated=10)
    made = make_scenarios(**DAY, load_deviation=0, wind_deviation=0, irradiance_deviation=0, wind_curve=turbine)
    for scenario in made["scenario"]:
        assert made["load_actual"].xs(scenario, level="scenario").to_dict() == DAY["load"]
        output = made["renewable_output"].xs(scenario, level="scenario")
        assert output["coast"].tolist() == pytest.approx([4 * 0.729, 4 * 0.343, 4])
        assert output["roof"].tolist() == pytest.approx([0, 1.5 * 0.8 * 0.91, 1.5 * 0.4])


@pytest.mark.parametrize("deviation", [1e-6, 1e-3, 0.7, 1])
def test_extreme_deviations_keep_output_within_capacity(deviation):
    output = make_scenarios(**DAY, wind_deviation=deviation, irradiance_deviation=deviation)["renewable_output"]
    for plant, capacity in DAY["capacity"].items():
        assert output[plant].between(0, capacity).all()


def test_kept_paths_are_samples_with_the_probability_of_those_nearest():
    no_plants = {"load": {period: 10 + period**0.5 for period in range(12)}, "capacity": {}, "kind": {}}
    paths = make_scenarios(**no_plants, count=80, samples=80)["load_actual"].unstack("period").to_numpy()
    few = make_scenarios(**no_plants, count=5, samples=80)
    distance = np.linalg.norm(paths[:, None] - few["load_actual"].unstack("period").to_numpy(), axis=2)
    assert few["scenario"] == [1, 2, 3, 4, 5] and few["renewable_output"].empty
    assert distance.min(axis=0) == pytest.approx(0)
    assert few["probability"].tolist() == pytest.approx(np.bincount(distance.argmin(axis=1)) / 80)


def test_the_seed_decides_the_scenarios_and_the_order_of_rows_does_not():
    backwards = {name: pd.Series(given)[::-1] for name, given in DAY.items() if isinstance(given, dict)}
    first = make_scenarios(**DAY)
    for changed in (backwards, {name: backwards[name] for name in ("wind_speed", "temperature", "kind")}):
        again = make_scenarios(**DAY | changed)
        for name in ("load_actual", "renewable_output", "probability"):
            assert again[name].to_dict() == pytest.approx(first[name].to_dict())
    assert not make_scenarios(**DAY, seed=1)["load_actual"].equals(first["load_actual"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"load": [20, 30, 25]}, "load must be a Series or a dict"),
        ({"load": {}}, "load has no periods"),
        ({"load": pd.Series([1, 2], [1, 1])}, "load has 1 twice"),
        ({"load": {1: 20, 2: np.nan, 3: 25}}, "load is nan for 2"),
        ({"wind_speed": {1: 9, 2: 7}}, "wind_speed has no value for 3"),
        ({"wind_speed": {1: 9, 2: -7, 3: 1}}, "wind_speed is -7.0 for 2"),
        ({"irradiance": {1: 0, 2: 0, 3: 0, 4: 0}}, "irradiance has the unknown label 4"),
        ({"temperature": None}, "depends on temperature"),
        ({"capacity": {"hill": "big", "roof": 1, "coast": 1}}, "capacity must be a number"),
        ({"kind": DAY["kind"] | {"roof": "tidal"}}, "'roof' must be 'wind' or 'solar'"),
        ({"count": 0}, "count must be a whole number from 1"),
        ({"samples": 3}, "samples must be a whole number from 4"),
        ({"seed": -1}, "seed must be"),
        ({"load_deviation": 5}, "load_deviation must be a number from 0 to 0.3"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(DataError, match=message):
        make_scenarios(**DAY | change)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (partial(wind_output, 5, cut_in=12), "cut_in < rated"),
        (partial(wind_output, [5, -1]), "speed is -1.0"),
        (partial(solar_output, pd.Series([1, 2]), [20, 25]), "aligns by label"),
        (partial(solar_output, pd.Series({"a": 1}), pd.Series({"b": 20})), "no value for 'a'"),
        (partial(solar_output, [1, 2], [20, 25, 30]), "shape"),
        (partial(solar_output, 500, 25, coefficient=-0.45), "coefficient must be"),
    ],
)
def test_curves_refuse_bad_input(call, message):
    with pytest.raises(DataError, match=message):
        call()
