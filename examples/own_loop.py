"""A hand-written solver, with three lines in place of `for _ in range(100)`."""

import random

import optcensus as oc

random.seed(1)
WEIGHTS = [random.randrange(1, 1000) for _ in range(10)]


def imbalance(signs):
    return abs(sum(sign * weight for sign, weight in zip(signs, WEIGHTS, strict=True)))


def split_evenly():
    """Moves one item to the other side while that helps."""
    signs = [random.choice([-1, 1]) for _ in WEIGHTS]
    while True:
        neighbour = min(([*signs[:i], -signs[i], *signs[i + 1 :]] for i in range(len(signs))), key=imbalance)
        if imbalance(neighbour) >= imbalance(signs):
            return signs, imbalance(signs)
        signs = neighbour


# Swapping the two sides gives the same split.
census = oc.Census(key=oc.keys.spin_flip)
while not census.should_stop:
    census.add(*split_evenly())
print(census.result())
