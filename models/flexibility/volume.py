"""The logarithm of the band's volume, as an index of flexibility that a linear program can maximise."""

from __future__ import annotations

import math

from gridform.dsl import Expression, Log, Model, Sum

# The logarithm is replaced by chords, which lie below it, between widths that are this many powers of e apart.
LOG_STEP, LOG_CHORDS = 0.08, 125
LOG_ERROR = LOG_STEP**2 / 8


def log_volume(m: Model) -> Expression:
    t, s, g, d, lower, upper = m["period", "storage", "generator", "load", "lower", "upper"]
    ranges = (
        Sum(g, m["generation_max"][g, t] - m["generation_min"][g, t])
        + Sum(d, m["load_max"][d, t] - m["load_min"][d, t])
        + Sum(s, m["charge_limit"][s] + m["discharge_limit"][s])
    )
    R = m.expression("device_range", ranges, over=t, symbol="R", doc="how far all devices together can move")
    m.require("can_move", R[t] > 0, doc="Nothing can move in that period, so every band has no volume.")

    i = m.range("log_chord", 1, LOG_CHORDS, symbol="i", doc="chords of the logarithm")
    w = m.var("log_width", t, symbol="w", doc="logarithm of a period's width")

    # Twice the devices' range leaves room for losses, which widen the band at the substation.
    share, left = (upper[t] - lower[t]) / (2 * R[t]), math.e ** (-LOG_STEP * i.value)
    chord = Log(2 * R[t] * left) + LOG_STEP * (share / left - 1) / math.expm1(LOG_STEP)
    m.constraint("below_logarithm", w[t] <= chord, doc="the logarithm is taken as its lowest chord")
    m.constraint("least_width", share >= math.exp(-LOG_STEP * LOG_CHORDS), doc="the chords end at this width")
    return Sum(t, w[t])
