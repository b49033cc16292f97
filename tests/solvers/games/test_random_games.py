"""Seeded random games against best responses in plain numpy, and leaders above them against SCIP on the conditions."""

import attrs
import numpy as np
import pytest

from gridform import Model, Sum, solve
from gridform.solvers.methods import plans
from gridform.solvers.methods.bilevel import by_period, levels

KINDS = ("potential", "asymmetric", "not monotone")


@attrs.frozen
class Drawn:
    """Player i minimises Σ_t q_it (own_i q_it / 2 + Σ_j cross_ij q_jt − gain_it), with q in [0, 4] and its energy."""

    own: np.ndarray
    cross: np.ndarray
    gain: np.ndarray
    energy: np.ndarray

    @classmethod
    def of(cls, kind, seed, players=4, hours=3):
        random = np.random.default_rng(seed)
        own, cross = random.uniform(1, 2, players), random.uniform(-1, 1, (players, players))
        cross = (cross + cross.T) / 2 if kind == "potential" else cross
        np.fill_diagonal(cross, 0)
        cross *= 4 if kind == "not monotone" else 0.9 / players
        if kind == "not monotone":
            cross[0, 1] = cross[1, 0] = 3
        return cls(own, cross, random.uniform(-1, 8, (players, hours)), random.uniform(1, 3, players) * hours)

    def responses(self, q):
        low, high = np.zeros((len(q), 1)), np.full((len(q), 1), 1e3)
        for _ in range(45):
            price = (low + high) / 2
            best = np.clip((self.gain - self.cross @ q - price) / self.own[:, None], 0, 4)
            is_over = best.sum(axis=1, keepdims=True) > self.energy[:, None]
            low, high = np.where(is_over, price, low), np.where(is_over, high, price)
        return best

    def iterated(self, rounds):
        q = np.zeros_like(self.gain)
        for _ in range(rounds):
            q = self.responses(q)
        return q

    def model(self, unit=1.0, money=1.0, leader=None):
        """Each player counts its quantities, and its money, in units of its own."""
        m, (players, hours) = Model("random"), self.gain.shape
        i, t = m.set("i", members=range(players)), m.set("t", members=range(hours), ordered=True)
        j = m.alias("j", i)

        def param(name, values, *sets):
            values = np.broadcast_to(values, [len(each) for each in sets])
            return m.param(name, *sets, default={k if len(k) > 1 else k[0]: v for k, v in np.ndenumerate(values)})

        size, worth = param("size", unit, i), param("worth", money, i)
        slope, gain = param("slope", self.cross + np.diag(self.own) / 2, i, j), param("gain", self.gain, i, t)
        player = m.follower("player", i)
        q = player.var("q", i, t, lower=0, upper=4 / size[i])
        tax = m.var("tax", lower=0) if leader == "flat" else 0
        if leader in ("integer", "continuous"):
            tax = m.var("tax", t, lower=0, upper=2, kind=leader)[t]
        player.constraint("energy", size[i] * Sum(t, q[i, t]) <= param("limit", self.energy, i)[i])
        margin = Sum(j, slope[i, j] * size[j] * q[j, t]) - gain[i, t] + tax
        player.minimize(worth[i] * Sum(t, size[i] * q[i, t] * margin))
        if leader in ("integer", "continuous"):
            m.maximize(Sum(t, Sum(i, (i.value - 1.4) * q[i, t]) - 0.05 * tax))
        return m


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(4))
def test_no_player_would_move(kind, seed):
    game = Drawn.of(kind, seed)
    unit, money = 10.0 ** np.random.default_rng(seed).uniform(-4, 4, (2, 4)) if seed % 2 else np.ones((2, 4))
    result = solve(game.model(unit, money))
    assert result.status == "optimal"
    q = result.value("q").to_numpy().reshape(game.gain.shape) * unit[:, None]
    assert q == pytest.approx(game.responses(q), abs=1e-5)
    assert result.metrics["largest_gain"] < 1e-5 * money.max()
    assert (result.method == "monotone game") == (kind != "not monotone")
    assert any("may not be unique" in note for note in result.notes) == (kind == "not monotone")
    if kind != "not monotone":
        assert q == pytest.approx(game.iterated(40), abs=1e-6)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("leader", ["integer", "continuous"])
def test_the_bilevel_methods_agree_with_the_plain_conditions(kind, leader, monkeypatch):
    monkeypatch.setattr(levels, "FEWEST_PAIRS", 1)
    monkeypatch.setattr(by_period, "FEWEST_PERIODS", 2)
    monkeypatch.setattr(plans, "_FEWEST_COLUMNS", 1)
    m = Drawn.of(kind, 0, players=3, hours=2).model(leader=leader)
    found, plain = solve(m), solve(m, solver="scip")
    assert found.status == plain.status == "optimal" and found.objective == pytest.approx(plain.objective, abs=2e-3)
    assert (found.method == "plan by plan") == (leader == "integer" and kind != "not monotone")
    assert found.method != "direct"


@pytest.mark.parametrize("seed", range(3))
def test_a_tax_above_a_game_against_a_grid_of_taxes(seed):
    game, taxes = Drawn.of("asymmetric", seed, players=3, hours=2), np.linspace(0, 8, 41)
    m = game.model(money=10.0 ** np.arange(-seed, 3 - seed), leader="flat")
    m.maximize(m["tax"] * Sum(m["i", "t"], m["q"][m["i", "t"]]))
    result = solve(m)
    assert (result.status, result.method) == ("optimal", "branching on pairs")

    def revenue(tax):
        return tax * attrs.evolve(game, gain=game.gain - tax).iterated(15).sum()

    assert result.objective == pytest.approx(revenue(result.value("tax")), rel=1e-4)
    assert result.objective >= (1 - 2e-4) * max(map(revenue, taxes))
