"""gridform's whole `solve`, with workers that hand back no answer as soon as their solver holds the model."""

import time
from pathlib import Path

import psutil
import with_gridform
from cases import Tables

from gridform.dsl import Model
from gridform.solvers import solve
from gridform.solvers.backends.workers import process

_ONLY_LOAD = """
from gridform.solvers.backends.adapters import highs
from gridform.solvers.backends import task
from gridform.solvers.backends.workers import worker
def only_load(given, control):
    if given.solver == "highs":
        solver = highs.Highs()
        assert solver.load(given)
        solver.close()
    else:
        from gridform.solvers.backends.adapters import pdlp
        pdlp.load(given)
    return task.Outcome(verdict="limit")
worker.solve = only_load
serve("""
_ORDINARY = process._BOOTSTRAP


def build(name: str, data: Tables) -> Model:
    return getattr(with_gridform, name)(data)


def load(model: Model, data: Tables, marks: dict[str, float]) -> object:
    process._BOOTSTRAP = _ORDINARY.replace("serve(", _ONLY_LOAD)
    result = solve(model, data, "pdlp" if model.name == "lqcp" else "highs")
    if result.status != "limit":
        raise SystemExit(f"the workers did more than load, or failed to: {result.status} {result.notes}")
    return result


def other_megabytes() -> float:
    """The workers' peaks, on Linux. One that is still starting is counted at its full size."""
    while not all(worker.ready or worker.ended for worker in process._everyone):
        time.sleep(0.01)
    statuses = [Path(f"/proc/{child.pid}/status").read_text() for child in psutil.Process().children()]
    return sum(int(status.partition("VmHWM:")[2].split()[0]) for status in statuses) * 1024 / 1e6


optimum = with_gridform.optimum
