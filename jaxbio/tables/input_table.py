"""A table that a user gave. Every error names the file, the row and the column."""

import logging
import math
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from jaxtyping import Float

from jaxbio.core.errors import InputError, located
from jaxbio.core.names import canonical
from jaxbio.tables.notation import Mark, marks_shown, readings, split_unit, tonnes_in, without_unit

Key = str | int
"""A column's canonical name, or its position."""

_MISSING = {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null"}
_DASHES = {"-", "--", "\N{EN DASH}", "\N{EM DASH}"}
_NO_NUMBER = {*_DASHES, ".", "..", "...", "?", "none", "nd", "missing"}
_MOST_PROBLEMS = 20
_LOG = logging.getLogger("jaxbio")

FRAME = "the data frame"


@dataclass(frozen=True)
class InputTable:
    """Cells as text, under canonical column names. A missing value is an empty string."""

    source: str
    headers: tuple[str, ...]  # as they were written
    rows: tuple[tuple[str, ...], ...]
    lines: tuple[int, ...]  # each row's number as the user sees it
    delimiter: str = ""
    has_choices: bool = False  # whether `source` ends in the user's choices
    is_turned: bool = False  # whether its rows were the file's columns
    title: str = ""  # the text above the header
    facts: tuple[str, ...] = ()  # how it has been read so far
    renamed: Mapping[str, str] = field(default_factory=dict)  # each new header's old one
    picked: tuple[str, ...] = ()  # the columns by which the user chose rows
    stated: Mapping[str, Any] = field(default_factory=dict)  # the user's unit, kind and errors

    @cached_property
    def columns(self) -> tuple[str, ...]:
        return tuple(canonical(name) for name in self.headers)

    def __len__(self) -> int:
        return len(self.rows)

    def where(self, row: int, column: Key = "") -> str:
        along, across = ("column", "row") if self.is_turned else ("row", "column")
        place = f"{self.source}, {along} {self.lines[row]}"
        name = self.written(column) if isinstance(column, int) else column
        return f"{place}, {across} {name}" if name else place

    def written(self, column: int) -> str:
        """A column's header in the file, or its number if it has none."""
        header = self.headers[column]
        return self.renamed.get(header, header) or str(column + 1)

    def hint(self, choice: str) -> str:
        """What to give in place of this table, to make a `choice` such as `year=Season`."""
        if self.source == FRAME:
            return f'jb.table(frame, "{choice}")'
        return shlex.quote(f"{self.source}{',' if self.has_choices else ':'}{choice}")

    def with_rows(self, rows: Iterable[int]) -> Self:
        rows = list(rows)
        lines = tuple(self.lines[row] for row in rows)
        return replace(self, rows=tuple(self.rows[row] for row in rows), lines=lines)

    def with_columns(self, columns: Iterable[tuple[str, Sequence[str]]]) -> Self:
        """The same rows, with these headers and cells."""
        headers, cells = zip(*columns, strict=True)
        return replace(self, headers=headers, rows=tuple(zip(*cells, strict=True)))

    def turned(self) -> Self:
        """With rows for columns, under the names in the first column."""
        headers, *rows = zip(self.headers, *self.rows, strict=True)
        lines = tuple(range(2, len(rows) + 2))
        return replace(self, headers=headers, rows=tuple(rows), lines=lines, is_turned=True)

    def with_facts(self, *facts: str) -> Self:
        return replace(self, facts=(*self.facts, *facts))

    def items(self) -> list[tuple[str, list[str]]]:
        """Each header, with its cells as they were written."""
        return [(name, [row[i] for row in self.rows]) for i, name in enumerate(self.headers)]

    def has_numbers(self, column: Key) -> bool:
        return any(map(readings, self.text(column)))

    def position(self, column: Key) -> int:
        if isinstance(column, int):
            return column
        if column not in self.columns:
            found = ", ".join(filter(None, self.headers[:12]))[:300]
            raise InputError(f"{self.source}: no column '{column}'; the header has {found}.")
        if self.columns.count(column) > 1:
            raise InputError(f"{self.source}: two columns are named '{column}': keep one.")
        return self.columns.index(column)

    def find(self, *names: str) -> tuple[str, float | None] | None:
        """The first of `names` that is a column, and the tonnes in its unit if it names one."""
        for name in names:
            found = [i for i, c in enumerate(self.columns) if name in (c, without_unit(c))]
            if len(found) > 1:
                both = " and ".join(f"'{self.headers[i]}'" for i in found[:2])
                raise InputError(f"{self.source}: columns {both} both give {name}: keep one.")
            if found:
                column = self.columns[found[0]]
                return column, None if column == name else self.tonnes(found[0])
        return None

    def tonnes(self, column: Key) -> float | None:
        """The tonnes in one unit of a column such as `catch_kt`, or None if it names no unit."""
        header = self.headers[self.position(column)]
        with located(f"{self.source}, column {header}"):
            return tonnes_in(split_unit(header)[1])

    def text(self, column: Key) -> list[str]:
        index = self.position(column)
        return ["" if row[index].lower() in _MISSING else row[index] for row in self.rows]

    def numbers(self, column: Key) -> Float[np.ndarray, " rows"]:
        """A column as floats, NaN where a value is missing."""
        values, problems = self.numbers_and_problems(column)
        raise_problems(list(problems.values()))
        return values

    def numbers_and_problems(
        self, column: Key
    ) -> tuple[Float[np.ndarray, " rows"], dict[int, str]]:
        """The floats that can be read, and by row what is wrong with the other cells."""
        cells = self.text(column)
        values = np.full(len(self), math.nan)
        problems = {}
        shown = marks_shown(cells)
        for row, cell in enumerate(cells):
            if cell and cell.lower() not in _NO_NUMBER:
                try:
                    values[row] = self._number(cell, shown)
                except InputError as error:
                    problems[row] = f"{self.where(row, column)}: {error}"
        return values, problems

    def _number(self, cell: str, shown: dict[Mark, str]) -> float:
        """Read a cell by the decimal marks that its column shows, or else the whole table."""
        values = readings(cell)
        if not values or not all(map(math.isfinite, values.values())):
            hint = "replace the formula by its value" if cell[0] == "=" else "write NA for a gap"
            raise InputError(f"'{cell[:60]}' is not a number; {hint}.")
        if len(shown) == 2 and list(values) == [","]:
            raise InputError(
                f"'{cell}' has a decimal comma, but '{shown['.']}' in the same column has a "
                "decimal point: use one or the other."
            )
        if len(set(values.values())) == 1:
            return next(iter(values.values()))
        marks: set[Mark] = set(shown or self._marks)
        usual = self.delimiter == "," or not (marks or self.delimiter == ";")
        if not shown and "." in cell and usual:
            marks.add(".")
        if len(marks) == 1:
            return values[marks.pop()]
        small, large = sorted(values.values(), key=abs)
        raise InputError(
            f"'{cell}' is ambiguous: its separator may be a decimal mark ({small:g}) or may group "
            f"thousands ({large:g}). Write {cell}0 for the first, or {large:g} for the second."
        )

    @cached_property
    def _marks(self) -> dict[Mark, str]:
        return marks_shown(cell for row in self.rows for cell in row)


def raise_problems(problems: Sequence[str]) -> None:
    """Raise the first of a table's problems, and say how many more there are."""
    problems = list(dict.fromkeys(problems))
    if problems:
        more = len(problems) - _MOST_PROBLEMS
        raise InputError(*problems[:_MOST_PROBLEMS], *([f"and {more:,} more."] if more > 0 else []))


def tell(table: InputTable, purpose: str = "", facts: Iterable[str] = ()) -> None:
    """Log how a table was read, at the level INFO. Commands print it and report it."""
    for name in table.stated:
        raise InputError(f"{table.source}: {name} has no use in this kind of table.")
    facts = [*table.facts, *facts]
    if facts:
        reading = {"table": table.source, "read_as": purpose, "how": facts}
        _LOG.info("%s", reading_text(reading), extra={"reading": reading})


def reading_text(reading: Mapping[str, Any]) -> str:
    """What `tell` logged, as a sentence."""
    what = " as ".join(filter(None, (reading["table"], reading["read_as"])))
    return f"Read {what}: {'; '.join(reading['how'])}."


def warn(table: InputTable, note: str) -> None:
    """Log what was assumed about a table, or left out of it."""
    _LOG.warning("%s: %s", table.source, note)
