"""The census: identity decides which optimum a run reached, and the counts give a result."""

from .core import Census, CensusWarning
from .identity import Tolerance
from .result import Result

__all__ = ["Census", "CensusWarning", "Result", "Tolerance"]
