"""Compiles a model: lays out the columns, then assembles each family of rows and the objective."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import attrs
import numpy as np

from gridform.dsl.compiling import evaluate
from gridform.dsl.compiling.assembly import Block, Products, assemble, stack
from gridform.dsl.compiling.big_m import with_big_m
from gridform.dsl.compiling.bilevel import with_followers
from gridform.dsl.compiling.context import Context
from gridform.dsl.compiling.families import Family
from gridform.dsl.compiling.frames import Frame
from gridform.dsl.compiling.problem import Problem, SwitchedRows
from gridform.dsl.compiling.propagation import Maxima
from gridform.dsl.compiling.uncertainty import check_uncertainty, lay_out_uncertainty
from gridform.dsl.errors import DataError, ModelError, blame
from gridform.dsl.language.statements import Constraint, Implication, Objective
from gridform.dsl.language.symbols import Uncertain, Unknown, Variable
from gridform.dsl.reformulating.expansion import difference, expand
from gridform.dsl.reformulating.linearising import Envelope
from gridform.dsl.reformulating.lowering import Lowered, lower_model

_WHOLE_NUMBER_NOISE = 1e-9


def compile_model(loaded: Context) -> Problem:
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

    rows: dict[Constraint, Family] = {}
    blocks: list[Block] = []
    height = 0
    for written, constraint in lowered.constraints.items():
        rows[written], block = row_block(context, constraint, height, width)
        blocks.append(block)
        height = rows[written].stop
    row_lower, row_upper = np.empty(height), np.empty(height)
    products = []
    for (constraint, family), block in zip(rows.items(), blocks, strict=True):
        row_lower[family.span], row_upper[family.span] = row_limits(constraint, block)
        products += [(row + family.start, *rest) for row, *rest in block.products]

    goal = objective_block(context, lowered.objective, width)
    problem = Problem(
        cost=goal.matrix.toarray()[0],
        offset=float(goal.constant[0]),
        maximize=lowered.objective.sense == "maximize",
        lower=lower,
        upper=upper,
        integer=integer,
        matrix=stack([block.matrix for block in blocks], width),
        row_lower=row_lower,
        row_upper=row_upper,
        objective_products=Products.of(goal.products),
        row_products=Products.of(products),
        switched=switched_rows(context, lowered.implications, width),
        context=context,
        rows=rows,
        lowered=lowered,
        weighs_risk=any(context.columns[threshold].frame.size for threshold in lowered.thresholds),
    )
    if lowered.followers:
        problem = with_followers(problem, lowered.followers)
    if problem.switched is None:
        return problem
    free_switches = [context.columns[switch].span for switch in lowered.free_switches]
    return with_big_m(problem, free_switches, _maxima(context, lowered.envelopes, width))


def _maxima(context: Context, envelopes: Iterable[Envelope], width: int) -> Maxima | None:
    blocks, columns = [], []
    for envelope in envelopes:
        assert isinstance(envelope.value.symbol, Variable)
        for domain, candidate in envelope.candidates:
            if (frame := context.frame(domain)).size:
                blocks.append(assemble(context, expand(candidate), frame, width))
                columns.append(frame.flat(context.columns[envelope.value.symbol].locate(envelope.value.keys, frame)))
    if not blocks:
        return None
    constants = np.concatenate([block.constant for block in blocks])
    return Maxima(np.concatenate(columns), stack([block.matrix for block in blocks], width), constants)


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


def row_block(context: Context, statement: Constraint | Implication, start: int, width: int) -> tuple[Family, Block]:
    with blame(f"constraint {statement.name!r}", statement.place):
        frame = context.frame(statement.domain)
        block = assemble(context, difference(statement.comparison.left, statement.comparison.right), frame, width)
    return Family(context, statement.name, statement.domain.indices, frame, start), block


def row_limits(constraint: Constraint, block: Block) -> tuple[np.ndarray | float, np.ndarray | float]:
    operator, side = constraint.comparison.operator, 0.0 - block.constant
    return -np.inf if operator == "<=" else side, np.inf if operator == ">=" else side


def objective_block(context: Context, objective: Objective, width: int) -> Block:
    with blame("the objective", objective.place):
        block = assemble(context, expand(objective.body), Frame(), width)
        if np.isinf(block.constant[0]):
            raise DataError("its constant is infinite. Check the data.")
    return block


def switched_rows(context: Context, implications: Sequence[Implication], width: int) -> SwitchedRows | None:
    families: list[Family] = []
    matrices, arrays = [], []
    for implication in implications:
        family, block = row_block(context, implication, families[-1].stop if families else 0, width)
        frame, switch = family.frame, implication.switch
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
