"""The covariance of a normal parameter as matrices, and a factor of it."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from gridform.dsl.compiling import evaluate, locate
from gridform.dsl.compiling.frames import Frame
from gridform.dsl.errors import DataError
from gridform.dsl.language.conditions import all_of
from gridform.dsl.language.expressions import Reduce
from gridform.dsl.language.indices import Index, Set
from gridform.dsl.language.scoping import substitute
from gridform.dsl.language.symbols import CovarianceFactor, Normal, Reference

if TYPE_CHECKING:
    from gridform.dsl.compiling.context import Context

_ROUNDING = 1e-8  # of a correlation


def covariance_of(context: Context, symbol: Normal, entries: Frame) -> sparse.csr_array:
    """Between the parameter's entries, in the order of their frame."""
    if symbol.std is not None:
        std = entries.flat(evaluate.values(context, symbol.std, entries))
        evaluate.refuse(
            context, symbol.std, entries, ((std < 0) | np.isinf(std)).reshape(entries.shape), "is no standard deviation"
        )
        return sparse.diags_array(std**2, format="csr")
    if not entries.size:
        return sparse.csr_array((0, 0))
    order = _in_blocks(symbol)
    places = entries.flat(_place(context, order, order, entries))
    return sparse.csr_array(sparse.block_diag(_blocks(context, symbol), format="csr"))[places][:, places]


def factor_at(context: Context, reference: Reference, frame: Frame) -> np.ndarray:
    """The root is taken of the correlations, so that entries in different units are equally exact."""
    assert isinstance(reference.symbol, CovarianceFactor)
    symbol, indices = reference.symbol.of, reference.symbol.domain.indices
    std, correlation = _standardised(_blocks(context, symbol))
    sizes, axes = np.linalg.eigh(correlation)
    root = (axes * np.sqrt(np.where(sizes > 1e-13, sizes, 0.0))[:, None, :]) @ axes.transpose(0, 2, 1)
    factor = std[:, :, None] * np.where(np.abs(root) > 1e-13, root, 0.0)
    keys, order = dict(zip(indices, reference.keys, strict=True)), _in_blocks(symbol) + symbol.partners
    return np.asarray(factor.ravel()[_place(context, order, tuple(keys[index] for index in order), frame)])


def _in_blocks(symbol: Normal) -> tuple[Set, ...]:
    return (*(index for index in symbol.domain.indices if index not in set(symbol.correlated)), *symbol.correlated)


def _place(context: Context, sets: tuple[Set, ...], keys: tuple[Index, ...], frame: Frame) -> np.ndarray:
    """The place of each combination of keys in the product of the sets."""
    place = np.zeros((), dtype=np.int64)
    for of, key in zip(sets, keys, strict=True):
        members = context.members(of)
        place = place * len(members) + members.locate([locate.codes(context, key, frame)])
    return place


def _blocks(context: Context, symbol: Normal) -> np.ndarray:
    """A checked matrix for each combination of the indices along which the entries are independent."""
    assert symbol.covariance is not None
    frame, where = Frame(tuple(map(context.axis, _in_blocks(symbol) + symbol.partners))), symbol.domain.where
    both_exist = all_of(where, substitute(where, dict(zip(symbol.correlated, symbol.partners, strict=True))))
    size = math.prod(len(context.members(index)) for index in symbol.correlated)
    found = evaluate.values(context, Reduce("sum", (), symbol.covariance, both_exist), frame)
    blocks = frame.flat(found).reshape(-1, size, size)

    def refuse(broken: np.ndarray, fault: str) -> None:
        assert symbol.covariance is not None
        evaluate.refuse(context, symbol.covariance, frame, broken.reshape(frame.shape), fault)

    refuse(np.isinf(blocks), "is an infinite covariance")
    refuse((blocks < 0) & np.eye(size, dtype=bool), "is a negative variance")
    std, correlation = _standardised(blocks)
    largest = std[:, :, None] * std[:, None, :]
    refuse(np.abs(blocks - blocks.transpose(0, 2, 1)) > _ROUNDING * largest, "is not symmetric")
    refuse(np.abs(blocks) > (1 + _ROUNDING) * largest, "makes a correlation beyond ±1")
    if (least := np.linalg.eigvalsh(correlation).min()) < -_ROUNDING:
        raise DataError(
            f"`{symbol.covariance}` is no covariance: it gives some sum of the entries a negative variance "
            f"(its correlations have the eigenvalue {least:.3g}). If it was rounded, give more digits."
        )
    return blocks


def _standardised(blocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The standard deviations and the correlations."""
    std = np.sqrt(np.diagonal(blocks, axis1=1, axis2=2))
    unit = np.where(std > 0, std, 1.0)
    return std, blocks / unit[:, :, None] / unit[:, None, :]
