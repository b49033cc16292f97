"""A model's pairs as a square system, with a row for each variable.

Whatever else the model asks for is left out, so every solution of the model solves the system.
"""

from __future__ import annotations

from collections.abc import Iterator

import attrs
import numpy as np
from scipy import sparse

from gridform.dsl.compiling.complements import Pairs
from gridform.dsl.compiling.problem import Problem
from gridform.dsl.language.registry import every
from gridform.dsl.language.statements import Constraint
from gridform.solvers.arrays.columns import widened
from gridform.solvers.methods.equilibria.system import System

_MOST_ROUNDS = 100  # of following equations from one variable to the next


@attrs.frozen(eq=False)
class Square:
    """The first variables of the system are these columns of the problem. Any others stand for sides of pairs."""

    system: System
    columns: np.ndarray
    is_data: np.ndarray  # the columns that stand in the pairs with no row of their own: a leader's decisions
    by_data: sparse.csr_array  # their entries in the system's rows, and those of fixed columns

    def given(self, x: np.ndarray) -> System:
        return attrs.evolve(self.system, constant=self.system.constant + self.by_data @ x)


def square_of(problem: Problem, pairs: Pairs) -> Square:
    pairs, column = with_own_variables(pairs, len(problem.cost))
    has_own, width = column >= 0, len(problem.cost)
    count = int(np.sum(~has_own))
    is_open = problem.lower != problem.upper
    is_open[column[has_own]] = False
    # A side that is no variable of its own gets one, which a free variable's equation defines.
    added = sparse.eye_array(count, format="csr")
    equations, sides = sparse.hstack([pairs.second[~has_own], -added], format="csr"), np.zeros(count)
    loose = is_open & _columns_in(pairs.first, pairs.second)
    if (rows := _equations_for(problem, loose, is_open)).size:
        equations = sparse.vstack([equations, widened(problem.matrix[rows], width + count)], format="csr")
        sides, loose = np.append(sides, -problem.row_lower[rows]), loose | is_open & _columns_in(problem.matrix[rows])
    equation, free = _matched(equations[:, :width], loose)
    own, defined = np.flatnonzero(has_own), equation[equation < count]
    others, columns = np.flatnonzero(~has_own)[defined], np.append(column[own], free)
    first, far = widened(pairs.first, width + count), np.full(len(free), np.inf)
    matrix = sparse.vstack([first[own], equations[equation], first[others]], format="csr")
    system = System(
        matrix[:, np.append(columns, width + defined)],
        np.concatenate([pairs.constant[own], sides[equation], pairs.constant[others]]),
        np.concatenate([pairs.lower[own], -far, pairs.lower[others]]),
        np.concatenate([pairs.upper[own], far, pairs.upper[others]]),
    )
    is_outside = ~np.isin(np.arange(width), columns)
    by_data = sparse.csr_array(matrix[:, :width] @ sparse.diags_array(1.0 * is_outside))
    by_data.eliminate_zeros()
    return Square(system, columns, _columns_in(by_data) & is_open, by_data)


def pairings(system: System) -> Iterator[System]:
    """It does not matter to the solution which equation goes with which free variable, but it does to monotonicity.

    After the pairing as written comes the one that best mirrors each equation in the column of its variable.
    """
    from scipy.sparse.csgraph import min_weight_full_bipartite_matching

    yield system
    is_free = np.isinf(system.lower) & np.isinf(system.upper)
    if (count := int(is_free.sum())) < 2:
        return
    pattern = sparse.csr_array(system.matrix != 0, dtype=float)
    mirrored = pattern[is_free][:, ~is_free] @ pattern[~is_free][:, is_free]
    merit = sparse.csr_array(4 * mirrored + 2 * pattern[is_free][:, is_free] + sparse.eye_array(count))
    merit.data = merit.data.max() + 1 - merit.data
    rows, columns = min_weight_full_bipartite_matching(merit)
    if np.any(rows != columns):
        order, free = np.arange(len(is_free)), np.flatnonzero(is_free)
        order[free[columns]] = free[rows]
        yield attrs.evolve(system, matrix=system.matrix[order], constant=system.constant[order])


def determined(problem: Problem, known: np.ndarray) -> np.ndarray:
    """The known columns, the fixed ones, and those that follow from them by one equation after another."""
    pattern = sparse.csr_array(problem.matrix[_equations(problem)] != 0, dtype=float)
    known = known | (problem.lower == problem.upper)
    for _ in range(_MOST_ROUNDS):
        if not (follows := ~known & ((pattern @ ~known == 1) @ pattern > 0)).any():
            break
        known |= follows
    return np.asarray(known)


