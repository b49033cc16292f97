"""Representative weeks against brute force and closed forms."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from support.command import shared

from gridform.dsl.errors import DataError
from gridform.models.storage_investment.weeks import representative_weeks


def stamped(columns, start="2024-01-01", zone=None):
    table = pd.DataFrame(columns)
    return table.set_axis(pd.date_range(start, periods=len(table), freq="h", tz=zone))


def small_year(seed, weeks=9):
    random = np.random.default_rng(seed)
    level, spread = random.normal(size=(2, weeks, 2)).repeat(168, axis=1)
    return stamped((5 + level + spread * random.normal(size=level.shape)) * [1, 1000])


def repeated(year, subset):
    """The year with every week replaced by the one of the subset that is most like it, and who replaced each."""
    weeks = year.to_numpy().reshape(-1, 168, year.shape[1])
    curves = np.sort(weeks, axis=1) / year.std().to_numpy()
    owners = [min(subset, key=lambda kept: np.linalg.norm(curve - curves[kept])) for curve in curves]
    return np.concatenate(weeks[owners]), owners


def curve_gaps(year, subset):
    return np.abs(np.sort(repeated(year, subset)[0], axis=0) - np.sort(year, axis=0)).mean(axis=0)


@pytest.mark.parametrize("count", [1, 2, 3, 4])
@pytest.mark.parametrize("seed", range(3))
def test_weeks_weights_and_errors_are_those_of_brute_force(seed, count):
    year = small_year(seed)
    best = min(combinations(range(9), count), key=lambda subset: (curve_gaps(year, subset) / year.std()).sum())
    rebuilt, owners = repeated(year, best)
    found = representative_weeks(year, count)
    assert found.weights.to_dict() == pytest.approx({week + 1: owners.count(week) / 9 for week in best})
    size = year.abs().mean().to_numpy()
    assert found.errors["duration_curve"].to_numpy() == pytest.approx(curve_gaps(year, best) / size)
    assert found.errors["mean"].to_numpy() == pytest.approx((rebuilt - year.to_numpy()).mean(axis=0) / size)


def test_a_year_of_three_kinds_of_week_is_matched_exactly():
    kinds = np.random.default_rng(0).permutation([1] * 7 + [2] * 15 + [5] * 30)
    found = representative_weeks(stamped({"load": np.outer(kinds, np.arange(168)).ravel(), "idle": 0}), 3)
    assert {kinds[week - 1]: 52 * weight for week, weight in found.weights.items()} == pytest.approx(
        {1: 7, 2: 15, 5: 30}
    )
    assert found.errors.to_numpy() == pytest.approx(0, abs=1e-9)


def test_identical_weeks_each_keep_a_weight():
    assert representative_weeks(stamped({"load": [7.0] * 504}), 3).weights.tolist() == pytest.approx([1 / 3] * 3)


def test_units_and_the_order_of_rows_do_not_matter():
    year = small_year(4, weeks=20)
    other = (year * [1e6, 1e-6] + [0, 3]).sample(frac=1, random_state=0)
    pd.testing.assert_series_equal(representative_weeks(year, 4).weights, representative_weeks(other, 4).weights)


def test_leftover_hours_count_in_the_errors_only():
    found = representative_weeks(stamped({"load": [1.0] * 168 + [9.0] * 24}), 1)
    assert found.weights.to_dict() == {1: 1} and set(found.series["load"]) == {1}
    assert found.errors.loc["load"].to_dict() == pytest.approx({"mean": -0.5, "duration_curve": 0.5})


@pytest.mark.parametrize("start", ["2024-03-25", "2024-10-21"])
def test_a_week_is_168_real_hours_when_the_clocks_change(start):
    hours = stamped({("load", "north"): range(336), ("wind", "north"): 0.5}, start, "Europe/Berlin")
    hours = hours.rename_axis(columns=["kind", "bus"])
    found = representative_weeks(hours, 2)
    assert found.series["load", "north"].to_dict() == {(1 + h // 168, 1 + h % 168): h for h in range(336)}
    assert found.series.index.names == ["week", "period"] and found.series.columns.identical(hours.columns)
    assert found.errors.index.identical(hours.columns)
    with pytest.raises(DataError, match="If the clocks changed"):
        representative_weeks(hours.tz_localize(None), 2)
    mended = hours.tz_localize(None).tz_localize("Europe/Berlin", ambiguous="infer")
    assert representative_weeks(mended, 2).series.equals(found.series)


YEAR = stamped({"load": np.arange(400.0)})


@pytest.mark.parametrize(
    ("hourly", "count", "message"),
    [
        (YEAR.drop(YEAR.index[5]), 1, "gap: 2024-01-01 04:00:00 is followed by 2024-01-01 06:00:00"),
        (pd.concat([YEAR, YEAR.iloc[[3]]]), 1, "2024-01-01 03:00:00 is repeated"),
        (YEAR.where(YEAR != 2), 1, "'load' is nan at 2024-01-01 02:00:00"),
        (YEAR.astype("Float64").where(YEAR != 2), 1, "'load' is nan"),
        (YEAR.replace(399, np.inf), 1, "'load' is inf"),
        (YEAR.resample("15min").ffill(), 1, "not hourly"),
        (YEAR.resample("D").mean(), 1, "not hourly"),
        (YEAR.set_axis(YEAR.index.where(YEAR["load"] != 1)), 1, "row 2 .* no time stamp"),
        (YEAR.reset_index(drop=True), 1, "time stamps as their index"),
        (YEAR.assign(note="dry"), 1, "'note' holds .* not numbers"),
        (YEAR[["load", "load"]], 1, "'load' is repeated"),
        (YEAR["load"], 1, "must be a DataFrame"),
        (YEAR[[]], 1, "empty"),
        (YEAR, 3, "400 hours given make 2 whole weeks"),
        (YEAR.iloc[:1], 1, "0 whole weeks"),
        (YEAR, 0, "whole number from 1"),
        (YEAR, 1.5, "whole number from 1"),
    ],
)
def test_bad_input_is_named(hourly, count, message):
    with pytest.raises(DataError, match=message):
        representative_weeks(hourly, count)


def test_four_weeks_of_a_real_year_beat_one_from_each_season():
    table = pd.read_csv(shared("data/europe_year/de_2024_hourly.csv"), index_col="utc_start", parse_dates=True)
    year = table.drop(columns="local_start").tz_convert("Europe/Berlin")
    found = representative_weeks(year, 4)
    assert found.weights.sum() == pytest.approx(1)
    for week in found.weights.index:
        assert (found.series.loc[week].to_numpy() == year.iloc[168 * (week - 1) : 168 * week].to_numpy()).all()
    seasons = year[np.isin(np.arange(len(year)) // 168, [2, 15, 28, 41])]
    shares = (np.arange(2000) + 0.5) / 2000
    gaps = (seasons.quantile(shares) - year.quantile(shares)).abs().mean() / year.abs().mean()
    assert found.errors["duration_curve"].mean() < gaps.mean()
    assert found.errors["mean"].abs().max() < 0.1
