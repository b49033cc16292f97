"""Three jobs pass through three machines, each in its own order. The numbers are made up. Optimum 13."""

from gridform import Max, Model

# Each job's steps, as (machine, hours).
routes = {
    "frame": [("saw", 3), ("drill", 2), ("paint", 4)],
    "door": [("saw", 2), ("paint", 1), ("drill", 4)],
    "shelf": [("drill", 4), ("saw", 3), ("paint", 3)],
}
steps = {(job, number): step for job, route in routes.items() for number, step in enumerate(route, start=1)}

m = Model("job_shop")
j = m.set("job", members=list(routes))
k = m.range("step", 1, 3)
r = m.set("machine", members=["saw", "drill", "paint"])
runs_on = m.map("runs_on", j, k, to=r, default={key: machine for key, (machine, _) in steps.items()})
hours = m.param("hours", j, k, default={key: length for key, (_, length) in steps.items()})
start = m.var("start", j, k, lower=0, kind="integer")

m.constraint("in_order", start[j, k - 1] + hours[j, k - 1] <= start[j, k], where=k > k.first)
m.no_overlap("one_at_a_time", (j, k), start[j, k], hours[j, k], where=runs_on[j, k] == r)
m.minimize(Max((j, k), start[j, k] + hours[j, k]))
