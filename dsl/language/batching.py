"""Turns a long Python sum, such as 4 x["a"] + 6 x["b"] + ..., into a Sum over a list, so that it compiles in bulk."""

from __future__ import annotations

import collections
import functools
from collections.abc import Hashable, Sequence
from typing import Any

import attrs
import numpy as np

from gridform.dsl.language.conditions import ALWAYS
from gridform.dsl.language.expressions import LONG_SUM, Add, Expression, Number, Product, Reduce
from gridform.dsl.language.indices import Index, Label, Listed, Set
from gridform.dsl.language.labels import Labels
from gridform.dsl.language.nodes import Node
from gridform.dsl.language.symbols import Reference

_SMALLEST_BATCH = 4


@attrs.define(eq=False, repr=False)
class ListedLabel(Index):
    """The label at place `index` of a list."""

    PARTS = ("index",)
    labels: tuple[Hashable, ...]
    root: Set
    index: Index


def batched(total: Add) -> tuple[Expression, ...]:
    """Terms with the same sum, in which those that differ only in their numbers and labels have become one."""
    if total.batched is None:
        groups: dict[Hashable, tuple[list[Expression], list[Any]]] = collections.defaultdict(lambda: ([], []))
        literals: list[Any] = []
        for term in _flattened(total):
            if (
                type(term) is Product
                and type(term.left) is Number
                and type(entry := term.right) is Reference
                and (labels := entry.bare_labels)
            ):  # the usual term, spared the general walk
                alike, table = groups[Number, (id(entry.symbol), Label)]
                alike.append(term)
                table.append(term.left.value)
                table += labels
                continue
            alike, table = groups[_shape(term, literals)]
            alike.append(term)
            table += literals
            literals.clear()
        total.batched = tuple(
            term
            for alike, table in groups.values()
            for term in (alike if len(alike) < _SMALLEST_BATCH else [_as_sum(alike[0], len(alike), table)])
        )
    return total.batched


def compact_parts(node: Node) -> Sequence[Node]:
    """The node's parts, with those of a long sum batched. They hold the same symbols and indices in far fewer nodes."""
    return batched(node) if type(node) is Add and node.count > LONG_SUM else node.parts()


def _flattened(total: Add) -> Sequence[Expression]:
    if Add not in map(type, terms := total.terms):
        return terms
    found: list[Expression] = []
    stack: list[Expression] = [total]
    while stack:
        term = stack.pop()
        if type(term) is Add:
            stack.extend(reversed(term.terms))
        else:
            found.append(term)
    return found


def _shape(node: Any, literals: list[Any]) -> Hashable:
    """What is left of a formula without its numbers and labels, which go to `literals`."""
    kind: type = type(node)
    if kind is Product:
        if type(node.left) is Number:
            literals.append(node.left.value)
            return Number, _shape(node.right, literals)
        return Product, _shape(node.left, literals), _shape(node.right, literals)
    if kind is Reference:
        shape: Hashable = (id(node.symbol), _identity(node.tuple_sets)) if node.tuple_sets else id(node.symbol)
        if labels := node.bare_labels:
            literals += labels
            return shape, Label
        keys = tuple([_shape(key, literals) for key in node.keys])
        return shape, Label if all(type(key) is Label and key.exact for key in node.keys) else keys
    if kind is Number:
        literals.append(node.value)
        return Number
    if kind is Label and node.exact:
        literals.append(node.label)
        return Label, id(node.root)
    settings = () if kind is Add else tuple(_identity(getattr(node, name)) for name in _settings(kind))
    return (kind, settings, *[_shape(part, literals) for part in node.parts()]) if kind is not Set else id(node)


@functools.cache
def _settings(kind: Any) -> list[str]:
    return [] if kind is Set else [f.name for f in attrs.fields(kind) if f.init and f.name not in kind.PARTS]


def _identity(setting: object) -> Hashable:
    if isinstance(setting, tuple):
        return tuple(map(_identity, setting))
    return setting if isinstance(setting, str | int | float) else id(setting)


def _as_sum(template: Expression, count: int, table: list[Any]) -> Expression:
    """`table` holds the literals of `count` terms, one term after the other."""
    row = Set(name="", labels=Labels("", tuple(range(count))))
    width = len(table) // count
    columns = (tuple(table[start::width]) for start in range(width))

    def change(node: Any) -> Any:
        if type(node) is not Number and not (type(node) is Label and node.exact):
            return node.mapped(change)
        column = next(columns)
        if column.count(column[0]) == len(column):
            return node
        return ListedLabel(column, node.root, row) if isinstance(node, Label) else Listed(np.array(column), row)

    return Reduce("sum", (row,), change(template), ALWAYS)
