"""A compiled problem brought up to date with its model, which has gained, lost or replaced declarations."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from gridform.dsl.cases.binding import rebind
from gridform.dsl.cases.dataset import Entries
from gridform.dsl.cases.schema import Schema, is_from_data
from gridform.dsl.cases.to_python import as_objects
from gridform.dsl.compiling.compiler import compile_model, row_arrays
from gridform.dsl.compiling.context import Context
from gridform.dsl.compiling.problem import Problem
from gridform.dsl.compiling.stacking import stack
from gridform.dsl.compiling.updating import updated
from gridform.dsl.language.declaration import Declaration
from gridform.dsl.language.followers import Follower
from gridform.dsl.language.indices import Set, TupleSet
from gridform.dsl.language.model import SymbolicModel
from gridform.dsl.language.registry import declarations_of, every
from gridform.dsl.language.snapshots import contents_of, snapshot_of
from gridform.dsl.language.statements import Constraint
from gridform.dsl.language.symbols import Map, Parameter
from gridform.dsl.reformulating.linearising import Lineariser
from gridform.dsl.reformulating.lowering import Lowered


def brought_up_to_date(problem: Problem, model: SymbolicModel, changes: Mapping[str, Any], anew: bool) -> Problem:
    """For a later state of its model, with the earlier data under `changes`, which may also give sets new members."""
    earlier, model = problem.context.model, snapshot_of(model)
    if _inputs(earlier) != _inputs(model) or any(_is_set(declarations_of(model).get(name)) for name in changes):
        return compile_model(Context.load(model, {**_given(problem.context, model), **changes}))
    if model is earlier:
        return updated(problem, changes, anew)
    if not anew and (rows := _added_rows(problem, model)):
        return _with_more_rows(updated(problem, changes), model, rows)
    return compile_model(Context(model, rebind(model, problem.context.dataset, changes)).checked())


def _added_rows(problem: Problem, model: SymbolicModel) -> dict[Constraint, Constraint]:
    """As written and as compiled, if they are all that has changed, and neither need nor affect a reformulation."""
    earlier, lowered = problem.context.model, problem.lowered
    if lowered is None or lowered.implications or lowered.groups or problem.uncertainty is not None:
        return {}
    added = [row for row in every(model, Constraint) if row.name not in earlier]
    if contents_of(model) != contents_of(earlier) | set(added) or lowered.followers or every(model, Follower):
        return {}
    if len(problem.rows) != len(every(earlier, Constraint)):  # the compiler's own rows come last
        return {}
    helpers = Lowered(lowered.objective, [])
    rows = {
        row: attrs.evolve(row, comparison=Lineariser(helpers, row).comparison(row.comparison, row.domain))
        for row in added
    }
    is_plain = not any(value for value in attrs.astuple(helpers, recurse=False) if isinstance(value, list | dict))
    return rows if is_plain and all(row.comparison.degree <= 1 for row in added) else {}


def _with_more_rows(problem: Problem, model: SymbolicModel, added: Mapping[Constraint, Constraint]) -> Problem:
    assert problem.lowered is not None
    context = Context(model, problem.context.dataset)
    context.columns = {key: attrs.evolve(old, context=context) for key, old in problem.context.columns.items()}
    height, width = problem.matrix.shape
    families, arrays = row_arrays(context, added, width)
    rows = {row: attrs.evolve(family, context=context) for row, family in problem.rows.items()}
    return attrs.evolve(
        problem,
        context=context,
        lowered=attrs.evolve(problem.lowered, constraints={**problem.lowered.constraints, **added}),
        rows=rows | {row: attrs.evolve(family, start=height + family.start) for row, family in families.items()},
        matrix=stack([problem.matrix, arrays["matrix"]], width),
        row_lower=np.append(problem.row_lower, arrays["row_lower"]),
        row_upper=np.append(problem.row_upper, arrays["row_upper"]),
    )


def _is_set(declared: object) -> bool:
    return isinstance(declared, Set | TupleSet)


def _inputs(model: SymbolicModel) -> set[Declaration]:
    return {part for part in declarations_of(model).values() if _is_set(part) or isinstance(part, Parameter | Map)}


def _given(context: Context, model: SymbolicModel) -> dict[str, Any]:
    """The earlier data that the model still takes, without what the model's own defaults had filled in."""
    earlier, now = context.model, Schema([model]).inputs
    entries = {name: _without_defaults(earlier[name], values) for name, values in context.dataset.entries.items()}
    dataset = attrs.evolve(context.dataset, entries={name: own for name, own in entries.items() if own is not None})
    given = as_objects(earlier, dataset)
    # Members that only a default table has supplied follow that table.
    indexed = [earlier[name].domain.indices for name in dataset.entries if dataset.entries[name].codes]
    attested = {*dataset.listed, *(index.root.name for indices in indexed for index in indices)}
    for declared in every(earlier, Parameter):
        for index in declared.domain.indices if declared.table is not None else ():
            if index.root.name not in attested:
                given.pop(index.root.name, None)
    takers = [name for name, taker in now.items() if isinstance(taker, Parameter | Map) or is_from_data(taker)]
    return {name: given[name] for name in takers if name in given}


def _without_defaults(declared: Parameter | Map, entries: Entries) -> Entries | None:
    if declared.table is None or entries.rows is None:
        return entries
    if entries.source == declared.place:
        return None
    own = slice(len(entries.rows))
    return attrs.evolve(entries, codes=tuple(codes[own] for codes in entries.codes), values=entries.values[own])
