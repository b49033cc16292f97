import itertools

import numpy as np
import pandas as pd
import pytest

from gridform.dsl import GridformError, GridformWarning
from gridform.solvers.sweeps.grid import Grid
from gridform.solvers.sweeps.inputs import digest
from gridform.solvers.sweeps.points import Row
from gridform.solvers.sweeps.table import as_table


@pytest.mark.parametrize(
    ("given", "values"),
    [
        ("0:3", [0, 1, 2, 3]),
        ("0:0.3:0.1", [0, 0.1, 0.2, 0.3]),
        ("1:-1:-1", [1, 0, -1]),
        ("2:2", [2]),
        ("1e3:2e3:500", [1000, 1500, 2000]),
        ("a, b", ["a", "b"]),
        ("12:00,13:00", ["12:00", "13:00"]),
        (np.linspace(0, 1, 3), [0, 0.5, 1]),
        ({3, 1, 2}, [1, 2, 3]),
    ],
)
def test_ranges_and_lists(given, values):
    assert Grid.of({"k": given}).values["k"] == values


def test_a_range_that_misses_its_end_says_so():
    with pytest.warns(GridformWarning, match="ends at 0.9"):
        assert Grid.of({"k": "0:1:0.3"}).values["k"] == [0, 0.3, 0.6, 0.9]


def test_points_are_the_product_in_order():
    values = {"a": [1, 2], "b": ["x", "y", "z"], "c": [True, False]}
    grid = Grid.of(values)
    assert [tuple(grid.point(n).values()) for n in range(grid.size)] == list(itertools.product(*values.values()))


@pytest.mark.parametrize(
    ("over", "message"),
    [
        ({"k": "0:1:0"}, "--over k: steps of 0 never"),
        ({"k": "9:0"}, "count down"),
        ({"k": "a:b"}, "not a range"),
        ({"k": "0:inf"}, "not a range"),
        ({"k": "1,,2"}, "lacks a value"),
        ({"k": []}, "no values"),
        ({"k": 3}, "give a list"),
        ({"k": [[1, 2]]}, "one number"),
        ({"k": "0:1e99"}, "--over k: .*at most 100,000"),
        ({"k": itertools.count()}, "--over k: .*at most 100,000"),
        ({"a": "1:1000", "b": "1:101"}, r"101,000 points \(1,000 of a × 101 of b\)"),
        ({}, "values by key"),
    ],
)
def test_refusals(over, message):
    with pytest.raises(GridformError, match=message):
        Grid.of(over)


def test_names_that_clash_all_get_a_column():
    row = Row("optimal", 1.0, True, metrics={"k": 7, "metric_k": 8, "status": "open"})
    table = as_table(Grid.of({"k": [5], "gap": [6]}), {0: row})
    wanted = {"k": 5, "swept_gap": 6, "metric_metric_k": 7, "metric_k": 8, "metric_status": "open", "status": "optimal"}
    assert table.loc[0, list(wanted)].to_dict() == wanted


def test_a_digest_sees_the_middle_of_long_data():
    for kind in (np.array, pd.Series, pd.DataFrame):
        values = np.zeros(5000)
        before = digest({"p": kind(values.copy())})
        assert digest({"p": kind(values)}) == before
        values[2500] = 1e-12
        assert digest({"p": kind(values)}) != before
