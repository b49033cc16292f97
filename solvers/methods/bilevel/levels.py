"""A compiled bilevel problem by its roles: whose columns and rows are whose, and which pairs must be complementary."""

from __future__ import annotations

from functools import cached_property

import attrs
import numpy as np
from scipy import sparse

from gridform.dsl.compiling.problem import CompiledFollower, Problem, SwitchedRows
from gridform.dsl.compiling.propagation import implied_bounds, largest_activity
from gridform.solvers.arrays.columns import widened, with_more_columns, without_fixed_columns
from gridform.solvers.arrays.objective import is_convex
from gridform.solvers.arrays.restricting import has_integers, with_rows
from gridform.solvers.arrays.scaling import Scaling
from gridform.solvers.methods.equilibria.players import Players
from gridform.solvers.methods.method import DoesNotApply
from gridform.solvers.settings import Settings

FEWEST_PAIRS = 60  # below which a solver is quicker with the whole
_ZERO = 1e-7  # relative to a slack's terms, or to the usual size of a price


@attrs.frozen(eq=False)
class Pairs:
    """Per inequality and bound of a follower: `slack @ x - limit >= 0` binds, or `sign * x[price] >= 0` is zero."""

    slack: sparse.csr_array
    limit: np.ndarray
    price: np.ndarray
    sign: np.ndarray
    row: np.ndarray  # of the problem, or -1 for a bound
    column: np.ndarray  # that is bounded, or -1 for a row
    is_upper: np.ndarray

    def __len__(self) -> int:
        return len(self.limit)

    def take(self, chosen: np.ndarray) -> Pairs:
        return Pairs(*(values[chosen] for values in attrs.astuple(self, recurse=False)))

    def slacks(self, x: np.ndarray) -> np.ndarray:
        return np.asarray(np.maximum(self.slack @ x - self.limit, 0.0))

    def prices(self, x: np.ndarray) -> np.ndarray:
        return np.asarray(np.maximum(self.sign * x[self.price], 0.0))


