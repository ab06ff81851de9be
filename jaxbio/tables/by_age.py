"""Tables of values by year and age, such as compositions and weights, in either layout.

long                            wide
series  year  age  value        series  year  age_1  age_2  age_3+
trawl   1990  1    0.31         trawl   1990  0.31   0.44   0.25
"""

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from jaxbio.core.errors import InputError
from jaxbio.core.names import canonical
from jaxbio.display.words import listing
from jaxbio.tables.input_table import warn
from jaxbio.tables.names import match_name
from jaxbio.tables.reader import InputTable, raise_problems, read_table, tell

_SPELLINGS = {
    "year": ("year", "years", "yr"),
    "series": ("series", "survey", "fleet", "gear"),
    "species": ("species", "stock"),
    "age": ("age",),
    "sample_size": ("sample_size", "n", "nsamp", "input_n", "effective_sample_size"),
    "timing": ("timing",),
    "value": ("value", "share", "proportion", "number", "numbers", "count", "weight", "weight_kg"),
}
_AGE = r"(\d+)(?:\.0+)?\s*(\+|[ _]?plus)?"
_AGE_HEADER = re.compile(rf"(?:age|a|x)?[ _.]?{_AGE}", re.IGNORECASE)
_NAMED_AGE_HEADER = re.compile(rf"age[ _.]?{_AGE}", re.IGNORECASE)


@dataclass
class AgeRow:
    """One year of one series. An empty cell is NaN."""

    where: str
    sample_size: float = math.nan
    timing: float = math.nan
    values: dict[int, float] = field(default_factory=dict)

    def note(self, where: str, **given: float) -> list[str]:
        """Take these fields from any of the year's rows, and say where two of them disagree."""
        problems = []
        for name, value in given.items():
            known = getattr(self, name)
            if math.isnan(known):
                setattr(self, name, value)
            elif value != known and not math.isnan(value):
                problems.append(
                    f"{where}: {name} is {value:g}, but {known:g} at another age of that year. "
                    "Give one for the whole sample."
                )
        return problems


@dataclass
class AgeSeries:
    """What a table holds for one survey or fishery, and one species."""

    name: str
    species: str
    rows: dict[int, AgeRow] = field(default_factory=dict)
    plus_group: bool = False
    """Whether its oldest age was written as one, as in `12+`."""

    @property
    def ages(self) -> list[int]:
        """Those that have a value in any year."""
        rows = self.rows.values()
        return sorted({age for row in rows for age, v in row.values.items() if not math.isnan(v)})


def read_by_age(source: Any, species: Collection[str], unnamed: str, topic: str) -> list[AgeSeries]:
    """The series in a table, of some of these `species`.

    One without a name is called `unnamed`. `topic` says what the values are, such as `weights`.
    """
    expect = [name for names in _SPELLINGS.values() for name in names]
    table = read_table(source, expect, topics=[topic], quiet=True)
    years = _whole_years(table)
    names = [canonical(cell) or unnamed for cell in _text(table, "series")]
    owners = _species(table, species)
    sizes, timings = (_numbers(table, name) for name in ("sample_size", "timing"))
    found: dict[tuple[str, str], AgeSeries] = {}
    problems = []
    for row, label, value in _cells(table):
        key = (names[row], owners[row])
        series = found.setdefault(key, AgeSeries(*key))
        year = series.rows.setdefault(years[row], AgeRow(table.where(row)))
        problems += year.note(table.where(row), sample_size=sizes[row], timing=timings[row])
        values = year.values
        age = int(label[1])
        if age in values:
            problems.append(f"{table.where(row)}: {years[row]} is repeated for {key[0]}: keep one.")
        if value < 0:
            problems.append(f"{table.where(row)}: age {age} has {value:g}, which is negative.")
        values[age] = value
        series.plus_group |= bool(label[2])
    raise_problems(problems)
    if not found:
        raise InputError(f"{table.source}: the table has no values.")
    unused = _unused(table)
    if unused:
        warn(table, f"these columns are not used: {listing(unused)}.")
    spans = [f"{one.name} in {min(one.rows)}-{max(one.rows)}" for one in found.values()]
    tell(table, f"{topic} by year", [", ".join(spans)])
    return list(found.values())


