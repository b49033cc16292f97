"""The Wyndor Glass problem of Hillier and Lieberman, Introduction to Operations Research. Optimum 36.

Run `gridform solve examples/sensitivity.py --sensitivity`. An hour more in plant 2 earns 1.5, from 6 to 18 hours,
and the plan stays the same while doors earn from 0 to 7.5. All numbers are the book's.
"""

from gridform import Model, Sum

m = Model("wyndor")
j = m.set("product", members=["doors", "windows"])
i = m.set("plant", members=[1, 2, 3])

profit = m.param("profit", j, default={"doors": 3, "windows": 5}, unit="k$")
available = m.param("available", i, default={1: 4, 2: 12, 3: 18}, unit="h")
needed = {(1, "doors"): 1, (1, "windows"): 0, (2, "doors"): 0, (2, "windows"): 2, (3, "doors"): 3, (3, "windows"): 2}
hours = m.param("hours", i, j, default=needed, unit="h")

make = m.var("make", j, lower=0, doc="batches a week")

m.maximize(Sum(j, profit[j] * make[j]), unit="k$")
m.constraint("capacity", Sum(j, hours[i, j] * make[j]) <= available[i], unit="h")
