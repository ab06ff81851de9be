"""Tables of values by year and species, in whichever layout they come.

long                      wide                 years across
year  species  catch      year  cod  capelin   species  1950  1951
1950  cod      732        1950  732  11        cod      732   827
"""

import math
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

from jaxbio.core.errors import InputError, located
from jaxbio.core.limits import MAX_YEARS
from jaxbio.core.model import Model
from jaxbio.core.names import canonical
from jaxbio.tables.names import match_name
from jaxbio.tables.notation import readings, split_unit, tonnes_in, without_unit
from jaxbio.tables.reader import InputTable, Key, raise_problems, read_table

_SPELLINGS = {
    "year": ("year", "years", "yr"),
    "species": ("species", "name", "stock", "group", "taxon", "parameter"),
    "series": ("series", "survey"),
}
# fmt: off
_ASIDES = (
    "total", "sum", "id", "row", "note", "notes", "comment", "comments", "source", "unit", "units",
    "flag", "inferred", "cv", "sd", "se", "lower", "upper",
)
# fmt: on
_NOT_MASS = {"", "index", "relative", "population"}


@dataclass(frozen=True)
class Entry:
    """One value of a table."""

    year: int
    species: str
    value: float
    tonnes: float | None  # in one unit of `value`, where the table names a unit
    where: str
    extra: dict[str, Any]  # the other columns asked for: "" or NaN where they are absent


def read_yearly(
    source: Any,
    model: Model,
    values: Sequence[str] = ("value",),
    text: Collection[str] = (),
    numbers: Collection[str] = (),
    resolve: Callable[[str], str] | None = None,
) -> list[Entry]:
    """The values that a table gives, by year.

    Args:
        source: A file or a data frame.
        model: Names the species.
        values: What the long layout's column of values may be called.
        text: Other columns to keep as text. They tell apart two values for one species and year.
        numbers: Other columns to keep as numbers. In the wide layout, `cod_cv` is the cv of `cod`.
        resolve: Turns a name as written into the model's, for names other than species.
    """
    expect = [*_SPELLINGS["year"], *_SPELLINGS["species"], *values, *text, *numbers]
    table = read_table(source, [*expect, *map(canonical, model.species)])
    reader = _Reader(
        table, resolve or (lambda name: match_name(name, model.species)), text, numbers
    )
    entries = list(reader.entries(values, model.species))
    first: dict[tuple[Any, ...], Entry] = {}
    for entry in entries:
        key = (entry.year, entry.species, *(canonical(entry.extra[name]) for name in text))
        earlier = first.setdefault(key, entry)
        if earlier is not entry:
            reader.problems.append(
                f"{entry.where}: the year {entry.year} is repeated for {entry.species} (also at "
                f"{earlier.where.removeprefix(f'{table.source}, ')}): keep one."
            )
    raise_problems(reader.problems)
    if not entries:
        raise InputError(f"{table.source}: the table has no values.")
    return sorted(entries, key=lambda entry: (entry.year, entry.species))


