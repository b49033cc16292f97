"""The shortest round trip, with subtours cut off as they appear. The towns are made up. Run it with Python."""

import math

from gridform import Model, Sum, solve, solve_again

towns = {
    "a": (0, 0), "b": (3, 1), "c": (1, 4), "d": (20, 2), "e": (23, 0),
    "f": (22, 5), "g": (9, 18), "h": (12, 21), "i": (8, 23), "j": (11, 9),
}  # fmt: skip

m = Model("travelling salesman")
i = m.set("town", members=list(towns))
j = m.alias("next_town", i)
distance = m.param("distance", i, j, default={(a, b): math.dist(towns[a], towns[b]) for a in towns for b in towns})
go = m.var("go", i, j, kind="binary", where=i != j)

m.constraint("leave", Sum(j, go[i, j]) == 1)
m.constraint("arrive", Sum(i, go[i, j]) == 1)
m.minimize(Sum((i, j), distance[i, j] * go[i, j]))


def tours_of(result):
    after = {a: b for (a, b), taken in result.value(go).items() if taken > 0.5}
    while after:
        tour = [next(iter(after))]
        while (town := after.pop(tour[-1])) != tour[0]:
            tour.append(town)
        yield tour


result = solve(m)
while len(tours := list(tours_of(result))) > 1:
    for tour in tours:
        m.cut("subtour", sum(go[a, b] for a in tour for b in tour if a != b) <= len(tour) - 1)
    result = solve_again(result)

print(" ".join(tours[0]), f"has the length {result.objective:.2f}")
