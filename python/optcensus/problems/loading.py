"""A problem from a name such as `labs:16`, or from a file of any known kind."""

import os
import re
from collections.abc import Callable

from .. import _checks
from ..readers.detect import kind_of
from ..readers.text import File, FormatError
from .base import Problem
from .covers import Clique, IndependentSet, VertexCover
from .labs import LABS
from .line import Line
from .maxsat import MaxSAT
from .nk import NK
from .qap import QAP
from .quadratic import QUBO, MaxCut
from .table import FitnessTable
from .tsp import TSP

READERS: dict[str, Callable[[File], Problem]] = {
    "vertex-cover": VertexCover.read,
    "clique": Clique.read,
    "independent-set": IndependentSet.read,
    "maxcut": MaxCut.read,
    "qubo": QUBO.read,
    "maxsat": MaxSAT.read,
    "tsp": TSP.read,
    "qap": QAP.read,
    "table": FitnessTable.read,
    "line": Line.read,
}


def load(source: File, kind: str | None = None) -> Problem:
    """`labs:N`, `nk:N,K`, `nk:N,K,SEED`, or a file. `kind` overrides what the file looks like."""
    if (
        isinstance(source, str)
        and not os.path.exists(source)
        and (named := re.fullmatch(r"(?i)(labs|nk):(.*)", source))
    ):
        family, parts = named[1].lower(), named[2].split(",")
        if len(parts) not in {"labs": (1,), "nk": (2, 3)}[family] or not all(
            re.fullmatch(r" *[0-9]{1,20} *", p) for p in parts
        ):
            raise ValueError(
                f"cannot read {source!r}: write labs:N, nk:N,K or nk:N,K,SEED, with whole numbers"
            )
        return (LABS if family == "labs" else NK)(*map(int, parts))
    name = kind_of(source) if kind is None else kind.lower().replace("_", "-").replace("max-", "max")
    read = READERS[_checks.choice("the kind of problem", name, READERS)]
    try:
        return read(source)
    except FormatError:
        raise
    except ValueError as error:
        raise FormatError(source, None, str(error)) from None
