"""The two layouts of time series that go with Ecopath models, told apart by their content.

Rpath                                           Ecosim
Type      Year  Group  Value  Stdev  Scale      name       cod survey  cod catch
absolute  1982  Cod    7.1e5  6.3e4  2.1e-6     pool code  3           3
                                                type       0           6
                                                1982       1.06        0.42
"""

import csv
import math
import os
import re
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from jaxbio.core.errors import InputError, located
from jaxbio.core.limits import MAX_YEARS
from jaxbio.core.model import Model
from jaxbio.core.names import canonical
from jaxbio.tables.ecosim_database import NULL, EweDatabase, is_ewe_file, series_text
from jaxbio.tables.input_table import InputTable, raise_problems
from jaxbio.tables.reader import read_table

DENSITY = "t/km2"
DATASET = "ewe_dataset"
"""Among a model's labels, the data set of its EwE file that was chosen on import."""

ABSOLUTE = "absolute"
INDEX = "index"
CATCH = "catch"
FORCED_CATCH = "forced catch"
FORCED_BIOMASS = "forced biomass"
EFFORT = "fishing effort"
FISHING_MORTALITY = "fishing mortality"

_ECOSIM_TYPES = {
    INDEX: "0 biomassrel brel",
    ABSOLUTE: "1 biomassabs babs",
    CATCH: "6 catches catch c cabs",
    FORCED_CATCH: "-6 catchesforcing cforced",
    FORCED_BIOMASS: "-1 biomassforcing bforced",
    EFFORT: "3 fishingeffort effort",
    FISHING_MORTALITY: "4 fishingmortality f fmort",
    "forcing function": "2 timeforcing",
    "total mortality": "5 totalmortality z",
    "mean weight": "7 averageweight",
    "landings by fleet": "12 landings",
    "discards by fleet": "13 discards",
    "relative catch": "61 catchesrel crel",
}
_ECOSIM_KINDS = {key: kind for kind, keys in _ECOSIM_TYPES.items() for key in keys.split()}
_LABELS = {
    **dict.fromkeys(("poolcode", "poolcode1", "pool", "pool1", "group", "fleet"), "pool"),
    **dict.fromkeys(("type", "dattype", "datatype"), "type"),
    **dict.fromkeys(("poolcode2", "pool2"), "second pool"),
    **dict.fromkeys(("weight", "wttype"), "weight"),
    "cv": "cv",
    "interval": "interval",
}
_RPATH_KINDS = {"absolute": ABSOLUTE, "index": INDEX, "relative": INDEX, "catch": CATCH, "": ""}
_RPATH_COLUMNS = ("group", "year", "value", "scale")
_HEADINGS = 8  # rows in which to look for Ecosim's pool codes and types
_MONTH = re.compile(r"(\d{1,4})-(0?[1-9]|1[0-2])")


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
    zeros: int = 0
    """How many zeros were gaps."""


@dataclass(frozen=True)
class SeriesFile:
    source: str
    is_ecosim: bool
    series: list[TimeSeries]
    notes: list[str] = field(default_factory=list)


def read_time_series(source: Any, model: Model) -> SeriesFile | None:
    """The series of either layout, or of one of EwE's own files; or None for any other table."""
    try:
        table = _from_ewe(source, model) if is_ewe_file(source) else None
        table = table or read_table(source, ("title", "name", *_RPATH_COLUMNS), quiet=True)
    except InputError:
        if is_ewe_file(source):
            raise
        return None
    if set(_RPATH_COLUMNS) <= set(table.columns):
        return _rpath(table)
    labels = [_LABELS.get(canonical(row[0]).replace("_", ""), "") for row in table.rows[:_HEADINGS]]
    return _ecosim(table, labels, model) if {"pool", "type"} <= set(labels) else None


def _from_ewe(file: str | os.PathLike[str], model: Model) -> InputTable:
    with located(os.fspath(file)):
        database = EweDatabase(file)
        name = dict(model.about.labels).get(DATASET)
        dataset, _ = database.chosen("EcosimTimeSeriesDataset", "Dataset", name)
        text = series_text(database, dataset)[0] if dataset else ""
        if not (dataset and text):
            raise InputError("it holds no time series.")
    headers, *rows = map(tuple, csv.reader(text.splitlines()))
    source = f"{os.fspath(file)}, data set {dataset.text('DatasetName')}"
    return InputTable(source, headers, tuple(rows), tuple(range(2, len(rows) + 2)), ",")


