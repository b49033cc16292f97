"""Runs solvers until one's claim stands up to the checks."""

from __future__ import annotations

import time
from enum import StrEnum

import attrs
import numpy as np

from gridform.dsl.compiling.problem import Problem
from gridform.solvers.backends import handoff
from gridform.solvers.backends.abilities import SAFE_BIG_M, misled_by_big_m, solvers_for
from gridform.solvers.backends.task import Outcome
from gridform.solvers.checking.adversary import any_point
from gridform.solvers.checking.claims import (
    endless_direction,
    needs_straight_direction,
    without_objective,
)
from gridform.solvers.checking.contradictions import plain_contradiction
from gridform.solvers.checking.duals import Duals, checked_duals, has_integers, with_integers_fixed
from gridform.solvers.checking.followers import require_convex
from gridform.solvers.checking.verification import TOLERANCE, verify
from gridform.solvers.settings import Settings, Update

_REPAIR_SECONDS = 5.0
_SECOND_OPINION_SECONDS = 0.2
_SMALL_NONZEROS = 1000


class Status(StrEnum):
    """How a solve ended. Compares equal to its name in lower case."""

    OPTIMAL = "optimal"  # a verified solution, proven within the gap
    FEASIBLE = "feasible"  # a verified solution, optimality not proven
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    LIMIT = "limit"  # none found, and none ruled out
    ERROR = "error"


@attrs.frozen(eq=False, kw_only=True)
class Answer:
    """A checked outcome. `x` is there only if it was verified."""

    status: Status
    solver: str
    version: str = ""
    x: np.ndarray | None = None
    objective: float | None = None
    bound: float | None = None
    duals: Duals | None = None
    notes: tuple[str, ...] = ()
    interrupted: bool = False
    is_placed: bool = False  # `x` was found elsewhere, and has values only in the model's own columns


def find_answer(problem: Problem, settings: Settings, start: np.ndarray | None = None) -> Answer:
    solvers = solvers_for(problem, settings.solver)
    require_convex(problem)
    if problem.uncertainty is not None and problem.uncertainty.coupled is not None:
        any_point(problem.uncertainty)
    if contradiction := plain_contradiction(problem):
        return Answer(status=Status.INFEASIBLE, solver=solvers[0], notes=(f"{contradiction}.",))
    if not len(problem.cost):
        x, note = np.zeros(0), "The model has no variables with this data."
        value = verify(problem, x).objective
        return Answer(status=Status.OPTIMAL, solver=solvers[0], x=x, objective=value, bound=value, notes=(note,))
    search = _Search(problem, settings.started(), solvers)
    try:
        if start is not None:
            search.begin_at(start)
        answer = search.run()
    except KeyboardInterrupt:
        search.interrupted = True
        answer = search.unfinished()
    notes = tuple(dict.fromkeys(search.notes))
    return under_assumptions(problem, attrs.evolve(answer, notes=notes, interrupted=search.interrupted))


def under_assumptions(problem: Problem, answer: Answer) -> Answer:
    """An assumed M may cut off solutions, so nothing proven with it holds for the model."""
    switched = problem.switched
    if switched is None or not switched.assumed.any():
        return answer
    row = int(switched.assumed.argmax())
    note = f"{switched.name(row)} uses an assumed big-M of {switched.big_m[row]:g}, which may cut off solutions."
    weaker = {Status.OPTIMAL: Status.FEASIBLE, Status.INFEASIBLE: Status.LIMIT}.get(answer.status, answer.status)
    return attrs.evolve(answer, status=weaker, bound=None, notes=(*answer.notes, note))


