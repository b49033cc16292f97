"""The value of a piecewise-linear curve, which may jump."""

from __future__ import annotations

import numpy as np

_AT_JUMP = 1e-6  # a solver that aims at a jump lands only this near it


def interpolated(at: np.ndarray, xs: np.ndarray, ys: np.ndarray, at_jump: str) -> np.ndarray:
    """The points of each curve run along the last axis of `xs` and `ys`, which `at` lacks."""
    dx, dy, past = np.diff(xs), np.diff(ys), at[..., None] - xs[..., 1:]
    filled = np.where(dx > 0, np.clip(1 + past / dx, 0, 1), past > 0)
    value = ys[..., 0] + (dy * filled).sum(axis=-1)
    near = _AT_JUMP * (np.abs(xs[..., 1:]) + np.minimum(1.0, xs[..., -1:] - xs[..., :1]))
    sign = 1.0 if at_jump == "lower" else -1.0
    ends = np.minimum(sign * ys[..., :-1], sign * ys[..., 1:])
    best = np.where((dx == 0) & (dy != 0) & (np.abs(past) <= near), ends, np.inf).min(axis=-1, initial=np.inf)
    return np.asarray(sign * np.minimum(sign * value, best))
