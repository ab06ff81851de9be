"""The tables inside EwE's own files: XML (`.eiixml`), or Access (`.ewemdb`, `.eweaccdb`)."""

import csv
import io
import logging
import math
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from jaxbio.core.errors import InputError, located, unknown
from jaxbio.core.limits import check_count
from jaxbio.core.names import canonical
from jaxbio.tables import grids
from jaxbio.tables.writing import defuse

SUFFIXES = (".eiixml", ".ewemdb", ".eweaccdb")
NULL = -9999
EXAMPLE = "kelp_sound.eiixml"
"""A made-up model that comes with jaxbio, and opens by this name from any folder."""

_BUNDLED = Path(__file__).parents[1] / "data"
_ACCESS = (b"Standard Jet DB", b"Standard ACE DB")
_DAMAGED = "the file is cut off or damaged"
_ADVICE = "Save it again from EwE 6."


class EweRow:
    """One record. Its columns go by name, in any case."""

    def __init__(self, table: str, cells: dict[str, Any]) -> None:
        self._table = table
        self._cells = cells

    def text(self, column: str) -> str:
        value = self._cells.get(column.lower())
        return "" if value is None else str(value).strip()

    def number(self, column: str, blank: float = math.nan) -> float:
        text = self.text(column).lower()
        value = self._numbers(column, [{"true": "1", "false": "0", "": "nan"}.get(text, text)])[0]
        return blank if math.isnan(value) else float(value)

    def id(self, column: str) -> int:
        value = self.number(column)
        if not value.is_integer():
            raise InputError(f"{_DAMAGED}: a row of {self._table} has no {column}. {_ADVICE}")
        return int(value)

    def values(self, column: str) -> np.ndarray:
        """A cell of many numbers."""
        return self._numbers(column, self.text(column).split())

    def _numbers(self, column: str, words: Sequence[str]) -> np.ndarray:
        """EwE keeps single precision, so 0.2 is read as 0.2 and not as 0.20000000298."""
        try:
            with np.errstate(over="ignore"):
                values = np.array(words, float).astype(np.float32).astype(str).astype(float)
        except ValueError:
            raise InputError(
                f"{_DAMAGED}: {column} in {self._table} holds '{self.text(column)[:40]}', which is "
                f"not a number. {_ADVICE}"
            ) from None
        return np.where((values == NULL) | ~np.isfinite(values), np.nan, values)


