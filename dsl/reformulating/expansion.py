"""A formula multiplied out into terms, each a sum of data times at most two unknowns."""

from __future__ import annotations

import attrs

from gridform.dsl.language.batching import batched
from gridform.dsl.language.conditions import ALWAYS, Condition, Not, all_of
from gridform.dsl.language.expressions import ONE, Add, Choice, Expression, Number, Product, Quotient, Reduce
from gridform.dsl.language.indices import Set
from gridform.dsl.language.scoping import inline, substitute, with_fresh_indices
from gridform.dsl.language.symbols import NamedExpression, Reference, Unknown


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

    def with_fresh_indices(self) -> Term:
        fresh = {index: index.fresh() for index in self.indices}
        factors, atoms = (tuple(substitute(part, fresh) for part in parts) for parts in (self.factors, self.atoms))
        where = tuple(substitute(condition, fresh) for condition in self.where)
        return Term(self.scale, factors, atoms, tuple(fresh.values()), where)

    def as_formula(self) -> Expression:
        product = self.coefficient
        for atom in self.atoms:
            product = Product(product, atom)
        where = all_of(*self.where)
        return product if not self.indices and where is ALWAYS else Reduce("sum", self.indices, product, where)


def is_variable(node: Expression) -> bool:
    return isinstance(node, Reference) and isinstance(node.symbol, Unknown)


def is_atom(node: Expression) -> bool:
    if isinstance(node, Reduce):
        return node.name != "sum"
    return is_variable(node) or not isinstance(node, Add | Product | Quotient | Choice | Reference)


def branches(choice: Choice) -> tuple[Expression, Expression]:
    """The two sides of a choice, each zero where it does not apply."""
    return Reduce("sum", (), choice.then, choice.condition), Reduce("sum", (), choice.otherwise, Not(choice.condition))


def expand(node: Expression, keep_squares: bool = False) -> list[Term]:
    """With `keep_squares`, a product such as (x - a) ** 2 stays one atom: multiplied out, it would lose digits."""
    if isinstance(node, Number):
        return [Term(node.value)] if node.value else []
    if not node.degree:
        return [Term(factors=(node,))]
    match node:
        case Add():
            return [term for part in batched(node) for term in expand(part, keep_squares)]
        case Product():
            left, right = expand(node.left, keep_squares), expand(node.right, keep_squares)
            if keep_squares and node.left.degree == node.right.degree == 1 and _is_offset(left) and _is_offset(right):
                return [Term(atoms=(node,))]
            return [one.times(other) for one in left for other in right]
        case Quotient():
            return [term.times(Term(factors=(Quotient(ONE, node.right),))) for term in expand(node.left, keep_squares)]
        case Choice():
            return [term for branch in branches(node) for term in expand(branch, keep_squares)]
        case Reduce(name="sum"):
            fresh = with_fresh_indices(node) if node.indices else node
            scope = Term(indices=fresh.indices, where=(fresh.where,))
            return [scope.times(term) for term in expand(fresh.body, keep_squares)]
        case Reference(symbol=NamedExpression()):
            return expand(inline(node), keep_squares)
    return [Term(atoms=(node,))]


def _is_offset(terms: list[Term]) -> bool:
    """Whether they have a constant everywhere, so that whatever multiplies them needs data everywhere too."""
    return any(not (term.atoms or term.where) for term in terms)


def difference(left: Expression, right: Expression) -> list[Term]:
    return expand(left) + [attrs.evolve(term, scale=-term.scale) for term in expand(right)]
