"""Rows written in place, against a dense matrix that is filled entry by entry."""

import numpy as np
import pytest

from gridform.dsl.compiling.stacking import EvenRows, Strip, scattered, stack

WIDTH = 9


def random_strip(random, shape):
    """Few columns and small whole coefficients, so that entries repeat and cancel."""

    def part(least, most):
        return random.integers(least, most + 1, [size if random.random() < 0.6 else 1 for size in shape])

    return Strip(shape, [part(0, 2) for _ in range(random.integers(1, 4))], part(-1, 1).astype(float))


def dense(height, placed):
    matrix = np.zeros((height, WIDTH))
    for rows, strip in placed:
        arrays = (np.broadcast_to(a, strip.shape).ravel() for a in (rows, sum(strip.column_parts), strip.coefficient))
        for row, column, value in zip(*arrays, strict=True):
            matrix[row, column] += value
    return matrix


def random_part(random):
    shape = tuple(random.integers(1, 4, random.integers(0, 3)).tolist())
    height = int(np.prod(shape))
    strips = [random_strip(random, shape + (2,) * random.integers(0, 3)) for _ in range(random.integers(0, 4))]
    strips += strips[: random.integers(0, 2)]
    if strips and random.random() < 0.5:
        placed = [(random.integers(0, height, strip.shape), strip) for strip in strips]
        return scattered(placed, height, WIDTH), dense(height, placed)
    placed = [(np.arange(height).reshape(shape + (1,) * (len(s.shape) - len(shape))), s) for s in strips]
    return EvenRows.of(shape, strips), dense(height, placed)


@pytest.mark.parametrize("seed", range(3))
def test_stacked_rows_are_sorted_and_hold_each_sum_that_is_not_zero(seed):
    random = np.random.default_rng(seed)
    for _ in range(150):
        parts, expected = zip(*(random_part(random) for _ in range(random.integers(1, 4))), strict=True)
        found, expected = stack(parts, WIDTH), np.vstack(expected)
        rows, columns = np.nonzero(expected)
        assert found.shape == expected.shape
        assert np.diff(found.indptr).tolist() == np.bincount(rows, minlength=len(expected)).tolist()
        assert (found.indices.tolist(), found.data.tolist()) == (columns.tolist(), expected[rows, columns].tolist())
