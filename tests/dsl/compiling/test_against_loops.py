"""The compiler agrees with plain loops on random models, in its numbers and in what it refuses."""

import math
import operator

import attrs
import numpy as np
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st
from support import naive
from support.random_models import RandomModel
from support.random_models_conditions import NoMemberError, UndecidedError

from gridform.dsl import DataError
from gridform.dsl.compiling import evaluate
from gridform.dsl.compiling.frames import Frame


def by_loops(case):
    """Bounds, rows and objective by name, and whether any of them needs what the data lacks."""
    case.gaps, rows, unknown = 0, {}, False
    bounds = {name: (lower.at(at), upper.at(at)) for name, (lower, upper, at) in case.bounds.items()}
    for row in case.rows:
        for at in naive.bindings(row.indices):
            truth = row.where.at(at)
            unknown |= truth is None
            if truth:
                body = naive.plus([row.left.at(at), naive.scaled(row.right.at(at), -1)])
                rows[naive.name(row.name, tuple(at.values()))] = row.operator, body
    objective = case.objective.at({})
    unknown |= any(math.isnan(upper) for _, upper in bounds.values())
    unknown |= any(map(naive.is_unknown, [objective, *(body for _, body in rows.values())]))
    return bounds, rows, objective, unknown


def polynomial(names, coefficients, constant, products, row):
    found = {(): constant} | {(name,): value for name, value in zip(names, coefficients, strict=True)}
    for entry in np.flatnonzero(products.row == row) if products else ():
        found[tuple(sorted([names[products.first[entry]], names[products.second[entry]]]))] = products.value[entry]
    return nonzero(found)


def nonzero(terms):
    return {names: value for names, value in terms.items() if value}


def compare(case):
    bounds, rows, objective, unknown = by_loops(case)
    if unknown:
        with pytest.raises(DataError, match=r"has no value|runs off the end|is empty"):
            case.model.compile(case.data)
        return "refused"
    try:
        problem = case.model.compile(case.data)
    except DataError:
        if case.gaps:  # reading from left to right meets a gap, though the result does not depend on it
            return "either"
        raise

    names = [problem.column_name(column) for column in range(len(problem.cost))]
    assert len(names) == len(bounds)
    assert dict(zip(names, zip(problem.lower, problem.upper, strict=True), strict=True)) == bounds
    assert polynomial(names, problem.cost, problem.offset, problem.objective_products, 0) == nonzero(objective)
    row_names = [problem.row_name(row) for row in range(problem.matrix.shape[0])]
    assert sorted(row_names) == sorted(rows)
    for row, (name, coefficients) in enumerate(zip(row_names, problem.matrix.toarray(), strict=True)):
        sense, body = rows[name]
        limit = -body.get((), 0.0)
        assert problem.row_lower[row] == (-math.inf if sense is operator.le else limit)
        assert problem.row_upper[row] == (math.inf if sense is operator.ge else limit)
        assert polynomial(names, coefficients, -limit, problem.row_products, row) == nonzero(body)

    point = {name: case.random.randint(-3, 3) for name in names}
    solved = attrs.evolve(problem.context, solution=np.array(list(point.values()), dtype=float))
    assert evaluate.values(solved, case.objective.formula, Frame()) == naive.value(objective, point)
    for constraint, family in problem.rows.items():
        left, right = (evaluate.values(solved, side, family.frame) for side in constraint.comparison.parts())
        expected = [naive.value(rows[name][1], point) for name in row_names[family.span]]
        assert family.frame.flat(left - right).tolist() == expected
    return "equal"


@pytest.mark.filterwarnings("ignore:.*(adds over every|A lag counts members)")  # random models have slips
@settings(max_examples=500, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 2**32))
def test_random_models_compile_to_what_loops_give(seed):
    try:
        compare(RandomModel(seed))  # all numbers are small multiples of powers of two, so equality is exact
    except (NoMemberError, UndecidedError):
        reject()
