"""Arrays into and out of packed protobuf fields, as bytes, with no Python object per entry."""

from __future__ import annotations

from typing import Any

import numpy as np

_LENGTH_DELIMITED = 2
_FEW = 200  # below this many entries a list is quicker than numpy's fixed costs


def extend(message: Any, **fields: np.ndarray) -> None:
    """Append each array to the repeated double, boolean or non-negative integer field of that name."""
    for name, values in fields.items():
        field = message.DESCRIPTOR.fields_by_name[name]
        if len(values) < _FEW:
            getattr(message, name).extend(values.tolist())
            continue
        body = np.ascontiguousarray(values, "<f8") if field.type == field.TYPE_DOUBLE else _varints(values)
        head = _varints(np.array([field.number << 3 | _LENGTH_DELIMITED, body.nbytes]))
        message.MergeFromString(b"".join([head.data, body.data]))


def doubles(message: Any, name: str) -> np.ndarray:
    """Read a repeated double field, and empty the message of its other fields."""
    count = len(getattr(message, name))
    for field, _ in message.ListFields():
        if field.name != name:
            message.ClearField(field.name)
    data = message.SerializeToString()
    return np.frombuffer(data, "<f8", offset=len(data) - 8 * count).astype(float)


def _varints(values: np.ndarray) -> np.ndarray:
    """Seven bits a byte, low bits first. Readers accept leading zeros, so every entry gets the same width."""
    largest = int(values.max())
    rest: np.ndarray = values.astype(np.uint32 if largest < 2**32 else np.uint64)
    width = max(1, -(-largest.bit_length() // 7))
    encoded = np.empty((len(values), width), np.uint8)
    for position in range(width - 1):
        encoded[:, position] = rest.astype(np.uint8) | 0x80
        rest >>= 7
    encoded[:, -1] = rest
    return encoded.reshape(-1)
