"""What the followers do at a decision of the leader's."""

from __future__ import annotations

import attrs
import numpy as np
from scipy import sparse

from gridform.dsl.compiling.problem import Problem
from gridform.solvers.arrays.objective import gradient_at, hessian, sense_of
from gridform.solvers.arrays.restricting import holding, shifted, with_more_rows
from gridform.solvers.arrays.scaling import Scaling
from gridform.solvers.checking.duals import solve_for_duals
from gridform.solvers.checking.followers import own_problem
from gridform.solvers.checking.judge import Answer, Status
from gridform.solvers.methods.bilevel.levels import Levels
from gridform.solvers.methods.running import finished_step
from gridform.solvers.settings import Settings

_NOISE = 1e-7
_EXACT = 1e-7  # as a gap


def replied(
    problem: Problem, x: np.ndarray, settings: Settings, known: np.ndarray | None = None
) -> tuple[Status, np.ndarray]:
    """`x` with an optimum and its duals for each follower in turn. The status is the first that is not optimal.

    The `known` columns keep their values.
    """
    given, x = x, x.copy()
    for follower in problem.followers:
        if not len(follower.columns):
            continue
        own = own_problem(problem, follower, x)
        answer = finished_step(own, attrs.evolve(settings, solver="auto", gap=_EXACT).silent())
        if answer.status != Status.OPTIMAL or answer.x is None:
            return answer.status, x
        duals = (answer.duals or solve_for_duals(own, answer.x)).rows
        x[follower.columns], x[follower.duals] = answer.x, duals
        if known is not None:
            x[known] = given[known]
        pull = sense_of(own) * (gradient_at(own, x[follower.columns]) - own.matrix.T @ x[follower.duals])
        for columns, way in ((follower.lower_duals, 1.0), (follower.upper_duals, -1.0)):
            x[columns[columns >= 0]] = np.maximum(way * pull, 0.0)[columns >= 0]
    return Status.OPTIMAL, x


def best_reply(levels: Levels, x: np.ndarray, settings: Settings, held: np.ndarray | None = None) -> Answer:
    """The leader's best over all the followers' optima at its decision in `x`, to which they have replied.

    Any optimal decision of a convex problem goes with any optimal prices. So those decisions are the ones that keep the
    priced pairs binding and the gradient as it is, and those prices are the ones that leave slack pairs unpriced.
    If one follower's outcome is data to another, these are only some of the optima. `held` marks further columns.
    """
    held = levels.is_seen if held is None else levels.is_seen | held
    origin = np.where(levels.is_primal | levels.is_dual, x, 0.0)
    face, held = _without_noise(levels, shifted(levels.face(*levels.states(x), x), origin), x, origin), held.copy()
    for follower in levels.problem.followers:
        held[follower.others(levels.problem)] = True
        if not levels.is_curved[follower.columns].any():
            continue
        curvature = hessian(own_problem(levels.problem, follower, x))
        counts = np.diff(curvature.indptr)
        held[follower.columns[counts == 1]] = True
        coupled = curvature[counts > 1]
        entries = coupled.data, follower.columns[coupled.indices], coupled.indptr
        face = with_more_rows(face, sparse.csr_array(entries, (coupled.shape[0], len(x))), 0.0, 0.0)
    answer = finished_step(holding(face, np.where(held, x - origin, np.nan)), settings.silent())
    return answer if answer.x is None else attrs.evolve(answer, x=answer.x + origin)


def _without_noise(levels: Levels, face: Problem, x: np.ndarray, origin: np.ndarray) -> Problem:
    """The followers' rows and bounds, counted from their reply, so that the reply itself meets them exactly."""
    size = np.abs(x) + Scaling.of(levels.problem).columns
    rest, is_own = face.matrix @ (x - origin), levels.is_primal | levels.is_dual

    def exact(side: np.ndarray, at: np.ndarray | float, size: np.ndarray, way: float, chosen: np.ndarray) -> np.ndarray:
        return np.where(chosen & (way * (side - at) < _NOISE * size), at, side)

    row_size, is_theirs = abs(face.matrix) @ size, ~levels.is_leaders_row
    is_equation = is_theirs & (face.row_lower == face.row_upper)
    return attrs.evolve(
        face,
        row_lower=np.where(is_equation, rest, exact(face.row_lower, rest, row_size, -1.0, is_theirs)),
        row_upper=np.where(is_equation, rest, exact(face.row_upper, rest, row_size, 1.0, is_theirs)),
        lower=exact(face.lower, 0.0, size, -1.0, is_own & (face.lower < _NOISE * size)),
        upper=exact(face.upper, 0.0, size, 1.0, is_own & (face.upper > -_NOISE * size)),
    )
