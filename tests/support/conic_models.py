"""Conic models whose optimum is known by other means, in any units."""

import csv
from pathlib import Path

import attrs
import numpy as np

from gridform import Model, Norm, Sum

BARAN_WU = Path(__file__).resolve().parents[3] / "shared" / "data" / "grids" / "baran_wu_33"
KILOVOLTS = 12.66


@attrs.frozen
class Feeder:
    """Line k leads to bus k + 1 from an earlier one. Impedances are in ohms, and loads in MVA by line and period."""

    parent: np.ndarray
    impedance: np.ndarray
    load: np.ndarray

    @classmethod
    def made_up(cls, seed, lines=12):
        rng = np.random.default_rng(seed)
        impedance, load = (rng.uniform(0.1, 1, (lines, 2)) @ [1, 1j] for _ in range(2))
        load = 0.3 * load * (rng.random(lines) < 0.8)
        return cls(
            rng.integers(0, np.arange(lines) + 1), impedance, load[:, None] + 0.01 * (np.arange(lines) == 0)[:, None]
        )

    @classmethod
    def baran_wu(cls, periods=1):
        """The first period has the published loads. The others have made-up shares of them."""
        buses, lines = (
            list(csv.DictReader((BARAN_WU / name).read_text("utf-8").splitlines()))
            for name in ("bus.csv", "branch.csv")
        )
        lines = sorted((line for line in lines if line["in_service"] == "1"), key=lambda line: int(line["to_bus"]))
        load = [complex(float(bus["pd_kw"]), float(bus["qd_kvar"])) / 1e3 for bus in buses[1:]]
        return cls(
            np.array([int(line["from_bus"]) - 1 for line in lines]),
            np.array([complex(float(line["r_ohm"]), float(line["x_ohm"])) for line in lines]),
            np.outer(load, 0.7 + 0.3 * np.cos(2 * np.pi * np.arange(periods) / periods)),
        )

    def losses(self):
        """In kW, by sweeps of Ohm's and Kirchhoff's laws."""
        voltage = np.full((len(self.parent) + 1, self.load.shape[1]), KILOVOLTS + 0j)
        for _ in range(50):
            current = np.conj(self.load / voltage[1:])
            for line in np.flatnonzero(self.parent)[::-1]:
                current[self.parent[line] - 1] += current[line]
            for line, parent in enumerate(self.parent):
                voltage[line + 1] = voltage[parent] - self.impedance[line] * current[line]
        return 1e3 * float(self.impedance.real @ (np.abs(current) ** 2).sum(axis=1))

    def model(self, base):
        """The branch-flow relaxation per unit of `base` MVA, with the losses in kW as its objective."""
        m, (count, periods) = Model("feeder"), self.load.shape
        n, t = m.set("bus", members=range(count + 1)), m.set("period", members=range(periods))
        k = m.set("line", members=range(count))
        j = m.alias("next_line", k)
        start = m.map("start", k, to=n, default=dict(enumerate(self.parent.tolist())))
        end = m.map("end", k, to=n, default={line: line + 1 for line in range(count)})
        z, s = self.impedance * base / KILOVOLTS**2, self.load / base
        r, x = (m.param(name, k, default=dict(enumerate(part))) for name, part in (("r", z.real), ("x", z.imag)))
        p, q = (
            m.param(name, k, t, default=dict(np.ndenumerate(part))) for name, part in (("p", s.real), ("q", s.imag))
        )
        P, Q, l, v = m.var("P", k, t), m.var("Q", k, t), m.var("l", k, t, lower=0), m.var("v", n, t, lower=0)
        m.constraint("source", v[0, t] == 1)
        m.constraint("active", P[k, t] - r[k] * l[k, t] - Sum(j, P[j, t], where=start[j] == end[k]) == p[k, t])
        m.constraint("reactive", Q[k, t] - x[k] * l[k, t] - Sum(j, Q[j, t], where=start[j] == end[k]) == q[k, t])
        drop = 2 * (r[k] * P[k, t] + x[k] * Q[k, t]) - (r[k] ** 2 + x[k] ** 2) * l[k, t]
        m.constraint("drop", v[end[k], t] == v[start[k], t] - drop)
        m.constraint("current", P[k, t] ** 2 + Q[k, t] ** 2 <= l[k, t] * v[start[k], t])
        m.minimize(1e3 * base * Sum((k, t), r[k] * l[k, t]))
        return m


def planted(seed, reach=0.0, whole=0):
    """A model, its optimal value, and the duals of its rows, from a point and prices that were drawn first.

    Each variable, each row and the objective have a unit of up to 10^±reach. The first `whole` variables are integers.
    """
    rng, units = np.random.default_rng(seed), np.random.default_rng([seed, 1])
    m, width = Model(), 7

    def unit():
        return 10 ** units.uniform(-reach, reach)

    point, gradient, duals = rng.integers(1, 5, width).astype(float), np.zeros(width), {}
    x, worth, sense = [], unit(), rng.choice([1, -1])
    for column in range(width):
        size, is_resting = 1.0 if column < whole else unit(), rng.random() < 0.15
        lower = point[column] if is_resting else 0.0 if column < 2 else rng.choice([-np.inf, -3.0])
        kind = "integer" if column < whole else "continuous"
        x.append(m.var(f"x{column}", lower=lower * size, upper=rng.choice([np.inf, 20]) * size, kind=kind) / size)
        gradient[column] += is_resting * rng.uniform(0.5, 2)

    def dot(vector):
        return sum(float(a) * one for a, one in zip(vector, x, strict=True) if a)

    def row(left, value, slope):
        """left <= value, or a little more."""
        name, size, price = f"row{len(duals)}", unit(), rng.uniform(0.2, 2) * (rng.random() < 0.6)
        value, way = value + (price == 0) * rng.uniform(1, 3), rng.choice([1, -1])
        m.constraint(name, size * left <= size * value if way > 0 else -size * left >= -size * value)
        duals[name], gradient[:] = -price * way * sense * worth / size, gradient - price * slope

    for form in rng.choice(["norm", "ellipsoid", "parabola", "plain", "rotated", "line"], 4):
        factor = rng.normal(size=(rng.integers(1, 4), width)) * (rng.random(width) < 0.7)
        shift, tilt = rng.normal(size=len(factor)), rng.normal(size=width)
        if form in ("plain", "rotated"):
            factor[:, :2] = 0
        entries, at = [dot(one) + float(b) for one, b in zip(factor, shift, strict=True)], factor @ point + shift
        squares, length, slope = sum(entry**2 for entry in entries), np.linalg.norm(at), 2 * at @ factor
        if form == "norm":
            row(Norm(*entries) + dot(tilt), length + tilt @ point, slope / (2 * length) + tilt)
        elif form == "ellipsoid":
            row(squares, length**2, slope)
        elif form == "parabola":
            row(squares + dot(tilt), length**2 + tilt @ point, slope + tilt)
        elif form == "line":
            row(dot(tilt), tilt @ point, tilt)
        else:  # with room to spare, so that it stays a cone when the row does not bind
            other = int(form == "rotated")
            weight = (length**2 + 4) / (point[0] * point[other])
            slope[0] -= weight * point[other]
            slope[other] -= weight * point[0]
            row(squares - weight * x[0] * x[other], -4, slope)
    curvature = rng.normal(size=width) * (rng.random() < 0.4)
    cost = gradient - 2 * (curvature @ point) * curvature
    (m.minimize if sense > 0 else m.maximize)(float(sense * worth) * (dot(cost) + dot(curvature) ** 2 + 100))
    return m, sense * worth * (cost @ point + (curvature @ point) ** 2 + 100), duals
