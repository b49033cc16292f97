"""Independent parts, each solved apart: search trees multiply when joined, and parts can run side by side."""

from __future__ import annotations

from gridform.dsl.compiling.problem import Problem
from gridform.solvers.arrays.bundles import bundles_of
from gridform.solvers.methods.direct import Direct
from gridform.solvers.methods.method import DoesNotApply, Search
from gridform.solvers.settings import Settings


def plan(problem: Problem, settings: Settings) -> Search:
    if settings.log:
        raise DoesNotApply("the logs of its parts would be mixed up")
    if (bundles := bundles_of(problem)) is None:
        raise DoesNotApply("the model is in one piece, or its parts are too small to gain by")
    return lambda judge: Direct(judge, bundles).run()
