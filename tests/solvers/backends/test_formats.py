"""Packed protobuf fields, solver logs and HiGHS's solution file."""

import numpy as np
import pytest
from ortools.math_opt import model_pb2

from gridform.solvers.backends.adapters.logs import follow_log, last_highs_solution, safe_highs_bound
from gridform.solvers.backends.adapters.wire import doubles, extend
from gridform.solvers.backends.task import Progress


@pytest.mark.parametrize("count", [0, 3, 500])
@pytest.mark.parametrize("largest", [0, 127, 128, 16384, 2**32 - 1, 2**32, 2**62])
def test_packed_fields_equal_ones_filled_from_lists(count, largest):
    random = np.random.default_rng(0)
    ids, values = random.integers(0, largest + 1, count), random.normal(size=2 * count)[::2]
    ids[:1], values[:1] = largest, -np.inf
    fields = {"ids": ids, "lower_bounds": values, "upper_bounds": -values, "integers": values > 0}
    message = model_pb2.VariablesProto()
    extend(message, **fields)
    assert message == model_pb2.VariablesProto(**{name: array.tolist() for name, array in fields.items()})
    assert np.array_equal(doubles(message, "lower_bounds"), values)


def test_a_solution_file_cut_anywhere_gives_its_last_whole_entry(tmp_path):
    first, second = b"Objective 9\n# Columns 2\n 1\n 0.25\n", b"Objective 8\n# Columns 2\n 3\n 1.5e-07\n"
    path = tmp_path / "incumbent"
    assert last_highs_solution(path, 2) is None
    for length in range(len(first + second) + 1):
        path.write_bytes((first + second)[:length])
        x = last_highs_solution(path, 2)
        if length < len(first):
            assert x is None
        else:
            assert x.tolist() == ([3, 1.5e-7] if length == len(first + second) else [1, 0.25])


@pytest.mark.parametrize("bound", [2 / 3, -2 / 3, 1.0000000049e12, -1.0000000049e-5])
def test_a_logged_bound_is_rounded_to_the_safe_side(bound):
    logged = float(f"{bound:.9g}")
    assert safe_highs_bound(logged, maximize=False) <= bound <= safe_highs_bound(logged, maximize=True)


@pytest.mark.parametrize(
    ("solver", "maximize", "line", "expected"),
    [
        ("highs", False, " J       0       0         0   0.00%   -inf     24     Large   0", Progress(24, None)),
        ("highs", False, "      1204k    43        31  12.50%   1.5e+09  inf    inf     8", Progress(None, 1.5e9)),
        ("scip", False, "r 0.2s|  36 |shifting| 1.000000e+02 | 1.200000e+02 |  20.00%| unknown", Progress(120, 100)),
        ("scip", False, " 12.0s|   1 |  1278k |-1.000000e+02 |      --      |    Inf | unknown", Progress(None, -100)),
        ("cp-sat", True, "#2       0.01s best:48    next:[49,100] default_lp", Progress(48, 100)),
        ("cp-sat", False, "#Bound   0.01s best:inf  next:[-7,100] default_lp", Progress(None, -7)),
    ],
)
def test_log_lines(make_task, solver, maximize, line, expected):
    seen = []
    follow_log(make_task(solver, [1], maximize=maximize), seen.append)(["Presolving model", line, line])
    assert seen == [expected]
