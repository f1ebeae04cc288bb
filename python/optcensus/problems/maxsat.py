"""SAT and weighted MaxSAT."""

from collections.abc import Iterable
from typing import Any, Self

from .. import _checks, _native
from ..census.notes import BrokenClauses, Note
from ..readers.sat import read_cnf
from ..readers.text import MAX_VARIABLES, File
from .base import OverBits


class MaxSAT(OverBits):
    """Minimise the weight of the unsatisfied clauses, so that 0 means satisfied.

    Args:
        clauses: Lists of literals, which are numbered from 1, and negative when negated.
        weights: Whole, and by default 1. `None` makes a clause hard: it then weighs 1 more than all soft
            clauses together.
        variables: By default the highest that a clause names.
    """

    def __init__(
        self,
        clauses: Iterable[Iterable[int]],
        weights: Iterable[int | None] | None = None,
        variables: int | None = None,
    ) -> None:
        literals = [
            [_checks.whole("a literal", x, -MAX_VARIABLES, MAX_VARIABLES) for x in clause]
            for clause in clauses
        ]
        given = [1] * len(literals) if weights is None else list(weights)
        if len(given) != len(literals):
            raise ValueError(f"there are {len(literals)} clauses but {len(given)} weights")
        soft = [None if weight is None else _checks.whole("a weight", weight, 0, 2**64) for weight in given]
        self.hard_weight = 1 + sum(filter(None, soft))
        self._clauses = [
            (self.hard_weight if w is None else w, clause) for w, clause in zip(soft, literals, strict=True)
        ]
        largest = max((abs(x) for clause in literals for x in clause), default=0)
        self.variables = _checks.whole(
            "variables", largest if variables is None else variables, 1, MAX_VARIABLES
        )
        self._title = f"MaxSAT with {self.variables:,} variables and {len(literals):,} clauses"
        self._landscape()

    @classmethod
    def read(cls, path: File) -> Self:
        """From DIMACS CNF, or WCNF in the old or the 2022 style.

        Args:
            path: The file, which may be compressed.

        Returns:
            The problem.
        """
        return cls(*read_cnf(path))

    def _notes(self, value: float) -> list[Note]:
        broken = int(value) // self.hard_weight
        return [BrokenClauses(broken)] if broken else []

    def _data(self) -> tuple[Any, ...]:
        return self.variables, self._clauses

    def _build(self) -> _native.Landscape:
        return _native.Landscape.maxsat(*self._data())
