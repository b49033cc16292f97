"""The least total change to right-hand sides and bounds after which a model has a solution."""

from __future__ import annotations

import attrs
import numpy as np
from scipy import sparse

from gridform.dsl.compiling.problem import Problem
from gridform.solvers.arrays.cones import cones_of
from gridform.solvers.arrays.restricting import has_integers, with_integers_fixed
from gridform.solvers.arrays.scaling import Scaling, near_zero
from gridform.solvers.checking.by_arrays import array_faults
from gridform.solvers.explaining.origins import NOBODY
from gridform.solvers.explaining.system import System
from gridform.solvers.explaining.trials import NOISE, is_feasible, trial
from gridform.solvers.settings import Settings

_GAP = 1e-7
_CHECK_SECONDS = 2.0


@attrs.frozen(eq=False)
class Repair:
    """What is added to the limit of each row and switched row, and to each column's bounds."""

    rows: np.ndarray
    switched: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    is_least: bool


def find_repair(system: System, settings: Settings) -> Repair | str:
    """A repair that was checked by solving the repaired problem, or why there is none.

    A cone written as squares is not convex once its right-hand side can move, so such rows are spared if they can be.
    """
    cones, spared = cones_of(system.problem), np.zeros(0, dtype=int)
    if cones is not None:
        q_moves = np.diff(cones.matrix.indptr)[cones.starts[:-1] + 1] > 0
        cones = cones.take(q_moves & (system.row_owner[cones.rows] != NOBODY))
    if cones is not None and len(cones.rows):
        found = _repair(system, settings, cones.rows, cones.matrix[cones.is_side].indices)
        if isinstance(found, Repair):
            return attrs.evolve(found, is_least=False)
    return _repair(system, settings, spared, spared)


def _repair(system: System, settings: Settings, spared: np.ndarray, signed: np.ndarray) -> Repair | str:
    """The `spared` rows stay as they are, and the `signed` columns keep their signs."""
    part = system.part(system.everything(), every_column=True)
    problem, whole = part.problem, system.problem
    movable = np.zeros(system.origins.count + 1, dtype=bool)  # the last is for rows that nobody owns
    for group in system.origins.groups:
        movable[group.start : group.stop] = group.kind in ("constraint", "either-or", "indicator")
    soft = movable[system.row_owner] & _leads(system)
    floor, ceiling = np.where(system.declared, [system.floor, system.ceiling], [whole.lower, whole.upper])
    soft[spared] = False
    floor[signed[whole.lower[signed] >= 0]] = ceiling[signed[whole.upper[signed] <= 0]] = 0.0
    for follower in whole.followers:  # changing these would change its optimality conditions too
        soft[follower.rows] = False
        floor[follower.columns], ceiling[follower.columns] = follower.lower, follower.upper
    if np.any(whole.lower == np.inf) or np.any(whole.upper == -np.inf):
        return "No finite change repairs it."

    # The places of the rows that may fall and rise, of the switched rows, and of the lower and upper bounds.
    places = [
        np.flatnonzero(soft[part.rows] & np.isfinite(problem.row_lower)),
        np.flatnonzero(soft[part.rows] & np.isfinite(problem.row_upper)),
        np.flatnonzero(movable[system.switched_owner[part.switched]]),
        np.flatnonzero(problem.lower > floor),
        np.flatnonzero(problem.upper < ceiling),
    ]
    elastic = _elastic(problem, floor, ceiling, places)
    outcome = trial(elastic, attrs.evolve(settings, gap=_GAP))
    if outcome.verdict == "infeasible":
        held = ["a follower's own problem"] * bool(whole.followers)
        held += ["a complementarity pair"] * any(group.kind == "pair" for group in system.origins.groups)
        short_of = f", short of changing {' or '.join(held)}" * bool(held)
        return f"No finite change to right-hand sides and bounds repairs it{short_of}."
    if outcome.x is None:
        return "No repair was found" + (" in the time allowed." if outcome.verdict == "limit" else ".")

    x, width = outcome.x, len(problem.cost)
    if has_integers(elastic):  # a search may have saved a little by values that were only nearly whole
        exact = trial(with_integers_fixed(elastic, x), settings.with_grace(_CHECK_SECONDS)).x
        x = x if exact is None else exact
    slack = x[width:]
    slack = slack * (slack > NOISE * near_zero(Scaling.of(elastic).sizes[width:]))
    fall, rise, eased, lowered, raised = np.split(slack, np.cumsum([len(p) for p in places])[:-1])
    rows = np.bincount(part.rows[np.append(places[0], places[1])], np.append(-fall, rise), len(system.row_owner))
    switched = np.bincount(part.switched[places[2]], eased, len(system.switched_owner))
    lower, upper = np.bincount(places[3], -lowered, width), np.bincount(places[4], raised, width)
    pairs = problem.switched
    repaired = attrs.evolve(
        problem,
        row_lower=problem.row_lower + rows[part.rows],
        row_upper=problem.row_upper + rows[part.rows],
        lower=problem.lower + lower,
        upper=np.maximum(problem.upper + upper, problem.lower + lower),
        switched=None if pairs is None else attrs.evolve(pairs, upper=pairs.upper + switched[part.switched]),
    )
    if not slack.any():
        return "It misses by no more than the solvers' tolerance, so check its scaling."
    # The least repair of a cone leaves it a single point, which a solver may not find again.
    is_shown = repaired.row_products is not None and not any(array_faults(elastic, np.append(x[:width], slack)))
    if not is_shown and not is_feasible(repaired, attrs.evolve(settings, start=x[:width]).with_grace(_CHECK_SECONDS)):
        return "A repair was found, but solving the repaired model did not confirm it."
    return Repair(rows, switched, lower, upper, is_least=outcome.verdict == "optimal")


