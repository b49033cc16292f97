"""Column-and-constraint generation (Zeng and Zhao, Solving Two-Stage Robust Optimization Problems Using a
Column-and-Constraint Generation Method, 2013), for any model with recourse variables."""

from __future__ import annotations

import itertools

import attrs
import numpy as np
from scipy import sparse

from gridform.dsl.compiling.problem import Problem
from gridform.solvers.checking.adversary import attack
from gridform.solvers.checking.contradictions import plain_contradiction
from gridform.solvers.checking.verification import TOLERANCE, verify
from gridform.solvers.methods.two_stage.arrays import minimize_arrays
from gridform.solvers.methods.two_stage.stages import Stages
from gridform.solvers.methods.two_stage.worst_scenario import violating_scenario
from gridform.solvers.search import Answer, Status, under_assumptions
from gridform.solvers.settings import Settings, Update


class _Stopped(Exception):
    """A step ended without a proof, so the search can go no further."""

    def __init__(self, step: str, answer: Answer) -> None:
        self.step, self.answer = step, answer


@attrs.define(eq=False)
class _Generation:
    """Minimises. The master, over the scenarios found so far, bounds from below; each proven worst case from above."""

    stages: Stages
    settings: Settings
    scenarios: list[np.ndarray] = attrs.field(factory=list)
    lower: float = -np.inf
    upper: float = np.inf
    point: np.ndarray | None = None  # the best decision, with its worst scenario and the recourse there
    master: Answer | None = None

    def run(self) -> int:
        """Returns the number of rounds."""
        space = self.stages.space
        ends = attack(space, sparse.csr_array(np.outer([-1.0, 1.0], np.ones(len(space.lower)))))
        self.scenarios += [ends.point(0), ends.point(1)]
        for number in itertools.count(1):
            quiet = self._report(f"round {number}")
            arrays = self.stages.master(self.scenarios)
            self.master, found = minimize_arrays(*arrays, attrs.evolve(quiet, gap=self.settings.gap / 4))
            if found is None or self.master.interrupted:
                raise _Stopped("master problem", self.master)
            self.lower = max(self.lower, -np.inf if self.master.bound is None else self.master.bound)
            known = len(self.scenarios)
            if not self.is_closed:
                self._judge(found[: len(self.stages.first)], self._report(f"round {number}, worst case"))
            if self.point is None and len(self.scenarios) == known:  # the master's own recourse did not hold up
                raise _Stopped("recourse problem", attrs.evolve(self.master, status=Status.ERROR))
            if self.is_closed or len(self.scenarios) == known:
                break
        return number

    @property
    def is_closed(self) -> bool:
        size = abs(self.upper + self.stages.problem.offset / self.stages.unit)
        return self.point is not None and self.upper - self.lower <= self.settings.gap * size + TOLERANCE * max(size, 1)

    def in_users_terms(self, value: float) -> float | None:
        return float(self.stages.unit * value + self.stages.problem.offset) if np.isfinite(value) else None

    def _report(self, step: str) -> Settings:
        """Show the bounds, and return settings under which an inner solve does not replace them with its own."""
        self.settings.listener(
            Update(f"generating scenarios: {step}", *map(self.in_users_terms, (self.upper, self.lower)))
        )
        return attrs.evolve(self.settings, listener=lambda update: None)

    def _judge(self, x: np.ndarray, settings: Settings) -> None:
        """Raise the level to the late cost of each scenario that exceeds it, until none does or one has no recourse."""
        responses = [self._respond(x, u, settings) for u in self.scenarios]
        level, point = max(responses, key=lambda response: response[0])
        while point is not None:
            answer, scenario = violating_scenario(self.stages, x, level, settings)
            if answer.interrupted or (scenario is None and answer.status != Status.OPTIMAL):
                raise _Stopped("search for the worst case", answer)
            if scenario is None:
                break
            if any(np.allclose(scenario, known, rtol=1e-9, atol=1e-12) for known in self.scenarios):
                raise _Stopped("search for the worst case", attrs.evolve(answer, status=Status.ERROR))
            self.scenarios.append(scenario)
            level, point = self._respond(x, scenario, settings)
        if point is not None and self.stages.cost @ x + level < self.upper:
            self.upper, self.point = float(self.stages.cost @ x + level), point

    def _respond(self, x: np.ndarray, scenario: np.ndarray, settings: Settings) -> tuple[float, np.ndarray | None]:
        """The least late cost and the whole point, or infinity and None if there is no recourse."""
        arrays, constant = self.stages.response(x, scenario)
        answer, y = minimize_arrays(*arrays, settings)
        if answer.status == Status.INFEASIBLE:
            return np.inf, None
        if answer.status == Status.UNBOUNDED:
            raise _Stopped("recourse problem", attrs.evolve(answer, status=Status.ERROR))
        if y is None or answer.status != Status.OPTIMAL or answer.interrupted:
            raise _Stopped("recourse problem", answer)
        point = np.empty(len(self.stages.problem.cost))
        point[self.stages.first], point[self.stages.second], point[self.stages.space.start :] = x, y, scenario
        return (answer.objective or 0.0) + constant, point


def solve_two_stage(problem: Problem, settings: Settings) -> Answer:
    stages = Stages.of(problem)
    if contradiction := plain_contradiction(problem):
        return Answer(status=Status.INFEASIBLE, solver=settings.solver, notes=(f"{contradiction}.",))
    search = _Generation(stages, settings)
    status, interrupted, notes = Status.LIMIT, False, []
    try:
        rounds = search.run()
        notes.append(
            f"Column-and-constraint generation ended in round {rounds}, with {len(search.scenarios)} scenarios."
        )
    except KeyboardInterrupt:
        interrupted = True
    except _Stopped as stop:
        interrupted = stop.answer.interrupted
        status, note = _explain(stop, len(search.scenarios))
        notes.append(note)
    solver, version = (search.master.solver, search.master.version) if search.master else (settings.solver, "")
    bound = None if status == Status.INFEASIBLE else search.in_users_terms(min(search.lower, search.upper))
    answer = Answer(
        status=status, solver=solver, version=version, bound=bound, interrupted=interrupted, notes=tuple(notes)
    )
    if search.point is not None:
        check = verify(problem, search.point)
        if check.faults:
            return attrs.evolve(
                answer, status=Status.ERROR, notes=(*notes, f"The solution failed its check: {check.faults[0]}.")
            )
        proven = Status.OPTIMAL if search.is_closed else Status.FEASIBLE
        answer = attrs.evolve(answer, status=proven, x=search.point, objective=check.objective)
    return under_assumptions(problem, answer)


def _explain(stop: _Stopped, scenarios: int) -> tuple[Status, str]:
    status = stop.answer.status
    if stop.step == "master problem" and status == Status.INFEASIBLE:
        return status, f"No first-stage decision has recourse in all of {scenarios} scenarios from the uncertainty set."
    if stop.step == "master problem" and status == Status.UNBOUNDED:
        return Status.LIMIT, "The objective has no limit over the scenarios found so far. Give the variables bounds."
    if status in (Status.LIMIT, Status.FEASIBLE) or stop.answer.interrupted:
        return Status.LIMIT, f"The {stop.step} was stopped before it ended."
    return Status.ERROR, f"The {stop.step} could not be solved reliably. Check the model's scaling and bounds."
