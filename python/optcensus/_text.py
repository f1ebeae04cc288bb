"""Numbers and foreign text, as people should read them."""

import math
import re
from collections.abc import Iterable, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def safe(text: object, limit: int = 2000) -> str:
    """One line that cannot steer a terminal."""
    line = _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), str(text))
    return line if len(line) <= limit else line[: limit - 3] + "..."


def number(value: float) -> str:
    if isinstance(value, int) or (abs(value) < 1e15 and value == int(value)):
        return f"{int(value):,}"
    return f"{value:.10g}"


def rounded_up(size: float) -> str:
    """To three digits, so that a margin is never shown as narrower than it is."""
    return number(float(Context(prec=3, rounding=ROUND_CEILING).create_decimal(f"{size:.12g}")))


def roughly(value: float) -> str:
    return number(float(f"{value:.2g}")) if value < 1e12 else f"{value:.1e}"


def duration(seconds: float) -> str:
    """Roughly, in the largest unit of which it has two."""
    units = [("year", 365.25 * 86400), ("day", 86400), ("hour", 3600), ("minute", 60)]
    name, size = next(((name, size) for name, size in units if seconds >= 2 * size), ("second", 1))
    amount = roughly(seconds / size)
    return f"{amount} {name}" if amount == "1" else f"{amount} {name}s"


def magnitude(count: float | Decimal, direction: int = 0) -> str:
    """To three digits. A limit is rounded outwards: down for -1, up for 1."""
    rounding = {-1: ROUND_FLOOR, 0: None, 1: ROUND_CEILING}[direction]
    value = Context(prec=3, rounding=rounding, Emax=10**9).create_decimal(count)
    return f"{value.to_integral_value(rounding):,f}" if count < 10**9 else f"{value:.2e}".replace("e+", "e")


def power_of_ten(log10: float) -> Decimal:
    """It may be too large for a float."""
    return Context(Emax=10**9).power(10, Decimal(log10))


def percent(share: float) -> str:
    """Every digit is kept, so that a bound is never rounded the wrong way."""
    return f"{(Decimal(repr(share)) * 100).normalize():f}%" if math.isfinite(share) else "?"


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def aligned(lines: Iterable[tuple[str, str]]) -> str:
    lines = list(lines)
    width = max(len(label) for label, _ in lines) + 2
    return "\n".join(f"{label:<{width}}{text}" for label, text in lines)


def columns(rows: Sequence[Sequence[str]]) -> str:
    cells = [[safe(cell, 200) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
