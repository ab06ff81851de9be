"""Catch histories and forcing, from files and data frames."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from jaxbio.core.columns import NON_NEGATIVE, Domain
from jaxbio.core.errors import InputError, located
from jaxbio.core.limits import MAX_STORED_VALUES, check_count
from jaxbio.core.loop import check_control
from jaxbio.core.model import About, Model
from jaxbio.core.names import FISHING, Name
from jaxbio.core.requests import Yearly
from jaxbio.core.series import Series
from jaxbio.display.words import listing
from jaxbio.tables.catch_parts import counted_once
from jaxbio.tables.ecosim_series import as_history
from jaxbio.tables.entries import Entry
from jaxbio.tables.input_table import raise_problems, tell
from jaxbio.tables.names import canonical_parameter, match_name
from jaxbio.tables.notation import tonnes_in
from jaxbio.tables.vocabulary import CATCH, FORCING
from jaxbio.tables.yearly import read_yearly

_FORCED = (*FISHING, "population")


def read_catch(source: Any, model: Model) -> Yearly:
    """Catches by species, as biomass; and any efforts that an Ecosim file has beside them.

    Mappings and series are passed on as they are.
    """
    if isinstance(source, Series | Mapping | None):
        return source
    history = as_history(source, model)
    if history is not None:
        return history
    table, entries = read_yearly(source, model, CATCH)
    catch = _by_name(
        (entry, as_biomass(entry, model), f"the catch of {entry.species}", NON_NEGATIVE)
        for entry in counted_once(table, entries)
    )
    tell(table, CATCH.title, [units_of(entries, model.about.biomass_unit)])
    return catch


def units_of(entries: Iterable[Entry], otherwise: str = "") -> str:
    """The units that values were given in, as words. Those with none are in the model's."""
    otherwise = "the model's units" + (
        f" ({otherwise})" if otherwise not in ("", About.biomass_unit) else ""
    )
    return "in " + listing(dict.fromkeys(entry.unit or otherwise for entry in entries))


def read_forcing(source: Any, model: Model) -> Yearly:
    """Yearly values of populations, pools and parameters. A bare species is its population."""
    if isinstance(source, Series | Mapping | None):
        return source

    def resolve(written: str) -> str:
        name = written if written in model.parameters else canonical_parameter(written)
        if "." not in name:
            with suppress(InputError):
                return f"{match_name(written, model.species)}.population"
        if f"{name}.level" in model.parameters:
            return f"{name}.level"
        check_control(model, name, _FORCED)
        return name

    def forced(entry: Entry) -> tuple[Entry, float, str, Domain]:
        name = entry.species
        value = entry.value
        owner, kind = Name.parse(name)
        if entry.tonnes is not None:
            if kind not in ("catch", "population"):
                raise InputError(f"{entry.where}: {name} is not a mass, so it takes no such unit.")
            value = as_biomass(entry, model)
            value /= float(model.get(f"{owner}.tonnes")) if kind == "population" else 1.0
        domain = NON_NEGATIVE if kind in _FORCED else model.parameters.locate(name)[0].domain
        return entry, value, name, domain

    table, entries = read_yearly(source, model, FORCING, resolve)
    forcing = _by_name(map(forced, entries))
    tell(table, FORCING.title, [f"it sets {listing(forcing)}", units_of(entries)])
    return forcing


def as_biomass(entry: Entry, model: Model) -> float:
    """An entry's value in the model's unit of biomass. Without a unit, it is in that already."""
    if entry.tonnes is None:
        return entry.value
    unit = model.about.biomass_unit
    owner = Name.parse(entry.species).owner or entry.species
    if model.parameters.given(f"{owner}.weight") and not model.parameters.given(f"{owner}.tonnes"):
        unit = unit if tonnes_in(unit) else "population units"  # it has no area to multiply by
    size = 1.0 if unit == About.biomass_unit else tonnes_in(unit)
    if size is None:
        raise InputError(
            f"{entry.where}: this model has biomass in {unit}, which cannot be had from a mass. "
            f"Give the values in {unit}, and leave the unit out of the table."
        )
    return entry.value * entry.tonnes / size


def _by_name(values: Iterable[tuple[Entry, float, str, Domain]]) -> dict[str, dict[int, float]]:
    """`{name: {year: value}}`, once each value is found to lie in its domain. Parts add up."""
    series: dict[str, dict[int, float]] = {}
    problems = []
    for entry, value, what, domain in values:
        own = series.setdefault(entry.species, {})
        own[entry.year] = own.get(entry.year, 0.0) + value
        try:
            with located(entry.where):
                domain.check(what, entry.value)
        except InputError as error:
            problems += error.problems
    raise_problems(problems)
    years = [year for one in series.values() for year in one]
    if not years:
        raise InputError("the catch has only discards: give the landings too.")
    size = (max(years) - min(years) + 1) * len(series)
    check_count("the number of values that the table's years span", size, MAX_STORED_VALUES)
    return dict(sorted(series.items()))
