"""The one reader of tables. Every error names the file, the row and the column."""

import math
import os
import re
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from jaxtyping import Float

from jaxbio.core.errors import InputError, located
from jaxbio.core.limits import check_count
from jaxbio.core.names import canonical
from jaxbio.tables import grids
from jaxbio.tables.grids import Row
from jaxbio.tables.notation import Mark, marks_shown, readings, split_unit, tonnes_in, without_unit

Key = str | int
"""A column's canonical name, or its position."""

_MISSING = {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null"}
_NO_NUMBER = {"-", "--", "\N{EN DASH}", "\N{EM DASH}", ".", "..", "?", "none", "nd", "missing"}
_TOTALS = {"total", "totals", "grand total", "sum"}
_FOOTNOTE = re.compile(r"(sources?|notes?)\s*:", re.IGNORECASE)
_SAMPLE = 100  # rows in which to look for the header
_MOST_PROBLEMS = 20


@dataclass(frozen=True)
class InputTable:
    """Cells as text, under canonical column names. A missing value is an empty string."""

    source: str
    headers: tuple[str, ...]  # as they were written
    rows: tuple[tuple[str, ...], ...]
    lines: tuple[int, ...]  # each row's number as the user sees it
    delimiter: str = ""

    @cached_property
    def columns(self) -> tuple[str, ...]:
        return tuple(canonical(name) for name in self.headers)

    def __len__(self) -> int:
        return len(self.rows)

    def where(self, row: int, column: Key = "") -> str:
        place = f"{self.source}, row {self.lines[row]}"
        name = self.headers[column] or column + 1 if isinstance(column, int) else column
        return f"{place}, column {name}" if name else place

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


def read_table(source: str | os.PathLike[str] | Any, expect: Collection[str] = ()) -> InputTable:
    """Read delimited text, an .xlsx workbook, a data frame or `{column: values}`.

    The header is the row with most of the columns in `expect`, which also picks the delimiter and
    the sheet. Titles, comments, totals, footnotes and empty rows are passed over.
    """
    if isinstance(source, InputTable):
        return source
    expect = list(expect)
    if isinstance(source, str | os.PathLike):
        name = str(source)
        with located(name):
            content = grids.read_bytes(Path(source))
            if content.startswith(b"\xd0\xcf\x11\xe0"):
                raise InputError(
                    "this is an old or locked Excel workbook: save it as CSV or .xlsx."
                )
            if content.startswith(b"PK\x03\x04"):
                rows = _best_sheet(grids.sheets(content), expect)
                delimiter = ""
            else:
                rows, delimiter = _delimited(grids.decode(content), expect)
            rows = rows[_header(rows, expect)[0] :]
    elif hasattr(source, "items"):
        frame = source.to_frame() if hasattr(source, "to_frame") else source
        unnamed = bool(expect) and not {canonical(c) for c in frame} & {expect[0]}
        name = "the data frame"
        with located(name):
            rows = _filled(grids.frame_rows(frame, with_index=unnamed))
            delimiter = ""
    else:
        raise InputError(f"expected a file or a data frame, not {type(source).__name__}.")
    if not rows:
        raise InputError(f"{name}: the table is empty.")
    return _assembled(name, rows, delimiter)


def _filled(rows: Iterable[Row]) -> list[Row]:
    return [row for row in rows if any(row[1])]


def _is_comment(cells: Sequence[str]) -> bool:
    """`#N/A` and `#REF!` are a spreadsheet's errors, which must not pass unseen."""
    return cells[0].startswith(("#", "//", "```")) and not re.fullmatch(r"#[A-Z/0]+[!?]?", cells[0])


def _header(rows: Sequence[Row], expect: Sequence[str]) -> tuple[int, int]:
    """The position of the header, and how many of the expected columns it has."""
    sample = [cells for _, cells in rows[:_SAMPLE]]
    wanted = set(expect)
    if not sample:
        return 0, 0
    names = [{f(cell) for cell in cells for f in (canonical, without_unit)} for cells in sample]
    widths = [sum(map(bool, cells)) for cells in sample]

    def merit(row: int) -> tuple[Any, ...]:
        count = len(names[row] & wanted)
        plain = not _is_comment(sample[row])
        if count:
            return count, plain, expect[0] in names[row], widths[row]
        return 0, plain, 2 * widths[row] > max(widths), 0

    best = max(range(len(sample)), key=merit)
    return best, merit(best)[0]


def _delimited(text: str, expect: Sequence[str]) -> tuple[list[Row], str]:
    """Split by the delimiter that finds the expected columns, and then rows of even length."""

    def merit(delimiter: str) -> tuple[int, float]:
        rows: list[Row] = []
        with suppress(InputError):
            for row in islice(grids.split(text, delimiter), 10 * _SAMPLE):
                rows += _filled([row])
        start, count = _header(rows, expect)
        widths = [len(cells) for _, cells in rows[start:]]
        even = widths.count(widths[0]) / len(widths) if widths and widths[0] > 1 else 0.0
        return count, even

    count = sum(text.count(character) for character in ("\n", *grids.DELIMITERS))
    check_count("the number of cells", count, grids.MAX_CELLS, least=0)
    stated = re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE)
    if stated:
        text = text[stated.end() - 1 :]
        delimiter = stated[1]
        delimiter = delimiter if delimiter in (*grids.DELIMITERS, " ", ":") else ","
    else:
        merits = {one: merit(one) for one in grids.DELIMITERS if one in text} or {",": (0, 0.0)}
        if not all(max(merits.values())) and (spaced := merit(" "))[1] > 0.5:
            merits[" "] = spaced
        delimiter = max(merits, key=merits.__getitem__)
    return _filled(grids.split(text, delimiter)), delimiter