class _Reader:
    """Reads the entries that it can, and keeps a list of what stopped the others."""

    def __init__(
        self,
        table: InputTable,
        resolve: Callable[[str], str],
        text: Collection[str],
        numbers: Collection[str],
    ) -> None:
        self.table = table
        self.resolve = cache(resolve)
        self.text = text
        self.numbers = numbers
        self.problems: list[str] = []

    def entries(self, values: Sequence[str], species: Sequence[str]) -> Iterator[Entry]:
        table = self.table
        year = self._column("year")
        names = self._column("species")
        across = {i: y for i, name in enumerate(table.headers) if (y := _year(name)) is not None}
        if year is None and names is not None and across:
            named = self._names(names)
            for column, one in across.items():
                yield from self._values(column, [one] * len(table), named, None)
            return
        if year is None:
            year = table.position("" if table.columns[0] == "" else "year")
        years = self._years(year)
        value = table.find(*values)
        if names is not None:
            column, tonnes = value or (table.position(values[0]), None)
            yield from self._values(column, years, self._names(names), tonnes)
        elif value and len(species) == 1:
            yield from self._values(value[0], years, [species[0]] * len(table), value[1])
        elif value:
            raise InputError(
                f"{table.source}: whose {value[0]} is this? Add a column called species, or name "
                "each column of values after its species."
            )
        else:
            yield from self._wide(table.position(year), years, values)

    def _wide(self, year: int, years: list[int | None], values: Sequence[str]) -> Iterator[Entry]:
        """A column of numbers must be a species', so that a misspelt one is never passed over."""
        table = self.table
        extras = (*self.text, *self.numbers)
        asides = re.compile(rf"(.+_)?({'|'.join((*_ASIDES, *extras))})|unnamed_\d+|")
        for column, header in enumerate(table.headers):
            if column == year or table.columns[column] in map(self._column, extras):
                continue
            try:
                name, tonnes = self._owner(column, values)
            except InputError as error:
                aside = asides.fullmatch(without_unit(header))
                if not aside and any(map(readings, table.text(column))):
                    self.problems.append(f"{table.source}, column {header}: {error}")
            else:
                yield from self._values(column, years, [name] * len(table), tonnes, f"{name}_")

    def _owner(self, column: int, values: Sequence[str]) -> tuple[str, float | None]:
        """The species and the unit of a column such as `cod`, `cod_kt` or `Cod catch (kt)`."""
        header = self.table.headers[column]
        with suppress(InputError):
            return self.resolve(header), None
        name, unit = split_unit(header)
        words = "|".join(values)
        name = re.sub(rf"^({words})[ _]|[ _]({words})$", "", name, flags=re.IGNORECASE)
        return self.resolve(name), tonnes_in(unit)

    def _values(
        self,
        column: Key,
        years: Sequence[int | None],
        names: Sequence[str | None],
        tonnes: float | None,
        prefix: str = "",
    ) -> Iterator[Entry]:
        table = self.table
        cells = self.table.text(column)
        extra = {name: self._text(name, prefix) for name in self.text}
        extra |= {name: self._numbers(self._column(name, prefix)) for name in self.numbers}
        units = self._text("unit") if "unit" in table.columns else self._text("units")
        for row, value in enumerate(self._numbers(column)):
            year = years[row]
            name = names[row]
            where = table.where(row, column)
            if math.isnan(value) or year is None or name is None:
                continue
            try:
                with located(where):
                    if cells[row].endswith("%"):
                        raise InputError(f"'{cells[row]}' is a percentage: give the amount.")
                    size = _unit(units[row], tonnes)
            except InputError as error:
                self.problems += error.problems
            else:
                yield Entry(year, name, value, size, where, {k: v[row] for k, v in extra.items()})

    def _column(self, name: str, prefix: str = "") -> str | None:
        spellings = (canonical(prefix + name), *_SPELLINGS.get(name, ()), name)
        return next((one for one in spellings if one in self.table.columns), None)

    def _text(self, name: str, prefix: str = "") -> list[str]:
        column = self._column(name, prefix)
        return [""] * len(self.table) if column is None else self.table.text(column)

    def _numbers(self, column: Key | None) -> list[float]:
        try:
            if column is not None:
                return self.table.numbers(column).tolist()
        except InputError as error:
            self.problems += error.problems
        return [math.nan] * len(self.table)

    def _years(self, column: Key) -> list[int | None]:
        cells = self.table.text(column)
        years = [_year(cell) for cell in cells]
        for row in (row for row, year in enumerate(years) if year is None):
            fault = f"'{cells[row][:60]}' is not a year" if cells[row] else "the year is missing"
            self.problems.append(
                f"{self.table.where(row, column)}: {fault}; give a whole number, such as 1990."
            )
        return years

    def _names(self, column: Key) -> list[str | None]:
        cells = self.table.text(column)
        names = {}
        for row, cell in enumerate(cells):
            if cell not in names:
                try:
                    names[cell] = self.resolve(cell)
                except InputError as error:
                    names[cell], fault = None, error if cell else "the name is missing."
                    self.problems.append(f"{self.table.where(row, column)}: {fault}")
        return [names[cell] for cell in cells]


def _year(cell: str) -> int | None:
    """`1990`, `1990.0`, `1,990` or New Year's Day, as a spreadsheet may have it."""
    values = readings(re.sub(r"-01-01([ T]00:00:00)?$", "", cell)).values()
    whole = {value for value in values if value.is_integer() and abs(value) <= MAX_YEARS}
    return int(whole.pop()) if len(whole) == 1 and not cell.endswith("%") else None


def _unit(cell: str, of_column: float | None) -> float | None:
    """The tonnes in a value's unit, from its row's `unit` cell or its column's name."""
    if canonical(cell) in _NOT_MASS:
        return of_column
    tonnes = tonnes_in(cell)
    if tonnes is None:
        raise InputError(f"the unit '{cell}' is not known: use kg, t, kt or Mt, or leave it empty.")
    if of_column not in (None, tonnes):
        raise InputError(f"the unit '{cell}' is not the one in the column's name: keep one.")
    return tonnes
