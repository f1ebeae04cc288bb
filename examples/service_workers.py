"""Several processes share a study. Start `optcensus serve`, then: python service_workers.py URL"""

import sys
from multiprocessing import Pool

import numpy as np

import optcensus as oc


def my_solver(seed):
    """Gradient descent on a row of five dips."""
    x = np.random.default_rng(seed).uniform(-2.5, 2.5)
    for _ in range(100):
        x -= 0.02 * (2 * np.pi * np.sin(2 * np.pi * x) + 0.2 * x)
    return x, 0.1 * x**2 - np.cos(2 * np.pi * x)


def work(url):
    with oc.RemoteCensus(url, "dips") as census:
        while tickets := census.tickets(8):
            for run, seed in tickets:
                census.add(*my_solver(seed), run=run)


if __name__ == "__main__":
    url = sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:8000"
    with Pool(3) as pool:
        pool.map(work, [url] * 3)
    print(oc.RemoteCensus(url, "dips").result())
