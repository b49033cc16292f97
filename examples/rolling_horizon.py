"""A battery that plans six hours ahead and keeps to each plan for two. The prices are made up. Run it with Python."""

from gridform import Model, Sum, solve, solve_again

prices = [31, 24, 19, 22, 38, 61, 74, 52, 35, 21, 14, 17, 29, 48, 83, 96, 67, 41]
ahead, kept = 6, 2

m = Model("battery")
t = m.range("hour", 1, ahead)
price, start = m.param("price", t, default=0), m.param("start", default=0)
sell = m.var("sell", t, lower=-1, upper=1)
level = m.var("level", t, lower=0, upper=3)

m.constraint("balance", level[t] == level[t - 1].otherwise(start) - sell[t])
m.maximize(Sum(t, price[t] * sell[t]))

plan, profit = None, 0
for now in range(0, len(prices), kept):
    window = {"price": dict(enumerate(prices[now : now + ahead], 1))}
    plan = solve_again(plan, window | {"start": plan.value(level[kept])}) if now else solve(m, window)
    profit += plan.value(Sum(t, price[t] * sell[t], where=t <= kept))

print(f"The profit is {profit:g}.")
