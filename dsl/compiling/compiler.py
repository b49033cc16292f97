"""Compiles a model: lays out the columns, then assembles each family of rows and the objective."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from gridform.dsl.compiling import evaluate
from gridform.dsl.compiling.assembly import Draft, Products, dense_row, draft
from gridform.dsl.compiling.big_m import with_big_m
from gridform.dsl.compiling.bilevel import with_followers
from gridform.dsl.compiling.context import Context
from gridform.dsl.compiling.families import Family
from gridform.dsl.compiling.frames import Frame
from gridform.dsl.compiling.groups import require_whole_values
from gridform.dsl.compiling.maxima import maxima_of
from gridform.dsl.compiling.problem import Problem, SwitchedRows
from gridform.dsl.compiling.stacking import stack
from gridform.dsl.compiling.uncertainty import check_uncertainty, lay_out_uncertainty
from gridform.dsl.errors import DataError, ModelError, blame
from gridform.dsl.language.snapshots import snapshot_of
from gridform.dsl.language.statements import Constraint, Implication, Objective
from gridform.dsl.language.symbols import Uncertain, Unknown, Variable
from gridform.dsl.reformulating.expansion import difference, expand
from gridform.dsl.reformulating.lowering import Lowered, lower_model

_WHOLE_NUMBER_NOISE = 1e-9


def compile_model(loaded: Context) -> Problem:
    loaded = attrs.evolve(loaded, model=snapshot_of(loaded.model))
    try:
        check_uncertainty(loaded)
        problem = _compile(attrs.evolve(loaded, columns={}), lower_model(loaded.model))
        columns = problem.context.columns
        start = min(
            (columns[symbol].start for symbol in columns if isinstance(symbol, Uncertain)), default=len(problem.cost)
        )
        return attrs.evolve(problem, uncertainty=lay_out_uncertainty(problem.context, start, _compile))
    except RecursionError:
        raise ModelError(
            "a formula is nested too deeply, as when a loop repeats level = 0.9 * level + x[k]. "
            "Give the running value a variable and a constraint with a lag."
        ) from None


def _compile(context: Context, lowered: Lowered) -> Problem:
    for requirement in lowered.requirements:
        context.require(requirement)
    lower, upper, integer = _columns(context, lowered.variables)
    width = len(lower)

    rows, arrays = row_arrays(context, lowered.constraints, width)
    cost, offset, objective_products = objective_arrays(context, lowered.objective, width)
    problem = Problem(
        cost=cost,
        offset=offset,
        maximize=lowered.objective.sense == "maximize",
        lower=lower,
        upper=upper,
        integer=integer,
        objective_products=objective_products,
        **arrays,
        switched=switched_rows(context, lowered.implications, width),
        context=context,
        rows=rows,
        lowered=lowered,
        weighs_risk=any(context.columns[threshold].frame.size for threshold in lowered.thresholds),
    )
    require_whole_values(problem)
    if lowered.followers:
        problem = with_followers(problem, lowered.followers)
    if problem.switched is None:
        return problem
    free_switches = [context.columns[switch].span for switch in lowered.free_switches]
    problem = with_big_m(problem, free_switches, maxima_of(context, lowered.envelopes, width))
    return attrs.evolve(problem, switched_as_compiled=problem.switched)


def _columns(context: Context, variables: Iterable[Unknown]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    width = 0
    for variable in variables:
        with blame(f"variable {variable.name!r}", variable.place):
            frame = context.frame(variable.domain)
        context.columns[variable] = Family(context, variable.name, variable.domain.indices, frame, width)
        width += frame.size
    lower, upper, integer = np.empty(width), np.empty(width), np.zeros(width, dtype=bool)
    for variable, family in context.columns.items():
        write_bounds(context, variable, lower, upper)
        integer[family.span] = variable.kind != "continuous"
    return lower, upper, integer


def write_bounds(context: Context, variable: Unknown, lower: np.ndarray, upper: np.ndarray) -> None:
    family = context.columns[variable]
    with blame(f"variable {variable.name!r}", variable.place):
        least, most = bounds(context, variable, family.frame)
    if variable.kind != "continuous":
        least, most = np.ceil(least - _WHOLE_NUMBER_NOISE) + 0.0, np.floor(most + _WHOLE_NUMBER_NOISE)
    lower[family.span].reshape(family.frame.shape)[...] = least
    upper[family.span].reshape(family.frame.shape)[...] = most


def bounds(context: Context, variable: Unknown, frame: Frame) -> tuple[np.ndarray, np.ndarray]:
    least = np.array(-np.inf) if variable.lower is None else evaluate.values(context, variable.lower, frame)
    most = np.array(np.inf) if variable.upper is None else evaluate.values(context, variable.upper, frame)
    return (np.maximum(least, 0.0), np.minimum(most, 1.0)) if variable.kind == "binary" else (least, most)


def row_arrays(
    context: Context, constraints: Mapping[Constraint, Constraint], width: int
) -> tuple[dict[Constraint, Family], dict[str, Any]]:
    """Where each constraint lies, and the attributes of a problem that hold its rows."""
    rows: dict[Constraint, Family] = {}
    drafts: list[Draft] = []
    height = 0
    for written, constraint in constraints.items():
        rows[written], drafted = draft_rows(context, constraint, height, width)
        drafts.append(drafted)
        height = rows[written].stop
    lower, upper = np.empty(height), np.empty(height)
    products = []
    for (constraint, family), drafted in zip(rows.items(), drafts, strict=True):
        write_limits(constraint, drafted, lower[family.span], upper[family.span])
        products += [(row + family.start, *rest) for row, *rest in drafted.products]
    matrix = stack([drafted.entries for drafted in drafts], width)
    return rows, {"matrix": matrix, "row_lower": lower, "row_upper": upper, "row_products": Products.of(products)}


def draft_rows(context: Context, statement: Constraint | Implication, start: int, width: int) -> tuple[Family, Draft]:
    with blame(f"constraint {statement.name!r}", statement.place):
        frame = context.frame(statement.domain)
        drafted = draft(context, difference(statement.comparison.left, statement.comparison.right), frame, width)
    return Family(context, statement.name, statement.domain.indices, frame, start), drafted


def write_limits(constraint: Constraint, drafted: Draft, lower: np.ndarray, upper: np.ndarray) -> None:
    """`lower` and `upper` are the constraint's own parts of the rows' limits."""
    operator, side = constraint.comparison.operator, 0.0 - drafted.constant
    lower.reshape(drafted.frame.shape)[...] = -np.inf if operator == "<=" else side
    upper.reshape(drafted.frame.shape)[...] = np.inf if operator == ">=" else side


def objective_arrays(context: Context, objective: Objective, width: int) -> tuple[np.ndarray, float, Products | None]:
    with blame("the objective", objective.place):
        cost, offset, products = dense_row(context, expand(objective.body), width)
        if np.isinf(offset):
            raise DataError("its constant is infinite. Check the data.")
    return cost, offset, products


def switched_rows(context: Context, implications: Sequence[Implication], width: int) -> SwitchedRows | None:
    families: list[Family] = []
    matrices, arrays = [], []
    for implication in implications:
        family, drafted = draft_rows(context, implication, families[-1].stop if families else 0, width)
        frame, switch, block = family.frame, implication.switch, drafted.block(width)
        if not frame.size:
            continue
        families.append(family)
        assert isinstance(switch.symbol, Variable)
        with blame(f"constraint {implication.name!r}", implication.place):
            columns = frame.flat(context.columns[switch.symbol].locate(switch.keys, frame))
            assumed = np.array(np.inf)
            if implication.big_m is not None:
                assumed = evaluate.values(context, implication.big_m, frame)
                evaluate.refuse(context, implication.big_m, frame, assumed < 0, "is a negative big_m")
        active, numbers = np.full(frame.size, implication.active), np.arange(family.start, family.stop)
        for sign in {"<=": [1.0], ">=": [-1.0], "==": [1.0, -1.0]}[implication.comparison.operator]:
            matrices.append(sign * block.matrix)
            arrays.append((0.0 - sign * block.constant, columns, active, frame.flat(assumed), numbers))
    if not families:
        return None
    upper, columns, active, big_m, numbers = (np.concatenate(parts) for parts in zip(*arrays, strict=True))
    matrix = stack(matrices, width)
    return SwitchedRows(matrix, upper, columns, active, big_m, np.isfinite(big_m), numbers, tuple(families))
