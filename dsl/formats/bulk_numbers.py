"""Plain numbers from packed cells, to the last bit as `float` reads them.

pandas' quick parser is often off in the last digit, and its exact one is no quicker than `float`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gridform.dsl.formats.packed import PackedCells

_LONGEST = 32  # bytes
_MOST_DIGITS = 19  # that 64 bits always hold
_POWERS = np.array([float(10**power) for power in range(23)])  # those that a float holds exactly
_HAS_LONG_DOUBLE = np.finfo(np.longdouble).nmant in (63, 112)  # IEEE formats that hold any 64-bit integer


class _Digits(NamedTuple):
    whole: np.ndarray  # as if there were no decimal mark
    decimals: np.ndarray
    sign: np.ndarray
    is_plain: np.ndarray  # the others mean nothing where this is false


def plain_numbers(cells: PackedCells, mark: str | None) -> np.ndarray:
    """NaN for each cell with more than digits, a sign, one `mark` and an exponent, and for a few others."""
    return cells.in_blocks(lambda block: _numbers(block, mark), float)


def whole_numbers(cells: PackedCells) -> np.ndarray | None:
    """The cells as integers, if all are spelled just as Python spells those."""
    try:
        return cells.in_blocks(_integers, np.int64)
    except ValueError:
        return None


def _integers(cells: PackedCells) -> np.ndarray:
    text = _by_place(cells)
    whole, _, sign, is_plain = _digits(text, cells.lengths, None)
    first_digits = np.where(sign < 0, text[min(1, len(text) - 1)], text[0])
    if not (is_plain & ((first_digits > ord("0")) | (cells.lengths == 1)) & (whole < 2**63)).all():
        raise ValueError
    return whole.view(np.int64) * sign


def _by_place(cells: PackedCells) -> np.ndarray:
    """A row with the first byte of every cell, a row with the second, and so on."""
    return np.ascontiguousarray(cells.padded(_LONGEST)[:, : cells.lengths.max(initial=1)].T)


def _numbers(cells: PackedCells, mark: str | None) -> np.ndarray:
    text, lengths = _by_place(cells), cells.lengths.copy()
    is_e = (text | np.uint8(32)) == ord("e")
    exponents = np.zeros(len(cells), np.int32)
    if len(rows := np.flatnonzero(is_e.any(axis=0))):
        places = np.arange(len(text), dtype=np.uint8)[:, None]
        lengths[rows] = (is_e * places).max(axis=0)[rows]
        text *= places < np.minimum(lengths, _LONGEST).astype(np.uint8)
        tails = PackedCells(cells.data, (cells.starts + lengths + 1)[rows], (cells.lengths - lengths - 1)[rows])
        whole, _, sign, is_plain = _digits(_by_place(tails), tails.lengths, None)
        exponents[rows] = np.where(is_plain & (whole < 1000), whole, 1000).astype(np.int32) * sign
    whole, decimals, sign, is_plain = _digits(text, lengths, mark)
    exponents -= decimals
    values = _scaled(whole, exponents) * sign
    values[~is_plain | (np.abs(exponents) >= len(_POWERS))] = np.nan
    return values


def _digits(text: np.ndarray, lengths: np.ndarray, mark: str | None) -> _Digits:
    digits = text - np.uint8(ord("0"))
    is_digit, is_mark = digits < 10, text == (ord(mark) if mark else -1)
    digits *= is_digit.view(np.uint8)
    whole = np.zeros(len(lengths), np.min_scalar_type(min(10 ** len(text), 2**63)))
    decimals, is_past_mark = np.zeros(len(lengths), np.uint8), np.zeros(len(lengths), bool)
    for place, factors in enumerate(is_digit.view(np.uint8) * np.uint8(9) + np.uint8(1)):
        whole *= factors
        whole += digits[place]
        is_past_mark |= is_mark[place]
        decimals += (is_digit[place] & is_past_mark).view(np.uint8)
    count, is_negative = is_digit.view(np.uint8).sum(axis=0, dtype=np.uint8), text[0] == ord("-")
    is_plain = (count + is_past_mark + (is_negative | (text[0] == ord("+"))) == lengths) & (count > 0)
    if len(long := np.flatnonzero(count > _MOST_DIGITS)):
        has_begun = np.logical_or.accumulate(digits[:, long] > 0)
        is_plain[long] &= (is_digit[:, long] & has_begun).sum(axis=0) <= _MOST_DIGITS
    return _Digits(whole.astype(np.uint64, copy=False), decimals, 1 - 2 * is_negative.view(np.int8), is_plain)


def _scaled(whole: np.ndarray, exponents: np.ndarray) -> np.ndarray:
    """The nearest float to whole × 10^exponent, or NaN.

    One operation on exact operands gives it. So does rounding a longer result, unless that is halfway between floats.
    """
    values = _times_power(whole.astype(float), exponents)
    long = np.flatnonzero(whole > 2**53)
    if not _HAS_LONG_DOUBLE:
        values[long] = np.nan
        return values
    longer = _times_power(whole[long].astype(np.longdouble), exponents[long])
    rounded = longer.astype(float)
    step = 2 * (longer - rounded).astype(float)
    is_halfway = (step != 0) & ((rounded + step) - rounded == step)
    values[long] = np.where(is_halfway, np.nan, rounded)
    return values


def _times_power(values: np.ndarray, exponents: np.ndarray) -> np.ndarray:
    values /= _POWERS.take(-exponents, mode="clip")
    if exponents.max(initial=0) > 0:
        values *= _POWERS.take(exponents, mode="clip")
    return values
