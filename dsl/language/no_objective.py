"""The warning that a model is solved with no objective."""

from __future__ import annotations

from gridform.dsl.language.batching import compact_parts
from gridform.dsl.language.complementarity import Complementarity
from gridform.dsl.language.followers import Follower
from gridform.dsl.language.model import SymbolicModel
from gridform.dsl.language.nodes import Node, walk
from gridform.dsl.language.registry import declarations_of, every, objective_of
from gridform.dsl.language.slips import warn_once
from gridform.dsl.language.statements import AllDifferent, Constraint
from gridform.dsl.language.symbols import Parameter, Reference, Variable


def warn_of_no_objective(model: SymbolicModel) -> None:
    """A follower has an objective of its own, and an equilibrium or a puzzle needs none."""
    if (
        objective_of(model) is not None
        or [*every(model, Follower), *every(model, Complementarity)]
        or _is_puzzle(model)
    ):
        return
    message = (
        f"model {model.name!r} ends with no objective, so any feasible point counts as optimal. "
        "Add m.minimize(...) or m.maximize(...). If any point will do, say so with m.minimize(0)."
    )
    *_, last = declarations_of(model).values()
    warn_once(last, "objective", message, last.place)


def _is_puzzle(model: SymbolicModel) -> bool:
    """It has all_different, or is an exact cover like sudoku, with no data left over that could be its costs."""
    if every(model, AllDifferent):
        return True
    rows, variables = every(model, Constraint), every(model, Variable)
    if not rows or any(row.comparison.operator != "==" for row in rows) or any(x.kind != "binary" for x in variables):
        return False
    formulas: list[Node | None] = [part for row in rows for part in (row.comparison, row.domain.where)]
    formulas += [part for x in variables for part in (x.lower, x.upper, x.domain.where)]
    nodes = (node for formula in formulas if formula is not None for node in walk(formula, compact_parts))
    used = {node.symbol for node in nodes if isinstance(node, Reference)}
    return all(parameter in used for parameter in every(model, Parameter) if parameter.domain.indices)
