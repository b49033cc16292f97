"""Checks a point against the model as it was written, not against the arrays that the solver saw."""

from __future__ import annotations

from collections.abc import Iterator

import attrs
import numpy as np

from gridform.dsl.compiling import evaluate, terms
from gridform.dsl.compiling.compiler import bounds
from gridform.dsl.compiling.context import Context
from gridform.dsl.compiling.frames import Frame
from gridform.dsl.compiling.problem import Problem
from gridform.dsl.errors import blame
from gridform.dsl.language.conditions import Comparison
from gridform.dsl.language.statements import Constraint, EitherOr, Implication, Statement
from gridform.dsl.language.symbols import Reference, Variable
from gridform.dsl.reformulating.expansion import difference

TOLERANCE = 1e-6  # relative to the size of a row's continuous terms
_ROUNDING = 1e-10  # relative to its constants and whole-number terms, which carry no solver tolerance


@attrs.frozen
class Verification:
    objective: float
    faults: list[str]


def verify(problem: Problem, x: np.ndarray) -> Verification:
    context = attrs.evolve(problem.context, solution=x)
    model = context.model
    faults = [fault for variable in model._all(Variable) for fault in _variable_faults(context, variable, x)]
    if not np.isfinite(x).all():
        return Verification(np.nan, faults or ["the switch of an either-or pair is not finite"])
    for statement in model._all(Statement):
        with blame(f"constraint {statement.name!r}", statement.place):
            try:
                faults.extend(_statement_faults(context, statement, problem))
            except evaluate.OutsideCurveError:
                faults.append(f"{statement.name!r} reads a curve outside its points")
    try:
        objective = 0.0 if model._objective is None else float(evaluate.values(context, model._objective.body, Frame()))
    except evaluate.OutsideCurveError:
        return Verification(np.nan, [*faults, "the objective reads a curve outside its points"])
    return Verification(objective + 0.0, faults)


def _variable_faults(context: Context, variable: Variable, x: np.ndarray) -> Iterator[str]:
    family = context.columns[variable]
    value = x[family.span].reshape(family.frame.shape)
    least, most = bounds(context, variable, family.frame)
    finite = np.isfinite(value)
    slack = TOLERANCE * np.maximum(1.0, np.abs(np.where(finite, value, 0.0)))
    broken = {"is not finite": ~finite, "is outside its bounds": (value < least - slack) | (value > most + slack)}
    if variable.kind != "continuous":
        broken["is not a whole number"] = value != np.round(value)
    for fault, mask in broken.items():
        if mask.any():
            column = family.start + int(mask.argmax())
            yield f"{family.entry(column)} = {x[column]:.10g} {fault}"


def _statement_faults(context: Context, statement: Statement, problem: Problem) -> Iterator[str]:
    if isinstance(statement, Constraint):
        frame = problem.rows[statement].frame
        miss = _miss(context, statement.comparison, frame)
    elif isinstance(statement, EitherOr):
        frame = context.frame(statement.domain)
        miss = np.minimum(_miss(context, statement.first, frame), _miss(context, statement.second, frame))
    elif isinstance(statement, Implication):
        frame = context.frame(statement.domain)
        is_on = np.round(evaluate.values(context, statement.switch, frame)) == statement.active
        miss = np.where(is_on, _miss(context, statement.comparison, frame), 0.0)
    else:
        return
    if frame.size and miss.any():
        worst = np.asarray(miss == miss.max())
        yield f"{statement.name!r} is missed by {miss.max():.3g}{context.at(frame, worst, statement.domain.indices)}"


def _miss(context: Context, comparison: Comparison, frame: Frame) -> np.ndarray:
    """By how much each row fails; zero if it holds within tolerance."""
    net = allowed = weight = np.zeros(())
    for term in difference(comparison.left, comparison.right):
        placed = terms.place(context, term, frame)
        value, total = placed.value(context), placed.spread.total
        whole = all(isinstance(a, Reference) and getattr(a.symbol, "kind", "") != "continuous" for a in term.atoms)
        net = net + total(value)
        allowed = allowed + (_ROUNDING if whole else TOLERANCE) * total(np.abs(np.where(np.isinf(value), 0.0, value)))
        if term.atoms:
            weight = weight + total(np.abs(placed.coefficient))
    # Near zero the tolerance is absolute, in the row's own scale if all its coefficients are small.
    allowed = allowed + TOLERANCE * np.where(weight > 0, np.minimum(weight, 1.0), 1e-3)
    excess = {"<=": net, ">=": -net, "==": np.abs(net)}[comparison.operator]
    return np.asarray(np.where(excess <= allowed, 0.0, np.nan_to_num(excess, nan=np.inf, posinf=np.inf)))
