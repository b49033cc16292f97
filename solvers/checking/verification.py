"""Checks a point against the model as it was written, not against the arrays that the solver saw."""

from __future__ import annotations

import functools
from collections.abc import Iterator

import attrs
import numpy as np

from gridform.dsl.compiling import evaluate, terms
from gridform.dsl.compiling.compiler import bounds
from gridform.dsl.compiling.context import Context
from gridform.dsl.compiling.frames import Frame
from gridform.dsl.compiling.groups import family_of, numbers_in
from gridform.dsl.compiling.problem import Problem
from gridform.dsl.compiling.uncertainty import UncertaintySet
from gridform.dsl.errors import blame
from gridform.dsl.language.complementarity import Complementarity
from gridform.dsl.language.conditions import Comparison
from gridform.dsl.language.expressions import ZERO
from gridform.dsl.language.registry import every, objective_of
from gridform.dsl.language.scoping import has_recourse, unknowns_in
from gridform.dsl.language.statements import (
    Collective,
    Constraint,
    EitherOr,
    Implication,
    NoOverlap,
    Objective,
    SemiContinuous,
    SpecialOrderedSet,
    Statement,
)
from gridform.dsl.language.symbols import Reference, Variable
from gridform.dsl.reformulating.expansion import difference, is_variable
from gridform.dsl.reformulating.exposure import split
from gridform.solvers.arrays.objective import value_and_size
from gridform.solvers.arrays.scaling import Scaling, near_zero
from gridform.solvers.checking.adversary import Attack, attack, reach_of, slopes
from gridform.solvers.checking.by_arrays import ROUNDING, TOLERANCE, array_faults, inexact_rows
from gridform.solvers.checking.followers import follower_faults
from gridform.solvers.checking.groups import overlaps, strays

_WHOLE_ROUNDING = 1e-13  # for a row of integers, whose coefficients may be fractions


@attrs.frozen
class Verification:
    objective: float
    faults: list[str]


def verify(problem: Problem, x: np.ndarray) -> Verification:
    if problem.lowered is None or problem.is_relaxed:
        return Verification(value_and_size(problem, x)[0], list(array_faults(problem, x)))
    context, units = attrs.evolve(problem.context, solution=x), Scaling.of(problem).columns
    model = context.model
    faults = [fault for variable in every(model, Variable) for fault in _variable_faults(context, variable, x, units)]
    if not np.isfinite(x).all():
        return Verification(np.nan, faults or ["the switch of an either-or pair is not finite"])
    for statement in every(model, Statement):
        with blame(f"constraint {statement.name!r}", statement.place):
            try:
                faults.extend(_statement_faults(context, statement, problem))
            except evaluate.OutsideCurveError:
                faults.append(f"{statement.name!r} reads a curve outside its points")
    try:
        objective = 0.0 if (aim := objective_of(model)) is None else objective_at(context, aim, problem)
    except evaluate.OutsideCurveError:
        return Verification(np.nan, [*faults, "the objective reads a curve outside its points"])
    return Verification(objective + 0.0, faults or list(inexact_rows(problem, x)) or list(follower_faults(problem, x)))


def missed_as_written(problem: Problem, x: np.ndarray) -> str | None:
    """The first statement that a point of a relaxation breaks, if any."""
    context = attrs.evolve(problem.context, solution=x)
    for statement in every(context.model, Statement):
        try:
            for fault in _statement_faults(context, statement, problem):
                return fault
        except evaluate.OutsideCurveError:
            return f"{statement.name!r} reads a curve outside its points"
    return None


def _variable_faults(context: Context, variable: Variable, x: np.ndarray, units: np.ndarray) -> Iterator[str]:
    family = context.columns[variable]
    value = x[family.span].reshape(family.frame.shape)
    least, most = bounds(context, variable, family.frame)
    finite = np.isfinite(value)
    slack = TOLERANCE * np.maximum(
        near_zero(units[family.span]).reshape(value.shape), np.abs(np.where(finite, value, 0.0))
    )
    broken = {"is not finite": ~finite, "is outside its bounds": (value < least - slack) | (value > most + slack)}
    if variable.kind != "continuous":
        broken["is not a whole number"] = value != np.round(value)
    for fault, mask in broken.items():
        if mask.any():
            column = family.start + int(mask.argmax())
            yield f"{family.entry(column)} = {x[column]:.10g} {fault}"


def _statement_faults(context: Context, statement: Statement, problem: Problem) -> Iterator[str]:
    units, indices = Scaling.of(problem).columns, statement.domain.indices
    if isinstance(statement, Constraint):
        frame = problem.rows[statement].frame
        # A row with recourse is checked in the point's own scenario. The others are the subproblem's to rule out.
        space = None if problem.uncertainty is None or has_recourse(statement.comparison) else problem.uncertainty
        miss = measure(context, statement, frame, space, units).miss
    elif isinstance(statement, EitherOr):
        frame = context.frame(statement.domain)
        miss = _least_miss(context, statement.sides, frame, units)
    elif isinstance(statement, Complementarity):
        frame = context.frame(statement.domain)
        miss = functools.reduce(np.maximum, (_least_miss(context, sides, frame, units) for sides in statement.clauses))
    elif isinstance(statement, SemiContinuous):
        frame = context.frame(statement.domain)
        outside = functools.reduce(np.maximum, (_miss(context, limit, frame, units) for limit in statement.limits))
        miss = np.minimum(_miss(context, statement.body == 0, frame, units), outside)
    elif isinstance(statement, Collective):
        frame, indices = context.frame(statement.members), statement.members.indices
        if not frame.size:
            return
        miss = _group_miss(context, statement, frame, units).reshape(frame.shape)
    elif isinstance(statement, Implication):
        frame = context.frame(statement.domain)
        is_on = np.round(evaluate.values(context, statement.switch, frame)) == statement.active
        miss = np.where(is_on, _miss(context, statement.comparison, frame, units), 0.0)
    else:
        return
    if frame.size and miss.any():
        worst = np.asarray(miss == miss.max())
        yield f"{statement.name!r} is missed by {miss.max():.3g}{context.at(frame, worst, indices)}"


