"""Tests a solver's claim that there is no optimum. Solvers confuse infeasible and unbounded, or are plain wrong."""

from __future__ import annotations

import numpy as np

from gridform.solvers.arrays.objective import without_objective
from gridform.solvers.arrays.scaling import Manner, Scaling, has_faint_terms
from gridform.solvers.backends.abilities import solvers_for
from gridform.solvers.backends.task import Outcome
from gridform.solvers.checking.conic_gap import shows_infeasibility
from gridform.solvers.checking.judge import Judge, Source
from gridform.solvers.checking.rays import endless_direction, needs_straight_direction
from gridform.solvers.methods.attempts import GRACE, Attempts


def settle(attempts: Attempts, source: Source, outcome: Outcome) -> None:
    """Looks for any point, unless the solver's own proof that there is none holds, and then for a ray."""
    verdict = outcome.verdict
    judge, claim = attempts.judge, f"{source.solver} calls the model {verdict.replace('_', ' ')}"
    if judge.best is None and (shows_infeasibility(judge.problem, outcome) or _has_no_point(attempts, source.solver)):
        judge.offer_infeasibility(source)
    elif judge.best is None:
        judge.note(f"{claim}, but a second solve could not confirm it.")
    elif runs_away(judge, source):
        pass
    elif verdict == "infeasible":
        judge.note(f"{claim}, which it is not.")
    elif needs_straight_direction(judge.problem) or source.solver == "clarabel":
        judge.note(f"{claim}, but no direction was found to confirm it.")
    else:
        judge.offer_unboundedness(source)


def runs_away(judge: Judge, source: Source, thorough: bool = True) -> bool:
    """Whether a direction from the best point shows the judge that the objective has no limit."""
    if judge.best is None or judge.interrupted:
        return False
    problem, settings = judge.problem, judge.settings.with_grace(GRACE).during("looking for a direction without end")
    direction = endless_direction(problem, judge.best.x, settings, thorough)
    if direction is not None:
        name = problem.column_name(int(np.abs(direction * problem.cost).argmax()))
        judge.note(f"The objective improves without end as {name} moves.")
        judge.offer_unboundedness(source)
    return direction is not None


def _has_no_point(attempts: Attempts, claimant: str) -> bool:
    """By another solver if one takes the model, and in other units if the model's own are far from ordinary."""
    judge, bare = attempts.judge, without_objective(attempts.judge.problem)
    manners: tuple[Manner, ...] = ("gentle",) if Scaling.of(bare).keeps_columns else ("gentle", "full", "rows")
    solvers = sorted(solvers_for(bare), key=lambda name: name == claimant != "clarabel")  # a search may stall on cones
    if "highs" in solvers and has_faint_terms(bare):  # only HiGHS can be told to keep them
        solvers, manners = ["highs"], ("full",)
    for solver in solvers:
        verdicts = []
        for manner in manners:
            outcome = attempts.solve(bare, solver, manner, judge.settings.with_grace(GRACE))
            if outcome.x is not None and attempts.offer(bare, outcome.x, Source(solver, outcome.version)):
                return False
            if shows_infeasibility(bare, outcome):
                return True
            verdicts.append(outcome.verdict)
        if solver != "clarabel" and all(
            verdict in ("infeasible", "infeasible_or_unbounded") for verdict in verdicts[:2]
        ):
            return True
        if "limit" in verdicts:
            break
    return False
