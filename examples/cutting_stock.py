"""Cutting rolls into ordered widths, by column generation. The orders are made up. Run it with Python."""

from gridform import Model, Sum, solve, solve_again

roll = 100
orders = {47: 38, 33: 75, 26: 61, 18: 94, 11: 40}  # pieces, by their width

m = Model("cutting stock")
w, p = m.set("width", members=list(orders)), m.set("pattern")
pieces = m.param("pieces", w, p, default=0)
rolls = m.var("rolls", p, lower=0, kind="integer")
demand = m.constraint("demand", Sum(p, pieces[w, p] * rolls[p]) >= m.param("ordered", w, default=orders)[w])
m.minimize(Sum(p, rolls[p]))

pricing = Model("the most valuable pattern")
k = pricing.set("width", members=list(orders))
take = pricing.var("take", k, lower=0, kind="integer")
pricing.constraint("fits", Sum(k, k.value * take[k]) <= roll)
pricing.maximize(Sum(k, pricing.param("price", k)[k] * take[k]))

patterns = [{width: roll // width} for width in orders]


def columns():
    table = {(width, number): count for number, pattern in enumerate(patterns) for width, count in pattern.items()}
    return {"pattern": range(len(patterns)), "pieces": table}


relaxed = solve(m, columns(), relax=True)
while (best := solve(pricing, {"price": relaxed.dual(demand)}, gap=0)).objective > 1 + 1e-9:
    patterns.append(best.value(take).to_dict())
    relaxed = solve_again(relaxed, columns())

result = solve(m, columns())
print(f"{result.objective:g} rolls in {len(patterns)} patterns. No plan needs fewer than {relaxed.objective:.2f}.")
