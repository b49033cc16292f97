"""Exact linear forms of Min, Max, abs, CVaR, piecewise curves and products with a binary, and cones for Norm.

Each is replaced by a new variable. Where the model gains only by making that variable too large, say, the rows that
keep it from being too small are left out, and the other way round. That is decided entry by entry from the signs of
the coefficients, so a binary appears only where convexity does not make it needless.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import attrs

from gridform.dsl.language.conditions import ALWAYS, NEVER, Comparison, Condition, Not, Some
from gridform.dsl.language.declaration import Declaration
from gridform.dsl.language.domains import Domain
from gridform.dsl.language.expressions import (
    ONE,
    ZERO,
    Add,
    Expression,
    Function,
    Number,
    Product,
    Quotient,
    Reduce,
    negate,
)
from gridform.dsl.language.forms import Curve, TailMean
from gridform.dsl.language.indices import Set
from gridform.dsl.language.scoping import in_domain, inline, substitute, with_fresh_indices
from gridform.dsl.language.statements import Constraint, EitherOr, Implication, IndexedHeader, Requirement
from gridform.dsl.language.symbols import Kind, NamedExpression, Recourse, Reference, Uncertain, Variable
from gridform.dsl.reformulating.expansion import Term, expand, is_variable
from gridform.dsl.reformulating.uses import Use, any_of, both

if TYPE_CHECKING:
    from gridform.dsl.reformulating.lowering import Lowered

Candidate = tuple[tuple[Set, ...], Condition, Expression]  # of a min, max or norm: a body, and what it ranges over


@attrs.frozen(eq=False)
class Envelope:
    """A new variable that stands for the largest of some formulas. Their bounds give it bounds, for deriving M."""

    value: Reference
    candidates: list[tuple[Domain, Expression]]


@attrs.define(eq=False)
class Lineariser:
    """Adds to `lowered` whatever the formulas of one declaration need."""

    lowered: Lowered
    origin: Declaration

    def comparison(self, comparison: Comparison, domain: Domain) -> Comparison:
        use = Use.of(domain, comparison.operator)
        left, right = self.formula(comparison.left, use), self.formula(comparison.right, use.flipped())
        return Comparison(left, comparison.operator, right)

    def formula(self, formula: Expression, use: Use) -> Expression:
        terms = expand(formula)
        if all(all(map(is_variable, term.atoms)) and _binary_factor(term) is None for term in terms):
            return formula
        return Add.of([self._term(term, use.within(term.indices, *term.where)).as_formula() for term in terms])

    def _term(self, term: Term, use: Use) -> Term:
        if len(term.atoms) == 2:
            term = attrs.evolve(term, atoms=tuple(self._atom(atom, use.both_ways()) for atom in term.atoms))
            place = _binary_factor(term)
            if place is None:
                return term
            return attrs.evolve(term, atoms=(self._product(term.atoms[place], term.atoms[1 - place], use),))
        return attrs.evolve(term, atoms=tuple(self._atom(atom, use.times(term.coefficient)) for atom in term.atoms))

    def _atom(self, atom: Expression, use: Use) -> Expression:
        use = use.onto(atom)
        match atom:
            case Curve():
                return self._curve(with_fresh_indices(atom), use)
            case TailMean():
                return self._tail_mean(with_fresh_indices(atom), use)
            case Function(name="abs"):
                inner = self.formula(atom.arguments[0], use.both_ways())
                return self._largest([((), ALWAYS, inner), ((), ALWAYS, negate(inner))], use)
            case Function(name="norm"):
                return self._norm(atom, [((), ALWAYS, argument) for argument in atom.arguments], use)
            case Reduce(name="norm"):
                fresh = with_fresh_indices(atom)
                return self._norm(atom, [(fresh.indices, fresh.where, fresh.body)], use)
            case Function():
                return self._extreme(atom.name, [((), ALWAYS, argument) for argument in atom.arguments], use)
            case Reduce():
                fresh = with_fresh_indices(atom)
                nothing = Not(Some(fresh.indices, fresh.where))
                if fresh.empty is None:
                    self._refuse(use, nothing, f"`{atom}` has nothing to choose from", "Give it empty=...")
                fallback = [] if fresh.empty is None else [((), nothing, fresh.empty)]
                return self._extreme(atom.name, [(fresh.indices, fresh.where, fresh.body), *fallback], use)
        return atom

    def _extreme(self, name: str, candidates: Sequence[Candidate], use: Use) -> Expression:
        if name == "min":
            return negate(self._extreme("max", [(i, c, negate(body)) for i, c, body in candidates], use.flipped()))
        return self._largest([(i, c, self.formula(body, use.within(i, c))) for i, c, body in candidates], use)

    def _largest(self, candidates: Sequence[Candidate], use: Use) -> Expression:
        use = use.within((), any_of(use.small, use.large))
        value = self._variable("max", use.domain())
        places = [(use.within(indices, where), body) for indices, where, body in candidates]
        self.lowered.envelopes.append(Envelope(value, [(place.domain(), body) for place, body in places]))
        for place, body in places if use.small is not NEVER else ():
            self._row("max", place.domain(use.small), value >= body)
        if use.large is NEVER:
            return value
        if len(candidates) == 2 and all(not indices and where is ALWAYS for indices, where, _ in candidates):
            self._pair("max", use.domain(use.large), *(value <= body for _, body in places))
            return value
        picks: list[Expression] = []
        for (place, body), (indices, _, _) in zip(places, candidates, strict=True):
            pick = self._variable("pick", place.domain(use.large), kind="binary")
            self._implication("max", place.domain(use.large), pick, True, value <= body)
            picks.append(Reduce("sum", indices, pick, ALWAYS))
        self._row("pick", use.domain(use.large), Add.of(picks) == 1)
        return value

    def _norm(self, norm: Expression, entries: Sequence[Candidate], use: Use) -> Expression:
        """Each entry gets a variable, so that the row is a sum of plain squares, which solvers know for a cone."""
        remedy = "Minimise a Norm, or keep it on the small side of <=. For its square, write the Sum of squares."
        self._refuse(use, use.large, f"`{norm}` is used so that a larger value could help, which is not convex", remedy)
        use = attrs.evolve(use.within((), use.small), small=ALWAYS, large=NEVER)
        length = self._variable("norm", use.domain(), lower=ZERO)
        squares: list[Expression] = []
        for number, (indices, where, body) in enumerate(entries, 1):
            each, role = use.within(indices, where), f"norm_entry{number if len(entries) > 1 else ''}"
            inner = self.formula(body, each if _is_never_negative(body) else each.both_ways())
            entry = self._variable(role, each.domain())
            self._row(role, each.domain(), entry == inner)
            squares.append(Reduce("sum", indices, entry * entry, ALWAYS))
        self._row("norm", use.domain(), Add.of(squares) <= length * length)
        return length

    def _tail_mean(self, tail: TailMean, use: Use) -> Expression:
        """Rockafellar and Uryasev, Optimization of Conditional Value-at-Risk, 2000."""
        remedy = "Minimise or cap the CVaR of a cost; for a profit, pass tail='lower' and maximise or floor it."
        self._refuse(use, use.large, "CVaR is used so that a worse tail would help, which is not convex", remedy)
        use = attrs.evolve(use.within((), use.small), small=ALWAYS, large=NEVER)
        level = tail.confidence
        self._refuse(use, (level < 0) | (level >= 1), f"`{level}` is no confidence level", "Use 0 up to below 1.")
        threshold = self._variable("value_at_risk", use.domain())
        self.lowered.thresholds.append(self.lowered.variables[-1])
        each = use.within(tail.indices)
        excess = self._variable("tail_excess", each.domain(), lower=ZERO)
        self._row("tail_excess", each.domain(), excess >= self.formula(tail.body, each) - threshold)
        # Dividing by the total keeps probabilities that sum to nearly one from making the threshold unbounded.
        weight = tail.probability / (Reduce("sum", tail.indices, tail.probability, ALWAYS) * (1 - level))
        return Reduce("sum", (), threshold + Reduce("sum", tail.indices, weight * excess, ALWAYS), use.where)

    def _curve(self, curve: Curve, use: Use) -> Expression:
        """Segments fill from the left. Binaries keep that order where the model would gain by breaking it."""
        self._refuse(use, curve.is_malformed, f"the points of `{curve}` turn back", "Sort them by x.")
        self._refuse_open_jumps(curve, use)
        point, xs = curve.point, curve.xs
        has_begun = any_of(xs > curve.start(xs), curve.jumps(lambda end: end <= point))
        is_left = any_of(substitute(xs, {point: point - 1}) < curve.end(xs), curve.jumps(lambda end: end >= point))
        segments = use.within(curve.indices, curve.is_segment, has_begun, is_left)  # the rest is padding
        fill = self._variable("fill", segments.domain(), lower=ZERO, upper=ONE)

        def along(values: Expression) -> Expression:
            return curve.start(values) + Reduce("sum", curve.indices, curve.rise(values) * fill, curve.is_segment)

        self._row("curve", use.domain(), self.formula(curve.argument, use.both_ways()) == along(curve.xs))
        tempted = any_of(both(use.small, curve.bends(-1)), both(use.large, curve.bends(1)), curve.jumps())
        following = Reference(fill.symbol, (*use.indices, point + 1))
        goes_on = any_of(xs < curve.end(xs), curve.jumps(lambda end: end > point))
        self._pair("curve", segments.domain(goes_on, tempted), fill >= 1, following <= 0)
        return along(curve.ys)

    def _refuse_open_jumps(self, curve: Curve, use: Use) -> None:
        """A jump is a vertical segment, on which a solver takes the end that it likes. That must be the curve's."""
        other, tempted = ("upper", use.large) if curve.at_jump == "lower" else ("lower", use.small)
        fault = f"`{curve}` has its {curve.at_jump} value at a jump, but the model would gain from the {other} one"
        remedy = f"Then no solution may be best. Pass at_jump={other!r}, and in place of == write <= or >=."
        self._refuse(use, both(curve.jumps(), tempted) if tempted is not NEVER else NEVER, fault, remedy)

    def _product(self, binary: Any, other: Expression, use: Use) -> Expression:
        exist = [in_domain(factor) for factor in (binary, other) if isinstance(factor, Reference)]
        domain = use.within((), *exist).onto(binary * other).domain()
        value = self._variable("product", domain)
        self.lowered.products.append(Envelope(value, [(domain, other)]))
        self._implication("product", domain, binary, True, value == other)
        self._implication("product", domain, binary, False, value == 0)
        return value

    def _header(self, role: str, domain: Domain) -> IndexedHeader:
        return {"name": f"{self.origin.name}.{role}", "place": self.origin.place, "domain": domain}

    def _variable(
        self,
        role: str,
        domain: Domain,
        lower: Expression | None = None,
        upper: Expression | None = None,
        kind: Kind = "continuous",
    ) -> Reference:
        self.lowered.variables.append(Variable(**self._header(role, domain), lower=lower, upper=upper, kind=kind))
        return Reference(self.lowered.variables[-1], domain.indices)

    def _row(self, role: str, domain: Domain, comparison: Comparison) -> None:
        row = Constraint(**self._header(role, domain), comparison=comparison)
        self.lowered.constraints[row] = row

    def _pair(self, role: str, domain: Domain, first: Comparison, second: Comparison) -> None:
        self.lowered.add_pair(EitherOr(**self._header(role, domain), first=first, second=second))

    def _implication(self, role: str, domain: Domain, switch: Reference, active: bool, row: Comparison) -> None:
        header = self._header(role, domain)
        self.lowered.implications.append(Implication(**header, switch=switch, active=active, comparison=row))

    def _refuse(self, use: Use, where: Condition, fault: str, remedy: str) -> None:
        if where is not NEVER:
            header = self._header("", use.domain())
            header["name"] = self.origin.name
            fault = f"in {self.origin.name!r}, {fault}"
            self.lowered.requirements.append(Requirement(**header, condition=Not(where), fault=fault, doc=remedy))


def _is_never_negative(formula: Expression) -> bool:
    """As written, whatever the data. A Norm then grows with it."""
    match formula:
        case Number():
            return formula.value >= 0
        case Function(name="abs" | "norm") | Reduce(name="norm"):
            return True
        case Function(name="max"):
            return any(map(_is_never_negative, formula.arguments))
        case Reduce(name="sum"):
            return _is_never_negative(formula.body)
        case Add() | Product() | Quotient():
            return all(isinstance(part, Expression) and _is_never_negative(part) for part in formula.parts())
        case Reference(symbol=NamedExpression()):
            return _is_never_negative(inline(formula))
    return False


def _binary_factor(term: Term) -> int | None:
    """The place of a binary variable in a product of two."""
    symbols = [getattr(atom, "symbol", None) for atom in term.atoms]
    if any(isinstance(symbol, Uncertain | Recourse) for symbol in symbols):
        return None  # a new variable for the product would be decided too early
    kinds = [getattr(symbol, "kind", "") for symbol in symbols]
    return kinds.index("binary") if len(kinds) == 2 and "binary" in kinds else None
