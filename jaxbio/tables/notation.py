"""Numbers and units as people write them.

`1.234,5` can only have a decimal comma, and `0.25` only a decimal point. `1,234` can have either,
so it is read as the numbers around it are, and refused where they do not settle it.
"""

import re
from collections.abc import Iterable
from typing import Literal

from jaxbio.core.errors import InputError
from jaxbio.core.names import canonical

Mark = Literal[".", ","]
"""A decimal mark."""


class Exact(str):
    """The text of a number that was stored as a number, and so says nothing about notation."""


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    mark = re.escape(mark)
    plain = rf"(?:\d+{mark}?\d*|{mark}\d+)(?:[eE][+-]?\d+)?"
    grouped = rf"[1-9]\d{{0,2}}(?P<by>[{group} '])\d{{3}}(?:(?P=by)\d{{3}})*(?:{mark}\d*)?"
    return re.compile(rf"[+-]?(?:{plain}|{grouped})", re.ASCII)


_PATTERNS: dict[Mark, re.Pattern[str]] = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_PLAIN_SIGNS = str.maketrans("\u2212\u2013\u2019\u00a0\u202f\u2009", "--'   ")
_LONGEST = 400  # characters; any float fits, written out in full


def readings(cell: str) -> dict[Mark, float]:
    """The value of a cell under each decimal mark that fits it. Empty if it is not a number."""
    if isinstance(cell, Exact):
        return dict.fromkeys(_PATTERNS, float(cell))
    text = cell.translate(_PLAIN_SIGNS).removeprefix("'")
    percent = text.endswith("%")
    text = text.removesuffix("%").rstrip()
    values: dict[Mark, float] = {}
    for mark, pattern in _PATTERNS.items():
        if len(text) <= _LONGEST and (match := pattern.fullmatch(text)):
            digits = text.replace(match["by"], "") if match["by"] else text
            values[mark] = float(digits.replace(",", ".")) / (100 if percent else 1)
    return values


def marks_shown(cells: Iterable[str]) -> dict[Mark, str]:
    """The decimal marks that these cells prove to be in use, each with the first that does."""
    shown: dict[Mark, str] = {}
    for cell in cells:
        if ("." in cell or "," in cell) and len(values := readings(cell)) == 1:
            shown.setdefault(next(iter(values)), cell)
    return shown


_TONNES = {
    spelling: size
    for size, spellings in {
        1e-6: "g grams",
        1e-3: "kg kilograms",
        1.0: "t tonne tonnes metric_tons metric_tonnes",
        1e3: "kt kilotonnes thousand_t thousand_tonnes 1000_t 1000_tonnes 1000t",
        1e6: "mt megatonnes million_t million_tonnes",
    }.items()
    for spelling in spellings.split()
}
_UNITS = "|".join(_TONNES).replace("_", r"[\W_]{1,3}")
_SUFFIX = re.compile(rf"(?<=[^\W_])(?:[ _]in)?[\W_]{{1,4}}({_UNITS})[\W_]{{0,4}}$", re.IGNORECASE)


def split_unit(name: str) -> tuple[str, str]:
    """`Catch (kt)` is `Catch` and `kt`. The unit is empty unless it is one of mass."""
    match = _SUFFIX.search(name)
    return (name[: match.start()], match[1]) if match else (name, "")


def without_unit(name: str) -> str:
    """`Catch (kt)` is `catch`."""
    return canonical(split_unit(name)[0])


def tonnes_in(unit: str) -> float | None:
    """The tonnes in one `unit`, or None if it is not a unit of mass."""
    if canonical(unit) == "mt" and "Mt" not in unit:
        raise InputError(
            f"'{unit}' could be metric tonnes or million tonnes: write t, or Mt with a capital M."
        )
    return _TONNES.get(canonical(unit))
