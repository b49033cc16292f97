"""Rewrites a model as variables, ordinary rows, and rows that a binary switches on."""

from __future__ import annotations

from typing import TYPE_CHECKING

import attrs

from gridform.dsl.language.complementarity import Complementarity
from gridform.dsl.language.conditions import ALWAYS, Not, all_of
from gridform.dsl.language.domains import Domain
from gridform.dsl.language.expressions import ZERO
from gridform.dsl.language.followers import Follower
from gridform.dsl.language.registry import every
from gridform.dsl.language.scoping import in_domain
from gridform.dsl.language.statements import (
    Collective,
    Constraint,
    EitherOr,
    Implication,
    Objective,
    Requirement,
    SemiContinuous,
)
from gridform.dsl.language.symbols import Recourse, Reference, Uncertain, Unknown, Variable
from gridform.dsl.reformulating.linearising import Envelope, Lineariser
from gridform.dsl.reformulating.logic import Rewriter
from gridform.dsl.reformulating.optimality import Optimality
from gridform.dsl.reformulating.robust import Counterpart
from gridform.dsl.reformulating.uses import Use

if TYPE_CHECKING:
    from gridform.dsl.language.model import SymbolicModel


@attrs.define(eq=False)
class Lowered:
    objective: Objective
    variables: list[Unknown]
    constraints: dict[Constraint, Constraint] = attrs.field(factory=dict)  # as written, and as compiled
    implications: list[Implication] = attrs.field(factory=list)
    requirements: list[Requirement] = attrs.field(factory=list)  # without which the rewriting is not exact
    envelopes: list[Envelope] = attrs.field(factory=list)
    products: list[Envelope] = attrs.field(factory=list)  # each is zero, or else its one candidate
    groups: dict[Collective, Unknown] = attrs.field(factory=dict)  # with linear formulas, and their binaries
    complements: list[Complementarity] = attrs.field(factory=list)  # with linear formulas
    followers: list[Optimality] = attrs.field(factory=list)
    free_switches: list[Unknown] = attrs.field(factory=list)  # binaries that only choose the side of a pair
    thresholds: list[Unknown] = attrs.field(factory=list)  # the value at risk of each CVaR

    def add_pair(self, pair: EitherOr, role: str = "side") -> None:
        switch = Variable(name=f"{pair.name}.{role}", place=pair.place, domain=pair.domain, kind="binary")
        self.variables.append(switch)
        self.free_switches.append(switch)
        for active, comparison in ((True, pair.first), (False, pair.second)):
            self.implications.append(
                Implication(
                    name=pair.name,
                    place=pair.place,
                    domain=pair.domain,
                    switch=Reference(switch, pair.domain.indices),
                    active=active,
                    comparison=comparison,
                    big_m=pair.big_m,
                )
            )

    def add_follower(self, optimality: Optimality) -> None:
        """Where the follower depends on nothing but data, strong duality is linear and no pairs are needed."""
        self.followers.append(optimality)
        self.variables += optimality.multipliers
        self.constraints.update({row: row for row in optimality.dual_rows})
        if optimality.needs_pairs:
            for pair in optimality.pairs:
                self.add_pair(pair)
        else:
            row = optimality.strong_duality
            linear = Lineariser(self, row).comparison(row.comparison, row.domain)
            self.constraints[row] = attrs.evolve(row, comparison=linear)

    def add_indicator(self, indicator: Implication) -> None:
        """A switch that does not exist is zero, so there a row is either absent or always in force."""
        exists, domain = in_domain(indicator.switch), indicator.domain
        self.implications.append(attrs.evolve(indicator, domain=Domain(domain.indices, all_of(domain.where, exists))))
        if not indicator.active and exists is not ALWAYS:
            elsewhere = Domain(domain.indices, all_of(domain.where, Not(exists)))
            row = Constraint(
                name=indicator.name, place=indicator.place, domain=elsewhere, comparison=indicator.comparison
            )
            self.constraints[row] = row


def lower_model(model: SymbolicModel) -> Lowered:
    robust = Counterpart.of(model)
    objective = robust.objective or Objective(name="objective", sense="minimize", body=ZERO)
    rows = {row: robust.replaced.get(row, row) for row in [*every(model, Constraint), *robust.constraints]}
    lowered = Lowered(
        objective, [*every(model, Variable), *robust.variables], dict(rows), requirements=robust.requirements
    )
    for written, row in rows.items():
        linear = Lineariser(lowered, row).comparison(row.comparison, row.domain)
        lowered.constraints[written] = attrs.evolve(row, comparison=linear)
    for follower in every(model, Follower):
        lowered.add_follower(Optimality.of(follower))
    for kind in (EitherOr, Implication, SemiContinuous, Collective, Complementarity):
        for rule in every(model, kind):
            Rewriter(lowered, rule).rewrite()
    use = Use.of(Domain(), "<=" if objective.sense == "minimize" else ">=")
    lowered.objective = attrs.evolve(objective, body=Lineariser(lowered, objective).formula(objective.body, use))
    if every(model, Recourse):  # rows with recourse keep their uncertain parameters, as the last columns
        lowered.variables += every(model, Uncertain)
    return lowered
