"""The value of a formula, or the truth of a condition, at every combination of a frame at once.

Results broadcast over the frame: they have a dimension per axis, or none.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable
from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np

from gridform.dsl.compiling import covariance, locate, planner, terms
from gridform.dsl.compiling.curves import interpolated
from gridform.dsl.compiling.frames import Frame
from gridform.dsl.errors import DataError
from gridform.dsl.language import conditions as c
from gridform.dsl.language import expressions as e
from gridform.dsl.language.batching import batched
from gridform.dsl.language.chance import QUANTILE
from gridform.dsl.language.forms import Curve, Estimate, TailMean
from gridform.dsl.language.indices import LabelValue, Listed, Position, Size
from gridform.dsl.language.labels import meaning
from gridform.dsl.language.scoping import free_indices, inline, with_fresh_indices
from gridform.dsl.language.symbols import CovarianceFactor, NamedExpression, Reference, Unknown
from gridform.dsl.reformulating.expansion import Term, branches, expand, is_atom

if TYPE_CHECKING:
    from gridform.dsl.compiling.context import Context

_COMPARE = {
    "<": operator.lt,
    "<=": operator.le,
    "==": operator.eq,
    "!=": operator.ne,
    ">=": operator.ge,
    ">": operator.gt,
}
_OF_ONE_NUMBER: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "abs": np.abs,
    "log": np.log,
    "sqrt": np.sqrt,
    QUANTILE: np.vectorize(NormalDist().inv_cdf, otypes=[float]),
}
_NEGATIVE_ROOT = "takes the root of a negative number"


class OutsideCurveError(DataError):
    """A curve is read outside its points. At a solver's point, that is a fault of the point."""


def values(context: Context, node: e.Expression, frame: Frame) -> np.ndarray:
    if not frame.size:
        return np.zeros(())
    if isinstance(node, e.Number):
        return np.array(node.value)
    if node.degree and not is_atom(node):
        # Multiplied out, so that data is needed only where its variable exists.
        expanded = expand(node, keep_squares=True)
        if isinstance(node, e.Product) and any(atom is node for term in expanded for atom in term.atoms):
            return np.asarray(values(context, node.left, frame) * values(context, node.right, frame))
        placed = [terms.place(context, term, frame) for term in expanded]
        return np.asarray(sum(term.spread.total(term.value(context)) for term in placed))
    if isinstance(node, Reference):
        return _entry(context, node, frame)
    with np.errstate(all="ignore"):
        found = np.asarray(_computed(context, node, frame), dtype=float)
    refuse(context, node, frame, np.isnan(found), "is not a number")
    return found


def refuse(
    context: Context,
    node: e.Expression,
    frame: Frame,
    broken: np.ndarray,
    fault: str,
    remedy: str = "Check the data there.",
) -> None:
    if broken.any():
        raise DataError(f"`{node}` {fault}{context.at(frame, broken, list(free_indices(node)))}. {remedy}")


def _entry(context: Context, reference: Reference, frame: Frame) -> np.ndarray:
    if isinstance(reference.symbol, NamedExpression):
        return values(context, inline(reference), frame)
    if isinstance(reference.symbol, CovarianceFactor):
        return covariance.factor_at(context, reference, frame)
    if not isinstance(reference.symbol, Unknown):
        return locate.entries(context, reference, frame)
    placed = terms.place(context, Term(atoms=(reference,)), frame)
    return placed.spread.total(placed.value(context))


def _computed(context: Context, node: e.Expression, frame: Frame) -> np.ndarray | float:
    def of(part: e.Expression) -> np.ndarray:
        return values(context, part, frame)

    match node:
        case e.Add():
            return sum(map(of, batched(node)))
        case e.Product():
            return of(node.left) * of(node.right)
        case e.Quotient() | e.WholeDivision():
            divisor = of(node.right)
            refuse(context, node, frame, divisor == 0, "divides by zero")
            if isinstance(node, e.Quotient):
                return of(node.left) / divisor
            return of(node.left) % divisor if node.operator == "%" else of(node.left) // divisor
        case e.Power():
            base, exponent = of(node.left), of(node.right)
            refuse(context, node, frame, (base < 0) & (exponent != np.round(exponent)), _NEGATIVE_ROOT)
            return base**exponent
        case Estimate() if context.without_estimates:
            return of(node.product)
        case e.Function() if node.name in _OF_ONE_NUMBER:
            argument = of(node.arguments[0])
            if node.name == "sqrt":
                refuse(context, node, frame, argument < 0, _NEGATIVE_ROOT)
            return _OF_ONE_NUMBER[node.name](argument)
        case e.Function(name="norm"):
            return functools.reduce(np.hypot, map(of, node.arguments), np.zeros(()))
        case e.Function():
            return functools.reduce(np.minimum if node.name == "min" else np.maximum, map(of, node.arguments))
        case e.Choice():
            then, otherwise = branches(node)
            return of(then) + of(otherwise)
        case e.Reduce():
            return _reduced(context, node, frame)
        case TailMean():
            return _tail_mean(context, with_fresh_indices(node), frame)
        case Curve():
            return _on_curve(context, with_fresh_indices(node), frame)
        case Listed():
            return node.numbers[locate.codes(context, node.index, frame)]
        case Size():
            return len(context.members(node.of))
        case Position():
            place = context.members(node.of).locate([locate.codes(context, node.index, frame)])
            refuse(context, node, frame, np.asarray(place < 0), f"has no value outside {node.of.name!r}")
            return place + 1
        case LabelValue():
            numbers = [meaning(label) for label in context.labels(node.index.root).members]
            table = np.array([number if isinstance(number, int | float) else np.nan for number in numbers])
            found = table[locate.codes(context, node.index, frame)]
            remedy = "For a member's place in its set, use .position."
            refuse(context, node, frame, np.isnan(found), "is not a number", remedy)
            return found
    raise TypeError(f"no rule for the value of {type(node).__name__}")


