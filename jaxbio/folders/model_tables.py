"""The tables of a model folder: its species, its links, and any that its engine declares."""

import math
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from difflib import get_close_matches
from functools import partial
from pathlib import Path
from typing import Any

from jaxbio.core.columns import MODEL_WIDE, Column
from jaxbio.core.errors import InputError, Problems, located, unknown
from jaxbio.core.limits import MAX_LINKS, MAX_SPECIES, check_count
from jaxbio.core.model import About
from jaxbio.core.names import Name, canonical, own_name
from jaxbio.core.parameters import Parameters
from jaxbio.core.tabular import EngineTable
from jaxbio.core.web import Web
from jaxbio.tables.names import match_name
from jaxbio.tables.notation import readings, split_unit, tonnes_in, without_unit
from jaxbio.tables.reader import InputTable, read_table, tell

SPECIES = "species.csv"
LINKS = "links.csv"

_KEYS = {SPECIES: ("species",), LINKS: ("eater", "food")}
_NOT_VALUES = re.compile(r"species|eater|food|notes?|sources?|comments?|id|row|unnamed_\d+")
_TONNES_IN_OWN_UNIT = {"weight": 1e-3, "intake": 1e-3, "supply": 1e-3}
_SHARES = ("", "per year", "log scale")  # the units of what may be written as a percentage


