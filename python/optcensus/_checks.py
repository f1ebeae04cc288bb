"""Checks on arguments, with errors that name them."""

import math
import numbers
import os
import reprlib
import secrets
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

MAX_RUNS = 10**12
MAX_WORKERS = 1024


def whole(name: str, value: Any, low: int = 0, high: int = MAX_RUNS) -> int:
    """`value` as an int. A float such as 1e6 will do."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a whole number, not {reprlib.repr(value)}")
    number: Any = value
    if not low <= number <= high or number != int(number):
        shown = "a number that large" if abs(number) > 1e30 else number
        raise ValueError(f"{name} must be a whole number from {low:,} to {high:,}, not {shown}")
    return int(number)


def real(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """`value` as a finite float within the limits."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {reprlib.repr(value)}")
    number: Any = value
    if not abs(number) < 1e308:
        raise ValueError(f"{name} must be finite")
    if not low <= number <= high:
        limits = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:.12g}"
        raise ValueError(f"{name} must be {limits}, not {number}")
    return float(number)


def confidence(value: Any) -> float:
    if not 0 < real("confidence", value) < 1:
        raise ValueError(f"confidence must lie strictly between 0 and 1, such as 0.95, not {value}")
    if not 1e-6 <= value <= 1 - 1e-12:
        raise ValueError(f"confidence can be from 0.000001 to 0.999999999999 (twelve nines), not {value}")
    # Going through the text keeps a float32's 0.95 the decimal that was typed.
    return float(str(value)) if hasattr(value, "dtype") else float(value)


def choice(name: str, value: Any, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(options)}, not {reprlib.repr(value)}")
    return value


def seed(value: int | None) -> int:
    """The seed given, or a fresh one that is short enough to retype."""
    return secrets.randbits(32) if value is None else whole("seed", value, 0, 2**64 - 1)


def workers(value: int | None) -> int:
    if value is not None:
        return whole("workers", value, 1, MAX_WORKERS)
    affinity = getattr(os, "sched_getaffinity", None)
    return min(MAX_WORKERS, len(affinity(0)) if affinity else os.cpu_count() or 1)


def executor(value: Any) -> None:
    if value is not None and not hasattr(value, "submit"):
        raise TypeError("executor must be a concurrent.futures.Executor or a Dask Client")


@contextmanager
def extra(name: str) -> Iterator[None]:
    """Turns a failed import into the command that mends it."""
    try:
        yield
    except ModuleNotFoundError as error:
        message = f'this needs the {name} extra. In the optcensus checkout, run: pip install ".[{name}]"'
        raise ModuleNotFoundError(f"{error.name} is missing: {message}", name=error.name) from None
