"""The layout of a yearly table: what each of its columns is taken to be."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from jaxbio.core.errors import InputError
from jaxbio.core.names import canonical
from jaxbio.display.words import listing
from jaxbio.tables import companions, spict, vocabulary
from jaxbio.tables.input_table import InputTable
from jaxbio.tables.names import match_name
from jaxbio.tables.notation import is_calendar_year, is_unit, unit_in_title
from jaxbio.tables.roles import Roles, ValueColumn, resolves
from jaxbio.tables.values import ValueFinder, years_across
from jaxbio.tables.vocabulary import CATCH, SURVEYS, Purpose, is_of_other_table, mentions

_SURVEY_LABELS = ("unit", "series", "kind", "likelihood", "timing")
_ROW_KINDS = ("kind", "type", "category", "variable", "series")
_MOST_UNUSED = 60  # columns that are named


@dataclass(frozen=True)
class YearlyLayout:
    table: InputTable  # with the facts of its reading
    year: int | None  # None where years run across
    owners: int | None  # None where each column of values has its owner
    columns: list[ValueColumn]
    sectors: list[int]  # the columns by which a catch is split
    notes: list[str]  # what was assumed or left out


def find_layout(
    table: InputTable, purpose: Purpose, species: Sequence[str], resolve: Callable[[str], str]
) -> YearlyLayout:
    """Give each column its role, or raise a question that the user can answer."""
    for name in table.stated.keys() - {"unit"} if purpose is not SURVEYS else ():
        raise InputError(f"{table.source}: {name} is only for the observations of a fit.")
    table = _own_rows(spict.as_long(_years_down(table), purpose), purpose)
    if "errors" in table.stated:
        table = companions.with_errors(table, table.stated["errors"])
    roles = Roles(table)
    year = roles.year()
    owners = _owners(roles, purpose, species, resolve)
    columns = []
    if year is None and (owners is not None or len(species) == 1):
        columns = years_across(roles, resolve(species[0]) if owners is None else None)
    if year is None and not columns:
        year = roles.unnamed_year()
    roles.drop_row_numbers(year)
    shared = _shared(roles, purpose)
    if not columns:
        finder = ValueFinder(roles, purpose, species, resolve)
        columns = finder.wide() if owners is None else finder.long()
        _take_values(roles, columns)
    if purpose is SURVEYS and "series" not in shared:
        shared |= _series_if_several(roles, [owners, shared.get("kind")])
    for column in columns if "series" in shared else ():
        column.is_index |= roles.stems[shared["series"]] == "index"
    for column in columns:
        column.companions |= shared
    companions.attach_labels(roles, columns, _SURVEY_LABELS if purpose is SURVEYS else ("unit",))
    if purpose is SURVEYS and columns:
        companions.attach_errors(roles, columns)
    _state_units(roles, columns, purpose)
    sectors = [c for c in roles.free if purpose is CATCH and _splits_catch(roles, c)]
    for column in sectors:
        roles.take(column)
    roles.facts += [f"the catch is split by {roles.quoted(sectors)}"] if sectors else []
    _account_for_the_rest(roles, purpose)
    table = roles.table.with_facts(*roles.facts)
    return YearlyLayout(table, year, owners, columns, sectors, roles.notes)


def _years_down(table: InputTable) -> InputTable:
    """A table with years across and one row for each series, turned to have a column for each."""
    first, *others = table.headers
    labels = table.text(0)
    is_named = all(labels) and len(set(labels)) == len(labels) and not table.has_numbers(0)
    are_years = len(others) > 1 and all(map(is_calendar_year, others))
    if table.renamed or vocabulary.stem(first) in vocabulary.OWNERS or not (is_named and are_years):
        return table
    turned = replace(table, headers=("year", *others), title=f"{table.title}; {first}").turned()
    return turned.with_facts("the years run across")


def _own_rows(table: InputTable, purpose: Purpose) -> InputTable:
    """Where catches, surveys and more share a table, the rows of the one that is being read."""
    if purpose not in (CATCH, SURVEYS) or (purpose is SURVEYS and "kind" in table.columns):
        return table
    foreign = {*vocabulary.OTHER_WORDS, *vocabulary.MODELLED}
    if purpose is CATCH:
        foreign |= {*vocabulary.KINDS, *vocabulary.SURVEY_WORDS} - {"value"}
    else:
        foreign |= {*vocabulary.CATCH_WORDS}
    for name in (name for name in _ROW_KINDS if name in table.columns):
        cells = table.text(name)
        others = [cell for cell in dict.fromkeys(cells) if vocabulary.stem(cell) in foreign]
        kept = [row for row, cell in enumerate(cells) if cell not in others]
        if others and kept:
            fact = f"the rows whose {name} is {listing(others)} are left out"
            table = table.with_rows(kept).with_facts(fact)
    return table


def _owners(
    roles: Roles, purpose: Purpose, species: Sequence[str], resolve: Callable[[str], str]
) -> int | None:
    """The column that names each row's species, unless it only holds a code for the one stock."""
    column = roles.owners(partial(resolves, partial(match_name, known=species)))
    if column is None:
        return None
    names = set(roles.table.text(column))
    if len(names) == 1 and not resolves(resolve, *names):
        is_code = roles.stems[column] in vocabulary.STOCK_CODES and len(species) == 1
        is_picked = canonical(roles.table.written(column)) in roles.table.picked
        if is_code and not is_picked:
            roles.notes.append(f"its only stock, '{names.pop()}', is taken to be {species[0]}.")
        if is_code or is_picked:
            roles.take(column)
            return None
    return roles.take(column, "the species" if purpose in (CATCH, SURVEYS) else "the name")


