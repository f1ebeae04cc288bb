"""Classifies instances by their number of local optima."""

from .classifier import classify

__all__ = ["classify"]
