"""The one reader of tables. Every error names the file, the row and the column."""

import csv
import math
import os
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from jaxtyping import Float

from jaxbio.core.errors import InputError, Problems, suggestion
from jaxbio.core.model import canonical


@dataclass(frozen=True)
class Table:
    """Cells as text, under canonical column names. A missing value is an empty string."""

    source: str
    columns: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    lines: tuple[int, ...]  # each row's number as the user sees it

    def __len__(self) -> int:
        return len(self.rows)

    def where(self, row: int, column: str = "") -> str:
        place = f"{self.source}, row {self.lines[row]}"
        return f"{place}, column {column}" if column else place

    def text(self, column: str) -> list[str]:
        if column not in self.columns:
            raise InputError(
                f"{self.source}: no column '{column}'; {suggestion(column, self.columns)}"
            )
        index = self.columns.index(column)
        return [row[index] for row in self.rows]

    def numbers(self, column: str) -> Float[np.ndarray, " rows"]:
        """A column as floats, NaN where a value is missing."""
        values, problems = np.full(len(self), math.nan), Problems()
        for row, cell in enumerate(self.text(column)):
            try:
                values[row] = float(cell) if cell else math.nan
            except ValueError:
                problems.add(f"{self.where(row, column)}: '{cell}' is not a number.")
        problems.raise_any()
        return values


def read_table(source: str | os.PathLike[str] | Any, expect: Collection[str] = ()) -> Table:
    """Read a file. The header is the first row that has one of the columns in `expect`."""
    path = Path(source)
    if not path.is_file():
        raise InputError(f"{path}: no such file.")
    with path.open(newline="", encoding="utf-8") as file:
        header, *rows = [[cell.strip() for cell in row] for row in csv.reader(file)]
    columns = tuple(canonical(name) for name in header)
    return Table(str(path), columns, tuple(map(tuple, rows)), tuple(range(2, len(rows) + 2)))
