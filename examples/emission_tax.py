"""A regulator sets a tax on CO2 above three Cournot firms, for the most welfare. The numbers are made up.

The best tax is below the damage of 80 €/t, since the firms already hold output back.
"""

from gridform import Model, Sum

m = Model("emission_tax")
i = m.set("firm", members=["lignite", "coal", "gas"], symbol="i")
j = m.alias("j", i)
a, b = m.param("intercept", default=200, symbol="a"), m.param("slope", default=0.1, symbol="b")
cost = m.param("cost", i, default={"lignite": 15, "coal": 25, "gas": 45}, symbol="c", unit="€/MWh")
rate = m.param("rate", i, default={"lignite": 1.1, "coal": 0.8, "gas": 0.4}, symbol="e", unit="t/MWh")
damage = m.param("damage", default=80, symbol="D", unit="€/t")
tax = m.var("tax", lower=0, upper=200, unit="€/t")

firm = m.follower("producer", i)
q = firm.var("q", i, lower=0, upper=600, unit="MWh")
total = m.expression("total", Sum(j, q[j]), unit="MWh")
firm.maximize((a - b * total - cost[i] - tax * rate[i]) * q[i])

m.maximize(a * total - b / 2 * total**2 - Sum(i, (cost[i] + damage * rate[i]) * q[i]))
