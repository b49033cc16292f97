"""A model as a list of demands that can be left out one by one: statements, bounds and integrality."""

from __future__ import annotations

import math
from functools import cached_property

import attrs
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from gridform.dsl.compiling import compiler
from gridform.dsl.compiling.problem import Problem, SwitchedRows
from gridform.dsl.compiling.stacking import stack
from gridform.dsl.language.expressions import is_zero
from gridform.dsl.language.registry import every
from gridform.dsl.language.symbols import Variable
from gridform.solvers.arrays.objective import without_objective
from gridform.solvers.arrays.restricting import with_rows
from gridform.solvers.explaining.origins import NOBODY, Origins

_SIGNS = {"<=": [1.0], ">=": [-1.0], "==": [1.0, -1.0]}


@attrs.frozen(eq=False)
class Part:
    """The problem that some demands make, and where its rows and columns lie in the whole."""

    problem: Problem
    rows: np.ndarray
    switched: np.ndarray
    columns: np.ndarray


@attrs.frozen(eq=False, kw_only=True)
class System:
    """A set of demands is a mask over the statements, then every column's lower bound, upper bound and integrality."""

    problem: Problem  # as written: nothing in it was derived from a demand that might be left out
    origins: Origins
    row_owner: np.ndarray
    switched_owner: np.ndarray
    switched_sign: np.ndarray  # -1 where the row was turned round to read <=
    declared: np.ndarray  # the columns of the user's variables
    floor: np.ndarray  # the bounds that no repair moves: signs, and the 0 and 1 of a binary
    ceiling: np.ndarray

    @classmethod
    def of(cls, compiled: Problem) -> System:
        context, lowered, width = compiled.context, compiled.lowered, len(compiled.cost)
        assert lowered is not None
        origins, none = Origins(compiled), np.zeros(0, dtype=int)
        problem = without_objective(_with_written_rows(compiled) if compiled.followers else compiled)
        row_owner = [origins.owners(row, compiled.rows[row]) for row in lowered.constraints]

        # The compiler drops switched rows that bounds make needless, and takes M from bounds, so they are made anew.
        switched, owners, signs = compiler.switched_rows(context, lowered.implications, width), [none], [np.zeros(0)]
        if switched is not None:
            count = len(switched.upper)
            switched = attrs.evolve(switched, big_m=np.full(count, np.inf), assumed=np.zeros(count, dtype=bool))
            present = [row for row in lowered.implications if context.frame(row.domain).size]
            for row, family in zip(present, switched.families, strict=True):
                for sign in _SIGNS[row.comparison.operator]:
                    owners.append(origins.owners(row, family))
                    signs.append(np.full(family.frame.size, sign))

        lower, upper, declared = np.empty(width), np.empty(width), np.zeros(width, dtype=bool)
        floor, ceiling, own = np.full(width, -np.inf), np.full(width, np.inf), set(every(context.model, Variable))
        for variable in lowered.variables:
            family = context.columns[variable]
            span = family.span
            compiler.write_bounds(context, variable, lower, upper)
            if variable not in own:
                continue
            declared[span] = True
            written = compiler.bounds(context, variable, family.frame)
            for ends, solved, unrounded in zip((lower, upper), (compiled.lower, compiled.upper), written, strict=True):
                # They differ where fixed= holds the variable.
                ends[span] = np.where(ends[span] == solved[span], family.frame.flat(unrounded), solved[span])
            is_binary = variable.kind == "binary"
            floor[span] = 0.0 if is_binary or is_zero(variable.lower) else -math.inf
            ceiling[span] = 0.0 if is_zero(variable.upper) else 1.0 if is_binary else math.inf
        return cls(
            problem=attrs.evolve(problem, lower=lower, upper=upper, switched=switched, uncertainty=None),
            origins=origins,
            row_owner=np.concatenate([none, *row_owner]),
            switched_owner=np.concatenate(owners),
            switched_sign=np.concatenate(signs),
            declared=declared,
            floor=floor,
            ceiling=ceiling,
        )

    def everything(self) -> np.ndarray:
        problem = self.problem
        by_column = [problem.lower > -np.inf, problem.upper < np.inf, problem.integer]
        return np.concatenate([np.ones(self.origins.count, dtype=bool), *(mask & self.declared for mask in by_column)])

    def by_column(self, kept: np.ndarray) -> np.ndarray:
        """A view with three rows: lower bounds, upper bounds and integrality."""
        return kept[self.origins.count :].reshape(3, -1)

    def part(self, kept: np.ndarray, every_column: bool = False) -> Part:
        """Columns that stand in no row are left out, unless `every_column`."""
        problem, height = self.problem, len(self.row_owner)
        lower, upper, integer = self.by_column(kept) | ~self.declared
        lower, upper = np.where(lower, problem.lower, -np.inf), np.where(upper, problem.upper, np.inf)
        integer = integer & problem.integer
        owner = np.concatenate([self.row_owner, self.switched_owner])
        active = np.append(kept[: self.origins.count], False)[owner]  # NOBODY reads the last
        for number, follower in zip(self.origins.followers, problem.followers, strict=True):
            if kept[number]:  # its optimum keeps to its own rows and bounds
                active[follower.rows] = True
                lower[follower.columns] = np.maximum(lower[follower.columns], follower.lower)
                upper[follower.columns] = np.minimum(upper[follower.columns], follower.upper)
        of_row, of_column = self._definitions
        active |= (owner == NOBODY) & np.isin(of_row, of_column[self._used(active) & ~self.declared])
        rows, on = np.flatnonzero(active[:height]), np.flatnonzero(active[height:])
        columns = np.flatnonzero(self._used(active) | every_column)

        switched: SwitchedRows | None = None
        if problem.switched is not None and len(on):
            switched = problem.switched.take(on)
            switch = switched.switch  # a row that it switches makes sense only while it is binary
            lower[switch], upper[switch] = np.maximum(lower[switch], 0), np.minimum(upper[switch], 1)
            integer[switch] = True
            matrix = switched.matrix[:, columns]
            switched = attrs.evolve(switched, matrix=matrix, switch=np.searchsorted(columns, switch))
        chosen = with_rows(problem, active[:height], None)
        if (products := chosen.row_products) is not None:
            first, second = (np.searchsorted(columns, side) for side in (products.first, products.second))
            products = attrs.evolve(products, first=first, second=second)
        smaller = attrs.evolve(
            chosen,
            cost=np.zeros(len(columns)),
            lower=lower[columns],
            upper=upper[columns],
            integer=integer[columns],
            matrix=chosen.matrix[:, columns],
            row_products=products,
            switched=switched,
        )
        return Part(smaller, rows, on, columns)

    def _used(self, active: np.ndarray) -> np.ndarray:
        return np.asarray(self._pattern.T @ active.astype(float) > 0)

    @cached_property
    def _pattern(self) -> sparse.csr_array:
        """Positive where a column stands in an ordinary row or, below those, in a switched one."""
        problem = self.problem
        pattern = abs(problem.matrix)
        if (products := problem.row_products) is not None:
            for side in (products.first, products.second):
                pattern = pattern + sparse.csr_array((np.ones(len(side)), (products.row, side)), shape=pattern.shape)
        if (switched := problem.switched) is None:
            return pattern
        count = len(switched.upper)
        switches = sparse.csr_array((np.ones(count), (np.arange(count), switched.switch)), shape=switched.matrix.shape)
        return stack([pattern, abs(switched.matrix) + switches], len(problem.cost))

    @cached_property
    def _definitions(self) -> tuple[np.ndarray, np.ndarray]:
        """Numbers the rows and columns so that those which together define a derived variable share a number."""
        defining = np.concatenate([self.row_owner, self.switched_owner]) == NOBODY
        links = sparse.coo_array(self._pattern)
        keep, (height, width) = defining[links.row] & ~self.declared[links.col], links.shape
        edges = links.data[keep], (links.row[keep], height + links.col[keep])
        _, labels = connected_components(sparse.csr_array(edges, shape=(height + width,) * 2), directed=False)
        return labels[:height], labels[height:]


def _with_written_rows(problem: Problem) -> Problem:
    """The compiler adds and rewrites rows in ways that hold only while every follower is at its optimum."""
    assert problem.lowered is not None
    _, arrays = compiler.row_arrays(problem.context, problem.lowered.constraints, len(problem.cost))
    return attrs.evolve(problem, **arrays)
