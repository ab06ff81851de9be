"""The values of a table by year and species, in whichever layout they come."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, lru_cache, partial
from typing import Any

import numpy as np

from jaxbio.core.errors import InputError, located
from jaxbio.core.model import Model
from jaxbio.core.names import canonical
from jaxbio.display.words import counted, listing
from jaxbio.tables import spict, vocabulary
from jaxbio.tables.companions import cv_and_sd
from jaxbio.tables.entries import Entry, by_season, repeats
from jaxbio.tables.input_table import InputTable, raise_problems, warn
from jaxbio.tables.layout import YearlyLayout, find_layout
from jaxbio.tables.names import match_name
from jaxbio.tables.notation import fishing_year_in, tonnes_in, year_in
from jaxbio.tables.reader import read_table
from jaxbio.tables.roles import Roles, ValueColumn, resolves
from jaxbio.tables.values import is_misspelt
from jaxbio.tables.vocabulary import CATCH, SURVEYS, TOTAL, Purpose, mentions

_NOT_MASS = ("", "index", "relative", "population")
_LARGE_CV = 1.5
_SMALL_CV = 0.02
_NO_DATA = (-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -99999)


def read_yearly(
    source: Any, model: Model, purpose: Purpose, resolve: Callable[[str], str] | None = None
) -> tuple[InputTable, list[Entry]]:
    """A table with the facts of its reading, for the caller to `tell`, and its values by year.

    Args:
        source: A file, a data frame or a `jb.table`.
        model: Names the species.
        purpose: What the table is read as.
        resolve: Turns a name as written into the model's, for names other than species.
    """
    resolve = cache(resolve or partial(match_name, known=model.species))
    table = _read(source, purpose, model.species)
    layout = find_layout(table, purpose, model.species, resolve)
    reader = _Reader(layout, purpose, model, resolve)
    entries = [entry for column in layout.columns for entry in reader.entries(column)]
    entries = by_season(entries, layout.notes) if purpose is SURVEYS else entries
    raise_problems([*reader.problems, *repeats(layout, entries, purpose)])
    if not entries:
        raise InputError(f"{table.source}: the table has no values.")
    for note in layout.notes:
        warn(table, note)
    entries.sort(key=lambda entry: (entry.year, entry.species))
    facts = [f"{counted(len(entries), 'value')} from {entries[0].year} to {entries[-1].year}"]
    if purpose is SURVEYS and "timing" not in layout.table.columns and any(reader.fractions):
        facts.append("a year's fraction is the timing")
    return replace(layout.table, stated={}).with_facts(*facts), entries


def stocks_in(source: Any, purpose: Purpose = SURVEYS) -> list[str]:
    """The names in a table's column of species or stocks, for when there is no model yet."""
    roles = Roles(_read(source, purpose, ()))
    column = roles.owners(lambda _: False)
    return [] if column is None else list(dict.fromkeys(roles.filled(column)))


def _read(source: Any, purpose: Purpose, species: tuple[str, ...]) -> InputTable:
    expect = [name for rank in (*vocabulary.YEARS, *purpose.values) for name in rank]
    expect += [*vocabulary.OWNERS, *spict.COLUMNS, *map(canonical, species)]
    if purpose is SURVEYS:
        expect += ["series", "kind", "likelihood", "cv", "sd", "timing"]
    return read_table(source, expect, topics=purpose.topics, quiet=True)


