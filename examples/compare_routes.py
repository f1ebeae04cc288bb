"""Many short runs of PyVRP, or a few long ones in the same time?"""

from functools import partial

import numpy as np
import pyvrp
from pyvrp.stop import MaxIterations

import optcensus as oc

model, rng = pyvrp.Model(), np.random.default_rng(1)
places = [model.add_location(x, y) for x, y in rng.integers(1000, size=(201, 2)).tolist()]
model.add_depot(places[0])
model.add_vehicle_type(30, capacity=50)
for place in places[1:]:
    model.add_client(place, delivery=int(rng.integers(1, 10)))
for start in places:
    for end in places:
        model.add_edge(start, end, round(np.hypot(start.x - end.x, start.y - end.y)))
DATA = model.data()


def plan(iterations, seed):
    result = pyvrp.solve(DATA, MaxIterations(iterations), seed=seed, collect_stats=False, display=False)
    return (result.best.routes(), result.cost()) if result.is_feasible() else None


solvers = {"short": partial(plan, 5), "long": partial(plan, 400)}
race = oc.compare(solvers, seconds=120, seed=1, integer_seeds=True)
print(race)
race.log.rename({"value": "cost"}).write_csv("routes.csv", float_precision=4)
