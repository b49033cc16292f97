"""Eight Cournot firms over 168 hours, each with an energy limit: as a game, and as the QP that has the same solution.

Both times are medians for `solve`, with compiling and checking. The game may take three times as long.

python benchmarks/games.py
"""

import sys

import numpy as np
from timing import timed

from gridform import Model, Sum, solve

FIRMS, HOURS, MOST_RATIO, REPEATS = 8, 168, 3.0, 15


def market(as_game: bool) -> Model:
    random, m = np.random.default_rng(0), Model("cournot")
    i, t = m.set("i", members=range(FIRMS)), m.set("t", members=range(HOURS), ordered=True)
    j, day = m.alias("j", i), np.sin(np.arange(HOURS) * np.pi / 12)
    a = m.param("a", t, default=dict(enumerate(120 + 40 * day + random.normal(0, 5, HOURS))))
    b = m.param("b", t, default=dict(enumerate(random.uniform(0.04, 0.06, HOURS))))
    cost = m.param("cost", i, default=dict(enumerate(random.uniform(10, 60, FIRMS))))
    size = m.param("size", i, default=dict(enumerate(random.uniform(200, 500, FIRMS))))

    firm = m.follower("firm", i) if as_game else m
    q = firm.var("q", i, t, lower=0, upper=size[i])
    firm.constraint("energy", Sum(t, q[i, t]) <= 0.5 * HOURS * size[i])
    total = Sum(j, q[j, t])
    if as_game:
        firm.maximize(Sum(t, (a[t] - b[t] * total - cost[i]) * q[i, t]))
    else:
        own = Sum((i, t), (a[t] - cost[i] - b[t] / 2 * q[i, t]) * q[i, t])
        m.maximize(own - Sum(t, b[t] / 2 * total**2))
    return m


def main() -> int:
    runs = [[timed(solve, market(as_game)) for as_game in (True, False)] for _ in range(REPEATS)]
    game_seconds, qp_seconds = np.median([[seconds for seconds, _ in pair] for pair in runs], axis=0)
    (_, game), (_, qp) = runs[-1]
    apart = (game.value("q") - qp.value("q")).abs().max()
    print(f"game: {game_seconds:.3f} s by {game.method}, largest gain {game.metrics['largest_gain']:.2g}")
    print(f"QP:   {qp_seconds:.3f} s. Ratio {game_seconds / qp_seconds:.2f}; outputs differ by at most {apart:.2g} MW")
    return 0 if game.status == "optimal" and apart < 1e-2 and game_seconds <= MOST_RATIO * qp_seconds else 1


if __name__ == "__main__":
    sys.exit(main())
