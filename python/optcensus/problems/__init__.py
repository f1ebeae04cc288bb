"""The built-in problems. A point is a local optimum when no neighbour is strictly better."""

from .base import Problem
from .covers import Clique, IndependentSet, VertexCover
from .labs import LABS
from .line import Line
from .line_layout import Buffer, Machine
from .loading import load
from .maxsat import MaxSAT
from .nk import NK
from .objective import BitString, IntegerVector, Permutation
from .qap import QAP
from .quadratic import QUBO, Ising, MaxCut
from .table import FitnessTable
from .tsp import TSP

__all__ = [
    "LABS",
    "NK",
    "QAP",
    "QUBO",
    "TSP",
    "BitString",
    "Buffer",
    "Clique",
    "FitnessTable",
    "IndependentSet",
    "IntegerVector",
    "Ising",
    "Line",
    "Machine",
    "MaxCut",
    "MaxSAT",
    "Permutation",
    "Problem",
    "VertexCover",
    "load",
]
