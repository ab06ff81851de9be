"""Which columns of a yearly table hold its values, and whose they are.

long                      wide                 years across
year  species  catch      year  cod  capelin   species  1950  1951
1950  cod      732        1950  732  11        cod      732   827

With one species, the wide layout may instead have a column for each index, or for each gear.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from difflib import get_close_matches

from jaxbio.core.errors import InputError, located
from jaxbio.core.names import canonical
from jaxbio.tables import vocabulary
from jaxbio.tables.catch_columns import gears, whole_catch
from jaxbio.tables.input_table import raise_problems
from jaxbio.tables.notation import is_calendar_year, readings, split_unit, year_in
from jaxbio.tables.roles import Roles, ValueColumn, resolves
from jaxbio.tables.vocabulary import (
    BESIDE_LANDINGS,
    CATCH,
    SURVEYS,
    TOTAL,
    Purpose,
    is_aside,
    is_foreign,
    mentions,
)


def is_misspelt(name: str, species: Sequence[str]) -> bool:
    return bool(get_close_matches(canonical(name), map(canonical, species), 1, cutoff=0.65))


def years_across(roles: Roles, owner: str | None) -> list[ValueColumn]:
    """A column for each year. One that may be meant as a year, but is not one, is refused."""
    table = roles.table
    years = {column: year_in(table.headers[column]) for column in roles.free}
    whole = {c: int(year) for c, year in years.items() if year is not None and year.is_integer()}
    if not whole:
        return []
    if all(map(readings, table.headers)) and not all(map(is_calendar_year, table.headers[1:])):
        raise InputError(f"{table.source}: the first row is numbers: add a row of column names.")
    problems = []
    for column in roles.numeric():
        header = table.headers[column]
        found = re.match(r"\W*(\d{4})(?!\d)", header)
        if found and column not in whole:
            problems.append(
                f"{table.source}, column {header}: this is not one year. Say which year it is, as "
                f"in {table.hint(f'{found[1]}={header}')}, or leave it out with skip={header}."
            )
    raise_problems(problems)
    roles.facts.append(f"the columns {roles.quoted([min(whole)])} and on are years")
    return [ValueColumn(roles.take(column), owner, year=year) for column, year in whole.items()]


class ValueFinder:
    """Finds the columns of values in the long and wide layouts."""

    def __init__(
        self, roles: Roles, purpose: Purpose, species: Sequence[str], resolve: Callable[[str], str]
    ) -> None:
        self.roles = roles
        self.table = roles.table
        self.headers = roles.table.headers
        self.purpose = purpose
        self.species = species
        self.resolve = resolve

    def long(self) -> list[ValueColumn]:
        """The values, when a column names the species."""
        found = self._by_name(self._ranked(), None)
        if not found and self.purpose is CATCH:
            words = (*vocabulary.CATCH_WORDS, *vocabulary.GEARS)
            if any(mentions(self.headers[column], words) for column in self._unexplained()):
                found = gears(self.roles, self._unexplained(), None)
        if not found:
            raise self._no_values()
        return found

    def wide(self) -> list[ValueColumn]:
        """The values, when no column names the species."""
        owned = {c: found for c in self.roles.free for found in self._owned(c)}
        ranked = self._ranked()
        if len(self.species) > 1:
            if ranked and not owned and self.roles.stems[ranked[0]] != TOTAL:
                name = self.table.written(ranked[0])
                raise InputError(
                    f"{self.table.source}: whose {name} is this? Add a column called species, or "
                    f"say so, as in {self.table.hint(f'{self.species[0]}={name}')}."
                )
            return self._by_species(list(owned.values()))
        only = self.resolve(self.species[0])
        if owned and (
            not ranked or self.roles.stems[ranked[0]] == TOTAL or self.roles.chosen(owned)
        ):
            return self._by_species(list(owned.values()))
        indices = [c for c in self._unexplained() if self._names_an_index(c)]
        are_indices = len(indices) > 1 and set(ranked) <= set(indices)
        if self.purpose is SURVEYS and are_indices and not self.roles.chosen(ranked):
            # A bare gear beside them is more likely a catch than one more index.
            gear = vocabulary.GEARS
            more = [c for c in self._unexplained() if self.roles.stems[c] not in gear]
            return self._indices(more, only)
        if ranked:
            rivals = [*ranked, *owned]
            if self.purpose is SURVEYS and self.roles.stems[ranked[0]] in vocabulary.SPAWNERS:
                biomass = [
                    c for c in self._unexplained() if mentions(self.headers[c], ("biomass",))
                ]
                rivals += [*indices, *biomass]
            return self._by_name(list(dict.fromkeys(rivals)), only)
        if self.purpose not in (CATCH, SURVEYS):
            return self._by_species([])
        columns = self._unexplained()
        others = [c for c in columns if not mentions(self.headers[c], (canonical(only),))]
        self._refuse_unknown([c for c in others if is_misspelt(self.roles.stems[c], self.species)])
        found = (
            gears(self.roles, columns, only)
            if self.purpose is CATCH
            else self._indices(columns, only)
        )
        if not found:
            raise self._no_values()
        return found

    def _ranked(self) -> list[int]:
        """The columns whose names have the best claim to be the values."""
        roles = self.roles
        ranks = [roles.named(rank) for rank in self.purpose.values]
        every = [column for rank in ranks for column in rank]
        numeric = [column for column in every if self.table.has_numbers(column)]
        indices = [column for column in numeric if roles.stems[column] == "index"]
        codes = [c for c in indices if roles.holds_labels(c) or roles.counts_rows(c)]
        usable = roles.chosen(every) or [c for c in numeric if c not in codes] or numeric or every
        best = next(filter(None, ([c for c in rank if c in usable] for rank in ranks)), [])
        if [roles.stems[column] for column in best] == ["population", "biomass"]:
            return best[:1]  # as in jaxbio's own results
        return best

    def _by_name(self, candidates: list[int], owner: str | None) -> list[ValueColumn]:
        if not candidates:
            return []
        roles = self.roles
        column = roles.only(candidates, self.purpose.values[0][0])
        found = [self._column(column, owner)]
        if self.purpose is not CATCH or roles.chosen([column]):
            return found
        if roles.stems[column] == "value":  # which may be money
            masses = [c for c in self._unexplained() if vocabulary.unit_of(self.headers[c])]
            roles.only(list(dict.fromkeys([*masses, column])), "catch")
        parts = [c for c in roles.named(vocabulary.LANDINGS)[:1] if c != column]
        beside = [c for c in self._unexplained() if mentions(self.headers[c], BESIDE_LANDINGS)]
        discards = [c for c in beside if mentions(self.headers[c], vocabulary.DISCARDS)]
        parts += roles.named(vocabulary.DISCARDS)[:1] or discards
        parts += [c for c in beside if c not in discards]
        found += [self._column(part, owner) for part in parts if self.table.has_numbers(part)]
        return whole_catch(roles, found)

    def _column(self, position: int, owner: str | None) -> ValueColumn:
        header = self.headers[position]
        both = (header, self.table.written(position))
        signs = (*vocabulary.INDICES, *vocabulary.SPAWNERS)
        is_part = mentions(header, (*vocabulary.LANDINGS, *BESIDE_LANDINGS, *vocabulary.GEARS))
        return ValueColumn(
            position,
            owner,
            vocabulary.unit_of(header),
            is_index=self.purpose is SURVEYS and any(mentions(one, signs) for one in both),
            part=self.roles.stems[position] if is_part and self.purpose is CATCH else TOTAL,
        )

    def _owned(self, position: int) -> list[ValueColumn]:
        """The column, if its header is such as `cod`, `cod_kt` or `Cod catch (kt)`."""
        header = self.headers[position]
        if resolves(self.resolve, header):
            return [ValueColumn(position, self.resolve(header))]
        name = split_unit(header)[0]
        words = "|".join(self.purpose.qualifiers)
        for _ in range(3):
            if resolves(self.resolve, name):
                return [self._column(position, self.resolve(name))]
            shorter = re.sub(rf"[\W_]+({words})\W*$", "", name, flags=re.IGNORECASE)
            if shorter == name:
                shorter = re.sub(rf"^({words})[\W_]+", "", name, flags=re.IGNORECASE)
            name = shorter
        return []

    def _by_species(self, found: list[ValueColumn]) -> list[ValueColumn]:
        """A column of numbers must be a species', so that a misspelt one is never passed over."""
        roles = self.roles
        taken = [column.position for column in found]
        unknown = [column for column in self._unexplained() if column not in taken]
        is_lenient = len(self.species) == 1 and self.purpose in (CATCH, SURVEYS)
        totals = [c for c in roles.numeric() if c not in taken and roles.stems[c].endswith(TOTAL)]
        doubted = [*totals, *unknown]
        misspelt = [c for c in doubted if self._is_nearly_a_species(roles.stems[c])]
        self._refuse_unknown(misspelt if is_lenient or roles.chosen(taken) else unknown + misspelt)
        by_owner = defaultdict(list)
        for column in found:
            by_owner[column.owner].append(column)
        if self.purpose is CATCH:
            return [column for own in by_owner.values() for column in whole_catch(roles, own)]
        for own in by_owner.values():
            for column in own if len(own) > 1 and self.purpose is SURVEYS else ():
                column.series = roles.stems[column.position]
        return found

    def _is_nearly_a_species(self, stem: str) -> bool:
        name = "_".join(word for word in stem.split("_") if word not in self.purpose.qualifiers)
        return is_misspelt(name, self.species)

    def _refuse_unknown(self, columns: list[int]) -> None:
        problems = []
        for column in columns:
            header = self.table.written(column)
            try:
                with located(f"{self.table.source}, column {header}"):
                    self.resolve(split_unit(self.headers[column])[0])
            except InputError as error:
                choice = self.table.hint(f"SPECIES={header}")
                problems.append(f"{error} Say whose it is with {choice}, or give skip={header}.")
        raise_problems(problems)

    def _indices(self, columns: list[int], owner: str) -> list[ValueColumn]:
        columns = self._without_catches(columns)
        self.roles.check_no_versions(columns, "value")
        if columns and "kind" not in self.table.stated:
            each = "is" if len(columns) == 1 else "are each"
            self.roles.notes.append(
                f"{self.roles.quoted(columns)} {each} taken as an index of {owner}, with a "
                "catchability of its own."
            )
        stems = self.roles.stems
        if len({stems[column] for column in columns}) < len(columns):
            stems = self.table.columns
        return [
            ValueColumn(c, owner, split_unit(self.headers[c])[1], series=stems[c], is_index=True)
            for c in columns
        ]

    def _without_catches(self, columns: list[int]) -> list[int]:
        """Beside a named index, columns that add up to a total are the catch by gear."""
        named = list(filter(self._names_an_index, columns))
        others = [column for column in columns if column not in named]
        totals = self.roles.named(vocabulary.TOTALS)[:1]
        are_catches = named and self.roles.total_among([*totals, *others]) is not None
        return named if are_catches else columns

    def _names_an_index(self, column: int) -> bool:
        return mentions(self.headers[column], (*vocabulary.INDICES, "survey"))

    def _unexplained(self) -> list[int]:
        """The columns of numbers that are not known to be something other than the values."""
        chosen = self.roles.chosen(self.roles.free)
        return [
            column
            for column in self.roles.numeric()
            if not (is_aside(self.headers[column]) or self.roles.counts_rows(column))
            and not (self.purpose is SURVEYS and vocabulary.error_in(self.headers[column]))
            and (column in chosen or not is_foreign(self.headers[column], self.purpose))
        ]

    def _no_values(self) -> InputError:
        role = self.purpose.values[0][0]
        headers = self.roles.quoted(range(len(self.headers)))
        return InputError(
            f"{self.table.source}: no column '{role}'; the header has {headers}. Say which column "
            f"holds {self.purpose.title}, as in {self.table.hint(f'{role}=COLUMN')}."
        )
