"""The time per round of adding cuts or columns to an LP: `solve_again` against `solve`, in one run."""

import time

import numpy as np
import pandas as pd

from gridform import Model, Sum, solve, solve_again

ROUNDS = 20


def rounds(rows: int, columns: int, adding: str) -> dict[str, float]:
    rng, m = np.random.default_rng(0), Model("cover")
    i, j = m.range("i", 0, rows - 1), m.set("j")
    x = m.var("x", j, lower=0)
    m.constraint("cover", Sum(j, m.param("a", i, j, default=0)[i, j] * x[j]) >= 1)
    m.minimize(Sum(j, x[j]))
    shape = rows, columns + 5 * ROUNDS
    table = (
        pd.DataFrame(rng.random(shape) * (rng.random(shape) < 20 / rows)).rename_axis(index="i", columns="j").stack()
    )
    table = table[table > 0]

    def first(count: int) -> dict[str, object]:
        return {"j": range(count), "a": table[table.index.get_level_values("j") < count]}

    result = solve(m, data := first(columns))
    seconds = {"solve_again": 0.0, "solve": 0.0}
    for number in range(1, ROUNDS + 1):
        if adding == "cuts":
            most = result.value(x).nlargest(5)
            m.cut("spread", sum(x[label] for label in most.index) <= 0.9 * most.sum())
        else:
            data = first(columns + 5 * number)
        began = time.perf_counter()
        result = solve_again(result, {} if adding == "cuts" else data)
        between = time.perf_counter()
        afresh = solve(m, data)
        seconds["solve_again"] += between - began
        seconds["solve"] += time.perf_counter() - between
        assert np.isclose(result.objective, afresh.objective)
    return {name: total / ROUNDS for name, total in seconds.items()}


if __name__ == "__main__":
    for size in ((40, 100), (400, 1000)):
        for adding in ("cuts", "columns"):
            each = rounds(*size, adding)
            shown = ", ".join(f"{name} {1000 * seconds:.0f} ms" for name, seconds in each.items())
            print(f"{size[0]} x {size[1]}, {adding}: {shown}, ratio {each['solve'] / each['solve_again']:.1f}")
