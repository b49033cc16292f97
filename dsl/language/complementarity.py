"""Complementarity pairs, and the ways in which one may be written."""

from __future__ import annotations

import math

import attrs

from gridform.dsl.errors import ModelError
from gridform.dsl.language import checks
from gridform.dsl.language.conditions import ALWAYS, Comparison, Condition
from gridform.dsl.language.expressions import Expression, Number, Operand, as_expression, require_linear
from gridform.dsl.language.nodes import Node
from gridform.dsl.language.scoping import in_domain, substitute
from gridform.dsl.language.statements import Logical
from gridform.dsl.language.symbols import Reference, Variable

Side = Comparison | Expression


@attrs.define(eq=False, repr=False, kw_only=True)
class Complementarity(Logical):
    """Two inequalities of which one binds, or a formula paired with a variable. Made by `Model.complements`."""

    first: Side
    second: Comparison | Reference

    @property
    def formulas(self) -> tuple[Node, ...]:
        return (self.first, self.second)

    @property
    def bounds(self) -> tuple[Expression | None, Expression | None]:
        """Of the variable that stands alone as the second side."""
        entry = self.second
        assert isinstance(entry, Reference) and isinstance(entry.symbol, Variable)
        keys = dict(zip(entry.symbol.domain.indices, entry.keys, strict=True))
        lower, upper = (
            None if end is None or (isinstance(end, Number) and math.isinf(end.value)) else substitute(end, keys)
            for end in (entry.symbol.lower, entry.symbol.upper)
        )
        return lower, upper

    @property
    def inequalities(self) -> tuple[Comparison, Comparison] | None:
        """Its two, unless it has an equation or a bare formula. A variable stands for its one bound."""
        first, second = self.first, self.second
        if not isinstance(first, Comparison):
            return None
        if isinstance(second, Comparison):
            return first, second
        lower, upper = self.bounds
        limits = [Comparison(second, way, end) for way, end in ((">=", lower), ("<=", upper)) if end is not None]
        if len(limits) == (first.operator != "=="):
            return (first, limits[0]) if limits else None
        has = ("no bound", "a bound", "two bounds")[len(limits)]
        raise ModelError(
            f"{self.name!r} pairs `{first}` with `{second}`, which has {has}. An equation takes a free variable, and "
            f"an inequality one with one bound. To let the bounds of `{second}` decide, give the formula without a "
            "comparison: it is then >= 0 at the lower bound, <= 0 at the upper and zero in between.",
            self.place,
        )

    @property
    def clauses(self) -> list[tuple[Comparison, ...]]:
        """The same in plain comparisons: of each group, one holds."""
        if (both := self.inequalities) is not None:
            binding = (Comparison(side.left, "<=" if side.operator == ">=" else ">=", side.right) for side in both)
            return [(both[0],), (both[1],), tuple(binding)]
        if isinstance(self.first, Comparison):
            return [(self.first,)]
        assert isinstance(self.second, Reference)
        lower, upper = self.bounds
        if lower is None and upper is None:
            return [(self.first == 0,)]
        return [
            (self.first <= 0,) if lower is None else (self.first <= 0, self.second <= lower),
            (self.first >= 0,) if upper is None else (self.first >= 0, self.second >= upper),
        ]


def as_sides(name: str, first: object, second: object) -> tuple[Side, Comparison | Reference]:
    """A variable that stands alone comes second."""
    one, other = _as_side(name, first), _as_side(name, second)
    if isinstance(one, Comparison) and isinstance(other, Comparison):
        if "==" in (one.operator, other.operator):
            raise ModelError(
                f"{name!r} pairs an equation with a comparison. An equation takes a free variable by itself, "
                f"as in m.complements({name!r}, supply == demand, price)."
            )
        return one, other
    for formula, entry in ((one, other), (other, one)):
        if isinstance(entry, Reference) and _is_variable(entry):
            if getattr(entry.symbol, "kind", "") != "continuous":
                raise ModelError(f"{name!r} pairs a formula with `{entry}`, which is not continuous.")
            return formula, entry
    raise ModelError(
        f"{name!r} needs two inequalities, as in F >= 0, x >= 0, or a formula and a variable by itself, as in F, x. "
        f"It got `{one}` and `{other}`."
    )


def where_paired(*sides: Side) -> Condition:
    """There is no pair for an entry that its variable lacks. That is the last side which only bounds a variable."""
    for side in reversed(sides):
        ends = [end for end in (side.left, side.right) if end.degree] if isinstance(side, Comparison) else [side]
        if len(ends) == 1 and isinstance(ends[0], Reference) and _is_variable(ends[0]):
            return in_domain(ends[0])
    return ALWAYS


def _as_side(name: str, given: object) -> Side:
    is_formula = isinstance(given, Operand | int | float) and not isinstance(given, bool)
    side = as_expression(given) if is_formula else checks.as_row(given, name)
    require_linear(side, side.degree)
    return side


def _is_variable(entry: Reference) -> bool:
    return isinstance(entry.symbol, Variable)
