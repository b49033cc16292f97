"""Finds demands that cannot all hold, none of which can be spared.

The duals of one elastic LP pick the candidates (Gleeson and Ryan, Identifying Minimally Infeasible Subsystems of
Inequalities, 1990). A deletion filter does the rest (Chinneck and Dravnieks, Locating Minimal Infeasible Constraint
Sets in Linear Programs, 1991), here on blocks that are halved, so that k demands among n take about k log n solves.
"""

from __future__ import annotations

import time

import attrs
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridform.solvers.explaining.origins import NOBODY
from gridform.solvers.explaining.system import System
from gridform.solvers.explaining.trials import NOISE, crossed, false_rows, is_feasible, run, whole_bounds
from gridform.solvers.settings import Settings

_SHARE_PER_SOLVE = 0.25  # of the time left, so that one hard subset does not end the search
_SECOND_OPINION_SECONDS = 1.0
_LEAST_PIVOT = 1e-8


@attrs.frozen(eq=False)
class Conflict:
    kept: np.ndarray
    is_minimal: bool


def find_conflict(system: System, settings: Settings) -> Conflict | None:
    """None unless a set was shown to be infeasible."""
    if (plain := _plain_conflict(system)) is not None:
        return _deletion_filter(system, plain, settings, every_column=True)
    found = _dual_filter(system, settings)
    if found is None or is_feasible(system.part(found.kept).problem, settings) is not False:
        found = Conflict(system.everything(), is_minimal=False)
        if is_feasible(system.part(found.kept).problem, settings) is not False:
            return None
    return found if found.is_minimal else _deletion_filter(system, found.kept, settings)


def _plain_conflict(system: System) -> np.ndarray | None:
    everything = system.everything()
    kept = np.zeros_like(everything)
    for column in np.flatnonzero(crossed(*whole_bounds(system.problem)))[:1]:
        system.by_column(kept)[:, column] = system.by_column(everything)[:, column]
        return kept
    for row in np.flatnonzero(false_rows(system.problem) & (system.row_owner != NOBODY))[:1]:
        kept[system.row_owner[row]] = True
        return kept
    return None


def _dual_filter(system: System, settings: Settings) -> Conflict | None:
    """Minimises the largest miss of any row, without integers, pairs and products. None if that is zero."""
    part = system.part(system.everything())
    problem, linear = part.problem, np.ones(len(part.rows), dtype=bool)
    if problem.row_products is not None:
        linear[problem.row_products.row] = False
    below, above = (np.flatnonzero(linear & np.isfinite(side)) for side in (problem.row_lower, problem.row_upper))
    rows, sign = np.append(below, above), np.repeat([1.0, -1.0], [len(below), len(above)])
    width = len(part.columns)
    elastic = attrs.evolve(
        problem,
        maximize=False,
        cost=np.append(np.zeros(width), 1.0),
        lower=np.append(problem.lower, 0.0),
        upper=np.append(problem.upper, np.inf),
        integer=np.zeros(width + 1, dtype=bool),
        matrix=sparse.hstack([problem.matrix[rows], sparse.csr_array(sign[:, None])], format="csr"),
        row_lower=np.where(sign > 0, problem.row_lower[rows], -np.inf),
        row_upper=np.where(sign < 0, problem.row_upper[rows], np.inf),
        row_products=None,
        switched=None,
    )
    outcome = run(elastic, "highs", settings)
    if outcome.x is None or outcome.duals is None or outcome.x[-1] <= 0:
        return None
    weights = np.bincount(rows, outcome.duals, len(part.rows))
    weights[np.abs(weights) <= 1e-12 * np.abs(weights).max()] = 0.0
    pull = problem.matrix.T @ weights
    pull[np.abs(pull) <= NOISE * (abs(problem.matrix).T @ np.abs(weights))] = 0.0

    everything = system.everything()
    kept, owners = np.zeros_like(everything), system.row_owner[part.rows[weights != 0]]
    kept[owners[owners != NOBODY]] = True
    system.by_column(kept)[0, part.columns[pull < 0]] = system.by_column(kept)[1, part.columns[pull > 0]] = True
    kept &= everything
    return Conflict(kept, _is_circuit(system, kept, part.rows[weights != 0], part.columns[pull != 0]))


def _is_circuit(system: System, kept: np.ndarray, rows: np.ndarray, bounded: np.ndarray) -> bool:
    """Proves minimality with no solve, given that a sum of all these rows and bounds cancels every variable.

    If no other sum does, then without any one of them the rest are independent, and can all hold as equations.
    """
    part = system.part(kept)
    problem = part.problem
    plain = problem.switched is None and problem.row_products is None and system.declared[part.columns].all()
    if not plain or not np.array_equal(part.rows, rows) or kept.sum() != len(rows) + len(bounded):
        return False
    if kept[system.origins.followers].any():
        return False
    others = problem.matrix[1:][:, ~np.isin(part.columns, bounded)]
    if not others.shape[0]:
        return True
    gram = others @ others.T
    if not gram.diagonal().all():
        return False
    scale = sparse.diags_array(gram.diagonal() ** -0.5)
    try:
        factors = splu((scale @ gram @ scale).tocsc(), diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError:  # exactly singular
        return False
    return bool(np.all(factors.U.diagonal() > _LEAST_PIVOT))


def _deletion_filter(system: System, start: np.ndarray, settings: Settings, every_column: bool = False) -> Conflict:
    """`kept` is infeasible throughout. A demand is needed once a checked point meets all the others."""
    kept, needed = start.copy(), np.zeros_like(start)
    # Followers come first and rows before bounds, since the bounds of a column that has left every row go with it.
    blocks = np.array_split(np.flatnonzero(kept), 2)[::-1]
    while blocks and not settings.expired:
        block = blocks.pop()
        if not len(block := block[kept[block]]):
            continue
        rest = kept.copy()
        rest[block] = False
        part = system.part(rest, every_column)
        feasible = is_feasible(part.problem, _one_solve(settings))
        if feasible is False:
            kept = rest
            system.by_column(kept)[:, ~np.isin(np.arange(len(system.declared)), part.columns)] = False
        elif len(block) > 1:
            blocks += np.array_split(block, 2)[::-1]
        else:
            needed[block] = bool(feasible)
    # Solvers now and then call a feasible problem infeasible, and every deletion rests on such a call.
    brief = attrs.evolve(settings, deadline=time.monotonic() + _SECOND_OPINION_SECONDS)
    if is_feasible(system.part(kept, every_column).problem, brief, second_opinion=True):
        return Conflict(start, is_minimal=False)
    return Conflict(kept, bool(needed[kept].all()))


def _one_solve(settings: Settings) -> Settings:
    if settings.deadline is None:
        return settings
    now = time.monotonic()
    share = max(1.0, _SHARE_PER_SOLVE * (settings.deadline - now))
    return attrs.evolve(settings, deadline=min(settings.deadline, now + share))
