"""Section V-B: how a fixed bid fares in seeded scenarios drawn from Weibull distributions."""

from __future__ import annotations

import numpy as np

from gridform.models.vpp_bidding.offer import Offer

TAIL = 0.025  # the chance of falling beyond each bound of a forecast
_LOW, _MID, _HIGH = -np.log([1 - TAIL, 0.5, TAIL])  # those quantiles, and the median, of an exponential
_POWERS = np.linspace(0.2, 8, 4000)  # one over the Weibull shape
_SKEWS = (_HIGH**_POWERS - _MID**_POWERS) / (_MID**_POWERS - _LOW**_POWERS)


def weibull(
    random: np.random.Generator, count: int, median: np.ndarray, drop: np.ndarray, rise: np.ndarray
) -> np.ndarray:
    """`count` draws per entry of a shifted Weibull with that median and those bounds, its tail on the wider side."""
    wide, narrow = np.maximum(drop, rise), np.minimum(drop, rise)
    skew = np.divide(wide, narrow, out=np.full(wide.shape, np.inf), where=narrow > 0)
    power = np.interp(np.minimum(skew, _SKEWS[-1]), _SKEWS, _POWERS)
    drawn = random.exponential(size=(count, *median.shape))
    share = (drawn**power - _MID**power) / (_HIGH**power - _MID**power)
    # A very lopsided fit has a tail so heavy that one draw would decide the mean.
    return median + np.where(rise >= drop, wide, -wide) * np.minimum(share, 3.0)


def assess(offer: Offer, count: int, seed: int) -> dict[str, float]:
    """Mean profit before the penalty, the penalty, and what is left. One seed gives every bid the same weather."""
    random = np.random.default_rng(seed)
    income = sum(weibull(random, count, m.median, m.drop, m.rise) @ m.quantity for m in offer.markets)
    output = weibull(random, count, offer.forecast, offer.forecast_drop, offer.forecast_drop)
    output = np.clip(output, 0, np.maximum(offer.capacity[:, None], offer.forecast))
    load = np.maximum(weibull(random, count, offer.load, offer.load_rise, offer.load_rise), 0)
    undelivered = np.maximum(offer.needed + load.sum(axis=1) - output.sum(axis=1), 0) * offer.hours
    operating, penalty = float(np.mean(income)) - offer.cost, float(np.mean(undelivered @ offer.penalty))
    return {"operating_profit": operating, "penalty": penalty, "net_profit": operating - penalty}
