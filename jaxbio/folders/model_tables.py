"""The tables of a model folder: one row for each species, and one for each link."""

import math
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping
from difflib import get_close_matches
from functools import partial
from pathlib import Path
from typing import Any

from jaxbio.core.columns import MODEL_WIDE, Column
from jaxbio.core.errors import InputError, Problems, located, unknown
from jaxbio.core.limits import MAX_LINKS, MAX_SPECIES, check_count
from jaxbio.core.model import About, canonical
from jaxbio.core.parameters import Parameters
from jaxbio.core.web import Web
from jaxbio.tables.names import match_name, own_name
from jaxbio.tables.notation import readings, split_unit, tonnes_in, without_unit
from jaxbio.tables.reader import Table, read_table

SPECIES, LINKS = "species.csv", "links.csv"

_KEYS = {SPECIES: ("species",), LINKS: ("eater", "food")}
_NOT_VALUES = re.compile(r"species|eater|food|notes?|sources?|comments?|id|row|unnamed_\d+")
_TONNES_IN_OWN_UNIT = {"weight": 1e-3, "intake": 1e-3, "supply": 1e-3}
_SHARES = ("", "per year", "log scale")  # the units of what may be written as a percentage


class ModelTables:
    """The two tables of a folder. What is wrong with a row is added to `problems`."""

    def __init__(
        self,
        folder: Path,
        pools: dict[str, str],
        problems: Problems,
        biomass_unit: str = About.biomass_unit,
    ) -> None:
        self._problems, self._tables = problems, _read(folder)
        has_area = any(name.partition("_")[0] == "area" for name in self._tables[SPECIES].columns)
        self._biomass_unit = "t" if has_area else biomass_unit
        self._rows: dict[str, tuple[Table, int]] = {}
        pools = {own_name(name): kind for name, kind in pools.items()}

        def one_species(where: Callable[[str], str], cell: str) -> str:
            if not (name := own_name(cell)):
                raise InputError(f"{where('species')}: '{cell}' cannot be a name: use letters.")
            if pools.pop(name, None):
                problems.add(f"{where('')}: {name} is also a pool in model.toml: rename one.")
            return name

        species = self._owners(SPECIES, one_species)
        eaters, foods = dict.fromkeys(species), dict.fromkeys((*species, *pools))

        def one_link(where: Callable[[str], str], eater: str, food: str) -> str:
            eater = match_name(eater, eaters, "species", where("eater"))
            try:
                return f"{eater}:{match_name(food, foods, 'species or pool', where('food'))}"
            except InputError as error:
                hint = "A food that is not a species goes under [pools] in model.toml."
                raise InputError(f"{error} {hint}") from None

        if not species:
            problems.add(f"{self._tables[SPECIES].source}: no species is listed.")
            problems.raise_any()
        links = self._owners(LINKS, one_link) if LINKS in self._tables else ()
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
        values, tried = {}, set()
        for table in self._tables.values():
            owners = {row: owner for owner, (t, row) in self._rows.items() if t is table}
            seen: dict[str, str] = {}
            for position, header in enumerate(table.headers):
                if not _holds_values(table, position, blank):
                    continue
                try:
                    with located(f"{table.source}, column {header or position + 1}"):
                        column, factor = self._column(header, blank)
                        _check_place(column, owners.values())
                        if column.name in seen:
                            raise InputError(f"'{seen[column.name]}' gives it too: keep one.")
                except InputError as error:
                    self._problems.add(str(error))
                    meant = _leading(header, blank) or get_close_matches(
                        table.columns[position], blank.columns, 1
                    )
                    tried |= {f"{owner}.{kind}" for owner in owners.values() for kind in meant}
                    continue
                seen[column.name] = header
                for name, number in self._cells(table, position, column, owners):
                    tried.add(name)
                    values |= {} if math.isnan(number) else {name: number * factor}
        return values, tried - set(values)

    def _column(self, header: str, blank: Parameters) -> tuple[Column, float]:
        """The parameter under a header, and the factor that the header's unit calls for."""
        name, kind = _spelt(header), without_unit(header)
        if name in blank.columns:
            return blank.columns[name], 1.0
        own = (_TONNES_IN_OWN_UNIT | {"catch": tonnes_in(self._biomass_unit)}).get(kind)
        if own and kind in blank.columns and (tonnes := tonnes_in(split_unit(header)[1])):
            return blank.columns[kind], tonnes / own
        for column in (blank.columns[kind] for kind in _leading(header, blank)):
            if name == canonical(f"{column.name} {column.unit}"):
                return column, 1.0
            unit = self._biomass_unit if column.unit == "biomass" else column.unit
            raise InputError(
                f"{column.name} is {f'in {unit}' if unit else 'a plain number'}: convert the "
                f"values if need be, and call the column {column.name}."
            )
        if name in blank.switches:
            raise InputError(f"{name} is a switch, and goes under [parameters] in model.toml.")
        raise unknown("column", name, blank.columns)

    def _cells(
        self, table: Table, position: int, column: Column, owners: Mapping[int, str]
    ) -> Iterable[tuple[str, float]]:
        """The filled cells of a column, by parameter name. A bad one is noted, and is NaN."""
        cells, (numbers, unread) = table.text(position), table.numbers_and_problems(position)
        for row, owner in owners.items():
            name, number = column.parameter(owner), math.nan
            if row in unread:
                self._problems.add(unread[row])
            elif math.isnan(numbers[row]):
                continue
            else:
                with self._problems.gather(), located(table.where(row, position)):
                    number = _checked(column, owner, cells[row], float(numbers[row]))
            yield name, number

    def _owners(self, file: str, name: Callable[..., str]) -> tuple[str, ...]:
        table, keys, owners = self._tables[file], _KEYS[file], []
        for row, cells in enumerate(zip(*map(table.text, keys), strict=True)):
            where = partial(table.where, row)
            with self._problems.gather():
                if not all(cells):
                    raise InputError(f"{where(keys[cells.index('')])}: no name is given.")
                if (owner := name(where, *cells)) in self._rows:
                    first = table.lines[self._rows[owner][1]]
                    raise InputError(f"{where()}: {owner} is already in row {first}: keep one.")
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
    for owners, columns in tables.values():
        cells = {kind: [values.get(f"{owner}.{kind}") for owner in owners] for kind in kinds}
        gaps = {kind: column.count(None) for kind, column in cells.items()}
        for kind in sorted(kinds, key=lambda k: (k not in ("population", "intake"), gaps[k])):
            if gaps[kind] < len(owners):
                columns[kind] = [_shortest(value) for value in cells[kind]]
    return {file: columns for file, (owners, columns) in tables.items() if owners}


