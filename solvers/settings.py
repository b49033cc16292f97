"""How a problem is to be solved."""

from __future__ import annotations

import functools
import math
import numbers
import time
from collections.abc import Callable, Hashable
from typing import TypeVar, cast

import attrs
import numpy as np

from gridform.dsl.errors import SolverError, suggest

DEFAULT_GAP = 1e-4
SOLVERS = ("highs", "piqp", "scip", "glop", "cbc", "pdlp", "cp-sat")
_MOST_HINTS = 16

Hint = TypeVar("Hint")


@attrs.frozen
class Update:
    """News from a running solve, for a progress display."""

    activity: str
    objective: float | None = None
    bound: float | None = None


@attrs.define
class Allowance:
    """The time that second opinions may take beyond their share. Once in a run, nobody notices it."""

    seconds: float = 1.2


@attrs.define(eq=False)
class Hints:
    """What solves leave for later ones of the same shape to start from. A wrong hint can only cost time."""

    _kept: dict[tuple[type, Hashable], object] = attrs.field(factory=dict, init=False)

    def recall(self, kind: type[Hint], shape: Hashable) -> Hint | None:
        return cast("Hint | None", self._kept.get((kind, shape)))

    def remember(self, hint: object, shape: Hashable) -> None:
        others = [item for item in list(self._kept.items()) if item[0] != (type(hint), shape)]
        self._kept = dict([*others, ((type(hint), shape), hint)][-_MOST_HINTS:])


@attrs.frozen(kw_only=True)
class Settings:
    solver: str = "auto"
    time_limit: float | None = None
    gap: float = DEFAULT_GAP
    deadline: float | None = None  # on time.monotonic(); shared by all the solves of one study
    start: np.ndarray | None = attrs.field(default=None, eq=False)  # a feasible point
    presolve: bool = True
    decompose: bool = True
    scheduler: str | None = None  # the address of a Dask cluster for the parts
    hints: Hints = attrs.field(factory=Hints, eq=False)  # shared by solves that follow from one another
    spare: Allowance = attrs.field(factory=Allowance, eq=False)  # shared by all the solves of one study
    listener: Callable[[Update], None] = lambda update: None

    def __attrs_post_init__(self) -> None:
        names = ["auto", *SOLVERS]
        if self.solver not in names:
            raise SolverError(
                f"there is no solver {self.solver!r}. Choose from {', '.join(names)}.{suggest(self.solver, names)}"
            )
        if self.time_limit is not None and not (_is_number(self.time_limit) and self.time_limit > 0):
            raise SolverError(f"the time limit must be a positive number of seconds, not {self.time_limit!r}.")
        if not (_is_number(self.gap) and 0 <= self.gap < math.inf):
            raise SolverError(f"the gap must be a fraction from 0 up, such as 0.01 for 1 %, not {self.gap!r}.")
        if not isinstance(self.decompose, bool | np.bool_):
            raise SolverError(f"decompose takes True or False, not {self.decompose!r}.")
        if self.scheduler is not None and not isinstance(self.scheduler, str):
            raise SolverError(f"a scheduler is an address such as 'tcp://127.0.0.1:8786', not {self.scheduler!r}.")
        if self.scheduler is not None and not self.decompose:
            raise SolverError("a scheduler is for the parts of a decomposed model, and decomposition is turned off.")

    def __reduce__(self) -> tuple[Callable[[], Settings], tuple[()]]:
        """The listener and the hints belong to this process, so a pickle leaves them out."""
        kept = attrs.asdict(self, recurse=False, filter=attrs.filters.exclude("listener", "hints"))
        return functools.partial(Settings, **kept), ()

    def started(self) -> Settings:
        """These settings with the clock running."""
        if self.deadline is not None or self.time_limit is None or math.isinf(self.time_limit):
            return self
        return attrs.evolve(self, deadline=time.monotonic() + self.time_limit)

    def during(self, step: str) -> Settings:
        """Settings under which progress is reported as this step of a longer task."""
        return attrs.evolve(self, listener=lambda update: self.listener(attrs.evolve(update, activity=step)))

    def silent(self) -> Settings:
        """For a step of a method that reports its own progress."""
        return attrs.evolve(self, listener=lambda update: None)

    def within(self, seconds: float) -> Settings:
        """Settings that leave at most `seconds`."""
        return attrs.evolve(self, deadline=min(self.deadline or math.inf, time.monotonic() + seconds))

    def with_grace(self, seconds: float) -> Settings:
        """Settings that leave at least `seconds`, for a short step that makes a found solution usable."""
        if self.deadline is None:
            return self
        return attrs.evolve(self, deadline=max(self.deadline, time.monotonic() + seconds))

    @property
    def expired(self) -> bool:
        return self.deadline is not None and time.monotonic() >= self.deadline


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)