def _best_sheet(sheets: dict[str, list[Row]], expect: Sequence[str]) -> list[Row]:
    filled = {name: kept for name, rows in sheets.items() if (kept := _filled(rows))}
    counts = {name: _header(rows, expect)[1] for name, rows in filled.items()}
    best = [name for name, count in counts.items() if count == max(counts.values())]
    if len(best) > 1 and counts[best[0]]:
        raise InputError(
            f"the sheets '{best[0]}' and '{best[1]}' could both be the table: "
            "save the right one as a file of its own."
        )
    return filled[best[0]] if best else []


def _assembled(source: str, rows: list[Row], delimiter: str) -> InputTable:
    """The table under the header, which is the first of `rows`."""
    (_, header), *body = rows
    width = max(i for i, name in enumerate(header) if name) + 1
    body = [row for row in body if row[1] != header and not _is_comment(row[1])]
    body = [row for row in body if next(filter(None, row[1])).lower().rstrip(":") not in _TOTALS]
    body = _without_footnotes(body) if width > 1 else body
    problems = []
    if len(body) > 1 and _gives_units(body[0][1], body[1][1]):
        problems.append(
            f"{source}, row {body[0][0]}: this looks like a row of units. Remove it, and put any "
            "unit of mass in its column's name, as in catch_kt."
        )
    for line, cells in body:
        if any(cells[width:]):
            problems.append(
                f"{source}, row {line}: '{next(filter(None, cells[width:]))[:60]}' lies past the "
                f"last of the {width} named columns. Name its column; or, if a number has been "
                "split at a comma, write it without one."
            )
        elif delimiter == " " and len(cells) < width:
            problems.append(
                f"{source}, row {line}: with spaces between columns, a gap must be written as NA."
            )
    raise_problems(problems)
    padded = [cells[:width] + [""] * (width - len(cells)) for _, cells in body]
    used = [i for i in range(width) if header[i] or any(cells[i] for cells in padded)]
    headers, *cells = (tuple(row[i] for i in used) for row in (header, *padded))
    return InputTable(source, headers, tuple(cells), tuple(line for line, _ in body), delimiter)


def _gives_units(first: list[str], second: list[str]) -> bool:
    """Whether the first row has no key and no number, but words above the second's numbers."""
    above = [a for a, b in zip(first, second, strict=False) if a and readings(b)]
    return not (first[0] or any(map(readings, first))) and bool(second[0] and above)


def _without_footnotes(body: list[Row]) -> list[Row]:
    """Drop closing rows that hold no number, and are set off by a gap or begin with `Source:`."""
    end = len(body)
    for row in reversed(range(1, len(body))):
        line, cells = body[row]
        words = list(filter(None, cells))
        labelled = _FOOTNOTE.match(words[0])
        if not labelled and (any(map(readings, words)) or " " not in words[0] or len(words) > 1):
            break
        if labelled or line > body[row - 1][0] + 1:
            end = row
    return body[:end]
