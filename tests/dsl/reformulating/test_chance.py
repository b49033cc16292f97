"""Normal chance constraints, against closed forms and by sampling."""

import numpy as np
import pytest
from scipy.stats import norm

from gridform import DataError, Model, ModelError, Sum, solve, solve_again
from gridform.dsl.compiling import covariance


def portfolio(mean, matrix, probability=0.95, **law):
    """The return that is reached with that probability."""
    m = Model()
    i = m.range("i", 0, len(mean) - 1)
    j = m.alias("j", i)
    mu, cov = (
        m.param("mu", i, default=dict(enumerate(mean))),
        m.param("cov", i, j, default=dict(np.ndenumerate(matrix))),
    )
    law = {"std": cov[i, i] ** 0.5} if law.get("independent") else {"covariance": cov[i, j]}
    gain, x, floor = m.normal("gain", i, mean=mu[i], **law), m.var("x", i), m.var("floor")
    m.constraint("spent", Sum(i, x[i]) == 1)
    m.chance("reached", Sum(i, gain[i] * x[i]) >= floor, m.param("level", default=probability))
    m.maximize(floor)
    return m


def market(seed, independent=False):
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(5, 8)) / 10
    return rng.uniform(1, 1.1, 5), root @ root.T * (np.eye(5) if independent else 1)


def best_floor(mean, matrix, probability):
    """Along Merton's frontier."""
    inverse, one = np.linalg.inv(matrix), np.ones(len(mean))
    a, b, c = one @ inverse @ one, one @ inverse @ mean, mean @ inverse @ mean
    return b / a - np.sqrt((norm.ppf(probability) ** 2 - (c - b * b / a)) / a)


@pytest.mark.parametrize("seed", range(4))
def test_the_closed_form_and_the_frequency_in_samples(seed):
    mean, matrix = market(seed, independent=seed == 0)
    result = solve(portfolio(mean, matrix, independent=seed == 0))
    assert (result.status, result.objective) == ("optimal", pytest.approx(best_floor(mean, matrix, 0.95), rel=1e-6))
    x, draws = result.value("x").to_numpy(), np.random.default_rng(0).multivariate_normal(mean, matrix, 200_000)
    assert (draws @ x >= result.objective).mean() == pytest.approx(0.95, abs=0.002)
    assert result.worst_case("gain", "reached").to_numpy() @ x == pytest.approx(result.objective, rel=1e-6)
    assert result.value("gain").tolist() == pytest.approx(mean)
    assert solve_again(result, {"level": 0.99}).objective == pytest.approx(best_floor(mean, matrix, 0.99), rel=1e-6)


def test_a_random_right_hand_side_stays_linear_at_any_probability():
    m = Model()
    t = m.range("t", 1, 3)
    k = m.alias("k", t)
    demand, x = m.normal("demand", t, mean=10, std=2), m.var("x", t)
    drift, extra = m.uncertain("drift", lower=-1, upper=4), m.normal("extra", mean=1, std=3)
    m.chance("cover", x[t] >= Sum(k, demand[k], where=k <= t) + drift + extra, 0.3 * t.value)
    m.minimize(Sum(t, x[t] + demand[t]))
    result, steps = solve(m), np.arange(1, 4)
    expected = 10 * steps + 5 + norm.ppf(0.3 * steps) * np.sqrt(4 * steps + 9)
    assert result.value("x").tolist() == pytest.approx(expected)
    assert result.objective == pytest.approx(expected.sum() + 30)
    assert result.ranging("cover").shape == (3, 2)


