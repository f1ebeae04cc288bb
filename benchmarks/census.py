"""What `Census` costs in a user's loop."""

from collections import Counter
from functools import partial

import numpy as np

import optcensus as oc
from common import race, table

rng = np.random.default_rng(1)


def count(keys):
    counter = Counter()
    for key in keys:
        counter[key] += 1


def census(keys):
    # A target that is not met within the stream keeps the rule at work throughout.
    tally = oc.Census(oc.stop.BoundReached(unseen_mass=1e-6), budget=None)
    for key in keys:
        tally.add(key)
        _ = tally.should_stop


row = table("key", "runs", "optima", "add and should_stop, ns", "time / Counter's")
for kind, spell in [("text", "{:016b}".format), ("tuple", lambda n: tuple(map(int, f"{n:016b}")))]:
    for runs in (1000, 1_000_000):
        keys = list(map(spell, rng.integers(runs // 20, size=runs).tolist()))
        ours, peer = race(partial(census, keys), partial(count, keys), rounds=3 if runs > 1000 else 50)
        row(kind, runs, len(set(keys)), 1e9 * ours / runs, ours / peer)


def points(runs):
    return rng.uniform(-5, 5, (runs // 10, 10))[rng.integers(runs // 10, size=runs)] + rng.normal(
        0, 1e-6, (runs, 10)
    )


small, large = race(partial(census, points(10_000)), partial(census, points(100_000)))
table("10,000 vectors of 10 floats, ms", "100,000, ms", "ratio")(1000 * small, 1000 * large, large / small)
