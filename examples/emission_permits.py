"""An electricity market and a market for emission permits, which clear together. The numbers are made up."""

from gridform import Model, Sum, solve

m = Model("emission_permits")
g = m.set("g", members=["coal", "gas", "wind"], doc="plants")
t = m.set("t", members=["night", "day"], doc="periods")
cost = m.param("cost", g, default={"coal": 20, "gas": 40, "wind": 0}, doc="marginal cost of the first MWh")
rise = m.param("rise", default=0.1, doc="rise in marginal cost per MWh")
rate = m.param("rate", g, default={"coal": 1.0, "gas": 0.4, "wind": 0}, doc="tonnes per MWh")
most = m.param("most", g, default={"coal": 300, "gas": 300, "wind": 100}, doc="capacity")
load = m.param("load", t, default={"night": 400, "day": 700}, doc="demand at a price of zero")
slope = m.param("slope", default=2, doc="fall in demand per unit of price")
cap = m.param("cap", default=300, doc="permits, in tonnes")

q = m.var("q", g, t, lower=0, upper=most[g], doc="output")
price = m.var("price", t, doc="price of electricity")
permit = m.var("permit", doc="price of a permit")

m.complements("output", cost[g] + rise * q[g, t] + rate[g] * permit - price[t], q[g, t])
m.complements("balance", Sum(g, q[g, t]) == load[t] - slope * price[t], price[t])
m.complements("permits", Sum((g, t), rate[g] * q[g, t]) <= cap, permit >= 0)

if __name__ == "__main__":
    result = solve(m)
    print(result.value(price))
    print(f"A permit costs {result.value(permit):.2f}.")
