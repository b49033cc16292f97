"""A whole model as text, one declaration to a line."""

from __future__ import annotations

from collections.abc import Iterable

import attrs

from gridform.dsl.language.conditions import ALWAYS
from gridform.dsl.language.declaration import Declaration
from gridform.dsl.language.followers import Follower
from gridform.dsl.language.model import Model
from gridform.dsl.language.nodes import Node
from gridform.dsl.language.scoping import has_recourse, uncertain_in, unknowns_in
from gridform.dsl.language.statements import Constraint, EitherOr, Implication, Statement, UncertaintyRow
from gridform.dsl.language.symbols import NamedExpression, Recourse, Symbol, Uncertain, Unknown, Variable
from gridform.dsl.printing.source import Printer
from gridform.dsl.printing.tidying import tidied
from gridform.dsl.reformulating.optimality import Optimality
from gridform.dsl.reformulating.robust import Counterpart


def listing(model: Model, robust: bool) -> str:
    """With `robust`, the uncertain parameters are gone and their counterpart stands in their place.

    Free recourse has no counterpart, so its rows, the objective and the uncertainty set stay as written.
    """
    all_replaced = robust and not model._all(Recourse)
    counterpart = Counterpart.of(model) if robust else Counterpart(model, model._objective)
    derived: list[Declaration] = [*counterpart.variables, *counterpart.constraints]
    followers = model._all(Follower)
    theirs = {item for one in followers for item in (*one._variables, *one._duals, *one._duals.values())}
    declared = [
        counterpart.replaced.get(item, item) if isinstance(item, Constraint) else item
        for item in [*model._declarations.values(), *derived]
        if not (all_replaced and isinstance(item, NamedExpression) and uncertain_in(item.body)) and item not in theirs
    ]
    untidy = {*derived, *counterpart.replaced.values()}
    sections: dict[str, tuple[type[Statement | Symbol], ...]] = {
        "subject to": (Constraint, EitherOr, Implication),
        "for all values of": () if all_replaced else (Uncertain, UncertaintyRow),
        "where": (NamedExpression,),
        "variables": (Variable,),
    }
    lines = []
    if goal := counterpart.objective:
        lines.append(f"{goal.sense}  {Printer().text(goal.body if goal is model._objective else tidied(goal.body))}")
    for title, kinds in sections.items():
        if body := [f"  {_line(item, item in untidy)}" for item in declared if isinstance(item, kinds)]:
            lines += [title, *body]
    for follower in followers:
        aim = follower._objective
        own = [f"{aim.sense}  {_formula(follower, aim.body)}"] if aim else []
        own += _section("subject to", follower._duals) + _section("variables", follower._variables)
        lines += [_title(follower), *(f"  {line}" for line in own)]
    if robust and not all_replaced:
        left = [row for row in declared if isinstance(row, Constraint) and has_recourse(row.comparison)]
        names = ["the objective"] * bool(goal) + [row.name for row in left]
        lines += ["still uncertain, and solved by generating scenarios", f"  {', '.join(names)}"] * bool(names)
    return "\n".join(lines)


def optimality_listing(model: Model, dual: bool) -> str:
    followers, lines = model._all(Follower), []
    for derived in [Optimality.of(one, for_reading=True) for one in followers] or [Optimality.of_model(model)]:
        follower = derived.follower
        multipliers = [*follower._duals.values(), *derived.multipliers]
        if dual:
            sense = "maximize" if derived.sign > 0 else "minimize"
            own = [f"{sense}  {_formula(follower, tidied(derived.dual_objective))}"]
            own += _section("subject to", derived.dual_rows, tidy=True)
            in_dual = unknowns_in(derived.dual_objective)  # a QP's dual keeps the squared variables, unbounded
            squared = [attrs.evolve(one, lower=None, upper=None) for one in follower._variables if one in in_dual]
            own += _section("variables", [*multipliers, *squared], tidy=True)
        else:
            own = _section("primal feasibility", [*follower._duals, *follower._variables])
            own += _section("dual feasibility", [*derived.dual_rows, *derived.multipliers], tidy=True)
            own += _section("complementarity", derived.pairs, tidy=True)
            own += _section("or, in place of complementarity", [derived.strong_duality], tidy=True)
        lines += [_title(follower), *(f"  {line}" for line in own)] if followers else own
    return "\n".join(lines)


def _title(follower: Follower) -> str:
    return f"follower {follower.name}" + f", for each {Printer().listed(follower.indices)}" * bool(follower.indices)


def _formula(follower: Follower, body: Node) -> str:
    return Printer().within(follower.indices).text(body)


def _section(title: str, items: Iterable[Statement | Symbol], tidy: bool = False) -> list[str]:
    body = [f"  {_line(item, tidy)}" for item in items]
    return [title, *body] if body else []


def _line(item: Statement | Symbol, tidy: bool) -> str:
    printer = Printer().within(item.domain.indices)

    def text(node: Node) -> str:
        return printer.text(tidied(node, item.domain.where) if tidy else node)

    line = entry = f"{item.name}[{printer.listed(item.domain.indices)}]" if item.domain.indices else item.name
    match item:
        case Constraint() | UncertaintyRow():
            line = f"{entry}:  {text(item.comparison)}"
        case EitherOr():
            line = f"{entry}:  {text(item.first)}  or  {text(item.second)}"
        case Implication():
            line = f"{entry}:  if {text(item.switch)} == {item.active:d},  {text(item.comparison)}"
        case NamedExpression():
            line = f"{entry} = {text(item.body)}"
        case Unknown():
            line = " <= ".join(
                part if isinstance(part, str) else text(part)
                for part in (item.lower, entry, item.upper)
                if part is not None
            )
            line += f", {item.kind}" * (item.kind != "continuous") + ", recourse" * isinstance(item, Recourse)
            if isinstance(item, Uncertain) and item.budget is not None:
                per = f" per {printer.listed(item.per)}" * bool(item.per)
                line += f", at most {text(item.budget)} full deviations from {text(item.nominal)}{per}"
    where = tidied(item.domain.where) if tidy else item.domain.where
    return line + f"  where {printer.text(where)}" * (where is not ALWAYS) + f"  ({item.tag})" * bool(item.tag)