class EweDatabase:
    """A file's tables, each read when it is first asked for. One that is absent has no rows."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._tables: dict[str, list[EweRow]] = {}
        if os.fspath(path) == EXAMPLE and not Path(path).exists():
            path = _BUNDLED / EXAMPLE
        content = grids.read_bytes(Path(path))
        self._container = _Access(path) if content[4:19] in _ACCESS else _Xml(content)
        if not self.rows("EcopathGroup"):
            raise InputError("it holds no Ecopath groups, so it is not a model of EwE 6.")

    def rows(self, table: str, **ids: int) -> list[EweRow]:
        """The rows that have these IDs."""
        if table not in self._tables:
            columns, records = self._container.read(table.lower())
            columns = [name.lower() for name in columns]
            if any(len(record) != len(columns) for record in records):
                raise InputError(
                    f"{_DAMAGED}: a row of {table} does not fit its columns. {_ADVICE}"
                )
            self._tables[table] = [
                EweRow(table, dict(zip(columns, r, strict=True))) for r in records
            ]
        return [r for r in self._tables[table] if all(r.number(c) == v for c, v in ids.items())]

    def chosen(self, table: str, kind: str, name: str | None) -> tuple[EweRow | None, list[str]]:
        """The scenario or data set of that name, or else the first; and the names of the others."""
        rows = sorted(self.rows(table), key=lambda row: row.id(f"{kind}ID"))
        names = [row.text(f"{kind}Name") for row in rows]
        if name is None:
            return next(iter(rows), None), names[1:]
        matches = [i for i, one in enumerate(names) if one == name]
        matches += [i for i, one in enumerate(names) if canonical(one) == canonical(name)]
        if not matches:
            raise unknown(kind.lower(), name, names)
        return rows[matches[0]], []


def is_ewe_file(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) and Path(source).suffix.lower() in SUFFIXES


def in_sequence(rows: Iterable[EweRow]) -> list[EweRow]:
    return sorted(rows, key=lambda row: row.id("Sequence"))


class _Xml:
    def __init__(self, content: bytes) -> None:
        from defusedxml import DefusedXmlException
        from defusedxml.ElementTree import ParseError, fromstring

        if b"EwEModel" not in content[:4096].replace(b"\0", b""):
            raise InputError(
                f"this is not one of EwE's own files ({', '.join(SUFFIXES)}). For Rpath's tables "
                "or EwE's grids, give the diet table too."
            )
        check_count(
            "the number of cells", content.count(b",") + content.count(b"<"), grids.MAX_CELLS
        )
        try:
            root = fromstring(content, forbid_dtd=True)
        except DefusedXmlException:
            raise InputError("it declares XML entities, which EwE never writes.") from None
        except (ParseError, LookupError, ValueError) as error:
            raise InputError(f"{_DAMAGED} ({error}). {_ADVICE}") from None
        self._tables = {table.get("Name", "").lower(): table for table in root.iter("Table")}

    def read(self, name: str) -> tuple[list[str], list[Sequence[Any]]]:
        if name not in self._tables:
            return [], []
        table = self._tables[name]
        columns = [column.partition(":")[0] for column in table.get("Columns", "").split(",")]
        lines = [" ".join((row.text or "").splitlines()) for row in table.iter("Row")]
        csv.field_size_limit(max(csv.field_size_limit(), *map(len, lines), 0))
        return columns, [next(csv.reader([line])) for line in lines]


class _Access:
    """The library reports a damaged file by any exception, or only in its log."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        from access_parser import AccessParser

        logging.getLogger("access_parser").setLevel(logging.CRITICAL)
        if Path(path).stat().st_size % 2048:  # a database is made of whole pages
            raise InputError(f"{_DAMAGED}. {_ADVICE}")
        try:
            self._parser = AccessParser(os.fspath(path))
        except Exception:
            raise InputError(f"{_DAMAGED}. {_ADVICE}") from None
        self._names = {name.lower(): name for name in self._parser.catalog}

    def read(self, name: str) -> tuple[list[str], list[Sequence[Any]]]:
        if name not in self._names:
            return [], []
        with located(self._names[name]):
            try:
                table: Any = self._parser.get_table(self._names[name])
                columns = table.parse()
                records = list(zip(*columns.values(), strict=True))
                whole = len(records) >= table.table_header.number_of_rows
            except Exception:
                raise InputError(f"{_DAMAGED}. {_ADVICE}") from None
            if not whole:
                raise InputError(f"{_DAMAGED}: rows are missing. {_ADVICE}")
        return list(columns), list(records)


def series_text(database: EweDatabase, dataset: EweRow) -> tuple[str, list[str]]:
    """A data set as a CSV file in Ecosim's layout, and the titles of series that are of nothing."""
    codes = {}
    for kind in ("Group", "Fleet"):
        number = {
            row.id(f"{kind}ID"): row.id("Sequence") for row in database.rows(f"Ecopath{kind}")
        }
        for row in database.rows(f"EcosimTimeSeries{kind}"):
            if row.number(f"{kind}ID") in number:
                codes[row.id("TimeSeriesID")] = number[row.id(f"{kind}ID")]
    series = in_sequence(database.rows("EcosimTimeSeries", DatasetID=dataset.id("DatasetID")))
    loose = [row.text("DatName") for row in series if row.id("TimeSeriesID") not in codes]
    series = [row for row in series if row.id("TimeSeriesID") in codes]
    values = [row.values("TimeValues") for row in series]
    monthly = dataset.number("DataInterval", 0) > 0
    first = int(dataset.number("FirstYear", 0))
    rows = [
        ["Title", *(row.text("DatName") or "series" for row in series)],
        ["Weight", *(row.number("WtType", 1) for row in series)],
        ["CV", *(row.number("CV", 0) or "" for row in series)],
        ["Pool code", *(codes[row.id("TimeSeriesID")] for row in series)],
        ["Type", *(row.id("DatType") for row in series)],
        ["Interval", *("month" if monthly else "year" for _ in series)],
    ]
    for step in range(max(map(len, values), default=0)):
        time = f"{first + step // 12}-{step % 12 + 1:02}" if monthly else first + step
        rows.append(
            [time, *(v[step] if step < len(v) and not math.isnan(v[step]) else "" for v in values)]
        )
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [defuse(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    return text.getvalue() if series else "", loose
