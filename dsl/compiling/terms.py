"""A term laid out over a frame: where it applies, its coefficients, and its columns or values."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING

import attrs
import numpy as np

from gridform.dsl.compiling import evaluate, planner
from gridform.dsl.compiling.frames import Frame, Spread
from gridform.dsl.language.expressions import Expression
from gridform.dsl.language.indices import Set
from gridform.dsl.language.symbols import Reference, Unknown
from gridform.dsl.reformulating.expansion import Term, is_variable

if TYPE_CHECKING:
    from gridform.dsl.compiling.context import Context


@attrs.frozen(eq=False)
class PlacedTerm:
    """A term laid out over a frame, at the combinations where it applies and its variables exist."""

    term: Term
    spread: Spread
    coefficient: np.ndarray

    def columns(self, context: Context, atom: Expression) -> np.ndarray:
        return functools.reduce(np.add, self.column_parts(context, atom))

    def column_parts(self, context: Context, atom: Expression) -> list[np.ndarray]:
        assert isinstance(atom, Reference) and isinstance(atom.symbol, Unknown)
        return context.columns[atom.symbol].parts(atom.keys, self.spread.frame)

    def value(self, context: Context) -> np.ndarray:
        """The term's value at each combination, in the context's solution."""
        found, frame = self.coefficient, self.spread.frame
        for atom in self.term.atoms if frame.size else ():
            assert context.solution is not None
            if is_variable(atom):
                found = found * context.solution[self.columns(context, atom)]
            else:
                found = found * evaluate.values(context, atom, frame)
        return np.asarray(found)


def place(context: Context, term: Term, frame: Frame) -> PlacedTerm:
    exists = [
        condition
        for atom in term.atoms
        if isinstance(atom, Reference) and isinstance(atom.symbol, Unknown)
        for condition in context.columns[atom.symbol].existence(atom.keys)
    ]
    # A join on a lag or a map may fail, so it must wait for the conditions that guard it.
    early = [condition for condition in exists if all(isinstance(key, Set) for key in condition.parts())]
    late = [condition for condition in exists if not all(isinstance(key, Set) for key in condition.parts())]
    coefficient = term.coefficient
    # What stands inside a CVaR is not compiled where its weight is zero, so it may have no value there.
    weighted = [coefficient != 0] if term.factors and not all(map(is_variable, term.atoms)) else []
    spread = planner.spread(context, frame, term.indices, [*early, *term.where, *late, *weighted])
    found = evaluate.values(context, coefficient, spread.frame)
    if term.atoms:
        evaluate.refuse(context, coefficient, spread.frame, np.isinf(found), "is an infinite coefficient")
    return PlacedTerm(term, spread, found)