def _shared(roles: Roles, purpose: Purpose) -> dict[str, int]:
    """The columns that qualify every value in their row."""
    own_units = vocabulary.CATCH_UNITS if purpose is CATCH else ()
    found = {
        "unit": [c for c in roles.named((*own_units, *vocabulary.UNITS)) if _is_units(roles, c)]
    }
    if purpose is SURVEYS:
        types = [c for c in roles.named(["type"]) if _holds_kinds(roles, c)]
        found["series"] = [
            c
            for c in roles.named(vocabulary.SERIES)
            if roles.stems[c] == "series" or roles.holds_labels(c)
        ]
        found["kind"] = roles.named(["kind"]) or types
        found["likelihood"] = roles.named(["likelihood"])
        found["timing"] = roles.named(["timing"])
    return {name: roles.take(some[0], f"the {name}") for name, some in found.items() if some}


def _is_units(roles: Roles, column: int) -> bool:
    return roles.stems[column] != "measure" or any(map(is_unit, roles.filled(column)))


def _holds_kinds(roles: Roles, column: int) -> bool:
    return any(canonical(cell) in vocabulary.KINDS for cell in set(roles.filled(column)))


def _take_values(roles: Roles, columns: list[ValueColumn]) -> None:
    positions = [roles.take(column.position) for column in columns]
    roles.facts += [f"the values are from {roles.quoted(positions)}"] if positions else []


def _series_if_several(roles: Roles, keys: list[int | None]) -> dict[str, int]:
    """A column such as `fleet` names the series, if a species has several, or it says CPUE."""
    rows = roles.table.rows
    owners = [tuple(row[key] for key in keys if key is not None) for row in rows]
    for column in filter(roles.holds_labels, roles.named(vocabulary.SERIES_IF_SEVERAL)):
        cells = roles.table.text(column)
        are_several = len(set(zip(owners, cells, strict=True))) > len(set(owners))
        if are_several or any(mentions(cell, vocabulary.INDEX_WORDS) for cell in set(cells)):
            return {"series": roles.take(column, "the series")}
    return {}


def _splits_catch(roles: Roles, column: int) -> bool:
    header = roles.table.headers[column]
    is_period = roles.stems[column] in ("quarter", "season", "month")
    is_code = (
        all(map(str.isdecimal, roles.filled(column))) and roles.stems[column] in vocabulary.SECTORS
    )
    is_label = is_period or is_code or roles.holds_labels(column)
    return mentions(header, vocabulary.SECTORS) and is_label


def _state_units(roles: Roles, columns: list[ValueColumn], purpose: Purpose) -> None:
    """Apply the unit that the user stated; or, to masses that have none, the title's."""
    table = roles.table
    if "unit" in table.stated:
        if not is_unit(table.stated["unit"]):
            raise InputError(f"{table.source}: the unit must be kg, t, kt, Mt or lb.")
        for column in columns:
            column.unit = table.stated["unit"]
            column.companions.pop("unit", None)
        return
    unit = unit_in_title(table.title)
    is_ambiguous = canonical(unit) == "mt" and unit != "Mt"
    bare = [
        column
        for column in columns
        if not (column.unit or column.is_index or column.companions.keys() & {"unit", "kind"})
        and not mentions(table.headers[column.position], vocabulary.COUNTS)
    ]
    if unit and bare and not is_ambiguous and purpose in (CATCH, SURVEYS):
        roles.notes.append(f"the values are taken to be in {unit}, as its title says.")
        for column in bare:
            column.unit = unit
    elif unit and not any(column.unit or column.is_index for column in columns):
        roles.notes.append(f"its title mentions {unit}, which is not taken as the values' unit.")


def _account_for_the_rest(roles: Roles, purpose: Purpose) -> None:
    """Name the columns that have no role. One that the user named must have one."""
    table = roles.table
    for column in roles.chosen(roles.free):
        raise InputError(
            f"{table.source}: '{table.written(column)}' is given as '{table.headers[column]}', "
            f"which has no use in reading {purpose.title}."
        )
    unused = [
        c for c in roles.free if roles.filled(c) and canonical(table.written(c)) not in table.picked
    ]
    numeric = filter(table.has_numbers, unused)
    doubted = [c for c in numeric if not is_of_other_table(table.headers[c], purpose)]
    roles.facts += [f"not used: {roles.quoted(unused, _MOST_UNUSED)}"] if unused else []
    if doubted:
        roles.notes.append(f"these columns of numbers are not used: {roles.quoted(doubted)}.")
