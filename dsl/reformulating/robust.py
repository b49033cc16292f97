"""The robust counterpart: a row that must hold for every value of the uncertain parameters, as finitely many rows.

The adversary's linear program is replaced by its dual (Ben-Tal and Nemirovski, Robust Solutions of Uncertain Linear
Programs, 1999; for budgets, Bertsimas and Sim, The Price of Robustness, 2004). Rows of the uncertainty set enter with
multipliers, which leaves a box, with or without a budget, for each parameter.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import attrs

from gridform.dsl.errors import ModelError
from gridform.dsl.language.conditions import ALWAYS, NEVER, Comparison, Condition, Some, all_of
from gridform.dsl.language.declaration import Declaration
from gridform.dsl.language.domains import Domain
from gridform.dsl.language.expressions import ZERO, Add, Expression, Number, Reduce, is_zero, negate
from gridform.dsl.language.indices import Set
from gridform.dsl.language.registry import every, has_uncertainty, objective_of
from gridform.dsl.language.scoping import has_recourse, substitute, uncertain_in
from gridform.dsl.language.statements import Constraint, IndexedHeader, Logical, Objective, UncertaintyRow
from gridform.dsl.language.symbols import Recourse, Reference, Uncertain, Variable
from gridform.dsl.reformulating.expansion import Term, difference, expand
from gridform.dsl.reformulating.exposure import coupling_rows, refuse_inside, slope_of, split, total_of, uncertain_of
from gridform.dsl.reformulating.uses import any_of

if TYPE_CHECKING:
    from gridform.dsl.language.model import SymbolicModel


@attrs.define(eq=False)
class Counterpart:
    """What replaces the parts of a model that hold uncertain parameters, and what must be added for it."""

    model: SymbolicModel
    objective: Objective | None = None
    replaced: dict[Constraint, Constraint] = attrs.field(factory=dict)
    variables: list[Variable] = attrs.field(factory=list)
    constraints: list[Constraint] = attrs.field(factory=list)

    @classmethod
    def of(cls, model: SymbolicModel) -> Counterpart:
        counterpart = cls(model, objective_of(model))
        two_stage = bool(every(model, Recourse))
        if not has_uncertainty(model) and not two_stage:
            return counterpart
        for limit in every(model, UncertaintyRow):
            split(difference(limit.comparison.left, limit.comparison.right), limit)  # refuses Max, abs and the like
        for rule in every(model, Logical):
            refuse_inside(rule.formulas, rule)
        for row in every(model, Constraint):
            if two_stage and has_recourse(row.comparison):  # left to the generation of scenarios, like the objective
                split(difference(row.comparison.left, row.comparison.right), row)
            elif uncertain_in(row.comparison):
                counterpart.replaced[row] = attrs.evolve(row, comparison=counterpart._row(row))
        if (goal := objective_of(model)) is not None and two_stage:
            split(expand(goal.body), goal)
        elif goal is not None and uncertain_in(goal.body):
            certain, exposed = split(expand(goal.body), goal)
            worst = counterpart._extreme(goal, Domain(), exposed, highest=goal.sense == "minimize")
            counterpart.objective = attrs.evolve(goal, body=total_of(certain) + worst)
        return counterpart

    def _row(self, row: Constraint) -> Comparison:
        operator = row.comparison.operator
        certain, exposed = split(difference(row.comparison.left, row.comparison.right), row)
        if operator != "==":
            return Comparison(
                total_of(certain) + self._extreme(row, row.domain, exposed, operator == "<="), operator, ZERO
            )
        # The uncertain part may not vary at all.
        symbols = dict.fromkeys(map(uncertain_of, exposed))
        if not coupling_rows(self.model, symbols):
            parts = [
                self._constant_part(row, symbol, [t for t in exposed if uncertain_of(t) is symbol])
                for symbol in symbols
            ]
            return Comparison(Add.of([total_of(certain), *parts]), "==", ZERO)
        # Naming its value keeps one row, and so one dual, for the equation.
        level = self._variable(row, "level", row.domain)
        self._constrain(row, "highest", row.domain, self._extreme(row, row.domain, exposed, highest=True) <= level)
        self._constrain(row, "lowest", row.domain, self._extreme(row, row.domain, exposed, highest=False) >= level)
        return Comparison(total_of(certain) + level, "==", ZERO)

    def _constant_part(self, row: Constraint, symbol: Uncertain, terms: list[Term]) -> Expression:
        """An entry that can move must have no coefficient. Returns what the others add."""
        own, slope, where = slope_of(symbol, terms, coupled=False)
        if symbol.lower is None or symbol.upper is None:
            raise ModelError(f"{symbol.name!r} needs a finite lower and upper bound.", symbol.place)
        moves: Condition = symbol.lower < symbol.upper
        moves = substitute(moves if symbol.budget is None else moves & (symbol.budget > 0), own)
        entry, domain = tuple(own.values()), row.domain
        self._constrain(
            row, symbol.name, Domain(domain.indices + entry, all_of(domain.where, where, moves)), slope == 0
        )
        value = substitute(symbol.lower if symbol.budget is None else symbol.nominal, own)
        return Reduce("sum", entry, value * slope, all_of(where, ~moves))

    def _extreme(self, origin: Declaration, domain: Domain, terms: list[Term], highest: bool) -> Expression:
        """A formula in new variables whose best value is the highest, or lowest, that the terms can take."""
        if not highest:
            return negate(self._extreme(origin, domain, [attrs.evolve(t, scale=-t.scale) for t in terms], True))
        terms = list(terms)
        rows = coupling_rows(self.model, uncertain_in(*(atom for term in terms for atom in term.atoms)))
        for row in rows:
            own = {index: index.fresh() for index in row.domain.indices}
            indices, where = tuple(own.values()), substitute(row.domain.where, own)
            comparison = substitute(row.comparison, own)
            both = Domain(domain.indices + indices, all_of(domain.where, where))
            price = self._variable(origin, row.name, both, lower=None if comparison.operator == "==" else ZERO)
            weight = Term(1.0 if comparison.operator == ">=" else -1.0, atoms=(price,), indices=indices, where=(where,))
            terms += [weight.times(term) for term in difference(comparison.left, comparison.right)]
        certain, exposed = split(terms, origin)
        coupled = uncertain_in(*(row.comparison for row in rows))
        parts = [
            self._over_box(
                origin, domain, symbol, [term for term in exposed if uncertain_of(term) is symbol], symbol in coupled
            )
            for symbol in dict.fromkeys(map(uncertain_of, exposed))
        ]
        return Add.of([*(term.as_formula() for term in certain), *parts])

    def _over_box(
        self, origin: Declaration, domain: Domain, symbol: Uncertain, terms: list[Term], coupled: bool
    ) -> Expression:
        own, slope, where = slope_of(symbol, terms, coupled)
        entry = tuple(own.values())
        entries = Domain(domain.indices + entry, all_of(domain.where, where))
        lower, upper = (None if end is None else substitute(end, own) for end in (symbol.lower, symbol.upper))

        def summed(indices: tuple[Set, ...], body: Expression, condition: Condition = ALWAYS) -> Expression:
            return body if not indices and condition is ALWAYS else Reduce("sum", indices, body, condition)

        if symbol.budget is None:
            return summed(entry, self._over_interval(origin, symbol.name, entries, slope, lower, upper), where)
        assert lower is not None and upper is not None
        nominal, groups = substitute(symbol.nominal, own), tuple(own[index] for index in symbol.per)
        others = tuple(index for index in entry if index not in set(groups))
        touched = ALWAYS if not groups else Some(others, where) if others else where
        level = self._variable(
            origin, f"{symbol.name}.level", Domain(domain.indices + groups, all_of(domain.where, touched)), lower=ZERO
        )
        excess = self._variable(origin, f"{symbol.name}.excess", entries, lower=ZERO)
        for role, end in (("up", upper), ("down", lower)):
            reach = end if is_zero(nominal) else end - nominal
            if not is_zero(reach):
                self._constrain(origin, f"{symbol.name}.{role}", entries, level + excess >= reach * slope)
        spent = summed(groups, substitute(symbol.budget, own) * level)
        return spent + summed(entry, excess if is_zero(nominal) else nominal * slope + excess, where)

    def _over_interval(
        self,
        origin: Declaration,
        name: str,
        entries: Domain,
        slope: Expression,
        lower: Expression | None,
        upper: Expression | None,
    ) -> Expression:
        """The most of slope × value between two ends. Toward an infinite end the slope may not rise."""
        finite = [
            NEVER if end is None else ALWAYS if _is_finite(end) else abs(end) < math.inf for end in (lower, upper)
        ]
        at_zero = [end is not None and is_zero(end) for end in (lower, upper)]
        worst = self._variable(
            origin, f"{name}.worst", _where(entries, any_of(*finite)), lower=ZERO if any(at_zero) else None
        )
        for role, end, bounded, level in (("down", lower, finite[0], slope >= 0), ("up", upper, finite[1], slope <= 0)):
            if end is not None and not is_zero(end):
                self._constrain(origin, f"{name}.{role}", _where(entries, bounded), worst >= end * slope)
            if bounded is not ALWAYS:
                self._constrain(
                    origin, f"{name}.{role}.open", _where(entries, ALWAYS if end is None else ~bounded), level
                )
        return worst

    def _variable(self, origin: Declaration, role: str, domain: Domain, **bounds: Any) -> Reference:
        self.variables.append(Variable(**self._header(origin, role, domain, self.variables), **bounds))
        return Reference(self.variables[-1], domain.indices)

    def _constrain(self, origin: Declaration, role: str, domain: Domain, comparison: Comparison) -> None:
        self.constraints.append(
            Constraint(**self._header(origin, role, domain, self.constraints), comparison=comparison)
        )

    def _header(self, origin: Declaration, role: str, domain: Domain, others: Sequence[Declaration]) -> IndexedHeader:
        name = f"{origin.name}.{role}"
        while name in self.model or any(other.name == name for other in others):
            name += "'"
        return {"name": name, "place": origin.place, "domain": domain}


def _where(domain: Domain, condition: Condition) -> Domain:
    return Domain(domain.indices, all_of(domain.where, condition))


def _is_finite(formula: Expression) -> bool:
    return isinstance(formula, Number) and math.isfinite(formula.value)
