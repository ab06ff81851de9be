"""The columns that say when and whose each value is, and a tally of the columns not yet used."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from jaxbio.core.errors import InputError
from jaxbio.display.words import listing
from jaxbio.tables import vocabulary
from jaxbio.tables.input_table import InputTable
from jaxbio.tables.notation import is_calendar_year, readings, year_in

_UNNAMED = re.compile(r"|unnamed_\d+|x|x_?1|1|level_0")  # as R and pandas write row numbers


@dataclass
class ValueColumn:
    position: int
    owner: str | None = None  # None where each row names its own
    unit: str = ""
    year: int | None = None  # where years run across
    series: str = ""
    is_index: bool = False  # unless its rows say otherwise
    part: str = vocabulary.TOTAL  # of a catch
    companions: dict[str, int] = field(default_factory=dict)  # its cv, its unit and so on


class Roles:
    """Hands a table's columns out, and keeps what there is to say about them."""

    def __init__(self, table: InputTable) -> None:
        self.table = table
        self.stems = [vocabulary.stem(header) for header in table.headers]
        self.free = list(range(len(table.headers)))
        self.facts: list[str] = []
        self.notes: list[str] = []

    def named(self, names: Iterable[str]) -> list[int]:
        """The free columns that have one of these names, in the order of the names."""
        return [c for name in dict.fromkeys(names) for c in self.free if self.stems[c] == name]

    def chosen(self, columns: Iterable[int]) -> list[int]:
        """Those of `columns` that the user named."""
        return [column for column in columns if self.table.headers[column] in self.table.renamed]

    def take(self, column: int, role: str = "") -> int:
        if column in self.free:
            self.free.remove(column)
            self.facts += [f"{self.quoted([column])} is {role}"] if role else []
        return column

    def only(self, columns: list[int], role: str) -> int:
        """The one column for a role. If there are more, the user is asked."""
        columns = self.chosen(columns) or columns
        if len(columns) > 1:
            first, second = map(self.table.written, columns[:2])
            choice = self.table.hint(f"{role}={columns[0] + 1 if first == second else first}")
            raise InputError(
                f"{self.table.source}: the columns {self.quoted(columns[:2])} both give {role}, "
                f"or could. Say which, as in {choice}."
            )
        return columns[0]

    def quoted(self, columns: Iterable[int], most: int = 12) -> str:
        table = self.table
        names = (
            f"'{table.written(c)}'" if table.headers[c] else f"column {c + 1}" for c in columns
        )
        return listing(names, most)

    def check_no_versions(self, columns: list[int], role: str) -> None:
        """`Nominal CPUE` beside `Standardised CPUE` is not a second index: the user is asked."""
        versions = [c for c in columns if vocabulary.mentions(self.stems[c], vocabulary.VERSIONS)]
        others = [column for column in columns if column not in versions]
        if versions and others:
            self.only([others[0], versions[0]], role)

    def total_among(self, columns: list[int]) -> int | None:
        """The column that is the sum of the others, unless it is named as a gear."""
        values = np.nan_to_num([self.table.numbers(column) for column in columns])
        for column, own in zip(columns, values, strict=True) if len(columns) > 2 else ():
            is_sum = own.any() and np.allclose(2 * own, values.sum(0), rtol=0.01)
            if is_sum and not vocabulary.mentions(self.stems[column], vocabulary.GEARS):
                return column
        return None

    def numeric(self) -> list[int]:
        """The free columns that hold numbers."""
        return [column for column in self.free if self.table.has_numbers(column)]

    def filled(self, column: int) -> list[str]:
        return list(filter(None, self.table.text(column)))

    def holds_labels(self, column: int) -> bool:
        """Whether a column holds words or a few codes, rather than measurements."""
        cells = self.filled(column)
        if not all(map(readings, set(cells))):
            return True
        return all(map(str.isdecimal, cells)) and len(set(cells)) <= max(len(self.table) / 2, 1)

    def counts_rows(self, column: int) -> bool:
        """Whether a column runs 1, 2, 3 or 0, 1, 2."""
        cells = self.table.text(column)
        counts = ([str(start + row) for row in range(len(cells))] for start in (0, 1))
        return len(cells) > 2 and cells in counts

    def year(self) -> int | None:
        """The column that is named as the year, if any."""
        ranks = [self.named(rank) for rank in vocabulary.YEARS]
        found = self.chosen(column for rank in ranks for column in rank)
        found = found or next(filter(None, ranks), [])
        return self.take(self.only(found, "year"), "the year") if found else None

    def unnamed_year(self) -> int:
        """A first column with no name holds the years, unless it may be row numbers."""
        table = self.table
        likely = [c for c in self.free if all(map(is_calendar_year, table.text(c)))]
        years = [year_in(cell) for cell in table.text(0)]
        counts_rows = years[:1] in ([0], [1])
        if not table.columns[0] and (likely[:1] == [0] or not (likely or counts_rows)):
            return self.take(0, "the year")
        example = table.written(likely[0]) if likely else "COLUMN"
        raise InputError(
            f"{table.source}: no column 'year'; the header has {self.quoted(self.free)}. Row "
            f"numbers are not years. Say which column is, as in {table.hint(f'year={example}')}."
        )

    def drop_row_numbers(self, year: int | None) -> None:
        """Set aside the counters that R and pandas write before the first real column."""
        for column in [one for one in self.free if one < (year or 1)]:
            name = self.table.columns[column]
            cells = self.table.text(column)
            if all(map(str.isdecimal, cells)):
                rising = all(a < b for a, b in pairwise(map(int, cells)))
                others = len(self.numeric()) > 1
                if _UNNAMED.fullmatch(name) or (name == "index" and rising and others):
                    self.take(column, "only the row's number")

    def owners(self, is_species: Callable[[str], bool]) -> int | None:
        """The column of species: by its name, or else by what it holds."""
        named = [column for column in self.named(vocabulary.OWNERS) if self._holds_names(column)]
        named = [c for c in named if not (is_species(self.stems[c]) and self.table.has_numbers(c))]
        known = [column for column in named if any(map(is_species, set(self.filled(column))))]
        if named:
            return (self.chosen(named) or known or named)[0]
        if any(map(is_species, self.stems)):
            return None
        return next((c for c in self.free if self._lists_species(c, is_species)), None)

    def _holds_names(self, column: int) -> bool:
        return self.stems[column] == "species" or self.holds_labels(column)

    def _lists_species(self, column: int, is_species: Callable[[str], bool]) -> bool:
        stem = self.stems[column]
        if stem in vocabulary.SERIES or (stem and vocabulary.is_aside(stem)):
            return False
        cells = set(self.table.text(column))
        return (
            "" not in cells and not self.table.has_numbers(column) and any(map(is_species, cells))
        )


def resolves(resolve: Callable[[str], str], name: str) -> bool:
    with suppress(InputError):
        resolve(name)
        return True
    return False
