"""A model with no data, as a page of indexed formulas."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from gridform.dsl.language.complementarity import Complementarity
from gridform.dsl.language.conditions import ALWAYS, Comparison
from gridform.dsl.language.declaration import Declaration
from gridform.dsl.language.domains import Domain
from gridform.dsl.language.indices import Set, TupleSet, taken_from
from gridform.dsl.language.model import SymbolicModel
from gridform.dsl.language.registry import declarations_of, every, objective_of
from gridform.dsl.language.scoping import uncertain_in
from gridform.dsl.language.statements import (
    ChanceConstraint,
    Collective,
    Constraint,
    EitherOr,
    Implication,
    Objective,
    SemiContinuous,
    UncertaintyRow,
)
from gridform.dsl.language.symbols import (
    Indexed,
    Map,
    NamedExpression,
    Normal,
    Parameter,
    Recourse,
    Uncertain,
    Unknown,
    Variable,
)
from gridform.dsl.printing import pieces as p
from gridform.dsl.printing.lexicon import Lexicon, plain
from gridform.dsl.printing.notation import Notation
from gridform.dsl.printing.outline import Group, Unbounded, outline
from gridform.dsl.printing.page import Line, Meaning, Page, Section
from gridform.dsl.printing.pieces import Atom, Entry, Math, fenced, joined, name, number, word
from gridform.dsl.printing.tidying import tidied

_MOST_MEMBERS = 8
_KINDS = {
    Set: "set",
    TupleSet: "set",
    Map: "map",
    Parameter: "parameter",
    Uncertain: "uncertain",
    Normal: "random",
    Variable: "variable",
    Recourse: "recourse",
    NamedExpression: "expression",
}
_NUMBERS = {
    "continuous": (Atom("letter", "ℝ", r"\mathbb{R}"),),
    "integer": (Atom("letter", "ℤ", r"\mathbb{Z}"),),
    "binary": fenced(joined([number(0), number(1)]), "{}"),
}
_COLLECTIVES = {
    "all_different": "all_different(x; i) says that no two members i have the same x.",
    "no_overlap": "no_overlap(s, d; i) says that no two tasks i, which start at s and last d, run at once.",
    "sos1": "sos1(x; i) says that x is nonzero for at most one i.",
    "sos2": "sos2(x; i) says that x is nonzero for at most two i, which are neighbours.",
}
BOTH_HOLD = "⊥ between two inequalities says that both hold, and that at least one binds."
PAIRED = "F ⊥ x says that F is zero, except that it may be positive at a lower bound of x and negative at an upper."
_AT_MOST, _EQUALS = p.RELATIONS["<="], p.RELATIONS["=="]


def indexed_page(model: SymbolicModel, form: str, title: str) -> Page:
    lexicon = Lexicon(model)
    sections = []
    for group in outline(model, form):
        lines = [line for item in group.items for line in _lines(lexicon, item, group)]
        if group.items or group.remark:
            sections.append(Section(group.title, [Line(doc=group.remark)] * bool(group.remark) + lines, group.inner))
    sections += _definitions(lexicon, form)
    listed = [item for item in declarations_of(model).values() if type(item) in _KINDS]
    shown = [item for item in listed if form == "written" or item in lexicon.used or isinstance(item, Set | TupleSet)]
    order = list(dict.fromkeys(_KINDS.values()))
    symbols = sorted((meaning(lexicon, item) for item in shown), key=lambda row: order.index(row.kind))
    return Page(title, model.doc, sections, symbols, list(lexicon.notes))


def bounded(entry: Math, lower: Math, upper: Math, kind: str) -> Math:
    """A variable between its bounds, each of which may be missing."""
    among = (*entry, p.IN, *_NUMBERS[kind])
    if not lower and not upper:
        return among
    limits = joined(filter(None, (lower, entry, upper)), _AT_MOST) if upper else (*entry, p.RELATIONS[">="], *lower)
    return limits if kind == "continuous" else (*limits, p.COMMA, *among)


def _definitions(lexicon: Lexicon, form: str) -> list[Section]:
    """The derived sets and the named formulas. A derived form has only the formulas that it uses."""
    model = lexicon.model
    sets = [line for item in declarations_of(model).values() for line in _set_rule(lexicon, item)]
    lines: dict[NamedExpression, list[Line]] = {}
    for item in reversed(every(model, NamedExpression)):  # a formula can use only earlier ones
        if item in lexicon.used or form == "written" or (form == "robust" and not uncertain_in(item.body)):
            lines[item] = list(_lines(lexicon, item, Group("")))
    helpers, metrics = (
        [line for item in reversed(lines) if item.is_metric == is_metric for line in lines[item]]
        for is_metric in (False, True)
    )
    return [Section(title, own) for title, own in (("where", sets + helpers), ("reported", metrics)) if own]


def _set_rule(lexicon: Lexicon, item: Declaration) -> Iterator[Line]:
    if isinstance(item, Set) and item.ends is not None:
        first, last = map(Notation(lexicon).math, item.ends)
        members = joined([first, (p.DOTS,), last])
    elif isinstance(item, Set | TupleSet) and item.where is not None:
        over = taken_from(item)
        notation = Notation(lexicon).within(over)
        keys = notation.listed(over)
        members = (*(fenced(keys) if len(over) > 1 else keys), p.SUCH_THAT, *notation.math(item.where))
    else:
        return
    yield Line((name(item.name), _EQUALS, *fenced(members, "{}")), tag=item.tag)


def _lines(lexicon: Lexicon, item: Declaration, group: Group) -> Iterator[Line]:
    subject = item.variable if isinstance(item, Unbounded) else item
    domain: Domain = getattr(subject, "domain", Domain(group.each))
    notation, model = Notation(lexicon).within(domain.indices), lexicon.model
    as_written = declarations_of(model).get(item.name) is item or item is objective_of(model)
    where = tidied(domain.where)

    def math(node: Any) -> Math:
        return () if node is None else notation.math(node if as_written else tidied(node, domain.where))

    def line(formula: Math, label: str = "", doc: str = "") -> Line:
        if domain.indices:
            formula = (*formula, p.FOR_ALL, *notation.ranging(domain.indices, where))
        elif where is not ALWAYS:
            formula = (*formula, Atom("clause", "if", r"\text{if }"), *notation.math(where))
        return Line(formula, label, doc, item.tag)

    match item:
        case Objective():
            unit = f" ({item.unit})" if item.doc else f"in {item.unit}"
            yield line(math(item.body), doc=item.doc + unit * bool(item.unit))
        case ChanceConstraint():
            chance = (name("Pr"), *fenced(math(item.comparison)), p.RELATIONS[">="], *math(item.probability))
            yield line(chance, item.name, item.doc)
        case Constraint() | UncertaintyRow():
            yield line(math(item.comparison), item.name, item.doc)
        case EitherOr():
            yield line(joined(map(math, item.sides), word("or")), item.name, item.doc)
        case Complementarity():
            if (both := item.inequalities) is not None:
                lexicon.note(BOTH_HOLD)
                yield line(joined(map(math, both), p.PERPENDICULAR), item.name, item.doc)
            else:
                lexicon.note(PAIRED)
                lower, upper = map(math, item.bounds)
                partner = bounded(math(item.second), lower, upper, "continuous")
                yield line((*math(item.first), p.PERPENDICULAR, *partner), item.name, item.doc)
        case SemiContinuous():
            within = bounded(math(item.body), math(item.lower), math(item.upper), "continuous")
            yield line((*math(item.body == 0), word("or"), *within), item.name, item.doc)
        case Collective():
            lexicon.note(_COLLECTIVES[item.title])
            inner = notation.within(item.among.indices)
            members = inner.ranging(item.among.indices, tidied(item.among.where))
            given = fenced((*inner.listed(item.formulas), Atom("comma", ";"), *members))
            yield line((name(item.title), *given), item.name, item.doc)
        case Implication() if group.with_big_m:
            switch, row = math(item.switch), item.comparison
            off = fenced((*number(1), p.MINUS, *switch)) if item.active else switch
            for operator in ("<=", ">=") if row.operator == "==" else (row.operator,):
                slack = (p.PLUS if operator == "<=" else p.MINUS, *plain("M"), p.TIMES, *off)
                yield line((*math(Comparison(row.left, operator, row.right)), *slack), item.name, item.doc)
        case Implication():
            switch = (*math(item.switch), _EQUALS, *number(item.active))
            yield line((*switch, p.IMPLIES, *math(item.comparison)), item.name, item.doc)
        case NamedExpression():
            yield line((*notation.entry(item, domain.indices), _EQUALS, *math(item.body)))
        case Unbounded():
            yield line(bounded(notation.entry(subject, domain.indices), (), (), "continuous"))
        case Normal():
            lexicon.note("A random parameter counts at its mean in the objective, and in full in an equation.")
            spread = math(item.std) if item.covariance is None else notation.within(item.partners).math(item.covariance)
            law = (word("normal with mean"), *math(item.nominal))
            law += (word("and standard deviation" if item.covariance is None else "and covariance"), *spread)
            yield line((*notation.entry(item, domain.indices), *law))
        case Unknown():
            if where is not ALWAYS:
                lexicon.note("A variable counts as zero outside the indices that it is listed for.")
            limits = bounded(notation.entry(item, domain.indices), math(item.lower), math(item.upper), item.kind)
            if isinstance(item, Uncertain) and item.budget is not None:
                lexicon.note("A deviation is full at a bound, and counts in proportion on the way there.")
                limits += (word("with at most"), *math(item.budget), word("full deviations from"), *math(item.nominal))
                limits += (word("per"), *notation.listed(item.per)) if item.per else ()
            yield line((*limits, p.COMMA, name("recourse")) if isinstance(item, Recourse) else limits)


def meaning(lexicon: Lexicon, item: Declaration) -> Meaning:
    facts = [item.doc]
    if isinstance(item, Indexed):
        symbol = Notation(lexicon).within(item.domain.indices).entry(item, item.domain.indices)
        facts += [f"a member of {item.to.name}"] if isinstance(item, Map) else []
    elif isinstance(item, TupleSet):
        symbol = (Entry(p.printable(item.name), (name(item.name),)),)
        facts += [f"combinations of {', '.join(index.name for index in item.components)}"]
    else:
        assert isinstance(item, Set)
        symbol = (lexicon.letter(item),)
        facts += [f"a second index over {item.alias_of.name}"] if item.alias_of is not None else []
        facts += [f"a subset of {item.parent.name}"] if item.parent is not None else []
        if item.labels is not None:
            members = item.labels.members
            shown = members if len(members) <= _MOST_MEMBERS else (*members[:3], "…", members[-1])
            facts.append("{" + ", ".join(map(str, shown)) + "}")
    return Meaning(symbol, item.name, _KINDS[type(item)], item.unit, "; ".join(filter(None, facts)))
