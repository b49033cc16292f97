from itertools import pairwise

from hypothesis import given, settings
from hypothesis import strategies as st

from gridform.solvers.sweeps.grid import Grid
from gridform.solvers.sweeps.runs import Runs

SEEDED = settings(derandomize=True, deadline=None, max_examples=50, database=None)


@SEEDED
@given(st.lists(st.integers(1, 4).flatmap(lambda n: st.permutations(range(n))), min_size=1, max_size=3), st.data())
def test_the_path_visits_every_point_in_single_steps(values, data):
    grid = Grid(dict(zip("abc", values, strict=False)))
    slow = data.draw(st.sampled_from(list(grid.values)))
    path = grid.path([slow])
    assert sorted(path) == list(range(grid.size))
    points = [grid.point(number) for number in path]
    assert all(sum(abs(one[key] - other[key]) for key in one) == 1 for one, other in pairwise(points))
    assert [point[slow] for point in points] == sorted(point[slow] for point in points)


@SEEDED
@given(st.integers(0, 40), st.integers(1, 5), st.randoms(use_true_random=False))
def test_every_point_is_taken_once_whichever_seat_is_quicker(count, seats, random):
    runs, taken = Runs(range(count), seats), []
    while runs:
        taken.append(runs.take(random.randrange(seats)))
    assert sorted(taken) == list(range(count))


def test_a_seat_that_has_finished_takes_the_far_half_of_another():
    runs = Runs(range(10), 2)
    assert runs.take(1) == 5
    assert [runs.take(0) for _ in range(7)] == [0, 1, 2, 3, 4, 8, 9]
    assert runs.take(1) == 6
