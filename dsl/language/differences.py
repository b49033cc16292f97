"""How one model differs from another in its mathematics. Descriptions and the order of declarations do not count."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING

import attrs
import numpy as np

from gridform.dsl.language.conditions import AllOf
from gridform.dsl.language.declaration import Declaration, Notes
from gridform.dsl.language.expressions import Add, is_zero
from gridform.dsl.language.followers import Follower
from gridform.dsl.language.labels import Labels
from gridform.dsl.language.registry import OBJECTIVE, declarations_of, listed, objective_of
from gridform.dsl.language.statements import Objective, Requirement, Statement, UncertaintyRow
from gridform.dsl.language.symbols import Reference, Unknown

if TYPE_CHECKING:
    from gridform.dsl.language.model import SymbolicModel

_NO_MATHEMATICS = {"name", "model", "place", "is_metric", *Notes.__annotations__}
_OTHER_FORMS: weakref.WeakKeyDictionary[SymbolicModel, Callable[[], SymbolicModel]] = weakref.WeakKeyDictionary()


def accept_form(original: SymbolicModel, build: Callable[[], SymbolicModel]) -> None:
    """Another statement of a built-in model, which users' copies may hold, and which is then no edit of theirs."""
    _OTHER_FORMS[original] = build


@attrs.frozen
class Differences:
    """By name. Requirements are left out, and so are added data and formulas: they matter only through their uses."""

    added: tuple[str, ...] = ()
    removed: tuple[str, ...] = ()
    changed: tuple[str, ...] = ()
    only_restrict: bool = True  # every solution is one of the original too, and has the same objective there

    @classmethod
    def between(cls, original: SymbolicModel, edited: SymbolicModel, *, every_part: bool = False) -> Differences:
        """With `every_part`, also what changes no optimum."""
        before, after = parts_of(original), parts_of(edited)
        if not every_part:
            before = {name: part for name, part in before.items() if not isinstance(part, Requirement)}
        added = [name for name, part in after.items() if name not in before and (every_part or _shapes_solutions(part))]
        removed = [name for name in before if name not in after]
        changed = [
            name for name, part in after.items() if name in before and content_of(part) != content_of(before[name])
        ]
        widens = any(isinstance(after[name], UncertaintyRow | Objective) for name in added)
        found = cls(tuple(added), tuple(removed), tuple(changed), not (removed or changed or widens))
        if not found or every_part or original not in _OTHER_FORMS:
            return found
        return min(found, cls.between(_OTHER_FORMS[original](), edited), key=lambda each: len(each.names))

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.added, *self.removed, *self.changed)

    def __bool__(self) -> bool:
        return bool(self.names)

    def __str__(self) -> str:
        """As in "adds 'cap' and changes the objective"."""
        kinds = {"adds": self.added, "removes": self.removed, "changes": self.changed}
        return " and ".join(f"{verb} {_listed(names)}" for verb, names in kinds.items() if names) or "is the same"


def _listed(names: tuple[str, ...]) -> str:
    return listed(name for name in names if name.rpartition(".")[0] not in names)  # a row stands for its dual


def parts_of(model: SymbolicModel) -> dict[str, Declaration]:
    goal = objective_of(model)
    return {**declarations_of(model), **({} if goal is None else {OBJECTIVE: goal})}


def _shapes_solutions(part: Declaration) -> bool:
    return isinstance(part, Unknown | Statement | Follower | Objective) and not isinstance(part, Requirement)


def content_of(part: object) -> Hashable:
    fields = (field.name for field in attrs.fields(type(part)) if field.init)  # type: ignore[arg-type]
    skipped = _NO_MATHEMATICS if isinstance(part, Declaration) else {"place"}
    kind: type = type(part)
    return kind, tuple(_written(getattr(part, name)) for name in fields if name not in skipped)


def _written(part: object) -> Hashable:
    """Something that compares equal for equal formulas, in which other declarations stand by name."""
    match part:
        case Objective():
            return content_of(part)
        case Declaration():
            return part.name or content_of(part)
        case Add():
            terms = tuple(term for term in part.terms if not is_zero(term))
            return _written(terms[0]) if len(terms) == 1 else (Add, _written(terms))
        case AllOf():
            return AllOf, frozenset(map(_written, part.conditions))
        case Reference():
            return part.symbol.name, _written(part.keys), _written(part.tuple_sets)
        case Labels():
            return part.members
        case np.ndarray():
            return tuple(part.tolist())
        case tuple():
            return tuple(map(_written, part))
        case list():  # a follower's variables
            return frozenset(map(_written, part))
    if hasattr(part, "items"):
        return frozenset((_written(key), _written(value)) for key, value in part.items())
    return content_of(part) if attrs.has(type(part)) else part