def _leads(system: System) -> np.ndarray:
    """The rows that carry their statement's right-hand side. Those of a robust counterpart come after them."""
    leads = np.zeros(len(system.row_owner), dtype=bool)
    leads[np.unique(system.row_owner, return_index=True)[1]] = True
    return leads


def _elastic(problem: Problem, floor: np.ndarray, ceiling: np.ndarray, places: list[np.ndarray]) -> Problem:
    """Minimises the sum of a new column for each place. Bounds that may move become rows."""
    starts = np.cumsum([0, *map(len, places)])
    width, count = len(problem.cost), int(starts[-1])

    def slack(kind: int, sign: float, height: int) -> sparse.csr_array:
        entries = np.full(len(places[kind]), sign), (places[kind], np.arange(starts[kind], starts[kind + 1]))
        return sparse.csr_array(entries, shape=(height, count))

    height, unit, low, high = len(problem.row_lower), sparse.eye_array(width, format="csr"), places[3], places[4]
    blocks = [
        [problem.matrix, slack(0, 1.0, height) + slack(1, -1.0, height)],
        [unit[low], slack(3, 1.0, width)[low]],
        [unit[high], slack(4, -1.0, width)[high]],
    ]
    if (switched := problem.switched) is not None:
        matrix = sparse.hstack([switched.matrix, slack(2, -1.0, len(switched.upper))], format="csr")
        switched = attrs.evolve(switched, matrix=matrix)
    return attrs.evolve(
        problem,
        maximize=False,
        cost=np.append(np.zeros(width), np.ones(count)),
        lower=np.append(floor, np.zeros(count)),
        upper=np.append(ceiling, np.full(count, np.inf)),
        integer=np.append(problem.integer, np.zeros(count, dtype=bool)),
        matrix=sparse.block_array(blocks, format="csr"),
        row_lower=np.concatenate([problem.row_lower, problem.lower[low], np.full(len(high), -np.inf)]),
        row_upper=np.concatenate([problem.row_upper, np.full(len(low), np.inf), problem.upper[high]]),
        switched=switched,
    )
