"""Which indices a formula leaves free, and how to put other keys in their place."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeVar

import attrs

from gridform.dsl.language.batching import compact_parts
from gridform.dsl.language.conditions import ALWAYS, Condition, Inside, Member, all_of
from gridform.dsl.language.expressions import Expression, Reduce
from gridform.dsl.language.indices import Index, Set, Shift, TupleSet
from gridform.dsl.language.nodes import Node, walk
from gridform.dsl.language.symbols import MapReference, NamedExpression, Recourse, Reference, Uncertain, Unknown

AnyNode = TypeVar("AnyNode", bound=Node)


def bound_by(node: Node) -> tuple[Set, ...]:
    """The indices that a node such as Sum binds. Inside it they hide outer indices of the same name."""
    return getattr(node, "indices", ()) if node.PARTS else ()


def free_indices(*roots: Node) -> dict[Set, None]:
    """The indices that no enclosing sum binds, in reading order."""
    found: dict[Set, None] = {}
    stack = list(reversed(roots))
    while stack:
        node = stack.pop()
        if isinstance(node, Set):
            found[node] = None
        elif not node.PARTS:
            continue
        elif bound := set(bound_by(node)):
            found.update({index: None for index in free_indices(*node.parts()) if index not in bound})
        else:
            stack.extend(reversed(compact_parts(node)))
    return found


def free_tuple_sets(*roots: Node) -> dict[TupleSet, None]:
    """The tuple sets written as keys, other than those that an enclosing sum already ranges over."""
    found: dict[TupleSet, None] = {}
    stack = list(reversed(roots))
    while stack:
        node = stack.pop()
        if isinstance(node, Reference | MapReference):
            found.update(dict.fromkeys(node.tuple_sets))
        if bound := set(bound_by(node)):
            found.update(
                {inner: None for inner in free_tuple_sets(*node.parts()) if bound.isdisjoint(inner.components)}
            )
        elif node.PARTS:
            stack.extend(reversed(compact_parts(node)))
    return found


def unknowns_in(*roots: Node) -> dict[Unknown, None]:
    """The variables and uncertain parameters that the formulas use, also through named expressions."""
    found: dict[Unknown, None] = {}
    nodes = (node for root in roots for node in walk(root, compact_parts))
    for symbol in {node.symbol: None for node in nodes if isinstance(node, Reference)}:
        if isinstance(symbol, Unknown):
            found[symbol] = None
        elif isinstance(symbol, NamedExpression) and symbol.degree:
            found.update(unknowns_in(symbol.body))
    return found


def uncertain_in(*roots: Node) -> dict[Uncertain, None]:
    return {symbol: None for symbol in unknowns_in(*roots) if isinstance(symbol, Uncertain)}


def has_recourse(*roots: Node) -> bool:
    return any(isinstance(symbol, Recourse) for symbol in unknowns_in(*roots))


def substitute(root: AnyNode, keys: Mapping[Set, Index]) -> AnyNode:
    """`root` with its free indices replaced by `keys`."""

    def change(node: Any) -> Any:
        if isinstance(node, Set):
            return keys.get(node, node)
        return with_fresh_indices(node, keys) if bound_by(node) else node.mapped(change)

    return change(root) if keys else root


def with_fresh_indices(binder: Any, keys: Mapping[Set, Index] | None = None) -> Any:
    """A copy of a sum whose own indices can collide with no others."""
    fresh = {index: index.fresh() for index in binder.indices}
    inner = {**(keys or {}), **fresh}
    return attrs.evolve(binder.mapped(lambda part: substitute(part, inner)), indices=tuple(fresh.values()))


def in_domain(reference: Reference) -> Condition:
    """The condition that a variable or named expression has this entry. A lag that runs off the end is an error."""
    domain = reference.symbol.domain
    keys = dict(zip(domain.indices, reference.keys, strict=True))
    in_subsets = [Member(index.source, (key,)) for index, key in keys.items() if index.source.parent is not None]
    lagged = tuple(key for key in reference.keys if isinstance(key, Shift))
    guards = [Inside(lagged, required=True)] if lagged else []
    return all_of(*guards, *in_subsets, substitute(domain.where, keys))


def inline(reference: Reference) -> Expression:
    """The formula behind one entry of a named expression."""
    symbol = reference.symbol
    assert isinstance(symbol, NamedExpression)
    where = in_domain(reference)
    body = substitute(symbol.body, dict(zip(symbol.domain.indices, reference.keys, strict=True)))
    return body if where is ALWAYS else Reduce("sum", (), body, where)
