"""Numbers and names as a reader would say them."""

import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

MISSING = "\N{EN DASH}"


def number(value: Any, digits: int = 3) -> str:
    """`1,240,000`, `0.0512` or `3.1e-09`, to `digits` significant figures."""
    value = float(value)
    if not math.isfinite(value):
        return MISSING
    rounded = float(f"{value:.{digits}g}") + 0.0
    return f"{rounded:,.0f}" if 10 ** (digits - 1) <= abs(rounded) < 1e12 else f"{rounded:g}"


def amount(value: Any, unit: str = "") -> str:
    """`1.24 million t`, for use in a sentence."""
    value = float(value)
    for size, word in ((1e9, "billion"), (1e6, "million")):
        if size <= abs(value) < 1e12:
            return f"{number(value / size)} {word} {unit}".strip()
    return f"{number(value)} {unit}".strip()


def short(value: float, _position: Any = None) -> str:
    """A tick's label: `1.2M`, `350k`, `0.05`."""
    for size, suffix in ((1e9, "bn"), (1e6, "M"), (1e3, "k")):
        if max(size, 1e4) <= abs(value) < 1e13:
            return f"{value / size:.6g}{suffix}"
    return f"{value:.6g}"


def percent(share: Any, *, signed: bool = False) -> str:
    """`7.6%` or `54%`, from a share."""
    value = round(100 * float(share), 1) + 0.0
    if not math.isfinite(value):
        return MISSING
    sign = "+" if signed and value else ""
    return f"{value:{sign},.{1 if 0 < abs(value) < 10 or 99 < abs(value) < 100 else 0}f}%"


def label(name: str) -> str:
    """`sea_lion` as `sea lion`."""
    return name.replace("_", " ")


def listing(items: Iterable[str], most: int = 6) -> str:
    """`a, b and c`; a long list ends in `and 12 more`."""
    items = list(items)
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def counted(count: int, noun: str) -> str:
    """`1 year`, `30 years`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def cell(value: Any) -> str:
    """A table's cell. Integers are left as they are, because most are years."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return str(value)
    if isinstance(value, Real):
        return number(value, 4)
    return "" if value is None else str(value)
