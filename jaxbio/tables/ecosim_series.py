"""Ecosim and Rpath time series, as the observations of a fit and as a history of fishing.

Such a file mixes series of many kinds. Whatever is left out or filled in is logged.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jaxbio.core.errors import InputError
from jaxbio.core.model import Model
from jaxbio.core.names import Name
from jaxbio.core.requests import Yearly
from jaxbio.core.series import Series
from jaxbio.display.words import counted, listing
from jaxbio.tables.ecosim_layouts import (
    ABSOLUTE,
    CATCH,
    EFFORT,
    FISHING_MORTALITY,
    FORCED_BIOMASS,
    FORCED_CATCH,
    INDEX,
    SeriesFile,
    TimeSeries,
    read_time_series,
)
from jaxbio.tables.ecosim_subjects import say, sizes, species_column, subjects
from jaxbio.tables.input_table import InputTable, raise_problems, tell
from jaxbio.tables.notation import Exact
from jaxbio.tables.vocabulary import CATCH as CATCH_TABLE

History = dict[str, dict[int, float]]
"""By year: a species' catch under its name, and any other control under the control's."""

_SURVEYS = (ABSOLUTE, INDEX, "")
_CATCHES = (CATCH, FORCED_CATCH, "")
_DRIVERS = (EFFORT, FISHING_MORTALITY, FORCED_BIOMASS)
_MID_YEAR = 0.5


def as_surveys(source: Any, model: Model, catch: Yearly = None) -> Any:
    """The observations in an Ecosim or Rpath file, within the years that `catch` covers.

    They are its biomasses, and the catches of groups that effort or a fishing mortality drives.
    Any other `source` is returned as it is.
    """
    file = read_time_series(source, model)
    if file is None:
        return source
    _check_has(file, _SURVEYS, "biomass")
    known = catch.known() if isinstance(catch, Series) else catch or {}
    driven = _compared(known, model) - known.keys()
    chosen = subjects(file, (*_SURVEYS, CATCH) if driven else _SURVEYS, model)
    chosen = [(name, one) for name, one in chosen if one.kind != CATCH or name in driven]
    say(file, "series of weight 0 are left out: {}.", (o.title for _, o in chosen if not o.weight))
    chosen = [(name, one) for name, one in chosen if one.weight]
    first, last = _span(known)
    rows = []
    zeros = Counter[str]()
    outside = set[int]()
    for species, one in chosen:
        kind = one.kind or INDEX
        population, biomass = sizes(model, species)
        size = {INDEX: 1.0, ABSOLUTE: population, CATCH: biomass}[kind]
        timing = _MID_YEAR if file.is_ecosim and kind != CATCH else math.nan
        zeros[species] += one.zeros
        for year, value, cv, line in one.points:
            if not first <= year <= (last - 1 if file.is_ecosim or kind == CATCH else last):
                outside.add(year)
            elif value == 0:
                zeros[species] += 1
            else:
                rows.append((line, year, species, one.title, kind, value * size, cv, timing))
    say(file, "surveys outside the catch history are left out: {}.", map(str, sorted(outside)))
    zero = f"{counted(zeros.total(), 'zero')} left out, as no survey: {{}}."
    say(file, zero, (f"{name} ({count})" for name, count in (+zeros).most_common()))
    say(
        file,
        "with no Type, these are taken as indices: {}.",
        {n: 0 for n, o in chosen if not o.kind},
    )
    if any(one.weight != 1 for _, one in chosen):
        say(file, "weights are not used: the error of each series is estimated.")
    if not known:
        _say_unused(file, _SURVEYS)
    headers = ("year", "species", "series", "kind", "value", "cv", "timing")
    return _table(file.source, headers, rows)


def own_history(source: Any, model: Model) -> Any:
    """`source`, if it is an Ecosim file with series that drive a run; or else None."""
    file = read_time_series(source, model)
    drives = file and any(one.kind in (*_DRIVERS, CATCH, FORCED_CATCH) for one in file.series)
    return source if file and file.is_ecosim and drives else None


def as_history(source: Any, model: Model) -> History | None:
    """The series of an Ecosim or Rpath file that drive a run; or None for any other `source`."""
    file = read_time_series(source, model)
    if file is None:
        return None
    _check_has(file, (*_CATCHES, *_DRIVERS), "catch")
    chosen = subjects(file, (*_CATCHES, *_DRIVERS), model)
    raise_problems([fault for name, one in chosen for fault in _faults(file, name, one)])
    _say_unused(file, (*_SURVEYS, *_CATCHES, *_DRIVERS))
    history = _drivers(file, [(n, one) for n, one in chosen if one.kind in _DRIVERS], model)
    catches = _catches(file, chosen, _compared(history, model))
    # Effort drives a run from the file's first year, as in Ecosim; a catch alone, from its own.
    spanned = file.series if history else catches.values()
    years = [point.year for one in spanned for point in one.points]
    if not (history or years):
        raise InputError(f"{file.source}: none of its series can drive a run of this model.")
    span = range(min(years), max(years) + 1)
    for species, one in catches.items():
        history[species] = {p.year: p.value * sizes(model, species)[1] for p in one.points}
    needed = [*catches, *(name for name in history if Name.parse(name).owner in model.fleets.names)]
    gaps = [f"{n} ({len(span) - len(history[n])})" for n in needed if len(history[n]) < len(span)]
    say(file, "years without a catch or an effort are filled from the nearest, for {}.", gaps)
    say(
        file,
        "as in Ecosim, a catch of 0 is a gap (write 1e-9 for a closure): {}.",
        (f"{species} ({one.zeros})" for species, one in catches.items() if one.zeros),
    )
    fished = {one for fleet in model.fleets.names for one in model.fleets.taken_by(fleet)}
    fished |= {name for name, catch in species_column(model, "catch").items() if catch > 0}
    say(
        file,
        "nothing in it drives the fishing of {}. A fit keeps the benchmark's, and so does a run "
        "with --rule benchmark.",
        sorted(fished - catches.keys() - _driven(history, model)),
    )
    layout = f"{'Ecosim' if file.is_ecosim else 'Rpath'}'s layout, {span[0]} to {span[-1]}"
    controls = [name if "." in name else f"{name}.catch" for name in history]
    facts = [layout, f"these drive the run: {listing(controls, most=8)}"]
    tell(InputTable(file.source, (), (), ()), CATCH_TABLE.title, facts)
    return {
        name: _filled(values, span) if name in needed else dict.fromkeys(span, math.nan) | values
        for name, values in sorted(history.items())
    }


def _drivers(file: SeriesFile, chosen: list[tuple[str, TimeSeries]], model: Model) -> History:
    """A fishing mortality is the effort of a species' own fleet."""
    history: History = {}
    for name, one in (pair for pair in chosen if pair[1].points):
        control = f"{name}.effort"
        size = 1.0
        if one.kind == FORCED_BIOMASS:
            held = f"{name}.forced_biomass"
            control = held if held in model.parameters else f"{name}.population"
            size = sizes(model, name)[0]
        elif one.kind == FISHING_MORTALITY:
            if not model.parameters.given(f"{name}.catchability"):
                say(file, f"{one.title} is left out: to drive a run, it needs {name}.catchability.")
                continue
            size = 1 / float(model.get(f"{name}.catchability"))
        if control in history:
            say(file, f"{one.title} replaces an earlier series of the {one.kind} of {name}.")
        history[control] = {point.year: point.value * size for point in one.points}
    return history