def _without_infinite_sides(pairs: Pairs) -> Pairs:
    """A formula that is infinite never binds, so its partner rests on the bound."""
    lower = np.where(pairs.constant == -np.inf, pairs.upper, pairs.lower)
    upper = np.where(pairs.constant == np.inf, pairs.lower, pairs.upper)
    constant = np.where(np.isinf(pairs.constant), 0.0, pairs.constant)
    return attrs.evolve(pairs, constant=constant, lower=lower, upper=upper)


def with_own_variables(pairs: Pairs, width: int) -> tuple[Pairs, np.ndarray]:
    """The column that each pair gets for itself, or -1, and the pairs with that column as their second side."""
    pairs, count = _without_infinite_sides(pairs), len(pairs.constant)
    can_turn = np.isfinite(pairs.lower) & (pairs.upper == np.inf)
    (first, one), (second, other) = _single_entries(pairs.first), _single_entries(pairs.second)
    first = np.where(can_turn, first, -1)
    column, is_turned, is_taken = np.full(count, -1), np.zeros(count, dtype=bool), np.zeros(width, dtype=bool)
    # Pairs with no choice come first. Of two bounds on variables, one at zero is likelier the pair's own.
    prefers_first = (pairs.constant == 0) & (pairs.lower != 0)
    for turns, chosen in ((False, first < 0), (True, second < 0), (True, prefers_first), (False, True), (True, True)):
        wanted = first if turns else second
        asking = np.flatnonzero(chosen & (column < 0) & (wanted >= 0) & ~is_taken[wanted])
        served = asking[np.unique(wanted[asking], return_index=True)[1]]
        column[served], is_turned[served], is_taken[wanted[served]] = wanted[served], turns, True
    factor = np.where(column < 0, 1.0, np.where(is_turned, one, other))
    sign, ends = np.sign(factor), np.array([np.where(is_turned, -pairs.constant, pairs.lower), pairs.upper]) / factor
    rows = sparse.diags_array(sign * ~is_turned) @ pairs.first + sparse.diags_array(sign * is_turned) @ pairs.second
    rows = sparse.csr_array(rows)
    rows.eliminate_zeros()
    constant = sign * np.where(is_turned, -pairs.lower, pairs.constant)
    lower, upper = np.where(sign > 0, ends, ends[::-1])
    second_sides = sparse.csr_array(sparse.diags_array(1.0 * (column < 0)) @ pairs.second)
    second_sides.eliminate_zeros()
    return Pairs(rows, constant, second_sides, lower, upper), column


def _single_entries(matrix: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
    """The column and the value of each row that has one entry. Other rows have column -1."""
    is_single, starts = np.diff(matrix.indptr) == 1, matrix.indptr[:-1]
    return np.where(is_single, np.append(matrix.indices, 0)[starts], -1), np.append(matrix.data, 1.0)[starts]


def _equations_for(problem: Problem, loose: np.ndarray, is_open: np.ndarray) -> np.ndarray:
    """The ordinary equations, if some variable in the pairs has none of its own. Not those that only name a result."""
    rows = _equations(problem)
    pattern = sparse.csr_array(problem.matrix[rows] != 0, dtype=float)
    kept = (pattern @ (problem.lower != problem.upper) > 0) & loose.any()
    for _ in range(_MOST_ROUNDS):
        names_a_result = kept & (pattern @ (is_open & ~loose & (kept @ pattern == 1)) > 0)
        if not names_a_result.any():
            break
        kept &= ~names_a_result
    return np.asarray(rows[kept])


def _equations(problem: Problem) -> np.ndarray:
    is_usable = np.zeros(len(problem.row_lower), dtype=bool)
    for row in every(problem.context.model, Constraint):
        is_usable[problem.rows[row].span] = row.comparison.operator == "==" and row.comparison.degree == 1
    return np.flatnonzero(is_usable)


def _matched(equations: sparse.csr_array, loose: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Equations, and a loose column for each. If they are as many, all are used."""
    from scipy.sparse.csgraph import maximum_bipartite_matching

    columns, count = np.flatnonzero(loose), equations.shape[0]
    if not (count and len(columns)):
        return np.zeros(0, dtype=int), np.zeros(0, dtype=int)
    partner = maximum_bipartite_matching(sparse.csr_array(equations[:, columns]), perm_type="column")
    if count == len(columns):
        partner[partner < 0] = np.setdiff1d(np.arange(count), partner)
    return np.flatnonzero(partner >= 0), columns[partner[partner >= 0]]


def _columns_in(*matrices: sparse.csr_array) -> np.ndarray:
    return np.asarray(sum(np.bincount(each.indices, minlength=each.shape[1]) for each in matrices)) > 0
