"""Finds out before any work whether a named solver is there and takes the options that it is given."""

from __future__ import annotations

import numpy as np

from gridform.dsl.errors import SolverError
from gridform.solvers.backends.task import Rows, Task
from gridform.solvers.backends.workers.pool import run_tasks
from gridform.solvers.settings import LICENSED, Settings


def check_solver(settings: Settings) -> None:
    """By a problem of one variable, so that bad input is refused even where the model needs no solver."""
    if not settings.options and settings.solver not in LICENSED:
        return
    one = np.ones(1)
    task = Task(
        solver=settings.solver,
        cost=one,
        lower=0 * one,
        upper=one,
        integer=np.array([settings.solver == "cp-sat"]),
        rows=Rows(np.arange(2), np.arange(1), one, 0 * one, one),
        options=settings.options,
    )
    (outcome,) = run_tasks([task])
    if outcome.interrupted:
        raise KeyboardInterrupt
    if outcome.refused:
        raise SolverError(outcome.message)
    if outcome.verdict == "error":
        given = " with these options" * bool(settings.options)
        raise SolverError(f"{settings.solver} does not run{given}: {outcome.message}")
