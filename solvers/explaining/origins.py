"""Traces each compiled row to the statement, as the user wrote it, that it stands for."""

from __future__ import annotations

from typing import Literal

import attrs
import numpy as np

from gridform.dsl.compiling.families import Family
from gridform.dsl.compiling.groups import family_of, numbers_in
from gridform.dsl.compiling.problem import Problem
from gridform.dsl.language.complementarity import Complementarity
from gridform.dsl.language.declaration import Declaration
from gridform.dsl.language.registry import declarations_of
from gridform.dsl.language.statements import Collective, Constraint, EitherOr, Implication, SemiContinuous
from gridform.dsl.reformulating.robust import Counterpart

# Owns the rows that only define a new variable, such as one for a Max. They can hold whatever the rest does.
NOBODY = -1

Kind = Literal["constraint", "either-or", "indicator", "logical", "pair", "curve", "follower", "worst case"]


@attrs.frozen(eq=False)
class Group:
    """The statements that one declaration makes, numbered from `start`. Without a family there is one."""

    kind: Kind
    declared: Declaration
    family: Family | None
    start: int

    @property
    def stop(self) -> int:
        return self.start + (1 if self.family is None else self.family.frame.size)


class Origins:
    def __init__(self, problem: Problem) -> None:
        assert problem.lowered is not None
        self.problem, self.model, self.objective = problem, problem.context.model, problem.lowered.objective
        self.groups: list[Group] = []
        self._known: dict[tuple[Kind, object], Group] = {}
        self._robust = {row.name for row in Counterpart.of(self.model).constraints}
        self.followers = [self._group("follower", derived.follower).start for derived in problem.lowered.followers]
        self._optimality = {
            part.name: number
            for number, derived in zip(self.followers, problem.lowered.followers, strict=True)
            for part in (*derived.dual_rows, *derived.pairs, derived.strong_duality)
        }

    @property
    def count(self) -> int:
        return self.groups[-1].stop if self.groups else 0

    def group_of(self, number: int) -> Group:
        return next(group for group in self.groups if number < group.stop)

    def owners(self, row: Constraint | Implication, family: Family) -> np.ndarray:
        """The number of the statement behind each row of the family."""
        size, declared = family.frame.size, declarations_of(self.model).get(row.name)
        if not size:
            return np.zeros(0, dtype=int)
        if row.name in self._optimality:
            return np.full(size, self._optimality[row.name])
        if isinstance(declared, EitherOr):
            group = self._group("either-or", declared, family)
        elif isinstance(declared, Complementarity):
            group = self._group("pair", declared, family)
        elif isinstance(declared, Implication):  # where its switch does not exist it has a second, ordinary family
            group = self._group("indicator", declared, family, key=row)
        elif isinstance(declared, Collective | SemiContinuous):
            whole = family_of(self.problem.context, declared)
            return numbers_in(whole, family.frame) + self._group("logical", declared, whole).start
        elif declared is row:
            group = self._group("constraint", row, family)
        elif row.name in self._robust:
            return self._served(row, family)
        elif isinstance(row, Constraint) and row.name.endswith(".curve"):
            origin = self.origin(row.name)
            group = self._group("curve", origin, attrs.evolve(family, name=origin.name), key=row)
        else:
            return np.full(size, NOBODY)
        return np.arange(group.start, group.stop)

    def origin(self, name: str) -> Declaration:
        """What a derived row or variable is named after."""
        while "." in name:
            name = name.rpartition(".")[0]
            if name in self.model:
                return declarations_of(self.model)[name]
        return self.objective

    def _served(self, row: Constraint | Implication, family: Family) -> np.ndarray:
        """A row of a robust counterpart is part of the row that it serves, whose indices it starts with."""
        origin, frame = self.origin(row.name), family.frame
        if not isinstance(origin, Constraint):
            return np.full(frame.size, self._group("worst case", origin).start)
        served = self.problem.rows[origin]
        rows = frame.flat(served.locate(origin.domain.indices, frame))
        return np.asarray(rows - served.start + self._group("constraint", origin, served).start)

    def _group(self, kind: Kind, declared: Declaration, family: Family | None = None, key: object = None) -> Group:
        identity = kind, declared if key is None else key
        if identity not in self._known:
            self._known[identity] = Group(kind, declared, family, self.count)
            self.groups.append(self._known[identity])
        return self._known[identity]