def _rpath(table: InputTable) -> SeriesFile:
    def text(column: str) -> list[str]:
        return table.text(column) if column in table.columns else [""] * len(table)

    def numbers(column: str) -> np.ndarray:
        return table.numbers(column) if column in table.columns else np.full(len(table), np.nan)

    table = table.with_rows(np.flatnonzero(~np.isnan(table.numbers("value"))))
    values = numbers("value")
    scale = numbers("scale")
    years = _years(table, "year")
    cv = np.divide(numbers("stdev"), values, out=np.nan * values, where=values > 0)
    cv = np.where(numbers("cv") > 0, numbers("cv"), np.where(cv == 0, np.nan, cv))
    titles = [
        " ".join(filter(None, pair)) for pair in zip(text("series"), text("source"), strict=True)
    ]
    series: dict[tuple[str, ...], TimeSeries] = {}
    problems = []
    notes = {}
    for row, key in enumerate(zip(titles, text("type"), text("group"), strict=True)):
        title, written, group = key
        kind = _RPATH_KINDS.get(canonical(written))
        if kind is None:
            problems.append(
                f"{table.where(row, 'Type')}: '{written}' is not absolute, index or catch."
            )
        elif math.isnan(scale[row]):
            problems.append(
                f"{table.where(row, 'Scale')}: give the number that turns Value into t/km2."
            )
        elif scale[row] <= 0 and kind != INDEX:
            notes[f"rows of {group} whose Scale is not positive are left out."] = None
        else:
            if scale[row] <= 0:
                notes[f"the Scale of {group} is not positive; an index needs none."] = None
            value = values[row] * scale[row] if scale[row] > 0 else values[row]
            new = TimeSeries(title, kind, group, table.where(row), [])
            series.setdefault(key, new).points.append(
                SeriesPoint(years[row], value, cv[row], table.lines[row])
            )
    raise_problems(problems)
    return SeriesFile(table.source, False, list(series.values()), list(notes))


def _ecosim(table: InputTable, labels: list[str], model: Model) -> SeriesFile:
    last = max(row for row, label in enumerate(labels) if label)
    heading = {label: table.with_rows([row]) for row, label in enumerate(labels[: last + 1])}
    body = table.with_rows(range(last + 1, len(table)))
    interval = "".join(heading["interval"].rows[0][1:]).lower() if "interval" in heading else ""
    years, monthly = _times(body, interval, model.about.first_year)

    def setting(label: str, column: int) -> float:
        value = heading[label].numbers(column)[0] if label in heading else math.nan
        return math.nan if value == NULL else value

    series: list[TimeSeries] = []
    for column in range(1, len(table.headers)):
        cell = heading["type"].text(column)[0].lower().replace(" ", "").removesuffix(".0")
        kind = _ECOSIM_KINDS.get(cell, f"type {cell}")
        values, faults = body.numbers_and_problems(column)
        zero = (values == 0) & (kind not in (EFFORT, FISHING_MORTALITY))
        cv = setting("cv", column) or math.nan
        points = [
            SeriesPoint(years[row], values[row], cv, body.lines[row])
            for row in np.flatnonzero(~(np.isnan(values) | (values == NULL) | zero))
        ]
        where = heading["pool"].where(0, column)
        if not (points or faults or zero.any()):
            continue
        code = setting("pool", column)
        if not (cell and code.is_integer()):
            raise InputError(
                f"{where}: a series needs a type, and a whole number as its pool code."
            )
        title = table.headers[column]
        if sum(canonical(one) == canonical(title) for one in table.headers[1:]) > 1:
            title = f"{title} (column {column + 1})"
        one = TimeSeries(
            title, kind, int(code), where, _yearly_means(points) if monthly else points
        )
        weight = np.nan_to_num(setting("weight", column), nan=1.0)
        series.append(
            replace(one, weight=weight, faults=(*faults.values(),), zeros=int(zero.sum()))
        )
    notes = (
        [f"its rows are months from {years[0]}, and each year's are averaged."] if monthly else []
    )
    return SeriesFile(table.source, True, series, notes)


def _times(body: InputTable, interval: str, first_year: int) -> tuple[list[int], bool]:
    """Each row's year, and whether the rows are months."""
    dated = [_MONTH.fullmatch(cell) for cell in body.text(0)]
    if dated and all(dated):
        return [int(date[1]) for date in dated if date], True
    steps = _years(body, 0)
    counted = steps == list(range(1, len(steps) + 1))
    if interval.startswith("m") and steps:
        first = first_year if steps[0] == 1 else steps[0]
        return [first + (step - steps[0]) // 12 for step in steps], True
    if (
        not interval
        and counted
        and (len(steps) > 100 or (len(steps) > 12 and len(steps) % 12 == 0))
    ):
        raise InputError(
            f"{body.source}: its rows are numbered 1 to {len(steps)}. Are they months or years? "
            "Under the row of types, add the row `Interval,month` or `Interval,year`."
        )
    return steps, False


def _yearly_means(points: list[SeriesPoint]) -> list[SeriesPoint]:
    by_year: dict[int, list[SeriesPoint]] = {}
    for point in points:
        by_year.setdefault(point.year, []).append(point)
    return [
        own[0]._replace(value=sum(point.value for point in own) / len(own))
        for own in by_year.values()
    ]


def _years(table: InputTable, column: str | int) -> list[int]:
    years = table.numbers(column)
    cells = table.text(column)
    raise_problems(
        [
            f"{table.where(row, column)}: '{cells[row]}' is not a year. Give one row for each "
            "year, with a whole number such as 1990; or for each month, as in 1990-01."
            for row, year in enumerate(years.tolist())
            if not (year.is_integer() and abs(year) <= MAX_YEARS)
        ]
    )
    return years.astype(int).tolist()