class ModelTables:
    """The tables of a folder. What is wrong with a row is added to `problems`."""

    def __init__(
        self,
        folder: Path,
        pools: dict[str, str],
        problems: Problems,
        biomass_unit: str = About.biomass_unit,
        *,
        others: Sequence[EngineTable] = (),
        files: Mapping[str, str] | None = None,
    ) -> None:
        """`others` are the engine's own tables, and `files` any other names that they go by."""
        self._problems = problems
        self._keys = _KEYS | {f"{table.name}.csv": table.keys for table in others}
        self._tables = _read(folder, self._keys, files or {})
        has_area = any(name.partition("_")[0] == "area" for name in self._tables[SPECIES].columns)
        self._biomass_unit = "t" if has_area else biomass_unit
        self._rows: dict[str, tuple[InputTable, int]] = {}
        self.labels: dict[str, str] = {}
        """The species' names as they were typed, where that is more than a space for `_`."""
        pools = {own_name(name): kind for name, kind in pools.items()}

        def one_species(where: Callable[[str], str], cell: str) -> str:
            name = own_name(cell)
            if not name:
                raise InputError(f"{where('species')}: '{cell}' cannot be a name: use letters.")
            if pools.pop(name, None):
                problems.add(f"{where('')}: {name} is also a pool in model.toml: rename one.")
            if cell.replace(" ", "_") != name:
                self.labels[name] = cell
            return name

        species = self._owners(SPECIES, one_species)
        eaters = dict.fromkeys(species)
        foods = dict.fromkeys((*species, *pools))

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
        rows = {
            table.name: self._owners(f"{table.name}.csv", partial(_other_owner, table, species))
            for table in others
            if f"{table.name}.csv" in self._tables
        }
        with located(str(folder)):
            filled = tuple((name, owners) for name, owners in rows.items() if owners)
            self.web = Web(species, links, tuple(pools.items()), filled)

    def where(self, name: str) -> str:
        """The cell of a parameter, or the row of a species or a link."""
        owner, kind = Name.parse(name) if "." in name else (name, "")
        if owner not in self._rows:
            return ""
        table, row = self._rows[owner]
        return table.where(row, kind)

    def values(self, blank: Parameters) -> tuple[dict[str, float], set[str]]:
        """The good cells by parameter name, and the names of the bad ones."""
        values = {}
        tried = set()
        for file, table in self._tables.items():
            owners = {row: owner for owner, (t, row) in self._rows.items() if t is table}
            seen: dict[str, str] = {}
            facts = []
            for position, header in enumerate(table.headers):
                is_key = table.columns[position] in self._keys[file]
                if is_key:
                    continue
                if not _holds_values(table, position, blank):
                    is_spare = header and table.has_numbers(position)
                    facts += [f"'{header}' is not used"] if is_spare else []
                    continue
                try:
                    with located(f"{table.source}, column {header or position + 1}"):
                        column, factor = self._column(header, blank)
                        self._check_place(column, file)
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
                facts += (
                    [f"'{header}' times {factor:g} is the {column.name}"] if factor != 1 else []
                )
                for name, number in self._cells(table, position, column, owners):
                    tried.add(name)
                    values |= {} if math.isnan(number) else {name: number * factor}
            tell(table, f"the model's {Path(file).stem}", facts)
        return values, tried - set(values)

    def _check_place(self, column: Column, file: str) -> None:
        """Refuse a column that belongs in another table."""
        if column.owners == MODEL_WIDE:
            raise InputError(
                f"{column.name} is model-wide, and goes under [parameters] in model.toml."
            )
        holders = {self._rows[owner][0].source for owner in column.owners if owner in self._rows}
        homes = [name for name, table in self._tables.items() if table.source in holders]
        if homes and file not in homes:
            raise InputError(f"{column.name} goes in {homes[0]}.")

    def _column(self, header: str, blank: Parameters) -> tuple[Column, float]:
        """The parameter under a header, and the factor that the header's unit calls for."""
        name = _spelt(header)
        kind = without_unit(header)
        if name in blank.columns:
            return blank.columns[name], 1.0
        own = (_TONNES_IN_OWN_UNIT | {"catch": tonnes_in(self._biomass_unit)}).get(kind)
        tonnes = tonnes_in(split_unit(header)[1])
        if own and kind in blank.columns and tonnes:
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
        self, table: InputTable, position: int, column: Column, owners: Mapping[int, str]
    ) -> Iterable[tuple[str, float]]:
        """The filled cells of a column, by parameter name. A bad one is noted, and is NaN."""
        cells = table.text(position)
        (numbers, unread) = table.numbers_and_problems(position)
        for row, owner in owners.items():
            name = column.parameter(owner)
            number = math.nan
            if row in unread:
                self._problems.add(unread[row])
            elif math.isnan(numbers[row]):
                continue
            else:
                with self._problems.gather(), located(table.where(row, position)):
                    number = _checked(column, owner, cells[row], float(numbers[row]))
            yield name, number

    def _owners(self, file: str, name: Callable[..., str]) -> tuple[str, ...]:
        table = self._tables[file]
        keys = self._keys[file]
        owners = []
        for row, cells in enumerate(zip(*map(table.text, keys), strict=True)):
            where = partial(table.where, row)
            with self._problems.gather():
                if not all(cells):
                    raise InputError(f"{where(keys[cells.index('')])}: no name is given.")
                owner = name(where, *cells)
                if owner in self._rows:
                    first = table.lines[self._rows[owner][1]]
                    raise InputError(f"{where()}: {owner} is already in row {first}: keep one.")
                self._rows[owner] = (table, row)
                owners.append(owner)
        return tuple(owners)


def table_columns(
    web: Web, values: dict[str, float], others: Sequence[EngineTable] = ()
) -> dict[str, dict[str, list[Any]]]:
    """The tables that hold the `values` of species, links and `others`, by file name."""
    tables = {
        SPECIES: (web.species, {"species": list(web.species)}),
        LINKS: (web.links, {"eater": list(web.eaters), "food": list(web.foods)}),
    }
    for table in others:
        owners = web.owners(table.name)
        keys = {key: [table.cells(owner)[key] for owner in owners] for key in table.keys}
        tables[f"{table.name}.csv"] = (owners, keys)
    kinds = dict.fromkeys(Name.parse(name).kind for name in values)
    for owners, columns in tables.values():
        cells = {kind: [values.get(f"{owner}.{kind}") for owner in owners] for kind in kinds}
        gaps = {kind: column.count(None) for kind, column in cells.items()}
        for kind in sorted(kinds, key=lambda k: (k not in ("population", "intake"), gaps[k])):
            if gaps[kind] < len(owners):
                columns[kind] = [_shortest(value) for value in cells[kind]]
    return {file: columns for file, (owners, columns) in tables.items() if owners}


