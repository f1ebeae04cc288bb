"""The multi-start solver."""

from .entry import solve
from .interrupts import Interrupted
from .scipy_starts import minimize

__all__ = ["Interrupted", "minimize", "solve"]
