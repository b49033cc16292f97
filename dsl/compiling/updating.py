"""New parameter values in a compiled problem. Only the bounds, rows and objective that hold them are redone."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from gridform.dsl.cases.binding import rebind
from gridform.dsl.compiling.assembly import Products
from gridform.dsl.compiling.compiler import compile_model, draft_rows, objective_arrays, write_bounds, write_limits
from gridform.dsl.compiling.context import Context
from gridform.dsl.compiling.problem import Problem
from gridform.dsl.compiling.stacking import stack
from gridform.dsl.errors import DataError
from gridform.dsl.language.indices import Set, TupleSet
from gridform.dsl.language.nodes import Node, walk
from gridform.dsl.language.registry import every
from gridform.dsl.language.symbols import Map, NamedExpression, Parameter
from gridform.dsl.reformulating.lowering import Lowered


def updated(problem: Problem, changes: Mapping[str, Any], anew: bool = False) -> Problem:
    """A copy that shares whatever the changes leave alone. Where they move rows or columns, all is compiled again."""
    model, lowered = problem.context.model, problem.lowered
    context = Context(model, rebind(model, problem.context.dataset, changes))
    affected = Affected(frozenset(changes))
    for declared in every(model, Set):
        if declared.ends is not None and affected(*declared.ends):
            raise DataError(f"these values would change the members of {declared.name!r}. Use solve with the new data.")
    context.checked()
    if anew or lowered is None or not _keeps_its_shape(problem, lowered, affected):
        return compile_model(context)

    for requirement in lowered.requirements:
        context.require(requirement)
    context.columns = {key: attrs.evolve(old, context=context) for key, old in problem.context.columns.items()}
    lower, upper = problem.lower.copy(), problem.upper.copy()
    for variable in context.columns:
        if affected(variable.lower, variable.upper):
            write_bounds(context, variable, lower, upper)
    rows = {row: attrs.evolve(family, context=context) for row, family in problem.rows.items()}
    problem = _with_rows(attrs.evolve(problem, context=context, rows=rows, lower=lower, upper=upper), lowered, affected)
    if not affected(lowered.objective.body):
        return problem
    cost, offset, products = objective_arrays(context, lowered.objective, len(lower))
    return attrs.evolve(problem, cost=cost, offset=offset, objective_products=products)


@attrs.define(eq=False)
class Affected:
    """Tells whether formulas depend on the changed parameters, also through defaults and named expressions."""

    changed: frozenset[str]
    known: dict[Node, bool] = attrs.field(factory=dict)

    def __call__(self, *formulas: Node | None) -> bool:
        nodes = (node for formula in formulas if formula is not None for node in walk(formula))
        return bool(self.changed) and any(self._symbol(getattr(node, "symbol", None)) for node in nodes)

    def _symbol(self, symbol: object) -> bool:
        if not isinstance(symbol, Parameter | Map | NamedExpression):
            return False
        if symbol not in self.known:
            source = symbol.body if isinstance(symbol, NamedExpression) else symbol.default
            self.known[symbol] = symbol.name in self.changed or self(source, symbol.domain.where)
        return self.known[symbol]


def _keeps_its_shape(problem: Problem, lowered: Lowered, affected: Affected) -> bool:
    """Big-M values, robust counterparts and followers draw on the whole problem, so they are always derived anew."""
    if lowered.implications or lowered.followers or problem.uncertainty is not None:
        return False
    model = problem.context.model
    return not affected(
        *(declared.where for declared in every(model, Set)),
        *(declared.where for declared in every(model, TupleSet)),
        *(variable.domain.where for variable in lowered.variables),
        *(row.domain.where for row in lowered.constraints.values()),
    )


def _with_rows(problem: Problem, lowered: Lowered, affected: Affected) -> Problem:
    width, height = len(problem.cost), len(problem.row_lower)
    row_lower, row_upper, kept = problem.row_lower.copy(), problem.row_upper.copy(), np.ones(height, dtype=bool)
    pieces, products, done = [], [], 0
    for written, constraint in lowered.constraints.items():
        if affected(constraint.comparison):
            family, drafted = draft_rows(problem.context, constraint, problem.rows[written].start, width)
            write_limits(constraint, drafted, row_lower[family.span], row_upper[family.span])
            pieces += [problem.matrix[done : family.start], drafted.entries]
            products += [(row + family.start, *rest) for row, *rest in drafted.products]
            kept[family.span], done = False, family.stop
    if not pieces:
        return problem
    if (old := problem.row_products) is not None:
        products.append(tuple(part[kept[old.row]] for part in (old.row, old.first, old.second, old.value)))
    return attrs.evolve(
        problem,
        matrix=stack([*pieces, problem.matrix[done:]], width),
        row_lower=row_lower,
        row_upper=row_upper,
        row_products=Products.of(products),
    )
