"""Cost and emissions in order of priority, with made-up numbers. Run it with `python examples/two_objectives.py`.

Coal and gas cost the same, so cost alone leaves their shares open. Cost first gives 3,400 $ and 44 t.
Emissions first gives 12 t and 5,000 $.
"""

from gridform import Model, Sum, solve

m = Model("two_objectives")
g = m.set("plant", members=["wind", "coal", "gas", "biomass"])

most = m.param("most", g, default={"wind": 20, "coal": 80, "gas": 60, "biomass": 50}, unit="MWh")
price = m.param("price", g, default={"wind": 10, "coal": 40, "gas": 40, "biomass": 72}, unit="$/MWh")
rate = m.param("rate", g, default={"wind": 0, "coal": 1, "gas": 0.4, "biomass": 0}, unit="t/MWh")
demand = m.param("demand", default=100, unit="MWh")

p = m.var("p", g, lower=0, upper=most[g], unit="MWh")

cost = m.metric("cost", Sum(g, price[g] * p[g]), unit="$")
emissions = m.metric("emissions", Sum(g, rate[g] * p[g]), unit="t")

m.minimize(cost, unit="$")
m.constraint("balance", Sum(g, p[g]) == demand)

if __name__ == "__main__":
    for order in ([cost, emissions], [emissions, cost]):
        result = solve(m, minimize=order)
        print(f"{order[0].name} first: {result.value(cost):,.0f} $ and {result.value(emissions):,.0f} t")
