"""A local search for the leader. It proves nothing, so it may guess which pairs matter and how large prices get."""

from __future__ import annotations

import attrs
import numpy as np
from scipy import sparse

from gridform.dsl.compiling.problem import Problem
from gridform.solvers.arrays.bundles import parts_of
from gridform.solvers.arrays.columns import widened, with_more_columns, within_columns
from gridform.solvers.arrays.objective import sense_of
from gridform.solvers.arrays.restricting import holding, with_more_rows
from gridform.solvers.backends.handoff import first_solution
from gridform.solvers.checking.judge import Status
from gridform.solvers.methods.bilevel.climbing import Climber
from gridform.solvers.methods.bilevel.periods import stretches_of
from gridform.solvers.methods.bilevel.replies import replied
from gridform.solvers.methods.bilevel.strong_duality import with_strong_duality

_PENALTIES, _PENALTY_FROM_AFAR = (4.0, 2.0, 8.0), 0.25  # to begin with
_MOST_TURNS, _NEARLY_OPTIMAL = 16, 0.01
_SAMPLES, _PARTNERS = 12, 6
_WINDOW_SECONDS = 1.5


class Improver:
    def __init__(self, climber: Climber) -> None:
        self.climber, self.judge, self.levels = climber, climber.judge, climber.levels
        self.most_slack, self.most_price = np.zeros((2, len(self.levels.pairs)))  # that have been seen
        self.was_priced, self.was_slack = np.zeros((2, len(self.levels.pairs)), dtype=bool)
        self.solutions: list[np.ndarray] = []
        self.suggestions: list[tuple[np.ndarray, bool]] = []  # points, and whether to begin by moving their prices
        self.random = np.random.default_rng(0)

    def try_corners(self) -> None:
        """All the decisions that the followers see at their highest, and at their lowest."""
        levels, start = self.levels, self.climber.start
        if start is None:
            return
        for end in levels.box:
            x = np.where(levels.is_seen & np.isfinite(end), end, start)
            if not self.judge.is_done and (solution := self.climber.reply_to(x, self.judge.settings)) is not None:
                self._remember(solution)

    def run(self) -> None:
        for x, moves_prices in self.suggestions:
            for penalty in _PENALTIES:
                self.alternate(x, penalty, moves_prices)
        self.recombine()
        if self.climber.start is not None:
            self.alternate(self.climber.start, _PENALTY_FROM_AFAR, moves_prices=True)
        self.recombine()
        self._sample()
        if self.judge.best is not None:
            self._windows()

    def alternate(self, x: np.ndarray, penalty: float, moves_prices: bool) -> None:
        """Between quantities and prices, with a growing penalty on the followers' duality gap (Kleinert and Schmidt,
        Computing Feasible Points of Bilevel Problems with a Penalty Alternating Direction Method, 2021)."""
        levels, climber, pairs = self.levels, self.climber, self.levels.pairs
        weight, in_rows, best = self._worth_of_gap(), np.zeros(len(x), dtype=bool), None
        for follower in levels.problem.followers:
            in_rows[levels.base.matrix[follower.rows].indices] = True
        for turn in range(_MOST_TURNS):
            if self.judge.is_done:
                return
            self.judge.report("alternating between quantities and prices")
            gap = (
                np.bincount(pairs.price, pairs.sign * pairs.slacks(x), len(x))
                if moves_prices
                else pairs.slack.T @ pairs.prices(x)
            )
            step = attrs.evolve(levels.base, cost=levels.base.cost + sense_of(levels.base) * weight * penalty * gap)
            step = holding(step, np.where(in_rows if moves_prices else levels.is_dual, x, np.nan))
            found = climber.solved(climber.linear(step, x, hold_prices=not moves_prices))
            x, moves_prices = x if found is None else found, not moves_prices
            if turn % 2 == 0:
                continue
            penalty *= 2
            left = weight * (pairs.slacks(x) @ pairs.prices(x)) / max(abs(climber.value(x)), 1e-300)
            if left <= _NEARLY_OPTIMAL or turn + 1 == _MOST_TURNS:
                solution = climber.reply_to(x, self.judge.settings)
                if solution is not None and (best is None or climber.is_better(solution, best)):
                    best = solution
            if left <= 1e-7:
                break
        if best is not None:
            self.solutions.append(climber.climb(best))
            self._remember(self.solutions[-1])

    def _worth_of_gap(self) -> float:
        """The leader's money per unit of the followers', by what the same decisions cost each."""
        own, leaders = np.zeros(len(self.levels.is_primal)), np.abs(self.levels.base.cost)
        for follower in self.levels.problem.followers:
            own[follower.columns] = np.abs(follower.cost[follower.columns])
        if (both := (own > 0) & (leaders > 0)).any():
            return float(np.median(leaders[both] / own[both]))
        leaders = leaders[self.levels.is_seen & (leaders > 0)]
        return float(np.median(leaders) / np.median(own[own > 0])) if len(leaders) and own.any() else 1.0

    def recombine(self) -> None:
        """Solves again over the pairs in which the best solution differs from each of the next best."""
        for other in sorted(self.solutions, key=self.climber.value)[:_PARTNERS]:
            if self.judge.is_done or self.judge.best is None:
                return
            self.judge.report("combining solutions")
            x = self.judge.best.x
            self._remember(x)
            (priced, slack), (other_priced, other_slack) = self.levels.states(x), self.levels.states(other)
            is_free = (other_priced & ~priced) | (other_slack & priced)
            if (priced & other_slack).any() or (slack & other_priced).any():
                self._solve_again(x, is_free, is_free, 2 * _WINDOW_SECONDS)
        self.solutions.clear()

    def _sample(self) -> None:
        """The followers' replies to scattered decisions show which pairs the leader can move at all."""
        levels, best = self.levels, self.judge.best
        centre = self.climber.start if best is None else best.x
        if centre is None:
            return
        reach = 1 + np.abs(centre)
        lower, upper = (
            np.where(np.isfinite(end), end, centre + way * reach) for end, way in zip(levels.box, (-1, 1), strict=True)
        )
        spread = 1.0
        for number in range(2 * _SAMPLES):
            if self.judge.is_done:
                return
            self.judge.report("trying scattered decisions")
            share = self.random.random(len(centre))
            far = lower + (upper - lower) * (share.round() if number % 2 else share)
            status, x = replied(
                levels.problem, np.where(levels.is_seen, centre + spread * (far - centre), centre), self.judge.settings
            )
            if status != Status.OPTIMAL:
                spread *= 0.7
                continue
            self._remember(x)
            if self.judge.best is None:
                self.climber.reply_to(x, self.judge.settings)

    def _remember(self, x: np.ndarray) -> None:
        priced, slack = self.levels.states(x)
        self.was_priced, self.was_slack = self.was_priced | priced, self.was_slack | slack
        self.most_slack = np.maximum(self.most_slack, self.levels.pairs.slacks(x))
        self.most_price = np.maximum(self.most_price, self.levels.pairs.prices(x))

    def _windows(self) -> None:
        """Solves again over a few periods' pairs at a time, and over more once that stops paying."""
        stretch, width = stretches_of(self.levels), 1
        count = int(stretch.max()) + 1
        while width <= max(1, count // 2):
            before = self.judge.best
            for first in range(-int(self.random.integers(width)), count, width):
                if self.judge.is_done or self.judge.best is None:
                    return
                self.judge.report(f"improving {width} of {count} periods at a time")
                self._window(self.judge.best.x, (first <= stretch) & (stretch < first + width))
            assert before is not None and self.judge.best is not None
            if abs(self.judge.best.objective - before.objective) <= 10 * self.judge.settings.gap * abs(
                before.objective
            ):
                width += 1

    def _window(self, x: np.ndarray, inside: np.ndarray) -> None:
        self._remember(x)
        priced, slack = self.levels.states(x)
        self._solve_again(x, inside & ((self.was_priced & self.was_slack) | ~(priced | slack)), inside, _WINDOW_SECONDS)

    def _solve_again(self, x: np.ndarray, is_free: np.ndarray, inside: np.ndarray, seconds: float) -> None:
        """With these pairs free. Prices in products may move only `inside`."""
        levels, climber, priced = self.levels, self.climber, self.levels.states(x)[0]
        problem = levels.face(priced & ~is_free, ~priced & ~is_free)
        if (problem.objective_products or problem.row_products) and not levels.is_convex_game:
            problem = self._linear_outside(problem, x, inside)
        problem, start = self._with_choices(problem, is_free), np.append(x, priced[is_free])
        settings = self.judge.settings
        brief = attrs.evolve(settings.within(seconds), start=start, gap=settings.gap / 10).silent()
        found = first_solution(problem, brief).x
        if found is not None and climber.is_better(found[: len(x)], x):
            solution = climber.reply_to(found[: len(x)], settings)
            if solution is not None:
                climber.climb(solution)

    def _linear_outside(self, problem: Problem, x: np.ndarray, inside: np.ndarray) -> Problem:
        """With the prices held that no row ties to the window's pairs."""
        part = parts_of(within_columns(self.levels.base, self.levels.is_dual))
        is_held = self.levels.is_dual.copy()
        number = np.cumsum(is_held) - 1
        is_held[self.levels.is_dual] = ~np.isin(part, part[number[self.levels.pairs.price[inside]]])
        return with_strong_duality(holding(problem, np.where(is_held, x, np.nan)), self.levels)

    def _with_choices(self, problem: Problem, is_free: np.ndarray) -> Problem:
        """A binary for each free pair, which is 1 if it binds. Neither side may exceed twice what has been seen."""
        pairs, count, width = self.levels.pairs.take(is_free), int(is_free.sum()), len(problem.cost)
        slack, price = (
            2 * np.where(seen[is_free] > 0, seen[is_free], np.median(seen[seen > 0]) if seen.any() else 1.0)
            for seen in (self.most_slack, self.most_price)
        )
        problem = with_more_columns(problem, np.zeros(count), np.ones(count), np.ones(count, dtype=bool))
        choice = sparse.eye_array(count, width + count, k=width, format="csr")
        prices = sparse.csr_array((pairs.sign, (np.arange(count), pairs.price)), shape=choice.shape)
        problem = with_more_rows(
            problem, widened(pairs.slack, width + count) + choice * slack[:, None], -np.inf, pairs.limit + slack
        )
        return with_more_rows(problem, prices - choice * price[:, None], -np.inf, 0.0)