@attrs.define(eq=False)
class _Search:
    problem: Problem
    settings: Settings
    solvers: list[str]
    best: Answer | None = None
    notes: list[str] = attrs.field(factory=list)
    interrupted: bool = False

    def begin_at(self, x: np.ndarray) -> None:
        problem = self.problem
        fits = len(x) == len(problem.cost) and np.allclose(x, _tidy(problem, x))
        if fits and not (check := verify(problem, x)).faults:
            self.best = Answer(status=Status.FEASIBLE, solver=self.solvers[0], x=x, objective=check.objective)
            self.settings = attrs.evolve(self.settings, start=x)
        else:
            self.notes.append("The start is no solution with this data, and was not used.")

    def run(self) -> Answer:
        failed_check = False
        for solver, careful in [(solver, careful) for solver in self.solvers for careful in (False, True)]:
            if careful and not failed_check:
                continue
            outcome = self._call(self.problem, solver, self.settings, careful)
            failed_check = outcome.x is not None
            if misled_by_big_m(self.problem, solver):
                outcome, failed_check = attrs.evolve(outcome, bound=None), False
            if outcome.verdict in ("infeasible", "unbounded", "infeasible_or_unbounded"):
                answer = self._settle(solver, outcome)
            elif outcome.x is not None:
                answer = self._judge(solver, outcome)
            elif outcome.verdict == "limit":
                return self.best or Answer(
                    status=Status.LIMIT, solver=solver, version=outcome.version, bound=outcome.bound
                )
            else:
                answer = None
                self.notes.append(f"{solver} failed: {outcome.message or 'it gave no reason'}.")
            if answer is not None and not self._beaten(answer):
                return answer
            failed_check &= answer is None
            if self.interrupted or self.settings.expired:
                return self.unfinished()
        return self.best or Answer(status=Status.ERROR, solver=self.solvers[0])

    def unfinished(self) -> Answer:
        return self.best or Answer(status=Status.LIMIT, solver=self.solvers[0])

    def _beaten(self, answer: Answer) -> bool:
        """HiGHS's presolve can lose a MILP's optimum. Where it costs little, SCIP gets a moment to show that it has."""
        problem = self.problem
        doubtful = answer.status == Status.OPTIMAL and answer.solver == "highs" and has_integers(problem)
        if not doubtful or problem.size["nonzeros"] > _SMALL_NONZEROS or self.interrupted:
            return False
        assert answer.x is not None and answer.bound is not None
        brief = attrs.evolve(self.settings, deadline=time.monotonic() + _SECOND_OPINION_SECONDS, start=answer.x)
        x = self._call(problem, "scip", brief).x
        if x is None or (check := verify(problem, _tidy(problem, x))).faults:
            return False
        gain = (check.objective - answer.bound) * (1 if problem.maximize else -1)
        if gain <= 10 * TOLERANCE * max(_objective(problem, x)[1], 1.0):
            return False
        self.notes.append(f"highs gave a bound of {answer.bound:.10g} that a verified solution beats.")
        self.best = Answer(status=Status.FEASIBLE, solver="scip", x=_tidy(problem, x), objective=check.objective)
        return True

    def _call(self, problem: Problem, solver: str, settings: Settings, careful: bool = False) -> Outcome:
        outcome = handoff.run(problem, solver, settings, careful=careful)
        self.interrupted |= outcome.interrupted
        return outcome

    def _judge(self, solver: str, outcome: Outcome) -> Answer | None:
        """The answer, unless another try might give a better one."""
        assert outcome.x is not None
        problem, sense = self.problem, -1.0 if self.problem.maximize else 1.0
        checked = self._verified(solver, outcome.x, problem)
        if checked is None:
            return None
        x, objective = checked
        claimed, size = _objective(problem, outcome.x)
        noise = TOLERANCE * max(size, min(1.0, np.abs(problem.cost).max()), 1e-9)
        bound = claimed if outcome.bound is None and outcome.verdict == "optimal" else outcome.bound
        if misled_by_big_m(problem, solver):
            self.notes.append(f"{solver} cannot prove a bound with a big-M above {SAFE_BIG_M:g}.")
            bound = None
        leader = self.best
        if leader is not None and sense * objective <= sense * (leader.objective or 0.0):
            leader = None
        record = objective if leader is None else leader.objective or 0.0
        if bound is not None and sense * (record - bound) < -10 * noise:
            self.notes.append(f"{solver} gave a bound of {bound:.10g} that a verified solution beats.")
            bound = None
        elif bound is not None and sense * (objective - bound) < 0:
            bound = objective
        found = Answer(
            status=Status.FEASIBLE, solver=solver, version=outcome.version, x=x, objective=objective, bound=bound
        )
        self.best = found if leader is None else attrs.evolve(leader, bound=leader.bound if bound is None else bound)
        if outcome.verdict != "optimal":
            if outcome.message and not self.interrupted:
                reason = "the time limit ran out" if "limit: time" in outcome.message else outcome.message
                self.notes.append(f"Optimality is not proven: {reason}.")
            return self.best
        if bound is None:
            return None
        # Without integers there is no search, and the bound is only as accurate as the solver's duals.
        as_claimed = not has_integers(problem) and sense * (objective - claimed) <= noise
        allowed = self.settings.gap * max(abs(objective), abs(bound)) + noise
        if not (as_claimed or abs(objective - bound) <= allowed):
            self.notes.append(
                f"{solver} claimed an optimum near {bound:.10g}, but the checked value is {objective:.10g}."
            )
            return None
        # With indicators on unbounded variables, SCIP can call an unbounded model optimal.
        if problem.switched is not None and np.isinf(problem.switched.big_m).any() and self._runs_away(x):
            return Answer(status=Status.UNBOUNDED, solver=solver, version=outcome.version)
        if outcome.duals is None or has_integers(problem):
            return attrs.evolve(found, status=Status.OPTIMAL)
        duals = checked_duals(problem, x, outcome.duals)
        if duals is None:
            self.notes.append(f"The duals from {solver} do not prove its solution optimal.")
            self.best = attrs.evolve(self.best, bound=None)
            return None
        return attrs.evolve(found, status=Status.OPTIMAL, duals=duals, bound=objective)

    def _verified(self, solver: str, raw: np.ndarray, solved: Problem) -> tuple[np.ndarray, float] | None:
        """A point that passes every check and its objective: `raw` rounded, or solved again with integers fixed."""
        self.settings.listener(Update("checking the solution"))
        if not np.isfinite(raw).all():
            self.notes.append(f"A solution from {solver} holds values that are not finite.")
            return None
        x = _tidy(solved, raw)
        check = verify(self.problem, x)
        if not check.faults:
            return x, check.objective
        if has_integers(solved) and not self.interrupted:
            fixed = with_integers_fixed(solved, x)
            again = self._call(fixed, solvers_for(fixed)[0], self.settings.with_grace(_REPAIR_SECONDS), careful=True)
            if again.x is not None:
                x = _tidy(solved, again.x)
                repaired = verify(self.problem, x)
                if not repaired.faults:
                    return x, repaired.objective
        self.notes.append(f"A solution from {solver} failed its check: {check.faults[0]}.")
        return None

    def _settle(self, solver: str, outcome: Outcome) -> Answer | None:
        """Solvers confuse infeasible and unbounded, and some are plain wrong, so look for any point, then for a ray."""
        claim = Answer(status=Status.INFEASIBLE, solver=solver, version=outcome.version)
        point = None if self.best is None else self.best.x
        bare = without_objective(self.problem)
        judges = sorted(solvers_for(bare), key=lambda name: name == solver)
        for judge in judges if point is None else ():
            second = self._call(bare, judge, self.settings.with_grace(_REPAIR_SECONDS))
            if second.verdict in ("infeasible", "infeasible_or_unbounded"):
                return claim
            if second.x is not None and (checked := self._verified(judge, second.x, bare)):
                point = checked[0]
                self.best = attrs.evolve(claim, status=Status.FEASIBLE, solver=judge, x=point, objective=checked[1])
            if point is not None or second.verdict == "limit":
                break
        verdict = outcome.verdict.replace("_", " ")
        if point is None:
            self.notes.append(f"{solver} calls the model {verdict}, but a second solve could not confirm it.")
            return None
        if not self._runs_away(point) and (outcome.verdict == "infeasible" or needs_straight_direction(self.problem)):
            self.notes.append(f"{solver} calls the model {verdict}, which it is not.")
            return None
        return attrs.evolve(claim, status=Status.UNBOUNDED)

    def _runs_away(self, point: np.ndarray) -> bool:
        direction = endless_direction(self.problem, point, self.settings.with_grace(_REPAIR_SECONDS))
        if direction is not None:
            name = self.problem.column_name(int(np.abs(direction * self.problem.cost).argmax()))
            self.notes.append(f"The objective improves without end as {name} moves.")
        return direction is not None


def _tidy(problem: Problem, x: np.ndarray) -> np.ndarray:
    return np.clip(np.where(problem.integer, np.round(x), x), problem.lower, problem.upper) + 0.0


def _objective(problem: Problem, x: np.ndarray) -> tuple[float, float]:
    """The objective by the arrays, and the sum of the sizes of its terms."""
    parts = problem.cost * x
    if (products := problem.objective_products) is not None:
        parts = np.concatenate([parts, products.value * x[products.first] * x[products.second]])
    return float(parts.sum()) + problem.offset, float(np.abs(parts).sum()) + 1e-6 * abs(problem.offset)
