"""Restarts on NK and LABS beside plain incremental descents in numba, and on QAP beside SciPy."""

from functools import partial

import numba
import numpy as np
from scipy.optimize import quadratic_assignment

import optcensus as oc
from common import public, race, restarts, table
from optcensus.readers.qaplib import read_qaplib


@numba.njit
def labs_descents(n, runs):
    """Keeps the autocorrelations, and prices each flip from them in linear time."""
    best = 1 << 60
    for _ in range(runs):
        spins = np.zeros(3 * n, np.int32)
        spins[n : 2 * n] = 2 * np.random.randint(0, 2, n) - 1
        lags = np.zeros(n, np.int32)
        for k in range(1, n):
            for i in range(n, 2 * n - k):
                lags[k] += spins[i] * spins[i + k]
        while True:
            top, move, mirrored = 0, -1, spins[::-1].copy()
            for i in range(n, 2 * n):
                # numba vectorises this loop only with slices that run forwards, and 32-bit sums.
                after, before, gain = spins[i + 1 :], mirrored[3 * n - i :], np.int32(0)
                step, later_lags = np.int32(-2 * spins[i]), lags[1:]
                for k in range(n - 1):
                    change = np.int32(step * np.int32(after[k] + before[k]))
                    gain = np.int32(gain - np.int32(change * np.int32(2 * later_lags[k] + change)))
                if gain > top:
                    top, move = gain, i
            if move < 0:
                break
            for k in range(1, n):
                lags[k] -= 2 * spins[move] * (spins[move + k] + spins[move - k])
            spins[move] *= -1
        best = min(best, (lags * lags).sum())
    return best


@numba.njit
def nk_descents(links, tables, starts, readers, masks, runs):
    """Keeps every gain, and after a flip mends those that share a table with it."""
    (n, arity), best = links.shape, 0.0
    entries, gains = np.zeros(n, np.int64), np.zeros(n)
    for _ in range(runs):
        bits = np.random.randint(0, 2, n)
        entries[:], gains[:] = 0, 0
        for t in range(n):
            for place in range(arity):
                entries[t] |= bits[links[t, place]] << place
            for place in range(arity):
                gains[links[t, place]] += tables[t, entries[t] ^ 1 << place] - tables[t, entries[t]]
        while True:
            top, move = 0.0, -1
            for i in range(n):
                if gains[i] > top:
                    top, move = gains[i], i
            if move < 0:
                break
            for at in range(starts[move], starts[move + 1]):
                t = readers[at]
                old, new = entries[t], entries[t] ^ masks[at]
                entries[t], rise = new, tables[t, new] - tables[t, old]
                for place in range(arity):
                    gains[links[t, place]] += tables[t, new ^ 1 << place] - tables[t, old ^ 1 << place] - rise
        value = 0.0
        for t in range(n):
            value += tables[t, entries[t]]
        best = max(best, value / n)
    return best


def nk_peer(problem):
    links, tables = problem.tables()
    order = np.argsort(links.ravel(), kind="stable")
    starts = np.searchsorted(links.ravel()[order], np.arange(len(links) + 1))
    return lambda runs: nk_descents(
        links, tables, starts, order // links.shape[1], 1 << order % links.shape[1], runs
    )


def qap_peer(path):
    matrices, rng = read_qaplib(path), np.random.default_rng(1)
    return lambda runs: [
        quadratic_assignment(*matrices, method="2opt", options={"rng": rng}) for _ in range(runs)
    ]


nug12 = public("data/qaplib/nug12.dat")
cases = [
    (f"labs:{n}", "numba", lambda runs, n=n: labs_descents(n, runs), 10**7 // n**2 // 4)
    for n in (24, 64, 128)
]
cases += [
    (name, "numba", nk_peer(oc.problems.load(name)), 20_000) for name in ("nk:24,6", "nk:100,4", "nk:256,2")
]
cases += [(nug12, "SciPy 2opt", qap_peer(nug12), 50)]
row = table("problem", "optcensus, runs/s", "peer", "peer, runs/s", "ratio")
for source, name, peer, runs in cases:
    count, solve = restarts(oc.problems.load(source))
    ours, theirs = race(solve, partial(peer, runs), rounds=9)
    row(getattr(source, "name", source), count / ours, name, runs / theirs, count / ours * theirs / runs)
