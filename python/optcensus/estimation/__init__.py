"""Offline estimation from a log of runs."""

from .analysis import estimate

__all__ = ["estimate"]
