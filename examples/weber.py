"""Weber's problem: where to put a depot so that the freight to all towns is least. All numbers are made up."""

from gridform import Model, Norm, Sum

m = Model("weber")

i = m.set("town", members=["Ash", "Birch", "Cedar", "Elm", "Fir"])

east = m.param("east", i, default={"Ash": 0, "Birch": 40, "Cedar": 55, "Elm": 20, "Fir": 5}, unit="km")
north = m.param("north", i, default={"Ash": 0, "Birch": 5, "Cedar": 35, "Elm": 50, "Fir": 30}, unit="km")
freight = m.param("freight", i, default={"Ash": 3, "Birch": 2, "Cedar": 4, "Elm": 1, "Fir": 2}, lower=0, unit="t")

x, y = m.var("x", unit="km"), m.var("y", unit="km")
distance = m.expression("distance", Norm(x - east[i], y - north[i]), unit="km")

m.minimize(Sum(i, freight[i] * distance[i]), unit="t km")