@attrs.frozen(eq=False, slots=False)
class Levels:
    """`base` is the problem without what makes the followers optimal: its rows of strong duality are left free, and
    its pairs are gone. It keeps the problem's columns and row numbers. The other fields are masks."""

    problem: Problem
    base: Problem
    pairs: Pairs
    is_primal: np.ndarray  # a follower's decision
    is_dual: np.ndarray  # a follower's price, for a row or a bound
    is_seen: np.ndarray  # the leader's, and data to some follower
    is_leaders_row: np.ndarray
    box: tuple[np.ndarray, np.ndarray]  # bounds that the base's rows imply

    @classmethod
    def of(cls, problem: Problem) -> Levels:
        if not problem.followers or problem.is_two_stage:
            raise DoesNotApply("the model has no follower")
        is_primal, is_dual, is_seen = np.zeros((3, len(problem.cost)), dtype=bool)
        is_leaders_row, is_duality = (
            np.ones(len(problem.row_lower), dtype=bool),
            np.zeros(len(problem.row_lower), dtype=bool),
        )
        is_pair_row = np.zeros(0 if problem.switched is None else len(problem.switched.upper), dtype=bool)
        lower, upper, integer = problem.lower.copy(), problem.upper.copy(), problem.integer.copy()
        for follower in problem.followers:
            multipliers = np.concatenate([follower.lower_duals, follower.upper_duals])
            is_primal[follower.columns] = is_dual[follower.duals] = is_dual[multipliers[multipliers >= 0]] = True
            is_seen[follower.others(problem)] = is_duality[follower.strong_duality(problem)] = True
            is_leaders_row[follower.rows] = is_leaders_row[follower.dual_rows] = False
            lower[follower.switches], upper[follower.switches], integer[follower.switches] = 0.0, 0.0, False
            if problem.switched is not None:
                is_pair_row |= np.isin(problem.switched.switch, follower.switches)
        if not is_seen.any():
            raise DoesNotApply("no follower depends on a decision")
        base = without(attrs.evolve(problem, lower=lower, upper=upper, integer=integer), is_duality, is_pair_row)
        pairs = [_pairs(problem, follower) for follower in problem.followers]
        arrays = [attrs.astuple(own, recurse=False) for own in pairs]
        joined = Pairs(
            sparse.vstack([own[0] for own in arrays], format="csr"),
            *map(np.concatenate, zip(*(own[1:] for own in arrays), strict=True)),
        )
        is_seen &= ~is_primal & ~is_dual & (problem.lower != problem.upper)
        masks = is_primal, is_dual, is_seen, is_leaders_row & ~is_duality
        return _without_idle_pairs(cls(problem, base, joined, *masks, implied_bounds(base)))

    @cached_property
    def is_chained(self) -> bool:
        """Whether one follower's outcome is data to another, or one member's to its rivals."""
        outcome = self.is_primal | self.is_dual
        return any(outcome[follower.others(self.problem)].any() for follower in self.problem.followers)

    @cached_property
    def players(self) -> Players | None:
        """The followers as one system, if they play a game."""
        return Players.of(self.problem) if self.problem.is_game else None

    @cached_property
    def is_convex_game(self) -> bool:
        """Whether the leader above a game has a convex QP but for the pairs. Its objective then needs no estimate."""
        if self.players is None or not has_integers(self.problem) or self.base.row_products is not None:
            return False
        return self.base.objective_products is not None and is_convex(self.base)

    @cached_property
    def is_curved(self) -> np.ndarray:
        """The followers' decisions that stand in a product of two of their own."""
        curved = np.zeros(len(self.is_primal), dtype=bool)
        for follower in self.problem.followers:
            curved[follower.slopes[0].indices] = True
        return curved

    def without_pairs(self, gone: np.ndarray) -> Levels:
        """As if the followers did not have these rows: they have no price, and need not hold."""
        base = self.face(np.zeros(len(gone), dtype=bool), gone)
        rows = np.isin(np.arange(len(base.row_lower)), self.pairs.row[gone])
        switched = np.zeros(0 if base.switched is None else len(base.switched.upper), dtype=bool)
        base = without_fixed_columns(without(base, rows, switched), self.is_dual)
        return attrs.evolve(self, base=base, pairs=self.pairs.take(~gone), box=implied_bounds(base))

    def with_pairs(self, problem: Problem, chosen: np.ndarray) -> Problem:
        """With a binary for each chosen pair, which is 1 if it binds and 0 if it has no price. Any M is proven."""
        pairs, count, width = self.pairs.take(chosen), int(chosen.sum()), len(problem.cost)
        problem = with_more_columns(problem, np.zeros(count), np.ones(count), np.ones(count, dtype=bool))
        prices = sparse.csr_array((pairs.sign, (np.arange(count), pairs.price)), shape=(count, len(self.is_dual)))
        matrix, upper = sparse.vstack([pairs.slack, prices], format="csr"), np.append(pairs.limit, np.zeros(count))
        most = np.maximum(largest_activity(matrix, *self.box) - upper, 0.0)
        switch, unassumed = width + np.tile(np.arange(count), 2), np.zeros(2 * count, dtype=bool)
        active = np.repeat([True, False], count)
        switched = SwitchedRows(widened(matrix, width + count), upper, switch, active, most, unassumed, 0 * switch, ())
        if (others := problem.switched) is not None:
            names = ("upper", "switch", "active", "big_m", "assumed", "number")
            joined = {name: np.append(getattr(others, name), getattr(switched, name)) for name in names}
            matrix = sparse.vstack([others.matrix, switched.matrix], format="csr")
            switched = SwitchedRows(matrix=matrix, families=(), **joined)
        return attrs.evolve(problem, switched=switched if len(switched.upper) else None)

    def states(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which pairs have a price at a point where the followers are optimal, and which have slack."""
        slack, price = self.shares(x)
        return price > np.maximum(slack, _ZERO), slack > np.maximum(price, _ZERO)

    def shares(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each pair's slack and price, relative to their sizes."""
        pairs, units = self.pairs, Scaling.of(self.problem).columns
        size = abs(pairs.slack) @ (np.abs(x) + units) + np.abs(pairs.limit)
        return pairs.slacks(x) / np.where(size > 0, size, 1.0), pairs.prices(x) / units[pairs.price]

    def face(self, binding: np.ndarray, unpriced: np.ndarray, x: np.ndarray | None = None) -> Problem:
        """The base with these pairs' slacks, and those pairs' prices, at zero. Or at most their noise in `x`."""
        base, tight, idle = self.base, self.pairs.take(binding), self.pairs.take(unpriced)
        limits = [side.copy() for side in (base.row_lower, base.row_upper, base.lower, base.upper)]
        left = np.zeros(len(tight)) if x is None else tight.slacks(x)
        end = np.where(tight.is_upper, -tight.limit, tight.limit)
        for place, (low, high) in ((tight.row, limits[:2]), (tight.column, limits[2:])):
            at_top, at_bottom = (place >= 0) & tight.is_upper, (place >= 0) & ~tight.is_upper
            np.maximum.at(low, place[at_top], (end - left)[at_top])
            np.minimum.at(high, place[at_bottom], (end + left)[at_bottom])
        most = np.zeros(len(idle)) if x is None else idle.prices(x)
        np.maximum.at(limits[2], idle.price, -most)
        np.minimum.at(limits[3], idle.price, most)
        return attrs.evolve(base, row_lower=limits[0], row_upper=limits[1], lower=limits[2], upper=limits[3])


def with_switches(problem: Problem, x: np.ndarray) -> np.ndarray:
    """A point of the base as one of the problem: each pair's switch is on the side that holds better."""
    x = x.copy()
    if (switched := problem.switched) is not None:
        rows = switched.take(np.isin(switched.switch, np.concatenate([one.switches for one in problem.followers])))
        size = abs(rows.matrix) @ Scaling.of(problem).columns
        miss = np.zeros((len(x), 2))
        excess = (rows.matrix @ x - rows.upper) / np.where(size > 0, size, 1.0)
        np.maximum.at(miss, (rows.switch, rows.active.astype(int)), excess)
        x[rows.switch] = miss[rows.switch, 1] <= miss[rows.switch, 0]
    return np.asarray(np.clip(x, problem.lower, problem.upper))


def worth_a_method(problem: Problem, settings: Settings) -> Levels:
    """The levels of a bilevel problem, unless one solver should simply get the whole."""
    if settings.solver != "auto":
        raise DoesNotApply("a solver was named")
    levels = Levels.of(problem)
    if (len(levels.pairs) < FEWEST_PAIRS and not levels.is_convex_game) or not levels.is_seen.any():
        raise DoesNotApply("the followers are small, or the leader decides nothing that they see")
    return levels


def without(problem: Problem, rows: np.ndarray, switched: np.ndarray) -> Problem:
    """As plain arrays, with these rows emptied and those switched rows gone. The rows keep their numbers."""
    kept = with_rows(problem, ~rows, ~switched if len(switched) else None)
    matrix = sparse.csr_array(sparse.diags_array(1.0 * ~rows, shape=(len(rows), len(rows))) @ problem.matrix)
    matrix.eliminate_zeros()
    products = kept.row_products and attrs.evolve(kept.row_products, row=np.flatnonzero(~rows)[kept.row_products.row])
    return attrs.evolve(
        kept,
        matrix=matrix,
        row_lower=np.where(rows, -np.inf, problem.row_lower),
        row_upper=np.where(rows, np.inf, problem.row_upper),
        row_products=products,
        followers=(),
        uncertainty=None,
        lowered=None,
    )


def _without_idle_pairs(levels: Levels) -> Levels:
    """A row that the bounds show never to bind has no price, and ties nothing together."""
    pairs = levels.pairs
    with np.errstate(invalid="ignore"):
        least = -largest_activity(-pairs.slack, *levels.box) - pairs.limit
    never = least > 1e-5 * (np.abs(pairs.limit) + abs(pairs.slack) @ Scaling.of(levels.problem).columns)
    return levels.without_pairs(never) if never.any() else levels


def _pairs(problem: Problem, follower: CompiledFollower) -> Pairs:
    low, high = problem.row_lower[follower.rows], problem.row_upper[follower.rows]
    is_inequality = np.isfinite(low) != np.isfinite(high)
    rows, at_most = follower.rows[is_inequality], np.isfinite(high)[is_inequality]
    moves = follower.lower != follower.upper
    below, above = (moves & (duals >= 0) for duals in (follower.lower_duals, follower.upper_duals))
    columns = np.concatenate([follower.columns[below], follower.columns[above]])
    is_upper = np.concatenate([at_most, np.repeat([False, True], [below.sum(), above.sum()])])
    ends = np.concatenate(
        [np.where(at_most, high[is_inequality], low[is_inequality]), follower.lower[below], follower.upper[above]]
    )
    way = np.where(is_upper, -1.0, 1.0)
    values = sparse.vstack(
        [problem.matrix[rows], sparse.eye_array(len(problem.cost), format="csr")[columns]], format="csr"
    )
    return Pairs(
        slack=sparse.csr_array(sparse.diags_array(way, shape=(len(way), len(way))) @ values),
        limit=way * ends,
        price=np.concatenate([follower.duals[is_inequality], follower.lower_duals[below], follower.upper_duals[above]]),
        sign=np.concatenate([way[: len(rows)] * (-1.0 if follower.maximize else 1.0), np.ones(len(columns))]),
        row=np.concatenate([rows, np.full(len(columns), -1)]),
        column=np.concatenate([np.full(len(rows), -1), columns]),
        is_upper=is_upper,
    )
