"""Ecosim and Rpath time series, as the tables that `fit` and `--catch` read.

Such a file mixes series of many kinds. Whatever is left out or filled in is logged.
"""

import logging
import math
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from jaxbio.core.errors import InputError
from jaxbio.core.model import Model
from jaxbio.core.requests import Yearly
from jaxbio.core.series import Series
from jaxbio.display.words import counted, listing
from jaxbio.tables.ecosim_layouts import (
    ABSOLUTE,
    CATCH,
    DENSITY,
    FORCED_CATCH,
    INDEX,
    SeriesPoint,
    TimeSeries,
    pool_codes,
    read_time_series,
    species_column,
)
from jaxbio.tables.notation import Exact
from jaxbio.tables.reader import InputTable, raise_problems

_SURVEYS = (ABSOLUTE, INDEX)
_CATCHES = (CATCH, FORCED_CATCH)


def as_surveys(source: Any, model: Model, catch: Yearly = None) -> Any:
    """The biomass series of an Ecosim or Rpath file, within the years that `catch` covers.

    Any other `source` is returned as it is.
    """
    found = read_time_series(source)
    if found is None:
        return source
    file, series = found
    first, last = _span(catch)
    unweighted = [one.title for one in series if one.weight == 0 and one.kind in _SURVEYS]
    series = [one for one in series if one.weight != 0]
    rows = []
    zeros = Counter[str]()
    outside = set[int]()
    for species, one in _chosen(file, series, _SURVEYS, "biomass", model):
        size = 1.0 if one.kind == INDEX else _size(model, species)[0]
        for year, value, cv, line in one.points:
            if not first <= year <= last:
                outside.add(year)
            elif value == 0:
                zeros[species] += 1
            else:
                rows.append((line, year, species, one.title, one.kind, value * size, cv))
    _say(file, "series of weight 0 are left out: {}.", unweighted)
    _say(file, "surveys outside the catch history are left out: {}.", map(str, sorted(outside)))
    zero = f"{counted(zeros.total(), 'zero')} left out, as no survey: {{}}."
    _say(file, zero, (f"{name} ({count})" for name, count in zeros.most_common()))
    if any(one.weight != 1 for one in series if one.kind in _SURVEYS):
        _say(file, "weights are not used: the error of each series is estimated.")
    return _table(file, ("year", "species", "series", "kind", "value", "cv"), rows)


def as_catches(source: Any, model: Model) -> Any:
    """The catches of an Ecosim or Rpath file. Any other `source` is returned as it is."""
    found = read_time_series(source)
    if found is None:
        return source
    file, series = found
    chosen = _chosen(file, series, _CATCHES, "catch", model)
    forced = {species for species, one in chosen if one.kind == FORCED_CATCH}
    spare = [one for species, one in chosen if species in forced and one.kind == CATCH]
    chosen = [(species, one) for species, one in chosen if one not in spare]
    _say(file, "the forced catch of the same group replaces {}.", (one.title for one in spare))

    years = [point.year for _, one in chosen for point in one.points]
    span = range(min(years), max(years) + 1)
    rows = []
    gaps = []
    for species, one in chosen:
        filled = _gaps(one.points, span)
        size = _size(model, species)[1]
        rows += [(p.line, p.year, species, p.value * size) for p in (*one.points, *filled)]
        gaps += [f"{species} ({len(filled)})"] if filled else []
    _say(file, "years without a catch are filled from the nearest that have one, for {}.", gaps)
    unlisted = set(_fished(model)) - {species for species, _ in chosen}
    _say(file, "it has no catch of {}, which the benchmark fishes.", sorted(unlisted))
    return _table(file, ("year", "species", "catch"), rows)


def _chosen(
    file: str, series: Sequence[TimeSeries], kinds: Collection[str], what: str, model: Model
) -> list[tuple[str, TimeSeries]]:
    """The series of these `kinds`, each with its species."""
    others = Counter(one.kind for one in series if one.kind and one.kind not in kinds)
    wanted = [one for one in series if one.kind not in others]
    if not wanted:
        raise InputError(
            f"{file}: it has no series of {what}, only: {', '.join(others) or 'empty ones'}. "
            "Biomass is of type absolute or index (Ecosim's 1 or 0), and catch of type catch "
            "(6 or -6)."
        )
    chosen = []
    problems = []
    for one in wanted:
        problems += one.faults
        try:
            chosen.append((one.species(model), one))
        except InputError as error:
            problems += error.problems
    raise_problems(problems)
    unusable = (f"{kind} ({n})" for kind, n in others.items() if kind not in _SURVEYS + _CATCHES)
    _say(file, "these kinds of series are left out: {}.", unusable)
    if isinstance(wanted[0].group, int) and not pool_codes(model):
        _say(file, "pool codes are taken to count the model's species in their order.")
    if not all(_has_density(model, species) for species, _ in chosen):
        _say(file, f"the model has no area, so {DENSITY} is read as {model.about.biomass_unit}.")
    return chosen


def _gaps(points: Sequence[SeriesPoint], span: range) -> list[SeriesPoint]:
    """A run needs a catch in every year: draw a line between those given, level at the ends."""
    years, values = np.array(sorted(point[:2] for point in points)).T
    missing = sorted(set(span) - set(years))
    filled = np.maximum(np.interp(missing, years, values), 0.0)
    return [
        SeriesPoint(*pair, math.nan, points[0].line) for pair in zip(missing, filled, strict=True)
    ]


def _size(model: Model, species: str) -> tuple[float, float]:
    """The population and the biomass that are 1 t/km2."""
    tonnes = float(np.asarray(model.parameters["tonnes"])[model.index(species)])
    if model.about.population_unit == DENSITY:
        return 1.0, tonnes
    area = species_column(model, "area").get(species, 1.0)
    return area / tonnes, area


def _has_density(model: Model, species: str) -> bool:
    units = (model.about.population_unit, model.about.biomass_unit)
    return DENSITY in units or species in species_column(model, "area")


def _fished(model: Model) -> list[str]:
    return [species for species, catch in species_column(model, "catch").items() if catch > 0]


def _span(catch: Yearly) -> tuple[float, float]:
    """The years whose opening stocks a run with this catch reaches."""
    known = catch.known() if isinstance(catch, Series) else catch or {}
    if not known or not all(isinstance(one, Mapping) and one for one in known.values()):
        return -math.inf, math.inf
    return min(map(min, known.values())), min(map(max, known.values())) + 1


def _table(file: str, headers: tuple[str, ...], rows: Sequence[tuple[Any, ...]]) -> InputTable:
    """Each of `rows` begins with its line in the file, so that a later error can name it."""

    def cell(value: Any) -> str:
        return value if isinstance(value, str) else "" if math.isnan(value) else Exact(value)

    cells = tuple(tuple(map(cell, row[1:])) for row in rows)
    return InputTable(file, headers, cells, tuple(row[0] for row in rows))


def _say(file: str, text: str, items: Iterable[str] | None = None) -> None:
    """Log `text`; if it is about `items`, only where there are some."""
    if items is not None:
        items = list(items)
        if not items:
            return
        text = text.format(listing(items, most=8))
    logging.getLogger("jaxbio").warning("%s: %s", file, text)
