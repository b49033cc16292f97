import itertools

import numpy as np
import pytest

from gridform.models.games import Game, nucleolus, sampled_shapley, shapley


def game_of(players, worth):
    return Game(players, worth(np.ones(players, dtype=bool)), lambda rows: np.array([worth(row) for row in rows]))


def random_game(players, seed):
    table = np.random.default_rng(seed).uniform(0, 1, 2**players)
    return game_of(players, lambda row: float(table[row @ 2 ** np.arange(players)] * row.sum() ** 2))


@pytest.mark.parametrize("seed", range(3))
def test_shapley_is_the_mean_over_all_orders(seed):
    game, totals = random_game(4, seed), np.zeros(4)
    for order in itertools.permutations(range(4)):
        present = np.array([np.isin(range(4), order[:count]) for count in range(5)])
        totals[list(order)] += np.diff(game.worth(present))
    assert shapley(game) == pytest.approx(totals / 24)


def test_the_sampling_error_is_the_spread_of_the_estimates():
    game = random_game(6, 0)
    draws = [sampled_shapley(game, 60, seed) for seed in range(100)]
    scores = np.array([(estimate - shapley(game)) / error for estimate, error in draws])
    assert 0.85 < scores.std() < 1.25
    assert abs(scores.mean()) < 0.15
    assert draws[0][0].sum() == pytest.approx(game.total)


@pytest.mark.parametrize(("estate", "split"), [(100, [100 / 3] * 3), (200, [50, 75, 75]), (300, [50, 100, 150])])
def test_nucleolus_of_the_talmuds_bankruptcy_problem(estate, split):
    """Aumann and Maschler, Game Theoretic Analysis of a Bankruptcy Problem from the Talmud, 1985."""
    claims = np.array([100, 200, 300])
    assert nucleolus(game_of(3, lambda row: max(0, estate - claims[~row].sum()))) == pytest.approx(split)


@pytest.mark.parametrize("seed", range(4))
def test_no_nearby_split_has_lexicographically_smaller_excesses(seed):
    game, random = random_game(4, seed), np.random.default_rng(seed)
    (coalitions, worth), best = game.value_all(), nucleolus(game)

    def excesses(shares):
        return sorted((worth - coalitions @ shares)[1:-1].round(7), reverse=True)

    steps = random.integers(-2, 3, (300, 4))
    others = [best + 0.01 * (step - step.mean()) for step in steps if np.ptp(step)]
    allowed = [
        other for other in others if (other >= worth[[1, 2, 4, 8]]).all() or worth[[1, 2, 4, 8]].sum() > game.total
    ]
    assert allowed
    assert all(excesses(other) > excesses(best) for other in allowed)


def test_one_player_gets_everything():
    game = game_of(1, lambda row: 7.0)
    assert (shapley(game), nucleolus(game)) == ([7], [7])
