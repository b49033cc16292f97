"""The logarithm of data."""

import math

import pytest

from gridform.dsl import GridformError, Log, Model, ModelError
from gridform.solvers import solve


def model():
    m = Model()
    x = m.var("x")
    m.constraint("floor", x >= Log(m.param("a")))
    m.minimize(x)
    return m


def test_log_is_the_natural_logarithm():
    assert solve(model(), {"a": 5}).objective == pytest.approx(math.log(5))


@pytest.mark.filterwarnings("error")
def test_log_of_a_negative_number_is_refused():
    with pytest.raises(GridformError, match=r"Log|floor"):
        solve(model(), {"a": -1})


def test_log_of_a_variable_is_refused():
    with pytest.raises(ModelError, match="only data"):
        Log(Model().var("x"))