class _Reader:
    """Reads the entries that it can, and keeps a list of what stopped the others."""

    def __init__(
        self, layout: YearlyLayout, purpose: Purpose, model: Model, resolve: Callable[[str], str]
    ) -> None:
        self.layout = layout
        self.table = layout.table
        self.purpose = purpose
        self.model = model
        self.problems: list[str] = []
        self.names = [] if layout.owners is None else self._names(layout.owners, resolve)
        self.times = [] if layout.year is None else self._times(layout.year)
        self.fractions = [round(time % 1, 9) for time in self.times if time is not None]

    def entries(self, column: ValueColumn) -> Iterator[Entry]:
        table = self.table
        cells = table.text(column.position)
        values = self._values(column)
        labels = {
            name: self._labels(column, name) for name in ("series", "kind", "likelihood", "unit")
        }
        timing = self._numbers(column.companions.get("timing"))
        sectors = [self._sectors(sector) for sector in self.layout.sectors]
        found = []
        for row, value in enumerate(values.tolist()):
            time = self.times[row] if column.year is None else column.year
            name = column.owner or self.names[row]
            if math.isnan(value) or time is None or name is None:
                continue
            said = f"{labels['unit'][row]} {labels['series'][row]}"
            is_index = column.is_index or _says_index(said)
            kind = labels["kind"][row]
            entry = Entry(
                math.floor(time),
                name,
                value,
                None,
                table.where(row, column.position),
                row,
                timing=timing[row],
                parts=(column.part, *(names[row] for names in sectors)),
                series=" ".join(filter(None, (column.series, labels["series"][row]))),
                kind=vocabulary.KINDS.get(canonical(kind), kind),
                usual_kind=table.stated.get("kind", "index" if is_index else ""),
                likelihood=labels["likelihood"][row],
            )
            try:
                with located(entry.where):
                    if cells[row].endswith("%"):
                        raise InputError(f"'{cells[row]}' is a percentage: give the amount.")
                    entry = self._with_unit(entry, labels["unit"][row], column.unit)
                    found.append(_with_fraction(entry, round(time % 1, 9)))
            except InputError as error:
                self.problems += error.problems
        self._note_if_not_a_mass(found, column)
        yield from self._with_errors(found, column) if self.purpose is SURVEYS else found

    def _note_if_not_a_mass(self, entries: list[Entry], column: ValueColumn) -> None:
        """Values with no unit are populations, even under a header that says biomass."""
        about = self.model.about
        header = self.table.written(column.position)
        if self.purpose is not SURVEYS or about.population_unit == about.biomass_unit:
            return
        bare = (one.tonnes is None and not (one.kind or one.usual_kind) for one in entries)
        if mentions(header, ("biomass",)) and any(bare):
            self.layout.notes.append(
                f"'{header}' has no unit, so it is taken as a population ({about.population_unit})."
                f" If it is a mass, give its unit, as in {self.table.hint('unit=t')}."
            )

    def _values(self, column: ValueColumn) -> np.ndarray:
        """A column's numbers. A code for no data, such as -999, is a gap."""
        values = np.array(self._numbers(column.position, column.owner is None))
        for code in () if self.purpose is CATCH else _NO_DATA:
            coded = values == code
            if coded.any() and not (values[~np.isin(values, _NO_DATA)] < code / 2).any():
                header = self.table.written(column.position)
                self.layout.notes.append(f"{code} in '{header}' is taken to mean no data.")
                values[coded] = math.nan
        return values

    def _numbers(self, column: int | None, of_known_names: bool = False) -> list[float]:
        if column is None:
            return [math.nan] * len(self.table)
        values, problems = self.table.numbers_and_problems(column)
        self.problems += [p for row, p in problems.items() if not of_known_names or self.names[row]]
        return values.tolist()

    def _labels(self, column: ValueColumn, name: str) -> list[str]:
        if name not in column.companions or (name == "kind" and "kind" in self.table.stated):
            return [""] * len(self.table)
        return self.table.text(column.companions[name])

    def _sectors(self, column: int) -> list[str]:
        """Each row's gear, area or the like. A number is given with its column, as `fleet 2`."""
        names = [canonical(cell) for cell in self.table.text(column)]
        names = [f"{self.table.columns[column]} {n}" if n.isdecimal() else n for n in names]
        return [TOTAL if name in vocabulary.TOTALS else name for name in names]

    def _with_unit(self, entry: Entry, of_row: str, of_column: str) -> Entry:
        """The unit is the row's or the column's. An index may have any, since none is needed."""
        about = self.model.about
        try:
            tonnes = tonnes_in(of_column)
            of_cell = tonnes_in(of_row)
        except InputError as error:
            raise InputError(f"{error} Or state it, as in {self.table.hint('unit=t')}.") from None
        if of_cell is None:
            is_own = canonical(of_row) in (
                *_NOT_MASS,
                *map(canonical, (about.population_unit, about.biomass_unit)),
            )
            if not (is_own or (entry.kind or entry.usual_kind) == "index"):
                raise InputError(
                    f"the unit '{of_row}' is not known: use kg, t, kt or Mt, or state it, as in "
                    f"{self.table.hint('unit=t')}."
                )
            return replace(entry, tonnes=tonnes, unit=of_column)
        if tonnes not in (None, of_cell):
            raise InputError(f"the unit '{of_row}' is not the one in the column's name: keep one.")
        return replace(entry, tonnes=of_cell, unit=of_row)

    def _with_errors(self, entries: list[Entry], column: ValueColumn) -> list[Entry]:
        if not column.companions.keys() & vocabulary.ERRORS:
            return entries
        sizes = np.full(len(self.table), math.nan)
        sizes[[entry.row for entry in entries]] = [entry.tonnes or math.nan for entry in entries]
        try:
            cv, sd = cv_and_sd(self.table, column, sizes)
        except InputError as error:
            self.problems += error.problems
            return entries
        if (cv > _LARGE_CV).sum() > (cv <= _LARGE_CV).sum():
            self.layout.notes.append(
                f"most cvs exceed {_LARGE_CV}. If they are percentages, call the column cv (%)."
            )
        if "log_sd" in column.companions and (cv < _SMALL_CV).sum() > (cv >= _SMALL_CV).sum():
            self.layout.notes.append(
                f"the errors of '{self.table.written(column.position)}' are under {_SMALL_CV}, so "
                "a fit will follow it closely. To add an estimated error, as JABBA does, free "
                "'*.extra_sd'."
            )
        return [replace(one, cv=float(cv[one.row]), sd=float(sd[one.row])) for one in entries]

    def _times(self, column: int) -> list[float | None]:
        """Each row's year. Only a survey, or the catch of a season, may fall within one."""
        cells = self.table.text(column)
        times = [year_in(cell) for cell in cells]
        starts = [fishing_year_in(cell) for cell in cells]
        if starts and all(starts):
            self.layout.notes.append(f"'{cells[0]}' is taken as the year {starts[0]:g}, and so on.")
            return starts
        seasons: dict[int, set[float]] = {}
        for time in filter(None, times):
            seasons.setdefault(math.floor(time), set()).add(round(time % 1, 2))
        is_regular = len(seasons) > 1 and len(set(map(frozenset, seasons.values()))) == 1
        may_be_timed = self.purpose is SURVEYS or (self.purpose is CATCH and is_regular)
        for row, time in enumerate(times):
            if time is None or not (time.is_integer() or may_be_timed):
                times[row] = None
                fault = (
                    f"'{cells[row][:60]}' is not a year" if cells[row] else "the year is missing"
                )
                self.problems.append(
                    f"{self.table.where(row, column)}: {fault}; give a whole number, such as 1990."
                )
        if self.purpose is CATCH and any(time and time % 1 for time in times):
            self.layout.notes.append("each catch is counted in the calendar year of its time.")
        return times

    def _names(self, column: int, resolve: Callable[[str], str]) -> list[str | None]:
        """Each row's species. A model of one species passes over the rows of other stocks."""
        table = self.table
        species = self.model.species
        cells = table.text(column)
        known = [cell for cell in dict.fromkeys(cells) if resolves(resolve, cell)]
        may_skip = known and len(species) == 1 and self.purpose in (CATCH, SURVEYS)
        names: dict[str, str | None] = {}
        others = []
        for row, cell in enumerate(cells):
            if cell in names:
                continue
            try:
                names[cell] = resolve(cell)
            except InputError as error:
                names[cell] = None
                if not cell:
                    self.problems.append(f"{table.where(row, column)}: the name is missing.")
                elif may_skip and not is_misspelt(cell, species):
                    others.append(cell)
                else:
                    picks = (f"{table.written(column)}=={one}" for one in known[:6] or [cell])
                    choice = table.hint(",".join(picks))
                    self.problems.append(
                        f"{table.where(row, column)}: {error} To read only some rows: {choice}."
                    )
        if others:
            self.layout.notes.append(
                f"the rows of {listing(others)} are left out: not in the model."
            )
        return [names[cell] for cell in cells]


@lru_cache(maxsize=1024)
def _says_index(label: str) -> bool:
    return mentions(label, vocabulary.INDEX_WORDS)


def _with_fraction(entry: Entry, fraction: float) -> Entry:
    """The fraction of a decimal year is the entry's timing."""
    if not fraction:
        return entry
    if abs(entry.timing - fraction) > 0.01:
        raise InputError(f"the year's fraction is not its timing, {entry.timing:g}: keep one.")
    return replace(entry, timing=fraction)
