"""The products of quadratic rows as sums and differences of squares of linear forms."""

from __future__ import annotations

import attrs
import numpy as np
from scipy import sparse

from gridform.dsl.compiling.assembly import Products
from gridform.solvers.arrays.components import first_linked

# Eigenvalues of a block whose diagonal is 1. Data that make a singular matrix leave some just below zero.
_FLAT_ABOVE, _FLAT_BELOW = 1e-14, -1e-9
_LARGEST_DENSE, _SPARSE_SHARE = 200, 0.1  # a larger block that is no fuller than this keeps its zeros
_NUDGE = 1e-13


@attrs.frozen(eq=False)
class Squares:
    """Row `row[k]` has the term `sign[k] * (forms[k] @ x) ** 2`.

    With `centre[k]` added inside the square, it takes in as much of the row's linear terms as it can.
    """

    row: np.ndarray
    sign: np.ndarray
    forms: sparse.csr_array
    centre: np.ndarray
    partner: np.ndarray  # for a negative square, the only other one of its block, or -1
    failed: np.ndarray  # rows with a large block that is not convex, whose squares are missing


def squares_of(products: Products | None, rows: np.ndarray, factors: np.ndarray, linear: sparse.csr_array) -> Squares:
    """Of the sorted `rows`, each times its factor, which are numbered anew. `linear` has their other terms."""
    none, width = np.zeros(0, dtype=int), linear.shape[1]
    parts = [Squares(none, np.zeros(0), sparse.csr_array((0, width)), np.zeros(0), none, none)]
    if products is None:
        return parts[0]
    row = np.searchsorted(rows, products.row)
    value = products.value * factors[row]
    if not (kept := value != 0).any():
        return parts[0]
    # A node is a column in one row.
    ends = [row[kept].astype(np.int64) * width + side[kept] for side in (products.first, products.second)]
    nodes, places = np.unique(np.concatenate(ends), return_inverse=True)
    (one, other), value, (node_row, column) = places.reshape(2, -1), value[kept], np.divmod(nodes, width)
    slope = np.asarray(linear[node_row, column]).ravel()
    block = first_linked(len(nodes), np.zeros(1, dtype=int), none, [(one, other)])
    size = np.bincount(block)[block]
    is_sparse = (size > _LARGEST_DENSE) & (
        np.bincount(block[one], minlength=len(nodes))[block] < _SPARSE_SHARE * size**2
    )
    group, place = np.where(is_sparse, -1 - block, size), np.zeros(len(nodes), dtype=int)
    for number in np.unique(group):
        own, terms = np.flatnonzero(group == number), group[one] == number
        own = own[np.argsort(block[own], kind="stable")]
        place[own] = np.arange(len(own))
        at = place[one[terms]], place[other[terms]]
        if number < 0:
            half = sparse.csc_array((value[terms] / 2, at), (len(own), len(own)))
            parts.append(_sparse_block(half + half.T, node_row[own[0]], column[own], width))
        else:
            by_block, lines = own.reshape(-1, number), np.zeros((len(own), number))
            lines[at[0], at[1] % number] = value[terms] / 2
            dense = lines.reshape(-1, number, number)
            parts.append(
                _dense_blocks(dense + dense.mT, slope[by_block], node_row[by_block[:, 0]], column[by_block], width)
            )
    before = np.cumsum([0, *(len(part.row) for part in parts[:-1])])
    return Squares(
        np.concatenate([part.row for part in parts]),
        np.concatenate([part.sign for part in parts]),
        sparse.vstack([part.forms for part in parts], format="csr"),
        np.concatenate([part.centre for part in parts]),
        np.concatenate([np.where(p.partner < 0, -1, p.partner + n) for p, n in zip(parts, before, strict=True)]),
        np.concatenate([part.failed for part in parts]),
    )


def _dense_blocks(blocks: np.ndarray, slopes: np.ndarray, rows: np.ndarray, columns: np.ndarray, width: int) -> Squares:
    """All of one size at once, by their eigenvalues, in units that make the diagonal 1."""
    size = blocks.shape[1]
    diagonal = np.abs(np.diagonal(blocks, axis1=1, axis2=2))
    unit = np.sqrt(np.where(diagonal > 0, diagonal, np.abs(blocks).max(axis=2)))
    for _ in range(0 if diagonal.all() else 8):  # a variable that is not squared goes by its products
        largest = np.abs(blocks / unit[:, None, :] / unit[:, :, None]).max(axis=2)
        unit = np.where(diagonal > 0, unit, unit * np.sqrt(largest))
    scaled = blocks / unit[:, None, :] / unit[:, :, None]
    values, axes = (scaled[:, 0], np.ones_like(scaled)) if size == 1 else np.linalg.eigh(scaled)
    is_curved = (values > _FLAT_ABOVE * size) | (values < _FLAT_BELOW)
    sign, root = np.sign(values) * is_curved, np.sqrt(np.abs(values)) * is_curved
    forms = root[:, :, None] * axes.mT
    centre = sign * (axes.mT @ (slopes / unit)[:, :, None])[:, :, 0] / (2 * np.where(is_curved, root, 1.0))
    if size > 2 and (is_convex := (sign >= 0).all(axis=1)).any():  # a triangle has half the entries
        both = np.concatenate([forms, centre[:, :, None]], axis=2)[is_convex]
        both = np.asarray(np.linalg.qr(both[:, ::-1], mode="r"))[:, ::-1]  # flat directions are first, and stay zero
        forms[is_convex], centre[is_convex] = both[:, :, :-1], both[:, :, -1]
    block, axis = np.nonzero(is_curved)
    matrix = sparse.csr_array(
        ((forms * unit[:, None, :])[is_curved].ravel(), columns[block].ravel(), size * np.arange(len(block) + 1)),
        (len(block), width),
    )
    matrix.eliminate_zeros()
    is_paired = ((is_curved.sum(axis=1) == 2) & (sign.sum(axis=1) == 0))[block] & (axis == 0)
    partner = np.where(is_paired, np.arange(len(block)) + 1, -1)
    return Squares(rows[block], sign[is_curved], matrix, centre[is_curved], partner, np.zeros(0, dtype=int))


def _sparse_block(block: sparse.csc_array, row: int, columns: np.ndarray, width: int) -> Squares:
    """By elimination without pivoting, which succeeds with positive pivots exactly if the block is convex."""
    from scipy.sparse.linalg import splu

    size, none = len(columns), np.zeros(0, dtype=int)
    failure = Squares(none, np.zeros(0), sparse.csr_array((0, width)), np.zeros(0), none, np.array([row]))
    if not np.all(block.diagonal() > 0):
        return failure
    nudged = sparse.csc_array(block + _NUDGE * sparse.diags_array(block.diagonal()))
    try:
        factors = splu(nudged, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError:
        return failure
    pivots = factors.U.diagonal()
    if not (np.all(pivots > 0) and np.array_equal(factors.perm_r, factors.perm_c)):
        return failure
    placing = sparse.csr_array((np.ones(size), (factors.perm_c, columns)), (size, width))
    forms = sparse.csr_array(sparse.diags_array(pivots**-0.5) @ factors.U @ placing)
    return Squares(np.full(size, row), np.ones(size), forms, np.zeros(size), np.full(size, -1), none)
