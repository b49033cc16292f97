"""Where a formula stands in a model, and in which direction an error in its value would be exploited."""

from __future__ import annotations

import attrs

from gridform.dsl.language.conditions import ALWAYS, NEVER, AnyOf, Condition, Some, all_of
from gridform.dsl.language.domains import Domain
from gridform.dsl.language.expressions import Expression, Number
from gridform.dsl.language.indices import Set
from gridform.dsl.language.scoping import free_indices


@attrs.frozen(eq=False)
class Use:
    """Where a formula is used, and where the model would gain from a value that is too `small` or too `large`."""

    indices: tuple[Set, ...]
    where: Condition
    small: Condition
    large: Condition

    @classmethod
    def of(cls, domain: Domain, operator: str) -> Use:
        """The use of the left-hand side of a comparison."""
        small, large = (NEVER if operator == other else ALWAYS for other in (">=", "<="))
        return cls(domain.indices, domain.where, small, large)

    def flipped(self) -> Use:
        return attrs.evolve(self, small=self.large, large=self.small)

    def both_ways(self) -> Use:
        return attrs.evolve(self, small=ALWAYS, large=ALWAYS)

    def within(self, indices: tuple[Set, ...], *conditions: Condition) -> Use:
        return attrs.evolve(self, indices=self.indices + indices, where=all_of(self.where, *conditions))

    def times(self, coefficient: Expression) -> Use:
        if isinstance(coefficient, Number):
            return self if coefficient.value > 0 else self.flipped()
        plus, minus = coefficient > 0, coefficient < 0
        small = any_of(both(self.small, plus), both(self.large, minus))
        return attrs.evolve(self, small=small, large=any_of(both(self.large, plus), both(self.small, minus)))

    def onto(self, formula: Expression) -> Use:
        """The same use by only the indices of `formula`, so that one new variable serves all the others."""
        free = free_indices(formula)
        others = tuple(index for index in self.indices if index not in free)
        if not others:
            return self

        def somewhere(condition: Condition) -> Condition:
            return (
                condition if condition is ALWAYS or condition is NEVER else Some(others, all_of(self.where, condition))
            )

        own = tuple(index for index in self.indices if index in free)
        return Use(own, Some(others, self.where), somewhere(self.small), somewhere(self.large))

    def domain(self, *conditions: Condition) -> Domain:
        return Domain(self.indices, all_of(self.where, *conditions))


def both(one: Condition, other: Condition) -> Condition:
    return NEVER if one is NEVER else all_of(one, other)


def any_of(*conditions: Condition) -> Condition:
    possible = [condition for condition in conditions if condition is not NEVER]
    if any(condition is ALWAYS for condition in possible):
        return ALWAYS
    return AnyOf(tuple(possible)) if len(possible) > 1 else possible[0] if possible else NEVER
