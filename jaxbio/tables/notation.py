"""Numbers and units as people write them.

`1.234,5` can only have a decimal comma, and `0.25` only a decimal point. `1,234` can have either,
so it is read as the numbers around it are, and refused where they do not settle it.
"""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from typing import Literal

from jaxbio.core.errors import InputError
from jaxbio.core.limits import MAX_YEARS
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
_CALENDAR = (1500, 2500)
_LONGEST = 400  # characters; any float fits, written out in full


def readings(cell: str) -> dict[Mark, float]:
    """The value of a cell under each decimal mark that fits it. Empty if it is not a number."""
    if isinstance(cell, Exact):
        return dict.fromkeys(_PATTERNS, float(cell))
    text = cell.translate(_PLAIN_SIGNS).removeprefix("'").rstrip("*")  # marks a footnote
    percent = text.endswith("%")
    text = text.removesuffix("%").rstrip()
    values: dict[Mark, float] = {}
    for mark, pattern in _PATTERNS.items():
        match = pattern.fullmatch(text) if len(text) <= _LONGEST else None
        if match:
            digits = text.replace(match["by"], "") if match["by"] else text
            values[mark] = float(digits.replace(",", ".")) / (100 if percent else 1)
    return values


def marks_shown(cells: Iterable[str]) -> dict[Mark, str]:
    """The decimal marks that these cells prove to be in use, each with the first that does."""
    shown: dict[Mark, str] = {}
    for cell in cells:
        values = readings(cell) if "." in cell or "," in cell else {}
        if len(values) == 1:
            shown.setdefault(next(iter(values)), cell)
    return shown


def _spelt(sizes: dict[float, str]) -> dict[str, float]:
    return {spelling: size for size, text in sizes.items() for spelling in text.split()}


_TONNES = _spelt(
    {
        1e-6: "g grams",
        0.45359237e-3: "lb lbs pounds",
        1e-3: "kg kilograms",
        1.0: "t tonne tonnes metric_tons metric_tonnes tonnes_live_weight q_tlw",
        1e3: "kt kilotonnes",
        1e6: "mt megatonnes",
    }
)
_MULTIPLES = _spelt(
    {
        1e3: "thousand thousands thousands_of 1000 000 x1000 x_1000 10_3 10\N{SUPERSCRIPT THREE}",
        1e6: "million millions millions_of 10_6 10\N{SUPERSCRIPT SIX}",
    }
)
_ANY_MULTIPLE = "|".join(_MULTIPLES)
_ANY_MASS = "|".join(_TONNES)
_UNIT = re.compile(f"(?:({_ANY_MULTIPLE})_?)?({_ANY_MASS})")
_UNITS = f"(?:(?:{_ANY_MULTIPLE})(?:_)?)?(?:{_ANY_MASS})".replace("_", r"[\W_]{1,3}")
_GAP = r"(?:[ _]in)?[\W_]{1,4}|(?-i:(?<=[a-z])(?=[A-Z][a-z]))"  # the second as in CatchKg
_SUFFIX = re.compile(rf"(?<=[^\W_])(?:{_GAP})({_UNITS})[\W_]{{0,4}}$", re.IGNORECASE)
_IN_TITLE = re.compile(
    rf"(?:^|; |[(\[]|\bin |\bunits?[:;] ?)[ ']*({_UNITS})(?=\s*(?:\.?$|[)\],;]|by |from |\d{{4}}))",
    re.IGNORECASE,
)


def is_unit(text: str) -> bool:
    """Whether all of `text` is a unit of mass."""
    return bool(_UNIT.fullmatch(canonical(text)))


def unit_in_title(title: str) -> str:
    """The one unit of mass that a title such as `Landings in kt, 1990-2020` names, if any."""
    found = set(_IN_TITLE.findall(title)) - {"g", "G", "T"}  # more likely initials, or footnotes
    return found.pop() if len(found) == 1 else ""


def split_unit(name: str) -> tuple[str, str]:
    """`Catch (kt)` is `Catch` and `kt`. The unit is empty unless it is one of mass."""
    match = _SUFFIX.search(name)
    return (name[: match.start()], match[1]) if match else (name, "")


def without_unit(name: str) -> str:
    """`Catch (kt)` is `catch`."""
    return canonical(split_unit(name)[0])


def tonnes_in(unit: str) -> float | None:
    """The tonnes in one `unit`, or None if it is not a unit of mass."""
    found = _UNIT.fullmatch(canonical(unit))
    if not found:
        return None
    multiple, mass = found.groups()
    if multiple:  # nobody counts in thousands of megatonnes
        return _MULTIPLES[multiple] * _TONNES["t" if mass == "mt" else mass]
    if mass == "mt" and "Mt" not in unit:
        raise InputError(
            f"'{unit}' could be metric tonnes or million tonnes: write t, or Mt with a capital M."
        )
    return _TONNES[mass]


def year_in(cell: str) -> float | None:
    """The year in `1990`, `1,990`, `1990.75`, `1990-10-01`, `X1990`, `[1990]` or `1990 (a)`."""
    with suppress(ValueError):
        if cell[4:5] == "-" and cell[7:8] == "-":
            day = datetime.fromisoformat(cell)
            return day.year + round((day.timetuple().tm_yday - 1) / 366, 3)
    marked = re.fullmatch(r"[XxYy\[]?(\d{4})\]? ?(\*+|\([^\W\d]{1,12}\.?\))?", cell)
    values = {float(marked[1])} if marked else set(readings(cell).values())
    values = {value for value in values if value.is_integer()} or values
    if len(values) != 1 or cell.endswith("%"):
        return None
    year = values.pop()
    return year if abs(year) <= MAX_YEARS else None


def is_calendar_year(cell: str) -> bool:
    """Whether a cell could be a year of real data, as a row's number could not."""
    first, last = _CALENDAR
    return first <= (year_in(cell) or fishing_year_in(cell) or 0) <= last


def fishing_year_in(cell: str) -> float | None:
    """The first year of `1993/94` or `1993-1994`."""
    found = re.fullmatch(r"(\d{4})[/\-\N{EN DASH}](\d\d|\d{4})\*?", cell)
    return float(found[1]) if found and str(int(found[1]) + 1).endswith(found[2]) else None


def cell_of(value: float) -> str:
    """A computed number as a cell of a table. NaN is a gap."""
    return "" if math.isnan(value) else Exact(float(value))
