"""What a model asks for: constraints, either-or pairs, demands on the data and the objective."""

from __future__ import annotations

from typing import Literal, NotRequired

import attrs

from gridform.dsl.language.conditions import Comparison, Condition
from gridform.dsl.language.declaration import Declaration, Header
from gridform.dsl.language.domains import Domain
from gridform.dsl.language.expressions import Expression
from gridform.dsl.language.symbols import Reference


class IndexedHeader(Header):
    """The fields that a statement and a variable have in common."""

    domain: Domain
    tag: NotRequired[str]


@attrs.define(eq=False, repr=False, kw_only=True)
class Statement(Declaration):
    """Something that must hold for each member of its domain."""

    domain: Domain = attrs.field(factory=Domain)


@attrs.define(eq=False, repr=False, kw_only=True)
class Constraint(Statement):
    """A family of rows. Made by `Model.constraint`."""

    comparison: Comparison


@attrs.define(eq=False, repr=False, kw_only=True)
class UncertaintyRow(Statement):
    """Linear rows that the uncertain parameters are known to meet. Made by `Model.uncertainty`."""

    comparison: Comparison


@attrs.define(eq=False, repr=False, kw_only=True)
class EitherOr(Statement):
    """At least one of two linear comparisons holds. Made by `Model.either`."""

    first: Comparison
    second: Comparison
    big_m: Expression | None = None  # an assumed M, used only where it is below what bounds prove


@attrs.define(eq=False, repr=False, kw_only=True)
class Implication(Statement):
    """A linear comparison holds whenever the binary `switch` equals `active`. Made by `Model.indicator`."""

    switch: Reference
    active: bool
    comparison: Comparison
    big_m: Expression | None = None


@attrs.define(eq=False, repr=False, kw_only=True)
class Requirement(Statement):
    """A condition that the data must meet. Made by `Model.require`."""

    condition: Condition
    fault: str = ""  # what to say in place of the condition itself


@attrs.define(eq=False, repr=False, kw_only=True)
class Objective(Declaration):
    sense: Literal["minimize", "maximize"]
    body: Expression