def _shortest(value: float | None) -> Any:
    return int(value) if value is not None and value % 1 == 0 and abs(value) < 1e15 else value


def _read(
    folder: Path, tables_keys: Mapping[str, tuple[str, ...]], files: Mapping[str, str]
) -> dict[str, InputTable]:
    """The tables by their usual file names, unless one is too broken to go on with."""
    usual = [Path(file).stem for file in tables_keys]
    for name in files:
        if name not in usual:
            raise unknown("table", name, usual, f"{folder}, presets")
    tables = {}
    broken = Problems()
    for name, (file, keys) in zip(usual, tables_keys.items(), strict=True):
        with broken.gather():
            path = find_table(folder, files.get(name, file))
            if path.exists() or file == SPECIES or name in files:
                table = read_table(path, keys, quiet=True)
                with located(table.source):
                    most = MAX_SPECIES if file == SPECIES else MAX_LINKS
                    check_count("the number of rows", len(table), most, least=0)
                for key in keys:
                    table.position(key)
                tables[file] = table
    broken.raise_any()
    return tables


def find_table(folder: Path, file: str) -> Path:
    """A table may also have been saved as a workbook or as text."""
    paths = [(folder / file).with_suffix(end) for end in (".csv", ".xlsx", ".tsv", ".txt")]
    found = [path for path in paths if path.exists()]
    if len(found) > 1:
        raise InputError(f"{folder}: both {found[0].name} and {found[1].name} exist: keep one.")
    return found[0] if found else folder / file


def _spelt(header: str) -> str:
    return canonical(unicodedata.normalize("NFKC", header))  # so that km² is km2


def _leading(header: str, blank: Parameters) -> list[str]:
    """The parameter in a header that goes on with a unit, as `Energy (kJ/g)` does, if any."""
    names = (_spelt(re.split(r"[(\[]", header)[0]), without_unit(header))
    return [name for name in names if name in blank.columns][:1]


def _holds_values(table: InputTable, position: int, blank: Parameters) -> bool:
    """Words, such as Latin names, are passed over. Numbers never are: it may be a misspelling."""
    name = table.columns[position]
    if name in blank.columns or name in blank.switches:
        return True
    if not name and position == 0:  # the row numbers that R and pandas write
        return False
    return not _NOT_VALUES.fullmatch(name) and any(map(readings, table.text(position)))


def _other_owner(
    table: EngineTable, species: Collection[str], where: Callable[[str], str], *cells: str
) -> str:
    """The owner of a row of one of the engine's own tables."""
    parts = []
    for key, cell in zip(table.keys, cells, strict=True):
        if key == "species":
            parts.append(match_name(cell, species, "species", where(key)))
        elif key == "age":
            parts.append(_age(cell, where(key)))
        else:
            parts.append(own_name(cell))
    return table.joint.join(parts)


def _age(cell: str, where: str) -> str:
    """A whole number of years. The oldest may be written as a plus group: `15+`."""
    whole = re.fullmatch(r"(\d+)([.,]0*|\+)?", cell)
    if whole is None:
        raise InputError(f"{where}: '{cell}' is not an age: give a whole number of years.")
    return str(int(whole[1]))


def _checked(column: Column, owner: str, cell: str, number: float) -> float:
    if owner not in column.position:
        raise InputError(f"{owner} has no {column.name}: leave this cell blank.")
    if cell.endswith("%") and column.unit not in _SHARES:
        raise InputError(f"'{cell}' is a percentage: give {column.name} in {column.unit}.")
    column.domain.check(column.parameter(owner), number)
    return number