def _reduced(context: Context, written: e.Reduce, frame: Frame) -> np.ndarray:
    node = with_fresh_indices(written)
    narrow, restore = planner.project(context, frame, node)
    inner = planner.spread(context, narrow, node.indices, [node.where])
    body = values(context, node.body, inner.frame)
    if node.name == "sum":
        return restore(inner.total(body))
    if node.name == "norm":
        return restore(np.sqrt(inner.total(body**2)))
    found = inner.extreme(np.fmin if node.name == "min" else np.fmax, body)
    if (empty := np.isnan(found)).any():
        if node.empty is None:
            where = context.at(narrow, empty, list(free_indices(node)))
            raise DataError(f"`{node}` has nothing to choose from{where}. Say what it is then, with empty=...")
        fallback = e.Reduce("sum", (), node.empty, c.Not(c.Some(node.indices, node.where)))  # read only where needed
        found = np.where(empty, values(context, fallback, narrow), found)
    return restore(found)


def _tail_mean(context: Context, node: TailMean, frame: Frame) -> np.ndarray:
    """By sorting, which shares nothing with the linear form that a solver gets."""
    narrow, restore = planner.project(context, frame, node)
    level = values(context, node.confidence, narrow)
    refuse(context, node.confidence, narrow, (level < 0) | (level >= 1), "is no confidence level from 0 up to below 1")
    each = narrow.with_axes(context.axis(node.indices[0]))
    outcome, chance = (
        np.broadcast_to(values(context, part, each), each.shape) for part in (node.body, node.probability)
    )
    order = np.argsort(-outcome, axis=-1)
    passed = np.take_along_axis(chance, order, axis=-1).cumsum(axis=-1)
    tail = (1 - level)[..., None] * passed[..., -1:]
    weight = np.diff(np.minimum(passed, tail), axis=-1, prepend=0.0) / tail
    return restore((weight * np.take_along_axis(outcome, order, axis=-1)).sum(axis=-1))


def _on_curve(context: Context, curve: Curve, frame: Frame) -> np.ndarray:
    refuse(context, curve, frame, truth(context, curve.is_malformed, frame), "has points that turn back")
    at, first, last = (values(context, x, frame) for x in (curve.argument, curve.start(curve.xs), curve.end(curve.xs)))
    slack = 1e-6 * (1 + np.abs(first) + np.abs(last))
    if (outside := np.asarray((at < first - slack) | (at > last + slack))).any():
        where = context.at(frame, outside, list(free_indices(curve)))
        raise OutsideCurveError(f"`{curve}` is read outside its points{where}. Check the data there.")
    each = frame.with_axes(context.axis(curve.point))
    xs, ys = (np.broadcast_to(values(context, axis, each), each.shape) for axis in (curve.xs, curve.ys))
    return interpolated(at, xs, ys, curve.at_jump)


def truth(context: Context, condition: c.Condition, frame: Frame) -> np.ndarray:
    match condition:
        case c.Comparison():
            left, right = (values(context, side, frame) for side in (condition.left, condition.right))
            return np.asarray(_COMPARE[condition.operator](left, right))
        case c.IndexComparison():
            left, right = (locate.places(context, side, frame) for side in (condition.left, condition.right))
            return np.asarray(_COMPARE[condition.operator](left, right))
        case c.Not():
            return np.asarray(~truth(context, condition.condition, frame))
        case c.AnyOf():
            return np.asarray(~truth(context, c.AllOf(tuple(map(c.Not, condition.conditions))), frame))
        case c.Inside() if condition.required:
            for key in condition.keys:
                locate.codes(context, key, frame)
            return np.array(True)
        case c.Inside():
            return _met(context, c.all_of(*locate.guards(condition.keys, of_maps=True)), frame)
        case locate.OnSet():
            place = locate.places(context, condition.shift, frame, is_key=True)
            return np.asarray((place >= 0) & (place < len(context.labels(condition.shift.root))))
        case c.Given() if planner.as_table(context, condition) is condition:
            return np.array(condition.reference.symbol.name in context.dataset.entries)
    return _met(context, condition, frame)


def _met(context: Context, condition: c.Condition, frame: Frame) -> np.ndarray:
    narrow, restore = planner.project(context, frame, condition)
    return np.asarray(restore(planner.spread(context, narrow, (), [condition]).total(np.ones(()))) > 0)
