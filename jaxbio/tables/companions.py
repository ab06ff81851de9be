"""The columns that go with a column of values: its errors, its unit, its kind and its timing."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from jaxtyping import Float

from jaxbio.core.errors import InputError, suggestion
from jaxbio.core.names import canonical
from jaxbio.tables import vocabulary
from jaxbio.tables.input_table import InputTable, raise_problems
from jaxbio.tables.notation import cell_of, year_in
from jaxbio.tables.reader import read_table
from jaxbio.tables.roles import Roles, ValueColumn
from jaxbio.tables.vocabulary import SURVEYS, is_foreign, stem, words

ByRow = Float[np.ndarray, " rows"]

_MEANINGS = {
    "cv": "the cv",
    "sd": "the sd",
    "se": "the standard error",
    "log_sd": "the standard error of the log",
    "variance": "the variance",
}
_LEAST_CV = 0.01  # below it, an `se` is more likely to be of the log


def with_errors(table: InputTable, source: Any) -> InputTable:
    """`table`, with the columns of a table of errors joined to it by year."""
    errors = read_table(source, ["year"], topics=("error", "se", "sd"), quiet=True)
    own_years, years = (Roles(one) for one in (table, errors))
    keys = []
    for roles in (own_years, years):
        year = roles.year()
        year = roles.unnamed_year() if year is None else year
        roles.drop_row_numbers(year)
        keys.append([year_in(cell) for cell in roles.table.text(year)])
    rows = {year: row for row, year in enumerate(keys[1])}
    if len(rows) < len(errors) or not rows.keys() & set(keys[0]):
        raise InputError(f"{errors.source}: give one row for each year of {table.source}.")
    joined = {}
    renamed = dict(table.renamed)
    new_names = {canonical(old): new for new, old in table.renamed.items()}
    for column in years.numeric():
        header = errors.headers[column]
        is_empty = header in table.headers and not table.has_numbers(table.headers.index(header))
        if is_empty or f"'{header}' is skipped" in table.facts:
            continue
        name = new_names.get(canonical(header), header)
        measure, of = vocabulary.error_in(name) or ("se", name)
        name = f"{of} log sd" if measure == "se" else name
        values = errors.numbers(column)
        joined[name] = [cell_of(values[rows[year]]) if year in rows else "" for year in keys[0]]
        renamed[name] = f"{header} of {errors.source}"
    if not joined:
        raise InputError(f"{errors.source}: the table has no values.")
    return replace(table.with_columns([*table.items(), *joined.items()]), renamed=renamed)


def attach_labels(roles: Roles, columns: list[ValueColumn], names: tuple[str, ...]) -> None:
    """Give each column its own `cod_unit`, `cod_kind` and the like."""
    for column in columns:
        owners = [roles.stems[column.position], canonical(column.owner or "")]
        for name in names:
            for found in roles.named(f"{owner}_{name}" for owner in owners)[:1]:
                column.companions[name] = roles.take(found, f"the {name}")


def attach_errors(roles: Roles, columns: list[ValueColumn]) -> None:
    """Give each column its errors. In the wide layout, errors of no column are refused."""
    table = roles.table
    found = {c: vocabulary.error_in(table.headers[c]) for c in roles.numeric()}
    errors = {column: error for column, error in found.items() if error}
    bare = [measure for measure, of in errors.values() if not of]
    problems = []
    for position, (measure, of) in errors.items():
        alike = [
            one for kind, one in errors.values() if kind == measure and not one.strip("123456789")
        ]
        if measure in bare and len(alike) > 1 and of in alike:  # each follows its own column
            owners = [column for column in columns if column.position < position][-1:]
        else:
            owners = _described(roles, columns, of) if of else columns
        is_spare = of in roles.stems or is_foreign(of, SURVEYS) or columns[0].owner is None
        if not owners and (roles.chosen([position]) or not is_spare):
            known = [roles.stems[column.position] for column in columns]
            problems.append(
                f"{table.source}, column {table.written(position)}: these are the errors of "
                f"'{of}', which is not one column of values; {suggestion(of, known)} If they are "
                f"values, rename them, as in {table.hint(f'other={table.written(position)}')}."
            )
        for column in owners:
            other = column.companions.get(measure)
            if other is not None and bool(errors[other][1]) == bool(of):
                roles.only([other, position], measure)
            if other is None or of:
                column.companions[measure] = position
    raise_problems(problems)
    for measure, meaning in _MEANINGS.items():
        used = sorted({c.companions[measure] for c in columns if measure in c.companions})
        for position in used:
            roles.take(position)
        is_joined = measure == "log_sd" and "errors" in table.stated
        source = "the table of errors" if is_joined else roles.quoted(used)
        roles.facts += [f"{meaning} is from {source}"] if used else []
        if used and measure == "se":
            roles.notes.append(
                f"{roles.quoted(used)} is taken to be in the units of the values. If it is of "
                f"their log, as in JABBA, give {table.hint(f'log_sd={table.written(used[0])}')}."
            )


def _described(roles: Roles, columns: list[ValueColumn], name: str) -> list[ValueColumn]:
    """The one column that `name`, such as `cod` or `biomass`, stands for."""
    name = stem(name)
    exact = [column for column in columns if roles.stems[column.position] == name]

    def fits(column: ValueColumn) -> bool:
        own = [roles.table.headers[column.position], roles.table.written(column.position)]
        known = {word for text in (*own, column.owner or "") for word in words(text)}
        if roles.stems[column.position] == "value" and name not in roles.stems:
            known.update(vocabulary.SURVEY_WORDS)
        return set(words(name)) <= known

    found = exact or list(filter(fits, columns))
    return found if len(found) == 1 else []


def cv_and_sd(table: InputTable, column: ValueColumn, sizes: ByRow) -> tuple[ByRow, ByRow]:
    """Each row's cv, and its sd in the unit of its value, which is `sizes` tonnes or NaN."""

    def read(measure: str) -> ByRow:
        position = column.companions.get(measure)
        if position is None:
            return np.full(len(table), math.nan)
        values = table.numbers(position)
        header = table.headers[position]
        if "%" in header or vocabulary.mentions(header, ("pct", "percent")):
            if measure != "cv":
                raise InputError(f"{table.source}, column {header}: call a relative error cv (%).")
            return values / [1 if cell.endswith("%") else 100 for cell in table.text(position)]
        tonnes = table.tonnes(position) if measure in ("sd", "se") else None
        if tonnes and np.isnan(sizes).all() and not column.is_index:
            raise InputError(f"{table.source}, column {header}: give the values a unit too.")
        return values * np.nan_to_num(tonnes / sizes, nan=1.0) if tonnes else values

    se = read("se")
    _check_not_of_the_log(table, column, se)
    log_sd = read("log_sd")
    variance = read("variance")
    # The sign is kept, so that a negative error is refused like any other.
    of_log = np.where(log_sd < 0, log_sd, np.sqrt(np.expm1(np.minimum(log_sd**2, 100.0))))
    of_variance = np.sign(variance) * np.sqrt(np.abs(variance))
    return _first(read("cv"), of_log), _first(read("sd"), _first(se, of_variance))


def _check_not_of_the_log(table: InputTable, column: ValueColumn, se: ByRow) -> None:
    values = np.abs(table.numbers(column.position))
    given = (se > 0) & (values > 0)
    if given.any() and np.median(se[given] / values[given]) < _LEAST_CV and se[given].max() < 2:
        header = table.written(column.companions["se"])
        raise InputError(
            f"{table.source}, column {header}: this is under {_LEAST_CV:.0%} of the values, so it "
            f"may be of their log. If it is, give {table.hint(f'log_sd={header}')}; if it is in "
            f"their units, sd={header}."
        )


def _first(values: ByRow, otherwise: ByRow) -> ByRow:
    return np.where(np.isnan(values), otherwise, values)
