"""The objectives that a solve was given in place of the model's own."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, TypeAlias

import attrs

from gridform.dsl.compiling.problem import Problem
from gridform.dsl.errors import ModelError, SolverError
from gridform.dsl.language import checks
from gridform.dsl.language.declaration import Notes
from gridform.dsl.language.expressions import Expression, Value, as_expression
from gridform.dsl.language.scoping import unknowns_in
from gridform.dsl.language.snapshots import as_of, snapshot_of, without_objective
from gridform.dsl.language.symbols import Normal, Symbol
from gridform.dsl.model import Model

Formulas: TypeAlias = Value | str | Sequence[Value | str]


@attrs.frozen(eq=False)
class Aims:
    """In order of priority. Each is solved in a copy of the model, with a row that holds each earlier one."""

    snapshot: Model
    sense: Literal["minimize", "maximize"]
    formulas: tuple[Expression, ...]
    notes: tuple[Notes, ...]

    @classmethod
    def of(cls, model: Model, minimize: Formulas | None, maximize: Formulas | None) -> Aims | None:
        if minimize is not None and maximize is not None:
            raise SolverError(
                "give minimize= or maximize=, not both. For objectives of both kinds, in order of priority, "
                "write minimize=[cost, -profit]."
            )
        sense: Literal["minimize", "maximize"] = "minimize" if maximize is None else "maximize"
        if (given := minimize if maximize is None else maximize) is None:
            return None
        if isinstance(given, set | frozenset | dict):
            raise SolverError(f"{sense}= takes a formula, or a list of them in order of priority.")
        listed = list(given) if isinstance(given, list | tuple) else [given]
        if not listed:
            raise SolverError(f"{sense}= got an empty list. Give it a formula, or several in order of priority.")
        listed = [model[each] if isinstance(each, str) else each for each in listed]
        places = [f"objective {number} of {sense}=" for number in range(1, len(listed) + 1)]
        snapshot = snapshot_of(model)
        formulas = [_formula(snapshot, each, place) for each, place in zip(listed, places, strict=True)]
        notes = [
            Notes(doc=each.doc or each.name, unit=each.unit) if isinstance(each, Symbol) else Notes() for each in listed
        ]
        return cls(snapshot, sense, tuple(formulas), tuple(notes))

    def for_model(self, model: Model) -> Aims:
        """The same objectives, for the model as it is now."""
        snapshot = snapshot_of(model)
        return attrs.evolve(self, snapshot=snapshot, formulas=tuple(as_of(snapshot, each) for each in self.formulas))

    def model_after(self, held: Sequence[float]) -> Model:
        """For the next objective, with each earlier one no worse than its value in `held`."""
        twin = without_objective(self.snapshot)
        for number, (formula, value) in enumerate(zip(self.formulas, held, strict=False), 1):
            name = f"priority_{number}"
            while name in twin:
                name += "_"
            row = formula <= value if self.sense == "minimize" else formula >= value
            if any(isinstance(symbol, Normal) for symbol in unknowns_in(formula)):
                twin.chance(name, row, 0.5)  # which limits its mean
            else:
                twin.constraint(name, row)
        getattr(twin, self.sense)(self.formulas[len(held)], **self.notes[len(held)])
        return twin


@attrs.frozen(eq=False)
class Levels:
    """How a solution came from its aims."""

    aims: Aims
    first: Problem  # that of the first objective, from which another solve begins
    values: tuple[float, ...] = ()  # of each objective, if there are several and a solution


def _formula(model: Model, given: object, place: str) -> Expression:
    try:
        formula = as_expression(given)
    except ModelError as error:
        raise ModelError(f"{place} is no formula: {error}") from None
    checks.require_own(model, formula)
    checks.require_bound(place, (), formula)
    return as_of(model, formula)
