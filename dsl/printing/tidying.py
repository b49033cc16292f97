"""A derived formula without the factors of one, double signs and idle conditions that its derivation left in it."""

from __future__ import annotations

import functools
from typing import Any

from gridform.dsl.language import conditions as c
from gridform.dsl.language.expressions import ZERO, Add, Expression, Number, Product, Reduce, negate
from gridform.dsl.language.indices import Set
from gridform.dsl.language.nodes import Node
from gridform.dsl.language.scoping import bound_by, free_indices
from gridform.dsl.printing.source import Printer
from gridform.dsl.reformulating.uses import any_of


def tidied(node: Any, known: c.Condition = c.ALWAYS) -> Any:
    """The formula where `known` holds. For reading only: checks that only raise errors, as on lags, are left out."""
    if isinstance(node, c.Condition) and any(_same(node, fact) for fact in c.conjuncts(known)):
        return c.ALWAYS
    if bound := set(bound_by(node)):
        known = c.all_of(*(fact for fact in c.conjuncts(known) if bound.isdisjoint(free_indices(fact))))
    if isinstance(node, Reduce) and node.name == "sum":
        where = tidied(node.where, known)
        return _simplified(Reduce("sum", node.indices, tidied(node.body, c.all_of(known, node.where)), where))
    return _simplified(node.mapped(lambda part: tidied(part, known)))


def _simplified(node: Any) -> Any:
    match node:
        case Product():
            return _scaled(*_factors(node))
        case Add():
            terms = [term for part in node.terms for term in (part.terms if isinstance(part, Add) else [part])]
            terms = [term for term in terms if not (isinstance(term, Number) and term.value == 0)]
            return Add.of(terms) if len(terms) > 1 else terms[0] if terms else ZERO
        case Reduce(name="sum", body=Number(value=0)):
            return ZERO
        case Reduce(name="sum", indices=()) if node.where is c.ALWAYS:
            return node.body
        case Reduce(name="sum") if (split := _factors(node.body))[0] < 0:
            return negate(Reduce("sum", node.indices, _scaled(-split[0], split[1]), node.where))
        case c.Inside(required=True):
            return c.ALWAYS
        case c.Member(keys=(Set() as key,)) if key.source is node.of:
            return c.ALWAYS
        case c.AllOf():
            return c.all_of(*_distinct(c.conjuncts(node)))
        case c.AnyOf():
            return any_of(*_distinct(list(node.conditions)))
        case c.Not() if node.condition is c.ALWAYS:
            return c.NEVER
        case c.Some() if node.where is c.ALWAYS or not node.indices:
            return node.where
    return node


def _factors(node: Expression) -> tuple[float, list[Expression]]:
    if isinstance(node, Number):
        return node.value, []
    if not isinstance(node, Product):
        return 1.0, [node]
    (one, left), (other, right) = _factors(node.left), _factors(node.right)
    return one * other, left + right


def _scaled(scale: float, factors: list[Expression]) -> Expression:
    if not scale or not factors:
        return Number(scale + 0.0)
    if abs(scale) != 1:
        factors = [Number(scale), *factors]
    product = functools.reduce(Product, factors)
    return negate(product) if scale == -1 else product


def _distinct(conditions: list[c.Condition]) -> list[c.Condition]:
    return [one for place, one in enumerate(conditions) if not any(_same(one, other) for other in conditions[:place])]


def _same(one: Node, other: Node) -> bool:
    if type(one) is not type(other):
        return False
    printer = Printer().within(free_indices(one, other))
    return printer.text(one) == printer.text(other)
