"""A model's complementarity pairs as arrays."""

from __future__ import annotations

import attrs
import numpy as np
from scipy import sparse

from gridform.dsl.compiling import evaluate
from gridform.dsl.compiling.assembly import assemble
from gridform.dsl.compiling.problem import Problem
from gridform.dsl.language.complementarity import Complementarity
from gridform.dsl.language.conditions import Comparison
from gridform.dsl.language.expressions import Expression
from gridform.dsl.reformulating.expansion import difference, expand


@attrs.frozen(eq=False)
class Pairs:
    """`second @ x` lies between `lower` and `upper`, and `first @ x + constant` is complementary to it.

    So that is zero, except that it may be positive at `lower` and negative at `upper`.
    """

    first: sparse.csr_array
    constant: np.ndarray
    second: sparse.csr_array
    lower: np.ndarray
    upper: np.ndarray


def pairs_of(problem: Problem) -> Pairs:
    assert problem.lowered is not None
    first, constant, second, lower, upper = zip(
        *(attrs.astuple(_family(problem, pair), recurse=False) for pair in problem.lowered.complements), strict=True
    )
    one, other = (sparse.csr_array(sparse.vstack(blocks, format="csr")) for blocks in (first, second))
    for matrix in (one, other):
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
    return Pairs(one, np.concatenate(constant), other, np.concatenate(lower), np.concatenate(upper))


def _family(problem: Problem, pair: Complementarity) -> Pairs:
    context = problem.context
    frame = context.frame(pair.domain)

    def linear(side: Comparison | Expression) -> tuple[sparse.csr_array, np.ndarray]:
        terms = difference(side.left, side.right) if isinstance(side, Comparison) else expand(side)
        block = assemble(context, terms, frame, len(problem.cost))
        sign = -1.0 if isinstance(side, Comparison) and side.operator == "<=" else 1.0
        return sign * block.matrix, sign * block.constant

    if (both := pair.inequalities) is not None:
        second, constant = linear(both[1])
        return Pairs(*linear(both[0]), second, 0.0 - constant, np.full(frame.size, np.inf))
    lower, upper = (
        np.full(frame.size, far) if end is None or not frame.size else frame.flat(evaluate.values(context, end, frame))
        for end, far in zip(pair.bounds, (-np.inf, np.inf), strict=True)
    )
    return Pairs(*linear(pair.first), linear(pair.second)[0], lower, upper)
