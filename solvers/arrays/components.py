"""Which columns are linked through rows. scipy's routine copies the matrix twice, and takes 0.15 s to import."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

_PIECE = 1 << 16  # entries at a time, so that the work stays in the cache and needs no large array


def first_linked(
    width: int, indptr: np.ndarray, indices: np.ndarray, pairs: Sequence[tuple[np.ndarray, np.ndarray]] = ()
) -> np.ndarray:
    """For each column, the first one that a chain of sorted rows and of pairs of columns links it to."""
    first = np.arange(width, dtype=indices.dtype)
    follows = np.ones(len(indices) + 1, dtype=bool)  # whether an entry is in the row of the one before
    follows[indptr] = False
    pieces = [slice(start, min(start + _PIECE + 1, len(indices))) for start in range(0, len(indices), _PIECE)]

    for piece in pieces:  # a row is sorted, so each of its columns can hang from the one before
        columns = indices[piece]
        np.minimum.at(first, columns[1:], np.where(follows[piece][1:], columns[:-1], columns[1:]))
    first = _flattened(_past_neighbours(first))

    links = [(first[one], first[other]) for one, other in pairs]
    for piece in pieces:
        found = first.take(indices[piece])
        apart = np.flatnonzero((found[1:] != found[:-1]) & follows[piece][1:])
        links.append((found[apart], found[apart + 1]))
    if not links:
        return first
    one, other = map(np.concatenate, zip(*links, strict=True))
    # The number of trees that are still linked to another halves at least every second round.
    while (apart := np.flatnonzero(one != other)).size:
        one, other = one[apart], other[apart]
        np.minimum.at(first, np.maximum(one, other), np.minimum(one, other))
        first = _flattened(first)
        one, other = first.take(one), first.take(other)
    return first


def _past_neighbours(parent: np.ndarray) -> np.ndarray:
    """Sums and lags hang long runs of nodes each from its neighbour. One pass hangs a run from its head's parent."""
    for start in range(0, len(parent), _PIECE):
        piece = parent[start : start + _PIECE]
        head = np.arange(len(piece), dtype=piece.dtype)
        head *= piece - head != start - 1
        piece[:] = piece.take(np.maximum.accumulate(head))
    return parent


def _flattened(parent: np.ndarray) -> np.ndarray:
    """Each node's root, where no parent comes after its child. The pieces before a piece are already done."""
    for start in range(0, len(parent), _PIECE):
        piece = parent[start : start + _PIECE]
        while not np.array_equal(above := parent.take(piece), piece):
            piece[:] = above
    return parent
