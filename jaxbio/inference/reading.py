"""The DATA of a fit, and its covariates, from files and data frames."""

import math
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from jaxbio.core.errors import InputError, located, suggestion, unknown
from jaxbio.core.model import Model
from jaxbio.core.names import canonical, own_name
from jaxbio.core.requests import Yearly
from jaxbio.core.series import Series
from jaxbio.display.words import listing
from jaxbio.inference.data import Observed
from jaxbio.inference.likelihoods import LIKELIHOODS
from jaxbio.inference.observations import (
    KINDS,
    WHOLE_MODEL,
    DietShare,
    ModelOutput,
    Source,
    find_kind,
    known_kinds,
)
from jaxbio.tables.entries import Entry
from jaxbio.tables.names import match_name
from jaxbio.tables.reader import raise_problems, tell
from jaxbio.tables.series import as_biomass, units_of
from jaxbio.tables.vocabulary import COVARIATES, SURVEYS
from jaxbio.tables.yearly import read_yearly

_MOST_DESCRIBED = 8  # series
_STOCK_KINDS = ("", "absolute", "index")
_OTHER_SPELLINGS = {"student_t": "student", "t": "student", "log_normal": "lognormal"}


def read_observations(
    source: Any,
    model: Model,
    likelihood: str | Mapping[str, str] = "lognormal",
    usual_kind: str = "absolute",
) -> list[Observed]:
    """The series in a table, or in `{species: {year: value}}`, the longest first.

    `likelihood` is for every series, or by series; a column of that name overrides it.
    `usual_kind` is the kind of a series whose table does not say.
    """
    table, entries = read_yearly(_as_table(source), model, SURVEYS, partial(_subject, model))
    grouped: dict[tuple[str, str], list[Entry]] = defaultdict(list)
    for entry in entries:
        grouped[_series_name(entry), entry.species].append(entry)
    names = _names(list(grouped))
    if isinstance(likelihood, str):
        likelihood = dict.fromkeys(names, likelihood)
    chosen = {canonical(name): choice for name, choice in likelihood.items()}
    for name in chosen.keys() - map(canonical, names):
        raise unknown("series", name, names, "likelihood")

    series = []
    problems = []
    named = zip(names, grouped.values(), strict=True)
    for name, points in sorted(named, key=lambda pair: (-len(pair[1]), pair[0])):
        try:
            own = chosen.get(canonical(name), "lognormal")
            series.append(_series(name, points, model, own, points[0].usual_kind or usual_kind))
        except InputError as error:
            problems += error.problems
    raise_problems(problems)
    tell(table, SURVEYS.title, _described(series, entries, model))
    return series


def _described(series: list[Observed], entries: list[Entry], model: Model) -> list[str]:
    """What each series was taken to be, with those that are alike named together."""
    alike: dict[str, list[str]] = defaultdict(list)
    for one in series:
        source = one.source
        unit = find_kind(source.kind)((source,)).unit(model, source)
        if source.index:
            what = "index, with a catchability for each series"
        elif source.biomass:
            given = [entry for entry in entries if entry.species == source.species and entry.unit]
            what = f"{source.kind}, {units_of(given, unit)}"
        else:
            what = f"{source.kind}, in {unit}" if unit else source.kind
        alike[what].append(source.name)
    return [f"{listing(names, _MOST_DESCRIBED)}: {what}" for what, names in alike.items()]


def read_covariates(source: Any, model: Model) -> Yearly:
    """A table with a column for each covariate, or one of year, name and value."""
    if isinstance(source, Series | Mapping | None):
        return source
    values: dict[str, dict[int, float]] = defaultdict(dict)
    table, entries = read_yearly(source, model, COVARIATES, canonical)
    for entry in entries:
        values[entry.species][entry.year] = entry.value
    tell(table, COVARIATES.title, [f"it gives {listing(values)}"])
    return values


def _as_table(source: Any) -> Any:
    if not (isinstance(source, Mapping) and all(isinstance(v, Mapping) for v in source.values())):
        return source
    rows = [(year, name, float(v)) for name, one in source.items() for year, v in one.items()]
    return {key: [row[i] for row in rows] for i, key in enumerate(("year", "species", "value"))}


def _subject(model: Model, written: str) -> str:
    """A species, or else anything that another kind of series may be of."""
    try:
        return match_name(written, model.species)
    except InputError:
        others = [WHOLE_MODEL, *model.links]
        for output in model.describe_outputs().values():
            others += output.labels or ()
        for kind in KINDS.values():
            if not issubclass(kind, ModelOutput):
                with suppress(InputError, AttributeError):  # it may be a kind for other models
                    others += kind(()).subjects(model)
        for name in others:
            if canonical(name) == canonical(written):
                return name
        raise


