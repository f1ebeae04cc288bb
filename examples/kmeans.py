"""How many starts does k-means need on the iris data? Each whole fit by scikit-learn is one run."""

from sklearn.cluster import KMeans
from sklearn.datasets import load_iris

import optcensus as oc

POINTS = load_iris().data


def fit(rng):
    model = KMeans(3, init="random", n_init=1, tol=0, random_state=int(rng.integers(2**31))).fit(POINTS)
    return model.labels_, model.inertia_


# A clustering is the same whatever its clusters are called.
print(oc.solve(fit, key=oc.keys.partition, seed=1))
