"""Rewrites a model as variables, ordinary rows, and rows that a binary switches on."""

from __future__ import annotations

from typing import TYPE_CHECKING

import attrs

from gridform.dsl.language.expressions import ZERO
from gridform.dsl.language.statements import Constraint, EitherOr, Implication, Objective
from gridform.dsl.language.symbols import Reference, Variable

if TYPE_CHECKING:
    from gridform.dsl.language.model import Model


@attrs.define(eq=False)
class Lowered:
    objective: Objective
    variables: list[Variable]
    constraints: list[Constraint]
    implications: list[Implication] = attrs.field(factory=list)
    free_switches: list[Variable] = attrs.field(factory=list)  # binaries that only choose the side of a pair

    def add_pair(self, pair: EitherOr) -> None:
        switch = Variable(name=f"{pair.name}.side", place=pair.place, domain=pair.domain, kind="binary")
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


def lower_model(model: Model) -> Lowered:
    objective = model._objective or Objective(name="objective", sense="minimize", body=ZERO)
    lowered = Lowered(objective, model._all(Variable), model._all(Constraint))
    for pair in model._all(EitherOr):
        lowered.add_pair(pair)
    return lowered