def _series_name(entry: Entry) -> str:
    """As written; or for an unnamed series of anything but a stock, as in `cod_catch`."""
    kind = canonical(entry.kind)
    unnamed = "" if kind in _STOCK_KINDS else canonical(f"{entry.species} {kind}")
    return canonical(entry.series) or unnamed


def _names(keys: list[tuple[str, str]]) -> list[str]:
    """A series goes by its own name, its species', or both if a survey covers several species."""
    short = [series or species for series, species in keys]
    return [
        f"{own_name(species)}_{series}" if series and short.count(series) > 1 else name
        for name, (series, species) in zip(short, keys, strict=True)
    ]


def _series(name: str, points: list[Entry], model: Model, likelihood: str, kind: str) -> Observed:
    kinds = known_kinds(model)
    kind = kinds[_choice(name, points, "kind", tuple(kinds), kind)]
    likelihood = _choice(name, points, "likelihood", tuple(LIKELIHOODS), likelihood)
    weighed = [point.tonnes is not None for point in points]
    if any(weighed) != all(weighed):
        where = points[weighed.index(False)].where
        raise InputError(f"{where}: other values of {name} have a unit, so give this one too.")
    source = Source(name, points[0].species, kind, all(weighed), likelihood)
    with located(points[0].where):
        _check_source(source, model)
    faults = [(point.where, _fault(point, source)) for point in points]
    raise_problems([f"{where}: {fault}" for where, fault in faults if fault])
    for earlier, point in pairwise(points):
        if earlier.year == point.year:
            raise InputError(
                f"{point.where}: the year {point.year} is repeated for {name}: keep one."
            )
    return Observed(
        source,
        np.array([point.year for point in points]),
        np.array([as_biomass(point, model) for point in points]),
        np.array([_cv(point) for point in points]),
        np.nan_to_num([point.timing for point in points]),
    )


def _check_source(source: Source, model: Model) -> None:
    observation = find_kind(source.kind)((source,))
    observation.positions(model)
    unit = observation.unit(model, source)
    if source.biomass and unit not in (model.about.biomass_unit, "index"):
        raise InputError(f"{source.name} is not a mass, so it takes no such unit.")


def _choice(name: str, points: list[Entry], column: str, known: tuple[str, ...], usual: str) -> str:
    """The one value that a series has in a column of words."""
    cells = [(getattr(point, column), point.where) for point in reversed(points)]
    written = {canonical(cell): f"{where}: " for cell, where in cells if cell}
    chosen = {}
    for word, where in (written or {canonical(usual): ""}).items():
        word = _OTHER_SPELLINGS.get(word, word)
        if word not in known:
            raise InputError(f"{where}unknown {column} '{word}'; {suggestion(word, known)}")
        chosen[word] = where
    if len(chosen) > 1:
        where = next(iter(chosen.values()))
        both = " and ".join(sorted(chosen))
        raise InputError(
            f"{where}the series {name} is both {both}. "
            "If these are two series, name them in a column called series."
        )
    return next(iter(chosen))


def _cv(point: Entry) -> float:
    """A point's cv, or else its sd over its value. A zero has none, so its error is estimated."""
    if point.value == 0:
        return math.nan
    cv = point.cv
    return point.sd / abs(point.value) if math.isnan(cv) else cv


def _fault(point: Entry, source: Source) -> str:
    likelihood = source.likelihood
    if source.kind == DietShare.name and not 0 <= point.value <= 1:
        return f"a diet share is from 0 to 1, not {point.value:g}: write 20% as 0.2."
    if point.value <= 0 and LIKELIHOODS[likelihood].on_logs:
        return (
            f"the value {point.value:g} for {point.species} in {point.year} is not positive, so it "
            f"cannot have a {likelihood} error, which is of the log. If it means no survey, leave "
            "it empty; if it is a true zero, choose the normal likelihood."
        )
    for column, error in (("cv", point.cv), ("sd", point.sd)):
        if error <= 0:
            return (
                f"the {column} must be positive, not {error:g}; "
                "leave it empty to have the error estimated."
            )
    if point.cv > 5:
        return f"a cv of {point.cv:g} looks like a percentage: write 20% as 0.2."
    if point.timing < 0 or point.timing > 1:
        return f"timing is a share of the year, from 0 to 1, not {point.timing:g}."
    return ""
