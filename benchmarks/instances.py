"""Instances for the engines: public ones with their best known values, and generated ones."""

import itertools
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import polars as pl

import optcensus as oc
from common import public, reference
from optcensus.readers.graphs import read_graph
from optcensus.readers.qaplib import read_qaplib
from optcensus.readers.tsplib import read_tsplib


class Instance(NamedTuple):
    name: str
    kind: str
    source: Any
    """A file, or the data: edges with weights, coordinates, or two matrices."""
    best: int | None = None

    def problem(self):
        if not isinstance(self.source, np.ndarray):
            return oc.problems.load(self.source, self.kind)
        if self.kind == "tsp":
            gaps = self.source[:, None] - self.source
            return oc.problems.TSP(np.floor(np.linalg.norm(gaps, axis=2) + 0.5))
        if self.kind == "qap":
            return oc.problems.QAP(*self.source)
        return (
            oc.problems.MaxCut(self.source)
            if self.kind == "maxcut"
            else oc.problems.IndependentSet(self.source)
        )

    def data(self):
        """The same problem for a peer. A clique becomes an independent set of the complement."""
        if isinstance(self.source, np.ndarray):
            return self.source
        if self.kind == "tsp":
            return read_tsplib(self.source)[0].coordinates
        if self.kind == "qap":
            return np.array(read_qaplib(self.source))
        graph = read_graph(self.source)
        if self.kind == "clique":
            return np.array(nx.complement(nx.Graph(graph.pairs.tolist())).edges)
        return np.column_stack([graph.pairs, graph.weights]).astype(int)


def easy():
    for name, _, value in pl.read_csv(reference("reference/best_known.csv")).rows():
        kind = "clique" if name.endswith(".clq") else None
        yield Instance(name.rpartition("/")[2], kind, public(f"data/{name}"), value)


def hard():
    for name, kind, _, value, *_ in pl.read_csv(public("reference/hard.csv")).rows():
        yield Instance(name.rpartition("/")[2], kind, public(f"data/{name}"), value)


def labs():
    for n, energy in pl.read_csv(public("data/labs_best_energies.csv")).rows():
        if n in (32, 36, 40, 44):
            yield Instance(f"labs:{n}", None, f"labs:{n}", energy)


def model_rb(groups, seed):
    """Xu's forced Model RB. Each group is a clique, and one hidden vertex of each makes the largest set."""
    rng, size = np.random.default_rng(seed), round(groups**0.8)
    vertices = rng.permutation(groups * size).reshape(groups, size)
    edges = {pair for group in vertices.tolist() for pair in itertools.combinations(sorted(group), 2)}
    for _ in range(round(0.8 / np.log(4 / 3) * groups * np.log(groups))):
        one, other = rng.choice(vertices, 2, replace=False).tolist()
        for pair in (1 + rng.choice(size * size - 1, size * size // 4, replace=False)).tolist():
            edges.add(tuple(sorted((one[pair // size], other[pair % size]))))
    return Instance(f"Model RB, {groups} groups", "independent-set", np.array(sorted(edges)), groups)


def hidden_set(vertices, hidden, seed):
    """The hidden vertices have more conflicts than the others, so a greedy search avoids them."""
    rng = np.random.default_rng(seed)
    chance = np.full((vertices, vertices), 0.25)
    chance[:hidden], chance[:hidden, :hidden] = 0.3, 0
    edges = np.argwhere(np.triu(rng.random(chance.shape) < chance, 1))
    return Instance(
        f"{hidden} hidden in {vertices}", "independent-set", rng.permutation(vertices)[edges], hidden
    )


def planted():
    yield from (model_rb(groups, groups) for groups in (25, 30, 35))
    yield from (
        hidden_set(vertices, hidden, hidden) for vertices, hidden in [(250, 24), (300, 26), (400, 29)]
    )


def generated():
    """No constant was chosen on these."""
    rng = np.random.default_rng(26)

    def glass(name, graph):
        edges = np.array(nx.convert_node_labels_to_integers(graph).edges)
        weights = np.round(100 * rng.normal(size=len(edges))).astype(int)
        return Instance(name, "maxcut", np.column_stack([edges, weights]))

    yield glass("glass, 60 x 60", nx.grid_graph([60, 60], periodic=True))
    yield glass("glass, 12 x 12 x 12", nx.grid_graph([12, 12, 12], periodic=True))
    yield Instance("1,500 even cities", "tsp", rng.integers(10**6, size=(1500, 2)).astype(float))
    towns = rng.integers(10**6, size=(15, 2))[rng.integers(15, size=1500)]
    yield Instance("1,500 clustered cities", "tsp", np.round(rng.normal(towns, 25_000)))
    yield Instance("random QAP of 40", "qap", rng.integers(100, size=(2, 40, 40)))
    yield model_rb(40, 40)
    yield Instance(
        "sparse graph of 4,000", "independent-set", np.array(nx.gnm_random_graph(4000, 20_000, 1).edges)
    )