@pytest.mark.parametrize("correlation", [-0.5, 0.3, 1])
def test_affine_rules_share_errors_that_covary_between_farms_and_not_between_periods(correlation):
    m = Model()
    w, t, g = m.range("w", 1, 3), m.range("t", 1, 2), m.range("g", 1, 2)
    v = m.alias("v", w)
    rho = m.param("rho", w, v)
    error = m.normal("error", w, t, covariance=rho[w, v] * t.value**2, where=w.value + t.value < 5)
    p = m.recourse("p", g, t, affine_in=error[w, t])
    m.constraint("balance", Sum(g, p[g, t]) + Sum(w, error[w, t]) == 50)
    m.chance("most", p[g, t] <= 40, 0.99)
    m.chance("least", p[g, t] >= 10, 0.99, where=g == 2)
    m.minimize(Sum((g, t), g.value * p[g, t]))
    pairs = {(a, b): 1 if a == b else correlation for a in (1, 2, 3) for b in (1, 2, 3)}
    std = np.sqrt([3 + 6 * correlation, 4 * (2 + 2 * correlation)])
    result = solve(m, {"rho": pairs})
    # The two generators share the error equally: that keeps the cheap one as close to its limit as can be.
    assert (result.status, result.objective) == ("optimal", pytest.approx((60 + norm.ppf(0.99) * std / 2).sum()))


def test_a_wrong_factor_is_not_verified(monkeypatch):
    factor_at = covariance.factor_at
    monkeypatch.setattr(covariance, "factor_at", lambda *given: 0.99 * factor_at(*given))
    assert not solve(portfolio(*market(1))).verified


def test_it_prints_as_written_and_as_a_cone():
    m = portfolio(*market(1))
    assert "Pr(Σ_i gain[i]·x[i] ≥ floor) ≥ level" in m.show()
    assert "gain[i] normal with mean mu[i] and covariance cov[i,j]" in m.show().replace(", ", ",")
    assert "normal_quantile(level)·‖(Σ_i gain.factor[i, j]·x[i] for j)‖ ≥ 0" in m.show(form="robust")


@pytest.mark.parametrize(
    ("matrix", "probability", "message"),
    [
        (np.eye(3), 0.4, "'reached' is not convex.*at least 0.5"),
        (np.eye(3), 1, "not between 0 and 1"),
        (np.triu(np.ones((3, 3))), 0.9, "not symmetric at i=0, j=1"),
        (np.diag([1, -1, 1]), 0.9, "negative variance at i=1"),
        (2 - np.eye(3), 0.9, "beyond ±1"),
        (1.9 * np.eye(3) - 0.9, 0.9, "no covariance"),
    ],
)
def test_bad_data_is_refused(matrix, probability, message):
    with pytest.raises(DataError, match=message):
        solve(portfolio([1, 1, 1], matrix, probability))


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda m, e, x: m.constraint("c", x >= e), "m.chance"),
        (lambda m, e, x: m.chance("c", x == e, 0.9), "equation"),
        (lambda m, e, x: m.chance("c", x >= 1, 0.9), "nothing random"),
        (lambda m, e, x: m.chance("c", x >= e, 95), "between 0 and 1"),
        (lambda m, e, x: m.chance("c", x >= e, x), "holds a variable"),
        (lambda m, e, x: m.chance("c", x >= abs(e), 0.9), "stands in"),
        (lambda m, e, x: m.chance("c", m.recourse("y") >= e, 0.9), "affine_in"),
        (lambda m, e, x: m.uncertainty("c", e <= 1), "is normal"),
        (lambda m, e, x: m.normal("f"), "either std="),
        (lambda m, e, x: m.normal("f", m.range("t", 1, 2), covariance=1), "second index"),
    ],
)
def test_what_has_no_exact_form_is_refused(slip, message):
    m = Model()
    e, x = m.normal("e", std=1), m.var("x")
    m.minimize(x)
    with pytest.raises(ModelError, match=message):
        slip(m, e, x)
        solve(m)


def test_an_earlier_objective_is_held_at_its_mean():
    m = Model()
    price, x, y = m.normal("price", mean=2, std=5), m.var("x", lower=0), m.var("y", lower=0)
    m.constraint("enough", x + y >= 3)
    assert solve(m, minimize=[price * x + 2 * y, y]).objectives == pytest.approx((6, 0), abs=1e-5)


@pytest.mark.parametrize("size", [20, 40])
def test_a_dense_covariance_needs_no_second_solver(size):
    rng = np.random.default_rng(1)
    root, mean = rng.normal(size=(size, 2 * size)) / 6, rng.uniform(1, 1.1, size)
    result = solve(portfolio(mean, root @ root.T))
    assert (result.solver, result.notes) == ("clarabel", ())
    assert result.objective == pytest.approx(best_floor(mean, root @ root.T, 0.95), rel=1e-6)
