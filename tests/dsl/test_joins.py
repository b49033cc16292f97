"""Sorting and searching codes, against Python's own sort and dict."""

import numpy as np
import pytest

from gridform.dsl import joins
from gridform.dsl.cases.supplied import distinct_rows, has_repeats
from gridform.dsl.joins import KeyTable, equal_pairs, stable_order


@pytest.mark.parametrize("cells", [1, 2**16, 2**16 + 1, 2**53, 2**54, 2**62])
@pytest.mark.parametrize("count", [0, 1, 256, 511])
def test_the_order_is_that_of_a_stable_sort(cells, count):
    random = np.random.default_rng(0)
    code = random.choice([0, cells - 1, *random.integers(0, cells, 9)], count)
    assert stable_order(code, cells).tolist() == sorted(range(count), key=code.__getitem__)


def test_keys_that_broadcast_are_found_in_a_sparse_table():
    rows = {(900, 7): 0, (3, 999): 1, (3, 7): 2}
    table = KeyTable(tuple(np.array(list(rows)).T), (1000, 1000))
    down, across = [900, 3, 999, 3], [999, 0, 7]
    found = table.locate([np.array(down)[:, None], np.array(across)])
    assert found.tolist() == [[rows.get((i, j), -1) for j in across] for i in down]
    assert table.locate([np.array(3), np.array(999)]) == 1


@pytest.mark.parametrize("sizes", [(5,), (3, 4, 2), (1000, 1000), (2**40, 2**40)])
@pytest.mark.parametrize("count", [0, 1, 6, 200])
def test_distinct_rows_are_those_of_a_sorted_set(sizes, count):
    random = np.random.default_rng(count)
    for repeated in (0, count // 2):
        rows = random.integers(0, sizes, (count, len(sizes)))
        rows = np.vstack([rows, rows[:repeated]])
        expected, columns = sorted(set(map(tuple, rows.tolist()))), tuple(rows.T.copy())
        assert list(zip(*distinct_rows(columns), strict=True)) == expected
        assert has_repeats(columns) == (len(expected) < len(rows))
        assert np.array_equal(columns, rows.T)  # the caller's arrays are left alone


@pytest.mark.parametrize("is_sorted", [False, True])
@pytest.mark.parametrize("size", [4, 10**6])
def test_equal_pairs_are_those_of_two_loops(size, is_sorted):
    left, right = np.random.default_rng(0).choice([0, 1, size - 1], (2, 30, 2)).tolist()
    right = sorted(right) if is_sorted else right
    found = equal_pairs(np.array(left).T, np.array(right).T, [size, size])
    assert list(zip(*found, strict=True)) == [(i, j) for i in range(30) for j in range(30) if left[i] == right[j]]


def test_numbers_are_coded_by_first_appearance(monkeypatch):
    monkeypatch.setattr(joins, "_EARLY", 8)
    random, taken = np.random.default_rng(0), 0
    for turn in range(300):
        numbers = random.integers(random.integers(-1, 3), random.integers(3, 12), random.integers(0, 30))
        numbers = np.sort(numbers) if turn % 3 == 0 else numbers
        if found := joins.by_first_appearance(numbers):
            taken += 1
            assert found[0].tolist() == list(dict.fromkeys(numbers.tolist()))
            assert np.array_equal(found[0][found[1]], numbers)
    assert 100 < taken < 300
