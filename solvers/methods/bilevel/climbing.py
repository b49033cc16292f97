"""From any decision of the leader's to a solution, and from there uphill by linear programs."""

from __future__ import annotations

import attrs
import numpy as np

from gridform.dsl.compiling.problem import Problem
from gridform.solvers.arrays.objective import value_and_size, without_objective
from gridform.solvers.arrays.restricting import holding, rows_using, tidied, with_integers_fixed, without_fixed_factors
from gridform.solvers.backends.handoff import first_solution
from gridform.solvers.checking.judge import Judge, Source, Status
from gridform.solvers.methods.bilevel.levels import Levels, with_switches
from gridform.solvers.methods.bilevel.relaxation import relaxation
from gridform.solvers.methods.bilevel.replies import best_reply, replied
from gridform.solvers.methods.running import finished_step
from gridform.solvers.settings import Settings

_MOST_CLIMBS = 30
_STEP_SECONDS = 10.0  # for one step with the leader's integers


@attrs.define(eq=False)
class Climber:
    judge: Judge
    levels: Levels
    start: np.ndarray | None = None  # a decision that leaves each follower some solution

    def begin(self) -> None:
        """The bound without the followers' optimality, and their replies to the decision that attains it."""
        judge, loose = self.judge, relaxation(self.levels)
        judge.report("looking for a first solution")
        answer = finished_step(loose, self._briefly(judge.settings))
        if answer.status == Status.INFEASIBLE:
            judge.offer_infeasibility(answer.source)
            return
        if answer.bound is not None:
            judge.offer_bound(answer.bound, answer.source)
        found = self.solved(without_objective(loose)) if answer.x is None else answer.x
        if found is not None:
            self.start = found[: len(self.levels.is_seen)]
            self.reply_to(self.start, judge.settings)

    def reply_to(self, x: np.ndarray, settings: Settings) -> np.ndarray | None:
        """The best solution with the leader's decision in `x`, which the judge is offered."""
        status, x = replied(self.levels.problem, tidied(self.levels.base, x), settings)
        if status != Status.OPTIMAL:
            return None
        answer = best_reply(self.levels, x, self._briefly(settings))
        return answer.x if answer.x is not None and self.offer(answer.x, answer.solver) else None

    def climb(self, x: np.ndarray) -> np.ndarray:
        """Within the solution's own pattern of binding rows, the quantities move and then the prices.

        A pair that has neither slack nor price lets go of its row in the first step, and takes a price in the second.
        """
        levels, stalls = self.levels, 0
        for turn in range(_MOST_CLIMBS):
            priced, slack = levels.states(x)
            binding = ~slack if turn % 2 else priced
            found = self.solved(self.linear(levels.face(binding, ~binding), x, hold_prices=not turn % 2))
            stalls = 0 if found is not None and self.is_better(found, x) else stalls + 1
            if found is not None and not self.is_better(x, found):
                x = found
            if stalls == 2 or self.judge.is_done:
                break
        self.offer(x)
        return x

    def own_face(self, x: np.ndarray) -> Problem:
        """The linear program in which only the quantities move, within the point's pattern. It has the base's rows."""
        priced = self.levels.states(x)[0]
        face, is_dual = with_integers_fixed(self.levels.face(priced, ~priced), x), self.levels.is_dual
        face = without_fixed_factors(
            attrs.evolve(face, lower=np.where(is_dual, x, face.lower), upper=np.where(is_dual, x, face.upper))
        )
        is_open = rows_using(face, ~is_dual)
        return attrs.evolve(
            face,
            row_lower=np.where(is_open, face.row_lower, -np.inf),
            row_upper=np.where(is_open, face.row_upper, np.inf),
        )

    def linear(self, problem: Problem, x: np.ndarray, hold_prices: bool) -> Problem:
        """With one factor of each product held as in `x`, unless they are convex."""
        if self.levels.is_convex_game:
            return problem
        is_factor = np.zeros(len(x), dtype=bool)
        for products in filter(None, (problem.objective_products, problem.row_products)):
            takes_first = self.levels.is_dual[products.first] == hold_prices
            is_factor[np.where(takes_first, products.first, products.second)] = True
        return holding(problem, np.where(is_factor, x, np.nan)) if is_factor.any() else problem

    def solved(self, problem: Problem) -> np.ndarray | None:
        """Unchecked."""
        x = first_solution(problem, self._briefly(self.judge.settings)).x
        return None if x is None else tidied(problem, x)

    def offer(self, x: np.ndarray, solver: str = "highs") -> bool:
        """Whether the point passes the check. One that is no better than the best is spared it."""
        best = self.judge.best
        if best is not None and self.value(x) >= self.judge.sense * best.objective - 1e-9 * best.size:
            return True
        return self.judge.offer(with_switches(self.levels.problem, x), Source(solver)) is None

    def value(self, x: np.ndarray) -> float:
        """As a cost."""
        return self.judge.sense * value_and_size(self.levels.base, x)[0]

    def is_better(self, x: np.ndarray, than: np.ndarray) -> bool:
        return self.value(x) < self.value(than) - 1e-7 * abs(self.value(than))

    def _briefly(self, settings: Settings) -> Settings:
        if not self.levels.base.integer.any():
            return settings.silent()
        return attrs.evolve(settings.within(_STEP_SECONDS), gap=settings.gap / 10).silent()
