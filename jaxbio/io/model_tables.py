"""The tables of a model folder: one row for each species, and one for each link."""

import math
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from jaxbio.core.errors import InputError, Problems, located, unknown
from jaxbio.core.limits import MAX_LINKS, MAX_SPECIES, check_count
from jaxbio.core.model import canonical
from jaxbio.core.parameters import Parameters
from jaxbio.core.web import Web
from jaxbio.io.tables import Table, read_table

SPECIES, LINKS = "species.csv", "links.csv"

_KEYS = ("species", "eater", "food")
_REMARKS = ("note", "notes", "source", "comment")
_KG_IN = {"kg": 1.0, "t": 1e3, "kt": 1e6, "mt": 1e9}
_KG_IN_OWN_UNIT = {"weight": 1.0, "intake": 1.0, "supply": 1.0, "catch": 1e3}


class ModelTables:
    """The two tables of a folder. What is wrong with a row is added to `problems`."""

    def __init__(self, folder: Path, pools: dict[str, str], problems: Problems) -> None:
        self._problems = problems
        self._rows: dict[str, tuple[Table, int]] = {}
        self._tables = [read_table(_find(folder, SPECIES), ["species"])]
        if (links := _find(folder, LINKS)).exists():
            self._tables.append(read_table(links, ["eater"]))
        check_count("the number of species", len(self._tables[0]), MAX_SPECIES)
        check_count("the number of links", sum(map(len, self._tables[1:])), MAX_LINKS, least=0)

        first, *rest = self._tables
        species = self._owners(first, lambda row, cells: _own_name(cells[0]), "species")
        pools = {_own_name(name): kind for name, kind in pools.items()}
        known = {canonical(name): name for name in (*pools, *species)}

        def link(row: int, cells: tuple[str, ...]) -> str:
            eater, food = (known.get(canonical(cell)) for cell in cells)
            if eater is None or eater in pools:
                raise unknown("species", cells[0], species, rest[0].where(row, "eater"))
            if food is None:
                where = rest[0].where(row, "food")
                error = unknown("species or pool", cells[1], known.values(), where)
                raise InputError(f"{error} A pool is declared under [pools] in model.toml.")
            return f"{eater}:{food}"

        links = self._owners(rest[0], link, "eater", "food") if rest else ()
        with located(str(folder)):
            self.web = Web(species, links, tuple(pools.items()))

    def where(self, name: str) -> str:
        """The cell of a parameter, or the row of a species or a link."""
        owner, _, kind = name.partition(".")
        if owner not in self._rows:
            return ""
        table, row = self._rows[owner]
        return table.where(row, kind)

    def values(self, blank: Parameters) -> tuple[dict[str, float], set[str]]:
        """The good cells by parameter name, and the names of the bad ones."""
        values, bad = {}, set()
        for table in self._tables:
            owners = {row: owner for owner, (t, row) in self._rows.items() if t is table}
            for header in table.columns:
                if header in _KEYS + _REMARKS:
                    continue
                kind, factor = _kind(header)
                with self._problems.gather():
                    if kind not in blank.columns:
                        raise unknown("column", header, blank.columns, table.source)
                    for row, number in self._numbers(table, header):
                        if row in owners:
                            name = f"{owners[row]}.{kind}"
                            bad.add(name)
                            with self._problems.gather(), located(table.where(row, header)):
                                if not math.isnan(number):
                                    _check(blank, name, number)
                                    values[name] = number * factor
        return values, bad - set(values)

    def _numbers(self, table: Table, header: str) -> Iterable[tuple[int, float]]:
        """The filled cells of a column. If any is not a number, that is noted and all are NaN."""
        filled = [row for row, cell in enumerate(table.text(header)) if cell]
        with self._problems.gather():
            numbers = table.numbers(header)
            return [(row, float(numbers[row])) for row in filled]
        return [(row, math.nan) for row in filled]

    def _owners(
        self, table: Table, name: Callable[[int, tuple[str, ...]], str], *keys: str
    ) -> tuple[str, ...]:
        owners = []
        for row, cells in enumerate(zip(*map(table.text, keys), strict=True)):
            with self._problems.gather():
                if not all(cells):
                    raise InputError(
                        f"{table.where(row, keys[cells.index('')])}: no name is given."
                    )
                owner = name(row, cells)
                if owner in self._rows:
                    first = table.lines[self._rows[owner][1]]
                    raise InputError(f"{table.where(row)}: {owner} is already in row {first}.")
                self._rows[owner] = (table, row)
                owners.append(owner)
        return tuple(owners)


def table_columns(web: Web, values: dict[str, float]) -> dict[str, dict[str, list[Any]]]:
    """The two tables that hold the `values` of species and links, by file name."""
    tables = {
        SPECIES: (web.species, {"species": list(web.species)}),
        LINKS: (web.links, {"eater": list(web.eaters), "food": list(web.foods)}),
    }
    kinds = dict.fromkeys(name.rpartition(".")[2] for name in values)
    first = [kind for kind in ("population", "weight", "area", "intake") if kind in kinds]
    for owners, columns in tables.values():
        for kind in dict.fromkeys([*first, *kinds]):
            cells: list[Any] = [values.get(f"{owner}.{kind}") for owner in owners]
            if any(cell is not None for cell in cells):
                columns[kind] = cells
    return {file: columns for file, (owners, columns) in tables.items() if owners}


def _find(folder: Path, file: str) -> Path:
    """A table may also have been saved as a workbook or as text."""
    found = [
        p
        for end in (".csv", ".xlsx", ".tsv", ".txt")
        if (p := (folder / file).with_suffix(end)).exists()
    ]
    if len(found) > 1:
        raise InputError(f"{folder}: both {found[0].name} and {found[1].name} exist: keep one.")
    return found[0] if found else folder / file


def _own_name(cell: str) -> str:
    """`Sea lion` is `sea_lion`. Other signs stay, but for those that parameter names use."""
    return re.sub(r"[\s\-_.:*]+", "_", cell.strip().lower()).strip("_")


def _kind(header: str) -> tuple[str, float]:
    """The parameter in a column, and the factor that its unit suffix calls for."""
    kind, _, unit = header.rpartition("_")
    if kind in _KG_IN_OWN_UNIT and unit in _KG_IN:
        return kind, _KG_IN[unit] / _KG_IN_OWN_UNIT[kind]
    return header, 1.0


def _check(blank: Parameters, name: str, number: float) -> None:
    owner, _, kind = name.rpartition(".")
    if name not in blank:
        raise InputError(f"{owner} has no {kind}: leave this cell blank.")
    blank.columns[kind].domain.check(name, number)
