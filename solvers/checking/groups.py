"""Checks statements about groups by sorting their members, which shares nothing with the pairs that a solver gets."""

from __future__ import annotations

import numpy as np


def overlaps(group: np.ndarray, start: np.ndarray, end: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    """For each task, how far it reaches into the next one of its group, or ends before it starts."""
    order = np.lexsort((start + end, group))
    one, following = order[:-1], order[1:]
    reach = end[one] - start[following]
    counts = (group[one] == group[following]) & (reach > allowed[one] + allowed[following])
    miss = np.where(start - end > allowed, start - end, 0.0)
    miss[one[counts]] = reach[counts]
    return miss


def strays(group: np.ndarray, place: np.ndarray, size: np.ndarray, width: int) -> np.ndarray:
    """The size of each nonzero member that lies `width` or more members after the first nonzero one of its group."""
    rank = np.lexsort((place, group)).argsort()
    first = np.full(group.max() + 1, len(group))
    np.minimum.at(first, group[size > 0], rank[size > 0])
    return np.where(rank >= first[group] + width, size, 0.0)
