"""A problem from a name such as `labs:16`, or from a file of any known kind."""

import inspect
import os
import re
from collections.abc import Callable, Container, Iterable
from typing import Any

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

READERS: dict[str, Callable[..., Problem]] = {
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


def load(source: File, kind: str | None = None, **options: Any) -> Problem:
    """Makes a problem from its name, or reads it from a file of any known kind.

    Args:
        source: `labs:N`, `nk:N,K`, `nk:N,K,SEED`, or a file.
        kind: What the file holds, if it could be two things: "vertex-cover", "clique",
            "independent-set", "maxcut", "qubo", "maxsat", "tsp", "qap", "table" or "line".
        options: For the kind's own `read`: `sequence`, `fitness` and `maximize` for a table, and
            `maximize` and `instance` for a QUBO.

    Returns:
        The problem.

    Examples:
        >>> load("labs:16")
        <LABS of length 16>
    """
    if (
        isinstance(source, str)
        and not os.path.exists(source)
        and (named := re.fullmatch(r"(?i)(labs|nk)(?::|$)(.*)", source))
    ):
        family, parts = named[1].lower(), named[2].split(",")
        if len(parts) not in {"labs": (1,), "nk": (2, 3)}[family] or not all(
            re.fullmatch(r" *[0-9]{1,20} *", p) for p in parts
        ):
            raise ValueError(
                f"cannot read {source!r}: write labs:N, nk:N,K or nk:N,K,SEED, with whole numbers"
            )
        _refuse_unused(options, (), family)
        return (LABS if family == "labs" else NK)(*map(int, parts))
    if kind is not None:
        name = kind.lower().replace("_", "-").replace("max-", "max")
    else:
        name = "table" if options.keys() & {"sequence", "fitness"} else kind_of(source)
    read = READERS[_checks.choice("the kind of problem", name, READERS)]
    _refuse_unused(options, inspect.signature(read).parameters, name)
    try:
        return read(source, **options)
    except FormatError:
        raise
    except ValueError as error:
        raise FormatError(source, None, str(error)) from None


def _refuse_unused(options: Iterable[str], known: Container[str], kind: str) -> None:
    if unused := [name for name in options if name not in known]:
        raise ValueError(f"the option {unused[0]} does not apply to a problem of the kind {kind}")
