"""Which of several solvers gives the better result in the same time."""

from .entry import compare
from .result import Comparison

__all__ = ["Comparison", "compare"]
