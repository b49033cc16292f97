"""The groups of all_different, no_overlap and special ordered sets as arrays, for the solvers that know them."""

from __future__ import annotations

from collections.abc import Iterator

import attrs
import numpy as np

from gridform.dsl.compiling import evaluate
from gridform.dsl.compiling.assembly import assemble
from gridform.dsl.compiling.context import Context
from gridform.dsl.compiling.families import Family
from gridform.dsl.compiling.frames import Frame
from gridform.dsl.compiling.problem import Problem
from gridform.dsl.compiling.wholeness import whole_columns, whole_rows
from gridform.dsl.errors import DataError, blame
from gridform.dsl.language.expressions import ONE
from gridform.dsl.language.statements import AllDifferent, Collective, NoOverlap, Statement
from gridform.dsl.reformulating.expansion import expand


@attrs.frozen(eq=False)
class Members:
    """Those of one group, in order. Each has the value `factor * x[column] + constant`."""

    kind: str
    column: np.ndarray
    factor: np.ndarray
    constant: np.ndarray
    length: np.ndarray
    switches: np.ndarray  # the binaries by which the arrays say the same


def family_of(context: Context, rule: Statement) -> Family:
    return Family(context, rule.name, rule.domain.indices, context.frame(rule.domain), 0)


def numbers_in(family: Family, frame: Frame) -> np.ndarray:
    """For each combination of a frame that has the family's indices and more, the entry that it belongs to."""
    return frame.flat(family.locate(family.indices, frame)) if frame.size else np.zeros(0, dtype=int)


def require_whole_values(problem: Problem) -> None:
    """all_different keeps values 1 apart, which is the same as different only for whole numbers."""
    assert problem.lowered is not None
    context = problem.context
    for rule in problem.lowered.groups:
        with blame(f"constraint {rule.name!r}", rule.place):
            if isinstance(rule, AllDifferent) and (frame := context.frame(rule.members)).size:
                block = assemble(context, expand(rule.body), frame, len(problem.cost))
                if (broken := ~whole_rows(block.matrix, block.constant, whole_columns(problem))).any():
                    at = context.at(frame, broken.reshape(frame.shape), rule.members.indices)
                    raise DataError(
                        f"all_different takes whole numbers, but its formula may be a fraction{at}. "
                        "Multiply it so that every coefficient is whole, or use m.no_overlap."
                    )


def groups_of(problem: Problem) -> Iterator[Members]:
    """Those whose members each have one variable and a known length. They add nothing to the switched rows.

    A problem in which a method has changed those rows has none, since its columns may have moved.
    """
    if problem.lowered is None or problem.switched is None or problem.switched is not problem.switched_as_compiled:
        return
    for rule, binaries in problem.lowered.groups.items():
        yield from _groups(problem.context, rule, problem.context.columns[binaries], len(problem.cost))


def _groups(context: Context, rule: Collective, binaries: Family, width: int) -> Iterator[Members]:
    duration = rule.duration if isinstance(rule, NoOverlap) else ONE
    if duration.degree or not binaries.frame.size:
        return
    family, frame = family_of(context, rule), context.frame(rule.members)
    block = assemble(context, expand(rule.body), frame, width)
    matrix, length = block.matrix, frame.flat(evaluate.values(context, duration, frame))

    def by_group(of: Frame) -> list[np.ndarray]:
        number = numbers_in(family, of)
        order = np.lexsort((of.flat(of.column(rule.among.indices[0])), number))
        return np.split(order, np.searchsorted(number[order], np.arange(1, family.stop)))

    is_single = np.diff(matrix.indptr) == 1
    for rows, own in zip(by_group(frame), by_group(binaries.frame), strict=True):
        if len(rows) > 1 and is_single[rows].all():
            entries = matrix.indptr[rows]
            values = matrix.indices[entries], matrix.data[entries], block.constant[rows]
            yield Members(rule.title, *values, length[rows], binaries.start + own)
