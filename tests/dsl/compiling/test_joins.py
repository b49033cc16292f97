"""Sorting and searching codes, against Python's own sort and dict."""

import numpy as np
import pytest

from gridform.dsl.compiling.joins import KeyTable, stable_order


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
