"""What the compiler adds to the arrays for a model's followers."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence

import attrs
import numpy as np

from gridform.dsl.compiling.assembly import Block, Products, assemble
from gridform.dsl.compiling.duality import without_priced_products
from gridform.dsl.compiling.families import Family
from gridform.dsl.compiling.problem import CompiledFollower, Problem
from gridform.dsl.compiling.stacking import stack
from gridform.dsl.errors import blame
from gridform.dsl.language.domains import Domain
from gridform.dsl.language.followers import duals_of, variables_of
from gridform.dsl.language.statements import Constraint
from gridform.dsl.reformulating.expansion import difference, expand
from gridform.dsl.reformulating.optimality import Optimality


def with_followers(problem: Problem, followers: Sequence[Optimality]) -> Problem:
    problem = attrs.evolve(problem, followers=tuple(_located(problem, derived) for derived in followers))
    if _is_quadratic(problem):
        identities, _ = _joined(problem, [row for derived in followers for row in derived.identities], 0)
        protected = [problem.rows[row].span for row in problem.rows if row.name.endswith(".strong_duality")]
        problem = without_priced_products(problem, identities, protected)
    redundant = [derived.strong_duality for derived in followers if derived.needs_pairs]
    if not (redundant and (_is_quadratic(problem) or _is_chained(problem))) or problem.is_game:
        return problem
    # Such a problem needs a global solver anyway, and these redundant equations tighten its relaxation a great deal.
    height = len(problem.row_lower)
    block, families = _joined(problem, redundant, height)
    earlier = [] if problem.row_products is None else [attrs.astuple(problem.row_products, recurse=False)]
    return attrs.evolve(
        problem,
        matrix=stack([problem.matrix, block.matrix], len(problem.cost)),
        row_lower=np.append(problem.row_lower, -block.constant),
        row_upper=np.append(problem.row_upper, -block.constant),
        row_products=Products.of([*earlier, *block.products]),
        rows=problem.rows | families,
    )


def _is_quadratic(problem: Problem) -> bool:
    return problem.objective_products is not None or problem.row_products is not None


def _is_chained(problem: Problem) -> bool:
    """Whether one follower's outcome stands in another's rows."""
    return any(
        problem.matrix[one.rows][:, other.columns].nnz for one, other in itertools.permutations(problem.followers, 2)
    )


def _joined(problem: Problem, rows: Sequence[Constraint], start: int) -> tuple[Block, dict[Constraint, Family]]:
    """Left side less right side of all the rows, numbered from `start`."""
    context, width = problem.context, len(problem.cost)
    blocks, products, families = [], [], {}
    for row in rows:
        with blame(f"constraint {row.name!r}", row.place):
            families[row] = Family(context, row.name, row.domain.indices, context.frame(row.domain), start)
            blocks.append(
                assemble(context, difference(row.comparison.left, row.comparison.right), families[row].frame, width)
            )
        products += [(own + start, *rest) for own, *rest in blocks[-1].products]
        start = families[row].stop
    constant = np.concatenate([np.zeros(0), *(block.constant for block in blocks)])
    return Block(stack([block.matrix for block in blocks], width), constant, products), families


def _located(problem: Problem, derived: Optimality) -> CompiledFollower:
    context, follower = problem.context, derived.follower
    members = Family(context, follower.name, follower.indices, context.frame(Domain(follower.indices)), 0)
    with blame(f"the objective of {follower.name!r}", derived.objective.place):
        objective = assemble(context, expand(derived.objective.body), members.frame, len(problem.cost))
    columns = _numbers(context.columns[variable] for variable in variables_of(follower))
    multipliers = {side: np.full(len(problem.cost), -1) for side in ("lower", "upper")}
    for dual, (variable, side) in derived.multipliers.items():
        if (family := context.columns[dual]).frame.size:
            bounded = family.frame.flat(context.columns[variable].locate(family.indices, family.frame))
            multipliers[side][bounded] = np.arange(family.start, family.stop)
    switches = {f"{pair.name}.side" for pair in derived.pairs}
    owner = np.full(len(problem.cost), -1)
    owner[columns] = _members_of(members, (context.columns[variable] for variable in variables_of(follower)))
    return CompiledFollower(
        members=members,
        place=follower.place,
        maximize=derived.sign < 0,
        objective=objective,
        columns=columns,
        lower=problem.lower[columns],
        upper=problem.upper[columns],
        rows=_numbers(problem.rows[row] for row in duals_of(follower)),
        duals=_numbers(context.columns[dual] for dual in duals_of(follower).values()),
        lower_duals=multipliers["lower"][columns],
        upper_duals=multipliers["upper"][columns],
        dual_rows=_numbers(problem.rows[row] for row in derived.dual_rows),
        switches=_numbers(family for family in context.columns.values() if family.name in switches),
        owner=owner,
        row_owner=_members_of(members, (problem.rows[row] for row in duals_of(follower))),
    )


def _members_of(members: Family, families: Iterable[Family]) -> np.ndarray:
    """The member that each entry belongs to."""
    frames = [family.frame for family in families if family.frame.size]
    found = [frame.flat(members.locate(members.indices, frame)) for frame in frames]
    return np.concatenate([np.zeros(0, dtype=int), *found])


def _numbers(families: Iterable[Family]) -> np.ndarray:
    return np.concatenate([np.zeros(0, dtype=int), *(np.arange(family.start, family.stop) for family in families)])
