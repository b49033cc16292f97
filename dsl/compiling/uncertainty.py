"""The uncertainty set as arrays, for an adversary to search."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import attrs
import numpy as np
from scipy import sparse

from gridform.dsl.compiling import evaluate
from gridform.dsl.compiling.context import Context
from gridform.dsl.compiling.covariance import covariance_of
from gridform.dsl.compiling.families import Family
from gridform.dsl.errors import DataError, blame
from gridform.dsl.joins import encode
from gridform.dsl.language.conditions import ALWAYS, Some
from gridform.dsl.language.domains import Domain
from gridform.dsl.language.expressions import ONE, ZERO, Expression, Reduce
from gridform.dsl.language.registry import every
from gridform.dsl.language.scoping import uncertain_in
from gridform.dsl.language.statements import Constraint, Objective, UncertaintyRow
from gridform.dsl.language.symbols import Normal, Uncertain, Variable
from gridform.dsl.reformulating.linearising import Lineariser
from gridform.dsl.reformulating.lowering import Lowered

if TYPE_CHECKING:
    from gridform.dsl.compiling.problem import Problem


@attrs.frozen(eq=False, kw_only=True)
class UncertaintySet:
    """The entries of all uncertain parameters. In a solution they follow the variables, from column `start` on."""

    start: int
    lower: np.ndarray
    upper: np.ndarray
    nominal: np.ndarray
    group: np.ndarray  # entries of one group share one budget
    budget: np.ndarray
    covariance: sparse.csr_array  # of the normal entries, which have their mean as both bounds
    rows: list[UncertaintyRow]
    coupled: Problem | None  # the parameters that `rows` tie, as a problem whose first columns are `coupled_entries`
    coupled_entries: np.ndarray
    points: list[np.ndarray] = attrs.field(factory=list)  # one that meets the rows, once a solver has found it


def check_uncertainty(context: Context) -> None:
    """Refuse bad bounds and budgets by their own name, before they turn up as coefficients of the counterpart."""
    tied = uncertain_in(*(row.comparison for row in every(context.model, UncertaintyRow)))
    for symbol in every(context.model, Uncertain):
        with blame(f"uncertain {symbol.name!r}", symbol.place):
            family = Family(context, symbol.name, symbol.domain.indices, context.frame(symbol.domain), 0)
            _entries(context, symbol, family, symbol in tied)
            _covariance(context, symbol, family)


def lay_out_uncertainty(
    context: Context, start: int, compile_lowered: Callable[[Context, Lowered], Problem]
) -> UncertaintySet | None:
    """Give each uncertain parameter its columns in the context, and check its bounds."""
    symbols, rows = every(context.model, Uncertain), every(context.model, UncertaintyRow)
    if not symbols:
        return None
    tied, parts, stop = uncertain_in(*(row.comparison for row in rows)), [], start
    for symbol in symbols:
        with blame(f"uncertain {symbol.name!r}", symbol.place):
            family = Family(context, symbol.name, symbol.domain.indices, context.frame(symbol.domain), stop)
            parts.append(_entries(context, symbol, family, symbol in tied))
        context.columns[symbol], stop = family, family.stop
    lower, upper, nominal, group, budget = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    coupled = [np.arange(context.columns[symbol].start, context.columns[symbol].stop) - start for symbol in tied]
    return UncertaintySet(
        start=start,
        lower=lower,
        upper=upper,
        nominal=nominal,
        group=np.unique(group, axis=0, return_inverse=True)[1].ravel(),
        budget=budget,
        covariance=sparse.block_diag(
            [_covariance(context, one, context.columns[one]) for one in symbols], format="csr"
        ),
        rows=rows,
        coupled=compile_lowered(attrs.evolve(context, columns={}), _as_problem(list(tied), rows)) if rows else None,
        coupled_entries=np.concatenate([np.zeros(0, dtype=int), *coupled]),
    )


def _covariance(context: Context, symbol: Uncertain, family: Family) -> sparse.csr_array:
    size = family.frame.size
    return (
        covariance_of(context, symbol, family.frame) if isinstance(symbol, Normal) else sparse.csr_array((size, size))
    )


def _entries(context: Context, symbol: Uncertain, family: Family, tied: bool) -> tuple[np.ndarray, ...]:
    frame = family.frame

    def flat(formula: Expression | None, absent: float) -> np.ndarray:
        return frame.flat(np.array(absent) if formula is None else evaluate.values(context, formula, frame))

    lower, upper, budget = flat(symbol.lower, -np.inf), flat(symbol.upper, np.inf), flat(symbol.budget, np.inf)
    nominal = flat(symbol.nominal, 0.0)
    faults = {"has a lower bound above its upper one": lower > upper}
    if isinstance(symbol, Normal):
        lower = upper = nominal
        faults["has an infinite mean"] = np.isinf(nominal)
    faults["has no finite value within its bounds"] = np.isposinf(lower) | np.isneginf(upper)
    if symbol.budget is not None or not tied:
        faults["needs a finite lower and upper bound"] = np.isinf(lower) | np.isinf(upper)
    if symbol.budget is not None:
        faults["has a budget that is negative or infinite"] = (budget < 0) | np.isinf(budget)
        faults["has its nominal value outside its bounds; give nominal="] = (nominal < lower) | (nominal > upper)
    for fault, broken in faults.items():
        if broken.any():
            raise DataError(f"{family.entry(family.start + int(broken.argmax()))} {fault}.")
    keys = [frame.flat(frame.column(index)) for index in symbol.per]
    group = encode(keys, context.sizes(symbol.per))[0] if keys else np.zeros(frame.size, dtype=np.int64)
    return (
        lower,
        upper,
        np.clip(nominal, lower, upper),
        np.column_stack([np.full(frame.size, family.start), group]),
        budget,
    )


def _as_problem(symbols: list[Uncertain], rows: list[UncertaintyRow]) -> Lowered:
    lowered = Lowered(Objective(name="objective", sense="maximize", body=ZERO), list(symbols))
    constraints = []
    for row in rows:
        comparison = Lineariser(lowered, row).comparison(row.comparison, row.domain)
        constraints.append(Constraint(name=row.name, place=row.place, domain=row.domain, comparison=comparison))
    for symbol in symbols:
        if symbol.budget is None or symbol.lower is None or symbol.upper is None:
            continue
        indices, name = symbol.domain.indices, f"{symbol.name}.budget"
        lowered.variables.append(Variable(name=name, domain=symbol.domain, lower=ZERO, upper=ONE))
        share, move = lowered.variables[-1][indices], symbol[indices] - symbol.nominal
        others = tuple(index for index in indices if index not in set(symbol.per))
        constraints += [
            Constraint(name=name, domain=symbol.domain, comparison=move <= (symbol.upper - symbol.nominal) * share),
            Constraint(name=name, domain=symbol.domain, comparison=move >= (symbol.lower - symbol.nominal) * share),
            Constraint(
                name=name,
                domain=Domain(symbol.per, Some(others, symbol.domain.where)),
                comparison=Reduce("sum", others, share, ALWAYS) <= symbol.budget,
            ),
        ]
    lowered.constraints.update({row: row for row in constraints})
    return lowered
