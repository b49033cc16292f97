"""The base of every symbolic object, and how to walk a tree of them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, ClassVar, Self

import attrs


class Node:
    """One piece of a formula. `PARTS` names the fields that hold other nodes.

    `==` builds a comparison, so nodes hash by identity: keep them in dicts and sets, never search a list for one.
    """

    __slots__ = ()
    PARTS: ClassVar[tuple[str, ...]] = ()

    # numpy and pandas must hand `array * node` to us instead of looping over it.
    __array_ufunc__ = None
    __pandas_priority__ = 5000

    def parts(self) -> list[Node]:
        found: list[Node] = []
        for name in self.PARTS:
            part = getattr(self, name)
            if isinstance(part, tuple):
                found.extend(part)
            elif part is not None:
                found.append(part)
        return found

    def mapped(self, change: Callable[[Any], Any]) -> Self:
        """A copy in which `change` has been applied to every part."""
        if not self.PARTS:
            return self
        changed: dict[str, Any] = {}
        for name in self.PARTS:
            part = getattr(self, name)
            if isinstance(part, tuple):
                changed[name] = tuple(change(item) for item in part)
            elif part is not None:
                changed[name] = change(part)
        return attrs.evolve(self, **changed)  # type: ignore[misc]

    def __repr__(self) -> str:
        from gridform.dsl.printing.source import source

        return source(self)


def walk(root: Node, parts: Callable[[Node], Sequence[Node]] = Node.parts) -> Iterator[Node]:
    """Every node of a tree, in reading order."""
    stack = [root]
    while stack:
        current = stack.pop()
        yield current
        if current.PARTS:
            stack.extend(reversed(parts(current)))
