import pytest
from support.small_models import SOLVERS


@pytest.fixture(params=SOLVERS)
def solver(request):
    return request.param