def _group_miss(context: Context, rule: Collective, frame: Frame, units: np.ndarray) -> np.ndarray:
    group = numbers_in(family_of(context, rule), frame)
    if isinstance(rule, SpecialOrderedSet):
        size = frame.flat(_miss(context, rule.body == 0, frame, units))
        return strays(group, frame.flat(frame.column(rule.among.indices[0])), size, rule.width)
    start = frame.flat(evaluate.values(context, rule.body, frame))
    if not isinstance(rule, NoOverlap):
        return overlaps(group, np.round(start), np.round(start) + 1, np.zeros(len(start)))
    end = measure(context, Constraint(name="", comparison=rule.body + rule.duration <= 0), frame, None, units)
    return overlaps(group, start, frame.flat(end.excess), frame.flat(end.allowed))


def objective_at(context: Context, goal: Objective, problem: Problem) -> float:
    if problem.uncertainty is None or problem.is_two_stage:
        return float(evaluate.values(context, goal.body, Frame()))
    sign = 1.0 if goal.sense == "minimize" else -1.0
    return sign * float(measure(context, as_row(goal), Frame(), problem.uncertainty).excess)


def as_row(goal: Objective) -> Constraint:
    """The objective as a row whose excess is what the adversary wants to make large."""
    comparison = Comparison(goal.body, "<=" if goal.sense == "minimize" else ">=", ZERO)
    return Constraint(name=goal.name, place=goal.place, comparison=comparison)


def _miss(context: Context, comparison: Comparison, frame: Frame, units: np.ndarray) -> np.ndarray:
    return measure(context, Constraint(name="", comparison=comparison), frame, None, units).miss


def _least_miss(context: Context, sides: tuple[Comparison, ...], frame: Frame, units: np.ndarray) -> np.ndarray:
    return functools.reduce(np.minimum, (_miss(context, side, frame, units) for side in sides))


@attrs.frozen(eq=False)
class Measured:
    """By how much each row is exceeded, at its own worst case if it has one, and by how much it may be."""

    excess: np.ndarray
    allowed: np.ndarray
    attack: Attack | None

    @property
    def miss(self) -> np.ndarray:
        """The excess, or zero where it is within tolerance."""
        excess = np.nan_to_num(self.excess, nan=np.inf, posinf=np.inf)
        return np.asarray(np.where(self.excess <= self.allowed, 0.0, excess))


def measure(
    context: Context, row: Constraint, frame: Frame, space: UncertaintySet | None, units: np.ndarray | None = None
) -> Measured:
    """`units` holds the size of each column, for the tolerance near zero. They are 1 by default."""
    comparison, net = row.comparison, np.zeros(())
    real = exact = usual = counted = net  # the sizes of the continuous terms and of the rest, and at one unit each
    certain = difference(comparison.left, comparison.right)
    certain, exposed = (certain, []) if space is None else split(certain, row)
    for term in certain:
        placed = terms.place(context, term, frame)
        value, total = placed.value(context), placed.spread.total
        whole = all(isinstance(a, Reference) and getattr(a.symbol, "kind", "") != "continuous" for a in term.atoms)
        net = net + total(value)
        size = total(np.abs(np.where(np.isinf(value), 0.0, value)))
        real, exact = (real, exact + size) if whole else (real + size, exact)
        if not whole:
            usual = usual + total(_at_units(context, placed, units))
        elif term.atoms:
            counted = counted + total(np.abs(placed.coefficient))
    signs = {"<=": [1.0], ">=": [-1.0], "==": [1.0, -1.0]}[comparison.operator]
    excesses, attacks = [sign * net for sign in signs], []
    if exposed and space is not None and frame.size:
        slope = slopes(context, exposed, frame, space)
        attacks = [attack(space, sign * slope, reach_of(context, row, frame)) for sign in signs]
        excesses = [excess + worst.value.reshape(frame.shape) for excess, worst in zip(excesses, attacks, strict=True)]
        real, usual = (
            real + attacks[0].size.reshape(frame.shape),
            np.maximum(usual, near_zero(abs(slope).sum(axis=1)).reshape(frame.shape)),
        )
        usual = np.where(usual > 0, usual, 1.0)
    # A row of integers has no tolerance but that of rounding, and one without variables has no unit to go by.
    without_reals = np.where(counted > 0, _WHOLE_ROUNDING * exact, ROUNDING * exact + 1e-9)
    allowed = np.where(usual > 0, TOLERANCE * (real + near_zero(usual)) + ROUNDING * exact, without_reals)
    return Measured(np.asarray(functools.reduce(np.maximum, excesses)), allowed, attacks[0] if attacks else None)


def _at_units(context: Context, placed: terms.PlacedTerm, units: np.ndarray | None) -> np.ndarray:
    """The size of a term with each variable at its unit. A Max or the like counts as the smallest that it holds."""
    size = np.abs(placed.coefficient)
    if units is None or not units.strides[0] or not placed.spread.frame.size:  # no stride: all are 1
        return size
    for atom in placed.term.atoms:
        if is_variable(atom):
            size = size * units.take(placed.columns(context, atom), mode="clip")
        else:
            inner = [units[context.columns[symbol].span] for symbol in unknowns_in(atom) if symbol in context.columns]
            size = size * min((own.min() for own in inner if len(own)), default=1.0)
    return np.asarray(size)
