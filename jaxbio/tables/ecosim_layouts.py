"""The two layouts of time series that go with Ecopath models, told apart by their content.

Rpath                                           Ecosim
Type      Year  Group  Value  Stdev  Scale      name       cod survey  cod catch
absolute  1982  Cod    7.1e5  6.3e4  2.1e-6     pool code  3           3
                                                type       0           6
                                                1982       1.06        0.42
"""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from jaxbio.core.errors import InputError
from jaxbio.core.limits import MAX_YEARS
from jaxbio.core.model import Model
from jaxbio.core.names import canonical
from jaxbio.core.tabular import TabularModel
from jaxbio.tables.names import match_name
from jaxbio.tables.reader import InputTable, raise_problems, read_table

DENSITY = "t/km2"
ABSOLUTE = "absolute"
INDEX = "index"
CATCH = "catch"
FORCED_CATCH = "forced catch"

_ECOSIM_TYPES = (
    (0, "biomassrel", INDEX),
    (1, "biomassabs", ABSOLUTE),
    (6, "catches", CATCH),
    (-6, "catchesforcing", FORCED_CATCH),
    (-1, "biomassforcing", "forced biomass"),
    (2, "timeforcing", "forcing function"),
    (3, "fishingeffort", "fishing effort"),
    (4, "fishingmortality", "fishing mortality"),
    (5, "totalmortality", "total mortality"),
    (7, "averageweight", "mean weight"),
    (12, "landings", "landings by fleet"),
    (13, "discards", "discards by fleet"),
    (61, "catchesrel", "relative catch"),
)
_ECOSIM_KINDS = {key: kind for code, name, kind in _ECOSIM_TYPES for key in (str(code), name)}
_RPATH_KINDS = {"absolute": ABSOLUTE, "index": INDEX, "relative": INDEX, "catch": CATCH, "": ""}
_RPATH_COLUMNS = ("group", "year", "value", "scale")
_HEADINGS = 8  # rows in which to look for Ecosim's pool codes and types


class SeriesPoint(NamedTuple):
    year: int
    value: float
    cv: float
    line: int


@dataclass(frozen=True)
class TimeSeries:
    """Amounts are in t/km2. The `kind` is empty if the file does not say."""

    title: str
    kind: str
    group: str | int  # a name, or a pool code
    where: str
    points: list[SeriesPoint]
    weight: float = 1.0
    faults: tuple[str, ...] = ()
    """Cells that are not numbers, which matter only if the series is used."""

    def species(self, model: Model) -> str:
        if isinstance(self.group, str):
            return match_name(self.group, model.species, where=self.where)
        codes = pool_codes(model) or dict(enumerate(model.species, start=1))
        if self.group not in codes:
            raise InputError(
                f"{self.where}: none of the model's {len(model.species)} species has the pool code "
                f"{self.group}. Is this file for another model?"
            )
        return codes[self.group]


def species_column(model: Model, kind: str) -> dict[str, float]:
    """A column of the model's species table, if it has one."""
    if not isinstance(model, TabularModel) or kind not in model.inputs.columns:
        return {}
    owners = model.inputs.owners(kind)
    return dict(zip(owners, np.asarray(model.inputs.gather(kind, owners)).tolist(), strict=True))


def pool_codes(model: Model) -> dict[int, str]:
    """The species by their numbers in Ecopath, if the model's tables give them."""
    codes: dict[int, str] = {}
    for name, code in species_column(model, "pool_code").items():
        other = codes.setdefault(round(code), name)
        if other != name:
            raise InputError(f"{other} and {name} both have the pool_code {code:g}: change one.")
    return codes


def read_time_series(source: Any) -> tuple[str, list[TimeSeries]] | None:
    """The file's name and its series; or None for any other table, or what is not one."""
    try:
        table = read_table(source, (*_RPATH_COLUMNS, "title", "name"))
    except InputError:
        return None
    if set(_RPATH_COLUMNS) <= set(table.columns):
        return table.source, _rpath(table)
    labels = [canonical(row[0]).replace("_", "") for row in table.rows[:_HEADINGS]]
    labels = ["poolcode" if label == "poolcode1" else label for label in labels]
    if {"poolcode", "type"} <= set(labels):
        return table.source, _ecosim(table, labels)
    return None


def _rpath(table: InputTable) -> list[TimeSeries]:
    def text(column: str) -> list[str]:
        return table.text(column) if column in table.columns else [""] * len(table)

    values = table.numbers("value")
    table = _rows(table, np.flatnonzero(~np.isnan(values)))
    values = table.numbers("value")
    scale = table.numbers("scale")
    years = _years(table, "year")
    sd = table.numbers("stdev") if "stdev" in table.columns else np.zeros(len(table))
    series: dict[tuple[str, ...], TimeSeries] = {}
    problems = []
    for row, key in enumerate(zip(text("series"), text("type"), text("group"), strict=True)):
        title, kind, group = key
        if canonical(kind) not in _RPATH_KINDS:
            problems.append(
                f"{table.where(row, 'Type')}: '{kind}' is not absolute, index or catch."
            )
        elif not scale[row] > 0:
            problems.append(
                f"{table.where(row, 'Scale')}: give the number that turns Value into t/km2."
            )
        else:
            new = TimeSeries(title, _RPATH_KINDS[canonical(kind)], group, table.where(row), [])
            cv = sd[row] / values[row] if sd[row] and values[row] > 0 else math.nan
            point = SeriesPoint(years[row], values[row] * scale[row], cv, table.lines[row])
            series.setdefault(key, new).points.append(point)
    raise_problems(problems)
    return list(series.values())


def _ecosim(table: InputTable, labels: list[str]) -> list[TimeSeries]:
    last = max(i for i, label in enumerate(labels) if label.startswith(("pool", "type", "weight")))
    heading = {label: _rows(table, [row]) for row, label in enumerate(labels[: last + 1])}
    body = _rows(table, range(last + 1, len(table)))
    years = _years(body, 0)
    series = []
    for column in range(1, len(table.headers)):
        cell = heading["type"].text(column)[0].lower().removesuffix(".0")
        code = heading["poolcode"].numbers(column)[0]
        weight = heading["weight"].numbers(column)[0] if "weight" in heading else 1.0
        values, faults = body.numbers_and_problems(column)
        points = [
            SeriesPoint(year, value, math.nan, line)
            for year, value, line in zip(years, values, body.lines, strict=True)
            if not math.isnan(value)
        ]
        where = heading["poolcode"].where(0, column)
        if not (points or faults):
            continue
        if not (cell and code.is_integer()):
            raise InputError(
                f"{where}: a series needs a type, and a whole number as its pool code."
            )
        title = table.headers[column]
        kind = _ECOSIM_KINDS.get(cell, f"type {cell}")
        series.append(
            TimeSeries(title, kind, int(code), where, points, weight, (*faults.values(),))
        )
    return series


def _rows(table: InputTable, rows: Any) -> InputTable:
    return replace(
        table, rows=tuple(table.rows[i] for i in rows), lines=tuple(table.lines[i] for i in rows)
    )


def _years(table: InputTable, column: str | int) -> list[int]:
    years = table.numbers(column)
    cells = table.text(column)
    raise_problems(
        [
            f"{table.where(row, column)}: '{cells[row]}' is not a year. Give one row for each "
            "year, with a whole number such as 1990; monthly series are not read."
            for row, year in enumerate(years.tolist())
            if not (year.is_integer() and abs(year) <= MAX_YEARS)
        ]
    )
    return years.astype(int).tolist()
