"""Which period each column belongs to, for the searches that take a few periods at a time."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from gridform.dsl.language.indices import Set
from gridform.solvers.methods.bilevel.levels import Levels

_PAIRS_PER_STRETCH = 100


def periods_of(levels: Levels) -> np.ndarray | None:
    """Each column's place in the ordered set that most of the followers' decisions have, or -1. None without one."""
    found: dict[Set, np.ndarray] = {}
    for family in levels.problem.context.columns.values():
        for root, index in {index.root: index for index in reversed(family.indices)}.items():
            if root.ordered and family.frame.size:
                places = found.setdefault(root, np.full(len(levels.is_primal), -1))
                places[family.span] = family.frame.flat(family.frame.column(index))
    best = max(found.values(), key=lambda places: np.sum(places[levels.is_primal] >= 0), default=None)
    return best if best is not None and np.mean(best[levels.is_primal] >= 0) > 0.5 and best.max() > 0 else None


def stretches_of(levels: Levels) -> np.ndarray:
    """For each pair, its period. In a model without periods, stretches of pairs that lie near each other stand in."""
    if (periods := periods_of(levels)) is not None:
        return np.asarray(np.maximum(periods[levels.pairs.price], 0))
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    matrix = levels.base.matrix
    order = reverse_cuthill_mckee(sparse.block_array([[None, matrix.T], [matrix, None]], format="csr"), True)
    return np.asarray(np.argsort(np.argsort(np.argsort(order)[levels.pairs.price])) // _PAIRS_PER_STRETCH)
