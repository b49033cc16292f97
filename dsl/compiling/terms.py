"""A formula multiplied out into terms, each a sum of data times at most two unknowns."""

from __future__ import annotations

from typing import TYPE_CHECKING

import attrs
import numpy as np

from gridform.dsl.compiling import evaluate, planner
from gridform.dsl.compiling.batching import batched
from gridform.dsl.compiling.frames import Frame, Spread
from gridform.dsl.language.conditions import Condition, Not
from gridform.dsl.language.expressions import ONE, Add, Choice, Expression, Number, Product, Quotient, Reduce
from gridform.dsl.language.indices import Set
from gridform.dsl.language.scoping import inline, with_fresh_indices
from gridform.dsl.language.symbols import NamedExpression, Reference, Variable

if TYPE_CHECKING:
    from gridform.dsl.compiling.context import Context


@attrs.frozen(eq=False)
class Term:
    """The sum of scale × factors × atoms over the values of `indices` that meet `where`.

    Factors are data. An atom is a variable, or a function of variables such as Max that is not linear.
    """

    scale: float = 1.0
    factors: tuple[Expression, ...] = ()
    atoms: tuple[Expression, ...] = ()
    indices: tuple[Set, ...] = ()
    where: tuple[Condition, ...] = ()

    def times(self, other: Term) -> Term:
        return Term(
            self.scale * other.scale,
            self.factors + other.factors,
            self.atoms + other.atoms,
            self.indices + other.indices,
            self.where + other.where,
        )

    @property
    def coefficient(self) -> Expression:
        factors = self.factors if self.factors and self.scale == 1 else (Number(self.scale), *self.factors)
        product = factors[0]
        for factor in factors[1:]:
            product = Product(product, factor)
        return product


def is_variable(node: Expression) -> bool:
    return isinstance(node, Reference) and isinstance(node.symbol, Variable)


def is_atom(node: Expression) -> bool:
    if isinstance(node, Reduce):
        return node.name != "sum"
    return is_variable(node) or not isinstance(node, Add | Product | Quotient | Choice | Reference)


def branches(choice: Choice) -> tuple[Expression, Expression]:
    """The two sides of a choice, each zero where it does not apply."""
    return Reduce("sum", (), choice.then, choice.condition), Reduce("sum", (), choice.otherwise, Not(choice.condition))


def expand(node: Expression) -> list[Term]:
    if isinstance(node, Number):
        return [Term(node.value)] if node.value else []
    if not node.degree:
        return [Term(factors=(node,))]
    match node:
        case Add():
            return [term for part in batched(node) for term in expand(part)]
        case Product():
            right = expand(node.right)
            return [one.times(other) for one in expand(node.left) for other in right]
        case Quotient():
            return [term.times(Term(factors=(Quotient(ONE, node.right),))) for term in expand(node.left)]
        case Choice():
            return [term for branch in branches(node) for term in expand(branch)]
        case Reduce(name="sum"):
            fresh = with_fresh_indices(node) if node.indices else node
            scope = Term(indices=fresh.indices, where=(fresh.where,))
            return [scope.times(term) for term in expand(fresh.body)]
        case Reference(symbol=NamedExpression()):
            return expand(inline(node))
    return [Term(atoms=(node,))]


def difference(left: Expression, right: Expression) -> list[Term]:
    return expand(left) + [attrs.evolve(term, scale=-term.scale) for term in expand(right)]


@attrs.frozen(eq=False)
class PlacedTerm:
    """A term laid out over a frame, at the combinations where it applies and its variables exist."""

    term: Term
    spread: Spread
    coefficient: np.ndarray

    def columns(self, context: Context, atom: Expression) -> np.ndarray:
        assert isinstance(atom, Reference) and isinstance(atom.symbol, Variable)
        return context.columns[atom.symbol].locate(atom.keys, self.spread.frame)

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
        if isinstance(atom, Reference) and isinstance(atom.symbol, Variable)
        for condition in context.columns[atom.symbol].existence(atom.keys)
    ]
    # A join on a lag or a map may fail, so it must wait for the conditions that guard it.
    early = [condition for condition in exists if all(isinstance(key, Set) for key in condition.parts())]
    late = [condition for condition in exists if not all(isinstance(key, Set) for key in condition.parts())]
    spread = planner.spread(context, frame, term.indices, [*early, *term.where, *late])
    coefficient = term.coefficient
    found = evaluate.values(context, coefficient, spread.frame)
    if term.atoms:
        evaluate.refuse(context, coefficient, spread.frame, np.isinf(found), "is an infinite coefficient")
    return PlacedTerm(term, spread, found)
