"""What a method is.

Each has a function `plan(problem, settings)`, which decides from the arrays whether the method applies. It raises
`DoesNotApply` with the reason, or returns the search. A search hands the judge points in the problem's own columns as
it finds them, and bounds that hold for the whole problem. It ends once `judge.is_done`, or when it can do no more.
"""

from __future__ import annotations

from collections.abc import Callable

from gridform.dsl.compiling.problem import Problem
from gridform.solvers.checking.judge import Judge
from gridform.solvers.settings import Settings

Search = Callable[[Judge], None]
Plan = Callable[[Problem, Settings], Search]


class DoesNotApply(Exception):
    """The text says why."""
