"""Logical statements as binaries and the rows that they switch on."""

from __future__ import annotations

from typing import TYPE_CHECKING

import attrs

from gridform.dsl.language.complementarity import Complementarity
from gridform.dsl.language.conditions import ALWAYS, Comparison, Condition, IndexComparison, all_of
from gridform.dsl.language.domains import Domain
from gridform.dsl.language.expressions import MINUS_ONE, ONE, ZERO, Add, Expression, Reduce
from gridform.dsl.language.indices import Set
from gridform.dsl.language.scoping import substitute
from gridform.dsl.language.statements import (
    Collective,
    Constraint,
    EitherOr,
    Implication,
    Logical,
    NoOverlap,
    Requirement,
    SemiContinuous,
    SpecialOrderedSet,
)
from gridform.dsl.language.symbols import Reference, Variable
from gridform.dsl.reformulating.linearising import Lineariser
from gridform.dsl.reformulating.uses import Use, any_of

if TYPE_CHECKING:
    from gridform.dsl.reformulating.lowering import Lowered


@attrs.frozen(eq=False)
class Rewriter:
    """Adds one statement to `lowered`. The rows that say it bear its name, by which an explanation finds them."""

    lowered: Lowered
    rule: Logical

    def rewrite(self) -> None:
        rule, linear = self.rule, Lineariser(self.lowered, self.rule)
        match rule:
            case EitherOr():
                self._either(rule, [linear.comparison(side, rule.domain) for side in rule.sides])
            case Implication():
                row = linear.comparison(rule.comparison, rule.domain)
                self.lowered.add_indicator(attrs.evolve(rule, comparison=row))
            case SemiContinuous():
                self._semicontinuous(attrs.evolve(rule, body=linear.formula(rule.body, Use.of(rule.domain, "=="))))
            case Complementarity():
                self._complements(rule, linear)
            case Collective():
                use = Use.of(rule.members, "==")
                group = attrs.evolve(rule, body=linear.formula(rule.body, use))
                if isinstance(group, NoOverlap):
                    group = attrs.evolve(group, duration=linear.formula(group.duration, use))
                    self._no_negative_duration(group)
                if isinstance(group, SpecialOrderedSet):
                    self._special_ordered_set(group)
                else:
                    self._apart(group, group.duration if isinstance(group, NoOverlap) else ONE)

    def _either(self, rule: EitherOr, sides: list[Comparison]) -> None:
        if len(sides) == 2:
            self.lowered.add_pair(attrs.evolve(rule, first=sides[0], second=sides[1]))
            return
        switches = [self._binary(f"side{number + 1}", rule.domain) for number in range(len(sides))]
        for switch, side in zip(switches, sides, strict=True):
            self._switched(rule.domain, switch, True, side, rule.big_m)
        self._row(f"{rule.name}.side", rule.domain, Add.of([*switches]) == 1)

    def _complements(self, rule: Complementarity, linear: Lineariser) -> None:
        use = Use.of(rule.domain, "==")  # a side that binds is an equation

        def exact(side: Comparison) -> Comparison:
            return Comparison(linear.formula(side.left, use), side.operator, linear.formula(side.right, use))

        first = exact(rule.first) if isinstance(rule.first, Comparison) else linear.formula(rule.first, use)
        second = exact(rule.second) if isinstance(rule.second, Comparison) else rule.second
        rule = attrs.evolve(rule, first=first, second=second)
        self.lowered.complements.append(rule)
        for clause, role in zip(rule.clauses, ("lower", "upper", "side"), strict=False):
            if len(clause) == 1:
                self._row(rule.name, rule.domain, clause[0])
            else:
                pair = EitherOr(name=rule.name, place=rule.place, domain=rule.domain, first=clause[0], second=clause[1])
                self.lowered.add_pair(pair, role)

    def _semicontinuous(self, rule: SemiContinuous) -> None:
        on = self._binary("on", rule.domain)
        self.lowered.free_switches.append(self.lowered.variables[-1])
        self._switched(rule.domain, on, False, rule.body == 0)
        for limit in rule.limits:
            self._switched(rule.domain, on, True, limit)

    def _no_negative_duration(self, rule: NoOverlap) -> None:
        if rule.duration.degree:
            self._row(rule.name, rule.members, rule.duration >= 0)
            return
        fault = f"a duration in {rule.name!r} is negative"
        self.lowered.requirements.append(
            Requirement(
                name=rule.name, place=rule.place, domain=rule.members, condition=rule.duration >= 0, fault=fault
            )
        )

    def _apart(self, rule: Collective, length: Expression) -> None:
        """A pair for any two members. Whole numbers differ if, as tasks of length 1, they do not overlap."""
        other = {index: index.fresh() for index in rule.among.indices}
        members = rule.members
        where = all_of(members.where, substitute(rule.among.where, other), _comes_first(other))
        one, later = rule.body, substitute(rule.body, other)
        first, second = one + length <= later, later + substitute(length, other) <= one
        pairs = Domain((*members.indices, *other.values()), where)
        self.lowered.add_pair(EitherOr(name=rule.name, place=rule.place, domain=pairs, first=first, second=second))
        self.lowered.groups[rule] = self.lowered.variables[-1]

    def _special_ordered_set(self, rule: SpecialOrderedSet) -> None:
        """One member is picked. In a set of type 2, the one after it may be nonzero too."""
        members = rule.members
        live = pick = self._binary("pick", members)
        self._row(f"{rule.name}.pick", rule.domain, Reduce("sum", rule.among.indices, pick, ALWAYS) <= 1)
        if rule.width == 2:
            live = self._binary("live", members)
            self._row(f"{rule.name}.live", members, live == pick + _previous(pick, rule.among))
        self._switched(members, live, False, rule.body == ZERO)
        self.lowered.groups[rule] = self.lowered.variables[-1]

    def _binary(self, role: str, domain: Domain) -> Reference:
        variable = Variable(name=f"{self.rule.name}.{role}", place=self.rule.place, domain=domain, kind="binary")
        self.lowered.variables.append(variable)
        return Reference(variable, domain.indices)

    def _row(self, name: str, domain: Domain, comparison: Comparison) -> None:
        row = Constraint(name=name, place=self.rule.place, domain=domain, comparison=comparison)
        self.lowered.constraints[row] = row

    def _switched(
        self, domain: Domain, switch: Reference, active: bool, row: Comparison, big_m: Expression | None = None
    ) -> None:
        name, place = self.rule.name, self.rule.place
        self.lowered.implications.append(
            Implication(
                name=name, place=place, domain=domain, switch=switch, active=active, comparison=row, big_m=big_m
            )
        )


def _comes_first(other: dict[Set, Set]) -> Condition:
    """As in a dictionary, by the order in which the members were given."""
    ways: list[Condition] = []
    ties: list[Condition] = []
    for index, twin in other.items():
        ways.append(all_of(*ties, IndexComparison(index, "<", twin)))
        ties.append(IndexComparison(index, "==", twin))
    return any_of(*ways)


def _previous(entry: Reference, among: Domain) -> Expression:
    """The entry of the member before, past those that are left out. For the first it is zero."""
    (index,) = among.indices
    if among.where is ALWAYS and index.source.parent is None:
        return Reduce("sum", (), substitute(entry, {index: index - 1}), index > index.first)
    earlier, candidate = index.fresh(), index.fresh()
    is_before = all_of(candidate < index, substitute(among.where, {index: candidate}))
    place = Reduce("max", (candidate,), candidate.position, is_before, MINUS_ONE)
    return Reduce("sum", (earlier,), substitute(entry, {index: earlier}), earlier.position == place)
