"""Restarts on a Dask cluster. A seed gives the result that one thread would."""

from distributed import Client

import optcensus as oc

if __name__ == "__main__":
    problem = oc.problems.NK(20, 4, seed=1)
    # For a real cluster, give the scheduler's address instead.
    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client:
        result = oc.solve(problem, seed=1, executor=client)
    print(result)
    print("The same on one thread:", result == oc.solve(problem, seed=1, workers=1))
