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
from jaxbio.inference.data import Observed
from jaxbio.inference.likelihoods import LIKELIHOODS
from jaxbio.inference.observations import (
    KINDS,
    WHOLE_MODEL,
    ModelOutput,
    Source,
    find_kind,
    known_kinds,
)
from jaxbio.tables.names import match_name
from jaxbio.tables.reader import raise_problems
from jaxbio.tables.series import Entry, as_biomass, read_yearly

_VALUES = ("value", "population", "biomass", "abundance", "count", "index", "cpue")
_STOCK_KINDS = ("", "absolute", "index")
_OTHER_SPELLINGS = {"student_t": "student", "t": "student", "log_normal": "lognormal"}


def read_observations(
    source: Any, model: Model, likelihood: str | Mapping[str, str] = "lognormal"
) -> list[Observed]:
    """The series in a table, or in `{species: {year: value}}`, the longest first.

    `likelihood` is for every series, or by series; a column of that name overrides it.
    """
    entries = read_yearly(
        _as_table(source),
        model,
        _VALUES,
        text=("series", "kind", "likelihood"),
        numbers=("cv", "sd", "timing"),
        resolve=partial(_subject, model),
    )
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
            series.append(_series(name, points, model, chosen.get(canonical(name), "lognormal")))
        except InputError as error:
            problems += error.problems
    raise_problems(problems)
    return series


def read_covariates(source: Any, model: Model) -> Yearly:
    """A table with a column for each covariate, or one of year, name and value."""
    if isinstance(source, Series | Mapping | None):
        return source
    values: dict[str, dict[int, float]] = defaultdict(dict)
    for entry in read_yearly(source, model, resolve=canonical):
        values[entry.species][entry.year] = entry.value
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
    kind = canonical(entry.extra["kind"])
    unnamed = "" if kind in _STOCK_KINDS else canonical(f"{entry.species} {kind}")
    return canonical(entry.extra["series"]) or unnamed


def _names(keys: list[tuple[str, str]]) -> list[str]:
    """A series goes by its own name, its species', or both if a survey covers several species."""
    short = [series or species for series, species in keys]
    return [
        f"{own_name(species)}_{series}" if series and short.count(series) > 1 else name
        for name, (series, species) in zip(short, keys, strict=True)
    ]


def _series(name: str, points: list[Entry], model: Model, likelihood: str) -> Observed:
    kinds = known_kinds(model)
    kind = kinds[_choice(name, points, "kind", tuple(kinds), "absolute")]
    likelihood = _choice(name, points, "likelihood", tuple(LIKELIHOODS), likelihood)
    weighed = [point.tonnes is not None for point in points]
    if any(weighed) != all(weighed):
        where = points[weighed.index(False)].where
        raise InputError(f"{where}: other values of {name} have a unit, so give this one too.")
    source = Source(name, points[0].species, kind, all(weighed), likelihood)
    with located(points[0].where):
        _check_source(source, model)
    faults = [(point.where, _fault(point, likelihood)) for point in points]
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
        np.nan_to_num([point.extra["timing"] for point in points]),
    )


def _check_source(source: Source, model: Model) -> None:
    observation = find_kind(source.kind)((source,))
    observation.positions(model)
    unit = observation.unit(model, source)
    if source.biomass and unit not in (model.about.biomass_unit, "index"):
        raise InputError(f"{source.name} is not a mass, so it takes no such unit.")


def _choice(name: str, points: list[Entry], column: str, known: tuple[str, ...], usual: str) -> str:
    """The one value that a series has in a column of words."""
    written = {canonical(p.extra[column]): f"{p.where}: " for p in points[::-1] if p.extra[column]}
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
    cv = point.extra["cv"]
    return point.extra["sd"] / abs(point.value) if math.isnan(cv) else cv


def _fault(point: Entry, likelihood: str) -> str:
    if point.value <= 0 and LIKELIHOODS[likelihood].on_logs:
        return (
            f"the value {point.value:g} for {point.species} in {point.year} is not positive, so it "
            f"cannot have a {likelihood} error, which is of the log. If it means no survey, leave "
            "it empty; if it is a true zero, choose the normal likelihood."
        )
    for column in ("cv", "sd"):
        if point.extra[column] <= 0:
            return (
                f"the {column} must be positive, not {point.extra[column]:g}; "
                "leave it empty to have the error estimated."
            )
    if point.extra["cv"] > 5:
        return f"a cv of {point.extra['cv']:g} looks like a percentage: write 20% as 0.2."
    if point.extra["timing"] < 0 or point.extra["timing"] > 1:
        return f"timing is a share of the year, from 0 to 1, not {point.extra['timing']:g}."
    return ""
