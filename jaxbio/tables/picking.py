"""A table as the user asked for it: some of its rows, and columns under new names."""

import math
from dataclasses import replace

import numpy as np

from jaxbio.core.errors import InputError, suggestion
from jaxbio.core.names import canonical
from jaxbio.display.words import listing
from jaxbio.tables.input_table import InputTable, raise_problems
from jaxbio.tables.notation import cell_of, is_unit, readings, split_unit, without_unit, year_in
from jaxbio.tables.selection import Selection


def picked(table: InputTable, selection: Selection) -> InputTable:
    """`table` with the choices made. Its `unit`, `kind` and `errors` are left to its reader."""
    for name, values in selection.rows.items():
        table = _with_rows(table, selection.columns.get(name, name), values)
    if not table.headers[-1] and str(len(table.headers)) not in selection.named_columns():
        table = _without_last_column(table)
    if not selection.choices():
        return table
    table = _with_columns(table, selection)
    stated = {"unit": selection.unit, "kind": selection.kind, "errors": selection.errors}
    return replace(
        table,
        picked=tuple(map(canonical, selection.rows)),
        stated={name: value for name, value in stated.items() if value is not None},
    )


def _without_last_column(table: InputTable) -> InputTable:
    """A value past the last named column may be half of a number that was split at a comma."""
    *named, (_, cells) = table.items()
    raise_problems(
        [
            f"{table.where(row)}: '{cell[:60]}' lies past the last of the {len(named)} named "
            "columns. If a number has been split at a comma, write it without one. To leave the "
            f"column out, give {table.hint(f'skip={len(named) + 1}')}."
            for row, cell in enumerate(cells)
            if cell
        ]
    )
    return table.with_columns(named)


def _with_rows(table: InputTable, name: str, values: tuple[str, ...]) -> InputTable:
    column = _position(table, name)
    cells = table.text(column)
    distinct = list(dict.fromkeys(cells))
    kept = set()
    for value in values:
        found = [value] if value in distinct else [c for c in distinct if _matches(c, value)]
        if not found:
            way_out = suggestion(value, filter(None, distinct))
            raise InputError(f"{table.source}: no row has {name} '{value}'; {way_out}")
        kept.update(found)
    table = table.with_rows(row for row, cell in enumerate(cells) if cell in kept)
    return table.with_facts(
        f"the {len(table):,} of {len(cells):,} rows where '{table.written(column)}' is "
        f"{listing(values)}"
    )


def _matches(cell: str, value: str) -> bool:
    """Whether a cell is the same name or number as `value`, or lies in a span such as `1990..`."""
    low, dots, high = value.partition("..")
    ends = (low or "-inf", high or "inf") if dots else (value, value)
    try:
        first, last = map(float, ends)
    except ValueError:
        return canonical(cell) == canonical(value)
    number = year_in(cell)
    if number is None:
        return any(first <= one <= last for one in readings(cell).values())
    return first <= number <= last or (last.is_integer() and first <= math.floor(number) <= last)


def _with_columns(table: InputTable, selection: Selection) -> InputTable:
    items = table.items()
    new: dict[int, tuple[str, list[str]]] = {}
    renamed = {}
    gone = {_position(table, name) for name in selection.skip}
    facts = [f"'{table.written(column)}' is skipped" for column in sorted(gone)]
    for name, header in selection.columns.items():
        is_sum = "+" in header and header not in table.headers
        parts = header.split("+") if is_sum else [header]
        columns = [_position(table, part.strip(), name) for part in parts]
        if len(set(columns) - gone) < len(columns):
            raise InputError(f"{table.source}: the column '{header}' is named twice: keep one.")
        gone.update(columns)
        written = [table.written(column) for column in columns]
        title = _title(table, name, written)
        new[columns[0]] = (title, _sum(table, columns) if is_sum else items[columns[0]][1])
        renamed[title] = "+".join(written)
    kept = []
    for column, item in enumerate(items):
        if column in new:
            kept.append(new[column])
        elif column not in gone and without_unit(item[0]) in map(without_unit, renamed):
            facts.append(f"'{item[0]}' is not used")
        elif column not in gone:
            kept.append(item)
    if not kept:
        raise InputError(f"{table.source}: every column is skipped.")
    return replace(table.with_columns(kept), renamed=renamed).with_facts(*facts)


def _title(table: InputTable, name: str, written: list[str]) -> str:
    """A column's new header. It keeps the unit of the old ones, unless it has its own."""
    units = {"%" if "%" in header else split_unit(header)[1] for header in written}
    if len(units) > 1:
        raise InputError(f"{table.source}: {listing(written)} differ in unit, so cannot be added.")
    unit = units.pop()
    if not unit and len(written) == 1 and is_unit(written[0]):
        unit = written[0]
    return f"{name} ({unit})" if unit and not split_unit(name)[1] else name


def _sum(table: InputTable, columns: list[int]) -> list[str]:
    """Blanks count as 0, unless the whole row is blank."""
    values = np.array([table.numbers(column) for column in columns])
    return ["" if np.isnan(row).all() else cell_of(np.nansum(row)) for row in values.T]


def _position(table: InputTable, name: str, role: str = "") -> int:
    for spelt in (str, canonical, without_unit):
        found = [i for i, header in enumerate(table.headers) if spelt(header) == spelt(name)]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(
                f"{table.source}: {len(found)} columns are called '{name}': give one's number, "
                f"such as {found[0] + 1}."
            )
    if name.isdecimal() and 1 <= int(name) <= len(table.headers):
        return int(name) - 1
    rows = f" To pick rows, write {role}=={name}." if canonical(role) in table.columns else ""
    headers = listing(filter(None, table.headers), most=20)
    raise InputError(f"{table.source}: no column '{name}'; the header has {headers}.{rows}")
