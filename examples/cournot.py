"""Three firms sell into one market over a day, and each knows that its sales lower the price. The numbers are made up.

The hydro firm has little water, so it saves that for the hours with the highest demand.
"""

from gridform import Model, Sum

m = Model("cournot")
i = m.set("firm", members=["hydro", "coal", "gas"], symbol="i")
j = m.alias("j", i)
t = m.set("hour", members=[0, 6, 12, 18], ordered=True, symbol="t")
a = m.param("intercept", t, default={0: 70, 6: 110, 12: 130, 18: 160}, symbol="a", unit="€/MWh")
b = m.param("slope", default=0.1, symbol="b", unit="€/MWh²")
cost = m.param("cost", i, default={"hydro": 0, "coal": 25, "gas": 45}, symbol="c", unit="€/MWh")
energy = m.param("energy", i, default={"hydro": 600, "coal": 2000, "gas": 2000}, symbol="E", unit="MWh")

firm = m.follower("producer", i)
q = firm.var("q", i, t, lower=0, upper=500, unit="MWh")
price = m.expression("price", a[t] - b * Sum(j, q[j, t]), unit="€/MWh")
firm.constraint("fuel", Sum(t, q[i, t]) <= energy[i])
firm.maximize(Sum(t, (price[t] - cost[i]) * q[i, t]))
