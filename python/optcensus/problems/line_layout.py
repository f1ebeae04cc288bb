"""Machines and buffers, and their reduction to nested serial and parallel sections."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .. import _checks

MAX_MACHINES = 100
MAX_CAPACITY = 100_000
_TIMES = (1e-9, 1e12)

Section = tuple[Any, ...]


@dataclass(frozen=True)
class Machine:
    """One machine of a line. Its times may be in any one unit.

    If no machine names a buffer, machines and buffers alternate in the order given.

    Args:
        name: It must be unique in the line.
        processing_time: For one part.
        mean_time_to_failure: Infinite for a machine that never fails.
        mean_time_to_repair: After each failure.
        source: The buffer that it takes from. `None` is the line's input.
        target: The buffer that it gives to. `None` is the line's output.
    """

    name: str
    processing_time: float
    mean_time_to_failure: float
    mean_time_to_repair: float
    source: str | None = None
    target: str | None = None

    def __post_init__(self) -> None:
        for field in ("processing_time", "mean_time_to_failure", "mean_time_to_repair"):
            if not (field == "mean_time_to_failure" and self.mean_time_to_failure == math.inf):
                vars(self)[field] = _checks.real(
                    f"{field} of machine {self.name}", getattr(self, field), *_TIMES
                )


@dataclass(frozen=True)
class Buffer:
    """A store between machines, whose capacity is to be chosen.

    Args:
        name: It must be unique in the line.
        max_capacity: The most parts that it may be built for.
        holding_cost: For each part and unit of time.
        capacity_cost: For each place built.
    """

    name: str
    max_capacity: int
    holding_cost: float = 0.0
    capacity_cost: float = 0.0

    def __post_init__(self) -> None:
        vars(self)["max_capacity"] = _checks.whole(
            f"max_capacity of buffer {self.name}", self.max_capacity, 0, MAX_CAPACITY
        )
        for field in ("holding_cost", "capacity_cost"):
            vars(self)[field] = _checks.real(f"{field} of buffer {self.name}", getattr(self, field), 0, 1e30)


def reduce(machines: Sequence[Machine], buffers: Sequence[Buffer]) -> Section:
    """Merges arcs that share both ends, and joins those through a buffer that has no others."""
    arcs = _arcs(machines, buffers)
    left = set(range(len(buffers)))
    while len(arcs) > 1 or left:
        between: dict[tuple[int, int], list[Section]] = {}
        for source, target, section in arcs:
            between.setdefault((source, target), []).extend(
                section[1] if section[0] == "parallel" else [section]
            )
        arcs = [
            (*ends, parts[0] if len(parts) == 1 else ("parallel", parts)) for ends, parts in between.items()
        ]
        for buffer in sorted(left):
            into = [arc for arc in arcs if arc[1] == buffer]
            out_of = [arc for arc in arcs if arc[0] == buffer]
            if len(into) == len(out_of) == 1 and into[0][0] not in (buffer, out_of[0][1]):
                (first, before), (second, after) = _series(into[0][2]), _series(out_of[0][2])
                arcs = [arc for arc in arcs if buffer not in arc[:2]]
                arcs.append((into[0][0], out_of[0][1], ("series", first + second, [*before, buffer, *after])))
                left.remove(buffer)
                break
        else:
            if left:
                names = ", ".join(buffers[buffer].name for buffer in sorted(left))
                raise ValueError(
                    f"the line is not series-parallel: paths cross or loop at the buffers {names}"
                )
    return arcs[0][2]


def _series(section: Section) -> tuple[list[Section], list[int]]:
    return (section[1], section[2]) if section[0] == "series" else ([section], [])


def _arcs(machines: Sequence[Machine], buffers: Sequence[Buffer]) -> list[tuple[int, int, Section]]:
    """Buffers are numbered from 0. The input is -1, and the output is one past the last."""
    if not 2 <= len(machines) <= MAX_MACHINES or not 1 <= len(buffers) < MAX_MACHINES:
        raise ValueError(f"a line needs 2 to {MAX_MACHINES} machines, and a buffer")
    for kind, names in (("machines", [m.name for m in machines]), ("buffers", [b.name for b in buffers])):
        for name in names:
            if not isinstance(name, str) or names.count(name) > 1:
                raise ValueError(f"the {kind} need different names, as text, but one is {name!r}")
    sections = [
        ("machine", (m.processing_time, m.mean_time_to_failure, m.mean_time_to_repair)) for m in machines
    ]
    if all(m.source is None and m.target is None for m in machines):
        if len(machines) != len(buffers) + 1:
            raise ValueError(
                f"{len(machines)} machines in series need {len(machines) - 1} buffers, not {len(buffers)}"
            )
        return [(index - 1, index, section) for index, section in enumerate(sections)]

    numbers = {buffer.name: number for number, buffer in enumerate(buffers)}

    def find(machine: Machine, name: str | None, default: int) -> int:
        if name is not None and not (isinstance(name, str) and name in numbers):
            raise ValueError(
                f"machine {machine.name} names the buffer {name!r}, which the line does not have"
            )
        return default if name is None else numbers[name]

    arcs = [
        (find(m, m.source, -1), find(m, m.target, len(buffers)), s)
        for m, s in zip(machines, sections, strict=True)
    ]
    for index, buffer in enumerate(buffers):
        for end, verb in ((1, "fills"), (0, "empties")):
            if all(arc[end] != index for arc in arcs):
                raise ValueError(f"no machine {verb} the buffer {buffer.name}")
    return arcs