def _shortest(value: float | None) -> Any:
    return int(value) if value is not None and value % 1 == 0 and abs(value) < 1e15 else value


def _read(folder: Path) -> dict[str, Table]:
    """The tables by file name, unless one is too broken to go on with."""
    tables, limits, broken = {}, {SPECIES: MAX_SPECIES, LINKS: MAX_LINKS}, Problems()
    for file, keys in _KEYS.items():
        with broken.gather():
            if (path := find_table(folder, file)).exists() or file == SPECIES:
                table = read_table(path, keys)
                with located(table.source):
                    check_count("the number of rows", len(table), limits[file], least=0)
                for key in keys:
                    table.position(key)
                tables[file] = table
    broken.raise_any()
    return tables


def find_table(folder: Path, file: str) -> Path:
    """A table may also have been saved as a workbook or as text."""
    found = [
        p
        for end in (".csv", ".xlsx", ".tsv", ".txt")
        if (p := (folder / file).with_suffix(end)).exists()
    ]
    if len(found) > 1:
        raise InputError(f"{folder}: both {found[0].name} and {found[1].name} exist: keep one.")
    return found[0] if found else folder / file


def _spelt(header: str) -> str:
    return canonical(unicodedata.normalize("NFKC", header))  # so that km² is km2


def _leading(header: str, blank: Parameters) -> list[str]:
    """The parameter in a header that goes on with a unit, as `Energy (kJ/g)` does, if any."""
    names = (_spelt(re.split(r"[(\[]", header)[0]), without_unit(header))
    return [name for name in names if name in blank.columns][:1]


def _holds_values(table: Table, position: int, blank: Parameters) -> bool:
    """Words, such as Latin names, are passed over. Numbers never are: it may be a misspelling."""
    name = table.columns[position]
    if name in blank.columns or name in blank.switches:
        return True
    if not name and position == 0:  # the row numbers that R and pandas write
        return False
    return not _NOT_VALUES.fullmatch(name) and any(map(readings, table.text(position)))


def _check_place(column: Column, owners: Collection[str]) -> None:
    if column.owners == MODEL_WIDE:
        raise InputError(f"{column.name} is model-wide, and goes under [parameters] in model.toml.")
    of_links = {":" in owner for owner in column.owners}
    if of_links and owners and (":" in next(iter(owners))) not in of_links:
        raise InputError(f"{column.name} goes in {LINKS if True in of_links else SPECIES}.")


def _checked(column: Column, owner: str, cell: str, number: float) -> float:
    if owner not in column.position:
        raise InputError(f"{owner} has no {column.name}: leave this cell blank.")
    if cell.endswith("%") and column.unit not in _SHARES:
        raise InputError(f"'{cell}' is a percentage: give {column.name} in {column.unit}.")
    column.domain.check(column.parameter(owner), number)
    return number
