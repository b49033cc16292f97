"""What a declaration or a sum ranges over."""

from __future__ import annotations

from collections.abc import Container
from functools import cached_property

import attrs

from gridform.dsl.errors import ModelError
from gridform.dsl.language.conditions import ALWAYS, Condition, all_of, as_condition
from gridform.dsl.language.indices import Set, TupleSet

Over = Set | TupleSet | tuple[Set | TupleSet, ...] | list[Set | TupleSet]


@attrs.frozen(eq=False, slots=False)  # with slots, a cached property slows every attribute
class Domain:
    """The combinations of `indices` that meet `where`. Membership of `tuple_sets` is part of `where`."""

    indices: tuple[Set, ...] = ()
    where: Condition = ALWAYS
    tuple_sets: tuple[TupleSet, ...] = ()

    @classmethod
    def of(cls, over: object, where: object = None) -> Domain:
        """The domain as a user writes it: a set, a tuple set, or several of them."""
        indices: dict[Set, None] = {}
        plain_sets: set[Set] = set()
        tuple_sets: list[TupleSet] = []
        for part in over if isinstance(over, tuple | list) else (over,):
            if isinstance(part, TupleSet):
                tuple_sets.append(part)
                indices.update(dict.fromkeys(part.components))
            elif not isinstance(part, Set):
                raise ModelError(
                    f"expected a set, but got {part!r}. Declare one with m.set(name, members=...); "
                    "to leave some members out, add where=...; pass other arguments by name."
                )
            elif part in plain_sets:
                raise ModelError(
                    f"the index {part.name!r} is used twice. For a second index over it, use m.alias(name, set)."
                )
            else:
                plain_sets.add(part)
                indices[part] = None
        memberships = [as_condition(tuple_set) for tuple_set in tuple_sets]
        return cls(tuple(indices), all_of(*memberships, as_condition(where)), tuple(tuple_sets))

    @property
    def names(self) -> list[str]:
        return [index.name for index in self.indices]

    def takes(self, labels: tuple[object, ...]) -> bool:
        """Whether these are plain labels, one per index, that need no further check."""
        sets = self._members
        if len(labels) != len(sets):
            return False
        place = 0  # counting by hand takes half the time of zip or enumerate here
        for label in labels:
            members = sets[place]
            if (type(label) is not int and type(label) is not str) or (members is not None and label not in members):
                return False
            place += 1  # noqa: SIM113
        return True

    @cached_property
    def _members(self) -> list[Container[object] | None]:
        """For each index, unless the data supplies them."""
        return [None if index.root.labels is None else index.root.labels.codes for index in self.indices]