def _catches(
    file: SeriesFile, chosen: list[tuple[str, TimeSeries]], driven: set[str]
) -> dict[str, TimeSeries]:
    """Each species' one series of catch, but for those that are only to be compared with."""
    chosen = [(name, one) for name, one in chosen if one.kind in _CATCHES and one.points]
    forced = {name for name, one in chosen if one.kind == FORCED_CATCH}
    spare = [(n, one) for n, one in chosen if one.kind != FORCED_CATCH and n in forced | driven]
    say(
        file,
        "the forced catch of the same group replaces {}.",
        (o.title for n, o in spare if n in forced),
    )
    say(
        file,
        "effort or fishing mortality drives the run, so these catches are only fitted to: {}.",
        {name: 0 for name, _ in spare if name not in forced},
    )
    catches: dict[str, TimeSeries] = {}
    for name, one in (pair for pair in chosen if pair not in spare):
        other = catches.setdefault(name, one)
        if other is not one:
            if {p.year for p in one.points} & {p.year for p in other.points}:
                raise InputError(
                    f"{file.source}: '{other.title}' and '{one.title}' are both the catch of "
                    f"{name}. Keep one, or add them up."
                )
            other.points.extend(one.points)
    return catches


def _driven(history: Mapping[str, Any], model: Model) -> set[str]:
    """The species that a history's efforts fish."""
    fleets = [
        name.owner for name in map(Name.parse, history) if name.kind == "effort" and name.owner
    ]
    return {species for fleet in fleets for species in model.fleets.taken_by(fleet)}


def _compared(history: Mapping[str, Any], model: Model) -> set[str]:
    """Where any effort drives a run, Ecosim only compares a fished group's catch with its own."""
    driven = _driven(history, model)
    return driven and driven.union(*map(model.fleets.taken_by, model.fleets.names))


def _faults(file: SeriesFile, name: str, series: TimeSeries) -> list[str]:
    faults = []
    seen = set()
    for year, value, _, line in series.points:
        where = f"{file.source}, row {line}"
        if year in seen:
            faults.append(f"{where}: the year {year} is repeated for {name}: keep one.")
        if value < 0:
            faults.append(f"{where}: the {series.kind or CATCH} of {name} must be zero or more.")
        seen.add(year)
    return faults


def _check_has(file: SeriesFile, kinds: Sequence[str], what: str) -> None:
    for note in file.notes:
        say(file, note)
    if not any(one.kind in kinds for one in file.series):
        others = ", ".join(dict.fromkeys(one.kind for one in file.series)) or "empty ones"
        raise InputError(
            f"{file.source}: it has no series of {what}, only: {others}. Biomass is of type "
            "absolute or index (Ecosim's 1 or 0), and catch of type catch (6 or -6)."
        )


def _say_unused(file: SeriesFile, used: Sequence[str]) -> None:
    others = Counter(one.kind for one in file.series if one.kind not in used)
    say(file, "these kinds of series are left out: {}.", (f"{k} ({n})" for k, n in others.items()))


def _filled(values: dict[int, float], span: range) -> dict[int, float]:
    """A run needs a value in every year: draw a line between those given, level at the ends."""
    years, known = np.array(sorted(values.items())).T
    return dict(zip(span, np.interp(span, years, known).tolist(), strict=True))


def _span(known: Mapping[str, Any]) -> tuple[float, float]:
    """The years whose opening stocks a run with this history reaches."""
    if not known or not all(isinstance(one, Mapping) and one for one in known.values()):
        return -math.inf, math.inf
    return min(map(min, known.values())), min(map(max, known.values())) + 1


def _table(file: str, headers: tuple[str, ...], rows: Sequence[tuple[Any, ...]]) -> InputTable:
    """Each of `rows` begins with its line in the file, so that a later error can name it."""

    def cell(value: Any) -> str:
        return value if isinstance(value, str) else "" if math.isnan(value) else Exact(value)

    cells = tuple(tuple(map(cell, row[1:])) for row in rows)
    return InputTable(file, headers, cells, tuple(row[0] for row in rows))
