"""A whole model as text, one declaration to a line."""

from __future__ import annotations

from collections.abc import Iterator

from gridform.dsl.language.conditions import ALWAYS
from gridform.dsl.language.declaration import Declaration
from gridform.dsl.language.domains import Domain
from gridform.dsl.language.model import Model
from gridform.dsl.language.statements import Constraint, EitherOr, Implication, UncertaintyRow
from gridform.dsl.language.symbols import NamedExpression, Uncertain, Variable
from gridform.dsl.reformulating.robust import Counterpart


def listing(model: Model, robust: bool) -> str:
    """With `robust`, the uncertain parameters are gone and their counterpart stands in their place."""
    counterpart = Counterpart.of(model) if robust else Counterpart(model, model._objective)
    declared = [*model._declarations.values(), *counterpart.variables, *counterpart.constraints]
    declared = [counterpart.replaced.get(item, item) for item in declared]  # type: ignore[call-overload]
    sections = {
        "subject to": (Constraint, EitherOr, Implication),
        "for all values of": () if robust else (Uncertain, UncertaintyRow),
        "where": (NamedExpression,),
        "variables": (Variable,),
    }
    goal = counterpart.objective
    lines = [f"{goal.sense}  {goal.body}"] if goal else []
    for title, kinds in sections.items():
        if body := [f"  {line}" for item in declared if isinstance(item, kinds) for line in _lines(item)]:
            lines += [title, *body]
    return "\n".join(lines)


def _lines(item: Declaration) -> Iterator[str]:
    domain: Domain = item.domain  # type: ignore[attr-defined]
    entry = f"{item.name}[{', '.join(map(repr, domain.indices))}]" if domain.indices else item.name
    match item:
        case Constraint() | UncertaintyRow():
            text = f"{entry}:  {item.comparison}"
        case EitherOr():
            text = f"{entry}:  {item.first}  or  {item.second}"
        case Implication():
            text = f"{entry}:  if {item.switch} == {item.active:d},  {item.comparison}"
        case NamedExpression():
            text = f"{entry} = {item.body}"
        case Variable() | Uncertain():
            text = (
                f"{item.lower} <= " * (item.lower is not None) + entry + f" <= {item.upper}" * (item.upper is not None)
            )
            text += f", {item.kind}" * (item.kind != "continuous")
            if isinstance(item, Uncertain) and item.budget is not None:
                per = f" per {', '.join(map(repr, item.per))}" * bool(item.per)
                text += f", at most {item.budget} full deviations from {item.nominal}{per}"
    yield text + f"  where {domain.where}" * (domain.where is not ALWAYS) + f"  ({item.tag})" * bool(item.tag)