def split_by_age(table: InputTable) -> tuple[InputTable, InputTable]:
    """The rows that are of no age in particular, without the columns of ages; and the others."""
    aged = [
        column
        for column, header in enumerate(table.headers)
        if table.columns[column] == "age" or _NAMED_AGE_HEADER.fullmatch(header)
    ]
    cells = [table.text(column) for column in aged]
    has_age = [any(column[row] for column in cells) for row in range(len(table))]
    sizes = _column(table, "sample_size")
    plain = [c for c, name in enumerate(table.columns) if c not in aged and name != sizes]
    every = range(len(table.headers))
    return _part(table, [not one for one in has_age], plain), _part(table, has_age, every)


def _part(table: InputTable, rows: Sequence[bool], columns: Sequence[int]) -> InputTable:
    kept = [index for index, keep in enumerate(rows) if keep]
    return replace(
        table,
        headers=tuple(table.headers[column] for column in columns),
        rows=tuple(tuple(table.rows[row][column] for column in columns) for row in kept),
        lines=tuple(table.lines[row] for row in kept),
    )


def _cells(table: InputTable) -> list[tuple[int, re.Match[str], float]]:
    """Each value, with its row and its age as it was written."""
    if "age" not in table.columns:
        matches = enumerate(map(_AGE_HEADER.fullmatch, table.headers))
        labels = {column: label for column, label in matches if label}
        if not labels:
            raise InputError(
                f"{table.source}: no ages are given. Have a column called age, or one for each "
                "age: age_1, age_2 and so on."
            )
        return [
            (row, label, value)
            for column, label in labels.items()
            for row, value in enumerate(table.numbers(column).tolist())
        ]
    values = table.numbers(_column(table, "value") or "value").tolist()
    cells = []
    for row, cell in enumerate(table.text("age")):
        label = re.fullmatch(_AGE, cell)
        if label is None:
            raise InputError(f"{table.where(row, 'age')}: '{cell}' is not a whole number of years.")
        cells.append((row, label, values[row]))
    return cells


def _unused(table: InputTable) -> list[str]:
    """The headers of the columns that hold something, and are none that `read_by_age` knows."""
    long = "age" in table.columns
    known = {_column(table, name) for name in _SPELLINGS if long or name != "value"}
    return [
        table.written(column)
        for column, header in enumerate(table.headers)
        if table.columns[column] not in (*known, *table.picked)
        and (long or not _AGE_HEADER.fullmatch(header))
        and any(table.text(column))
    ]


def _whole_years(table: InputTable) -> list[int]:
    column = _column(table, "year") or "year"
    years = table.numbers(column).tolist()
    raise_problems(
        [
            f"{table.where(row, column)}: give the year as a whole number, such as 1990."
            for row, year in enumerate(years)
            if not year.is_integer()
        ]
    )
    return [int(year) for year in years]


def _species(table: InputTable, species: Collection[str]) -> list[str]:
    cells = _text(table, "species")
    if not all(cells) and len(species) > 1:
        raise InputError(f"{table.source}: several species have ages: add a column called species.")
    return [
        match_name(cell or next(iter(species)), species, "species with ages", table.where(row))
        for row, cell in enumerate(cells)
    ]


def _column(table: InputTable, name: str) -> str | None:
    return next((one for one in _SPELLINGS[name] if one in table.columns), None)


def _text(table: InputTable, name: str) -> list[str]:
    column = _column(table, name)
    return [""] * len(table) if column is None else table.text(column)


def _numbers(table: InputTable, name: str) -> list[float]:
    column = _column(table, name)
    return [math.nan] * len(table) if column is None else table.numbers(column).tolist()
