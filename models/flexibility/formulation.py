"""A band of import for each period, a measure of its size, and a method that says when it can be delivered."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Literal

from gridform.dsl import Expression, Log, Model, Sum
from gridform.models.flexibility import methods
from gridform.models.flexibility.inputs import System
from gridform.models.flexibility.methods import Band
from gridform.models.flexibility.operation import Copies, PowerFlow, StorageModel, operate
from gridform.models.options import checks_choices

Method = Literal["envelope", "rectangular", "single_ess", "enumeration", "affine", "two_stage", "outer"]
Index = Literal["weighted", "volume"]

# The logarithm is replaced by chords, which lie below it, between widths that are this many powers of e apart.
LOG_STEP, LOG_CHORDS = 0.08, 125
LOG_ERROR = LOG_STEP**2 / 8


@checks_choices
def build(
    method: Method = "envelope",
    storage_model: StorageModel = "convex",
    power_flow: PowerFlow = "dc",
    index: Index = "weighted",
) -> Model:
    needs_convexity = storage_model == "general" and method not in ("envelope", "single_ess", "outer")
    rule = methods.four_corners if method == "single_ess" else getattr(methods, method)
    band = formulate(rule, "convex" if needs_convexity else storage_model, power_flow, index)
    if needs_convexity:  # without losses, the convex model is the general one
        reason = (
            f"Lossy general storage is not convex, which {method} needs. Use storage_model=convex or method=envelope."
        )
        band.m.require("is_lossless", ~band.c.is_lossy, doc=reason)
    if method == "single_ess":
        band.m.require("one_store", band.c.s.size <= 1, doc="For several stores, use method=rectangular.")
    return band.m


def formulate(
    rule: Callable[[Band], object],
    storage_model: StorageModel,
    power_flow: PowerFlow,
    index: Index,
    widen: bool = False,
) -> Band:
    """With `widen`, step (28): the envelopes are made widest while the index stays at `least_index`."""
    m = Model("flexibility")
    c = System(m, is_dc=power_flow == "dc")
    t = c.t
    lower = m.var("lower", t, unit="MW", symbol=r"p^{A\vee}", doc="the least import promised")[t]
    upper = m.var("upper", t, unit="MW", symbol=r"p^{A\wedge}", doc="the most import promised")[t]
    m.constraint("band_order", lower <= upper, tag="17b")

    def one_period(at: Copies, set_point: Expression) -> Expression:
        return operate(at, c, set_point, storage_model, power_flow)

    band = Band(m, c, lower, upper, one_period)
    rule(band)
    size = Sum(t, c.weight[t] * (upper - lower)) if index == "weighted" else _log_volume(band)
    if widen:
        m.constraint("keeps_index", size >= m.param("least_index"), tag="28b")
        m.maximize(Sum((c.s, t), c.weight[t] * (m["draw_high"][c.s, t] - m["draw_low"][c.s, t])), tag="28a")
    elif index == "weighted":
        m.maximize(size, unit="MW", doc="weighted width of the band", tag="12a")
    else:
        m.maximize(size, doc="sum of the logarithms of the widths", tag="12a")
    return band


def _log_volume(band: Band) -> Expression:
    m, c, t = band.m, band.c, band.c.t
    room = Sum(c.g, c.generation_max[c.g, t] - c.generation_min[c.g, t]) + Sum(
        c.d, c.load_max[c.d, t] - c.load_min[c.d, t]
    )
    room = m.expression("device_range", room + Sum(c.s, c.charge_limit[c.s] + c.discharge_limit[c.s]), over=t)[t]
    m.require("can_move", room > 0, doc="Nothing can move in that period, so every band has no volume.")
    # Twice the devices' range leaves room for losses, which widen the band at the substation.
    share, k = (band.upper - band.lower) / (2 * room), m.range("log_chord", 1, LOG_CHORDS)
    left = math.e ** (-LOG_STEP * k.value)
    logarithm = m.var("log_width", t)[t]
    chord = Log(2 * room * left) + LOG_STEP * (share / left - 1) / math.expm1(LOG_STEP)
    m.constraint("below_logarithm", logarithm <= chord)
    m.constraint("least_width", share >= math.exp(-LOG_STEP * LOG_CHORDS))
    return Sum(t, logarithm)
