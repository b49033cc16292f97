"""How a problem is to be solved."""

from __future__ import annotations

import functools
import math
import numbers
import sys
import time
from collections.abc import Callable, Hashable, Mapping
from typing import TypeVar, cast

import attrs
import numpy as np

from gridform.dsl.errors import SolverError, suggest

DEFAULT_GAP = 1e-4
SOLVERS = ("highs", "piqp", "clarabel", "scip", "glop", "cbc", "pdlp", "cp-sat", "gurobi", "cplex")
LICENSED = ("gurobi", "cplex")  # extras, which run only where they are named
_LARGEST_SEED = 2_000_000_000  # that every solver takes
_MOST_THREADS = 1024
_MOST_HINTS = 16

Hint = TypeVar("Hint")
Options = Mapping[str, bool | int | float | str]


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


@attrs.define(eq=False)
class Transcript:
    """The solvers' logs: shown as they come, and kept for a result's folder."""

    pieces: list[str] = attrs.field(factory=list)

    def write(self, text: str) -> None:
        self.pieces.append(text)
        print(text, end="", file=sys.stderr, flush=True)  # Python's own stream, which is the one a notebook shows


def _plain(value: object) -> object:
    return value.item() if isinstance(value, np.generic) else value


def _own_options(given: Options | None) -> Options:
    """A copy, with plain values."""
    if given is not None and not isinstance(given, Mapping):
        raise SolverError(f"options= takes a dict of a solver's own options, not {given!r}.")
    options = {name: _plain(value) for name, value in (given or {}).items()}
    for name, value in options.items():
        if not isinstance(name, str) or not isinstance(value, bool | int | float | str):
            raise SolverError(f"a solver's option is a name with a number, a flag or text, not {name!r}: {value!r}.")
    return cast("Options", options)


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
    log: bool = False
    options: Options = attrs.field(default=None, converter=_own_options, hash=False)  # the named solver's own
    threads: int | None = None
    seed: int | None = None
    relax: bool = False
    transcript: Transcript = attrs.field(factory=Transcript, eq=False)  # shared by all the solves of one study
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
        for name in ("decompose", "log", "relax"):
            if not isinstance(flag := getattr(self, name), bool | np.bool_):
                raise SolverError(f"{name} takes True or False, not {flag!r}.")
        for name, least, most in (("threads", 1, _MOST_THREADS), ("seed", 0, _LARGEST_SEED)):
            count = getattr(self, name)
            if count is not None and not (type(_plain(count)) is int and least <= count <= most):
                raise SolverError(f"{name} takes a whole number from {least} to {most:,}, not {count!r}.")
        if self.options and self.solver == "auto":
            raise SolverError(
                f"an option such as {next(iter(self.options))!r} is one solver's own, so name that solver with "
                "solver= or --solver. A model's options and parameters go in settings or --set."
            )
        if self.scheduler is not None and (self.log or self.options):
            raise SolverError("a log and options are for one solver on the whole model, and a scheduler for its parts.")
        if self.scheduler is not None and not isinstance(self.scheduler, str):
            raise SolverError(f"a scheduler is an address such as 'tcp://127.0.0.1:8786', not {self.scheduler!r}.")
        if self.scheduler is not None and not self.decompose:
            raise SolverError("a scheduler is for the parts of a decomposed model, and decomposition is turned off.")

    def __reduce__(self) -> tuple[Callable[[], Settings], tuple[()]]:
        """The listener and the hints belong to this process, so a pickle leaves them out."""
        kept = attrs.asdict(self, recurse=False, filter=attrs.filters.exclude("listener", "hints"))
        return functools.partial(Settings, **kept), ()

    @property
    def asked(self) -> dict[str, object]:
        """As a result records them."""
        return {"solver": self.solver, "time_limit": self.time_limit, "gap": self.gap} | self.controls

    @property
    def controls(self) -> dict[str, object]:
        """Those that were given, of the ones that can change an answer."""
        given = {"solver_options": self.options or None, "threads": self.threads, "seed": self.seed}
        given["relax"] = self.relax or None
        return {name: _plain(value) for name, value in given.items() if value is not None}

    @property
    def wants_whole_model(self) -> bool:
        """Options mean little for pieces of it, and a licence may not allow several solves at once."""
        return bool(self.options or (self.solver in LICENSED and self.scheduler is None))

    def aside(self) -> Settings:
        """For a solve that checks or prepares the one that the user's log and options are for."""
        return attrs.evolve(self, log=False, options=None)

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
            return self.aside()
        return attrs.evolve(self.aside(), deadline=max(self.deadline, time.monotonic() + seconds))

    @property
    def expired(self) -> bool:
        return self.deadline is not None and time.monotonic() >= self.deadline


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)
