"""Which declarations a formula or a declaration uses, and the same formula in the ones that took their place."""

from __future__ import annotations

from collections.abc import Callable, Container
from typing import TypeVar, cast

import attrs

from gridform.dsl.language.batching import compact_parts
from gridform.dsl.language.declaration import Declaration
from gridform.dsl.language.domains import Domain
from gridform.dsl.language.expressions import Add
from gridform.dsl.language.nodes import Node
from gridform.dsl.language.symbols import MapReference, Reference

Part = TypeVar("Part")
Declared = TypeVar("Declared", bound=Declaration)
Successor = Callable[[Declaration], Declaration]


def fields_of(part: object) -> dict[str, object]:
    """By the names that its class takes them under, and without the model."""
    fields = attrs.fields(type(part))  # type: ignore[arg-type]
    return {field.alias: getattr(part, field.name) for field in fields if field.init and field.name != "model"}


def used_in(roots: list[object], known: Container[Declaration]) -> list[Declaration]:
    """The named declarations in formulas and domains. Those that are not `known` are looked into as well."""
    found: dict[Declaration, None] = {}
    stack = list(roots)
    while stack:
        part = stack.pop()
        if isinstance(part, Declaration) and part.name:
            if part not in found and part not in known:
                stack += fields_of(part).values()
            found[part] = None
        elif isinstance(part, Add):
            stack += compact_parts(part)
        elif isinstance(part, Node | Domain):
            stack += fields_of(part).values()
        elif isinstance(part, tuple):
            stack += part
    return list(found)


def repointed(part: Part, successor: Successor) -> Part:
    """A formula or domain in which each symbol has given way to its successor."""
    if isinstance(part, Declaration):
        return cast(Part, successor(part))
    if isinstance(part, tuple):
        return cast(Part, tuple(repointed(each, successor) for each in part))
    if isinstance(part, Domain):
        return cast(Part, attrs.evolve(part, where=repointed(part.where, successor)))
    if not isinstance(part, Node):
        return part
    changed = part.mapped(lambda inner: repointed(inner, successor))
    if isinstance(changed, Reference | MapReference):
        return cast(Part, attrs.evolve(changed, symbol=successor(changed.symbol)))  # type: ignore[arg-type]
    return cast(Part, changed)


def rebuilt(declaration: Declared, successor: Successor) -> Declared:
    """A new object, since copies of the model and earlier results share the old one."""
    fields = {name: repointed(value, successor) for name, value in fields_of(declaration).items()}
    return attrs.evolve(declaration, **fields)  # type: ignore[arg-type]
