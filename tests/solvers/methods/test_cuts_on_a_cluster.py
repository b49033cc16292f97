import pytest
from support.linked_models import capacities

from gridform import solve
from gridform.solvers.methods.choosing import find_answer
from gridform.solvers.methods.cuts.search import NAME
from gridform.solvers.settings import Settings


def test_the_parts_outlive_a_killed_worker(scheduler):
    (address, workers), (model, data), values = scheduler, capacities(), []

    def kill_one(update):
        values.append(update.objective)
        if len(values) == 8:
            workers[0].kill()

    found = find_answer(model.compile(data), Settings(scheduler=address, listener=kill_one))

    assert (found.status, found.method, found.notes) == ("optimal", NAME, ())
    assert found.objective == pytest.approx(solve(model, data, "glop").objective, rel=1e-9)
    assert workers[0].wait(30) != 0
    assert values[7:] == sorted(values[7:], reverse=True)  # the best point was never lost

    whole = solve(*capacities(scenarios=1), scheduler=address)
    assert (whole.status, whole.method) == ("optimal", "direct")
    assert whole.notes == (
        "The model was solved on this machine and not on the cluster, since no few variables link it.",
    )
