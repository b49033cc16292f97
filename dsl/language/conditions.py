"""Statements that are true or false: the body of a constraint, or a `where`."""

from __future__ import annotations

from typing import TYPE_CHECKING, NoReturn

import attrs
import numpy as np

from gridform.dsl.errors import ModelError
from gridform.dsl.language.nodes import Node, keep_identity

if TYPE_CHECKING:
    from gridform.dsl.language.expressions import Expression
    from gridform.dsl.language.indices import Index, Set, TupleSet
    from gridform.dsl.language.symbols import MapReference, Reference


class Condition(Node):
    """Combine conditions with `&`, `|` and `~`, each in parentheses."""

    __slots__ = ()
    __hash__ = object.__hash__

    def __and__(self, other: object) -> Condition:
        return _joined(AllOf, self, other)

    def __rand__(self, other: object) -> Condition:
        return _joined(AllOf, other, self)

    def __or__(self, other: object) -> Condition:
        return _joined(AnyOf, self, other)

    def __ror__(self, other: object) -> Condition:
        return _joined(AnyOf, other, self)

    def __invert__(self) -> Condition:
        return Not(as_condition(self))

    def __bool__(self) -> NoReturn:
        raise ModelError(
            f"`{self}` is symbolic, so Python cannot tell whether it is true. "
            "For a range such as 0 <= x <= 1, write two constraints or m.var(..., lower=0, upper=1). "
            "For `if`, use where=... or If(condition, a, b); to test for the same object, use `is`. "
            "For `and`, `or` and `not`, write (a) & (b), (a) | (b) and ~(a). For min and max, use Min and Max."
        )

    def _misused(self, other: object = None) -> NoReturn:
        raise ModelError(
            f"`{self}` is a condition, not a number. For a range, write two constraints; "
            "for a 0/1 factor, write If(condition, 1, 0)."
        )

    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __le__ = __ge__ = __lt__ = __gt__ = _misused
    __eq__ = __ne__ = __neg__ = __truediv__ = __rtruediv__ = __pow__ = __mod__ = __floordiv__ = _misused


@attrs.define(eq=False, repr=False)
class Comparison(Condition):
    """Two expressions compared. With variables it is a constraint; without, it may also be a `where`."""

    PARTS = ("left", "right")
    left: Expression
    operator: str
    right: Expression

    @property
    def degree(self) -> int:
        return max(self.left.degree, self.right.degree)


@attrs.define(eq=False, repr=False)
class IndexComparison(Condition):
    """Two members of one set compared by their place in it."""

    PARTS = ("left", "right")
    left: Index
    operator: str
    right: Index


@attrs.define(eq=False, repr=False)
class Member(Condition):
    """The keys form a member of a subset."""

    PARTS = ("keys",)
    of: Set | TupleSet
    keys: tuple[Index, ...]


@attrs.define(eq=False, repr=False)
class Given(Condition):
    """The data has a row for this entry of a parameter."""

    PARTS = ("reference",)
    reference: Reference | MapReference


@attrs.define(eq=False, repr=False)
class Inside(Condition):
    """No lag or lead among the keys runs off its set, and no map lacks its entry. If `required`, that is an error."""

    PARTS = ("keys",)
    keys: tuple[Index, ...]
    required: bool = False


@attrs.define(eq=False, repr=False)
class AllOf(Condition):
    """Every condition holds. They are tried in order, so an earlier one can guard a later one."""

    PARTS = ("conditions",)
    conditions: tuple[Condition, ...]


@attrs.define(eq=False, repr=False)
class AnyOf(Condition):
    """At least one condition holds. A later one is tried only where the earlier ones fail."""

    PARTS = ("conditions",)
    conditions: tuple[Condition, ...]


@attrs.define(eq=False, repr=False)
class Not(Condition):
    PARTS = ("condition",)
    condition: Condition


@attrs.define(eq=False, repr=False)
class Some(Condition):
    """The condition holds for at least one value of the indices."""

    PARTS = ("where",)
    indices: tuple[Set, ...]
    where: Condition


ALWAYS = AllOf(())
NEVER = AnyOf(())
keep_identity(ALWAYS=ALWAYS, NEVER=NEVER)


def as_condition(value: object) -> Condition:
    """`value` as a condition on data."""
    if value is None:
        return ALWAYS
    if isinstance(value, bool | np.bool_):
        return ALWAYS if value else NEVER
    if hasattr(value, "_as_condition"):
        value = value._as_condition()
    if not isinstance(value, Condition):
        raise ModelError(
            f"{value!r} is not a condition. Write one such as t > t.first or (cost[g] > 0) & (bus[g] == n), "
            "with parentheses around each side of & and |."
        )
    if isinstance(value, Comparison) and value.degree:
        raise ModelError(
            f"the condition `{value}` holds a variable, whose value is not known until the model is solved. "
            "A condition may use only data; to let the solver choose between two constraints, use m.either."
        )
    return value


def _joined(kind: type[AllOf | AnyOf], *sides: object) -> Condition:
    """Kept flat, so that a loop over `|` or `&` does not nest ever deeper."""
    parts: list[Condition] = []
    for side in map(as_condition, sides):
        parts += side.conditions if isinstance(side, kind) else [side]
    return kind(tuple(parts))


def conjuncts(*conditions: Condition) -> list[Condition]:
    """The conditions with every `&` taken apart, in order."""
    found: list[Condition] = []
    for condition in conditions:
        found.extend(conjuncts(*condition.conditions) if isinstance(condition, AllOf) else [condition])
    return found


def all_of(*conditions: Condition) -> Condition:
    parts = conjuncts(*conditions)
    return parts[0] if len(parts) == 1 else AllOf(tuple(parts)) if parts else ALWAYS
