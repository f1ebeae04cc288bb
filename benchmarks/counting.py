"""Exact counts, beside igraph, numpy and GraphFLA. Ours run on one thread here."""

from functools import partial

import igraph
import numpy as np
import pandas as pd
from graphfla.landscape import DNALandscape

import optcensus as oc
from common import public, race, table
from optcensus.readers.graphs import read_graph


def numpy_labs(n):
    """All energies by XOR and popcount, in pieces that fit the cache, and then each bit's neighbours."""
    energies = np.zeros(1 << n, np.uint16)
    for start in range(0, 1 << n, 1 << 16):
        words = np.arange(start, start + (1 << 16), dtype=np.uint32)
        for lag in range(1, n):
            c = n - lag - 2 * np.bitwise_count((words ^ words >> lag) & (1 << n - lag) - 1).astype(np.int16)
            energies[start : start + (1 << 16)] += (c * c).view(np.uint16)
    is_optimum = np.ones(1 << n, bool)
    for bit in range(n):
        pairs = energies.reshape(-1, 2, 1 << bit)
        is_optimum &= (pairs <= pairs[:, ::-1]).ravel()
    return is_optimum.sum()


def igraph_cliques(path):
    """Listing only the very largest makes it search them all without building ten million tuples."""
    graph = read_graph(path)
    return igraph.Graph(len(graph.labels), graph.pairs.tolist()).maximal_cliques(min=11)


def graphfla_peaks(path):
    rows = pd.read_csv(path)
    return DNALandscape().build_from_data(rows["sequences"], rows["fitness"], verbose=False).n_lo


def ours(source):
    return oc.count_optima(oc.problems.load(source), "exact", workers=1).count


keller4, westmann = public("data/dimacs/keller4.clq"), public("data/landscapes/Westmann2024.csv")
assert numpy_labs(20) == ours("labs:20")
row = table("count", "optima", "optcensus, s", "peer", "peer, s", "ratio")
for source, name, peer in [
    (keller4, "igraph", partial(igraph_cliques, keller4)),
    ("labs:24", "numpy", partial(numpy_labs, 24)),
    (westmann, "GraphFLA", partial(graphfla_peaks, westmann)),
]:
    mine, theirs = race(partial(ours, source), peer, rounds=3)
    row(getattr(source, "name", source), ours(source), mine, name, theirs, theirs / mine)
