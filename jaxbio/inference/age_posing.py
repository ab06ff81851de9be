"""What ages add to a fit: compositions, selective indices, yearly weights and selectivities."""

import logging
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from jaxbio.ages.columns import selectivity_of
from jaxbio.ages.stock import AgedStock
from jaxbio.core.errors import InputError, unknown
from jaxbio.core.model import Model
from jaxbio.core.names import at_age, canonical
from jaxbio.core.requests import Yearly
from jaxbio.core.series import Series
from jaxbio.inference.age_observations import (
    CatchAges,
    SelectiveIndex,
    SurveyAges,
    WeighedSpawners,
    aged_species,
)
from jaxbio.inference.age_reading import (
    FISHERY,
    AgeOptions,
    composition,
    is_fishery,
    weights_at_age,
)
from jaxbio.inference.data import Observed
from jaxbio.inference.observations import Gear, Source
from jaxbio.inference.options import FitOptions
from jaxbio.inference.reading import read_observations
from jaxbio.inference.sampling import RECENT_YEARS
from jaxbio.tables.by_age import AgeSeries, read_by_age, split_by_age
from jaxbio.tables.reader import InputTable, read_table

REPORTED = ("spawning_biomass", "recruits", "fishing_mortality")
"""The outputs whose history a fit to compositions gives, with bands."""

_SPAWNING = "spawning"
_LEAST_SELECTIVITY = 1e-3  # from which to start a search: zero is off the log scale


class Request(NamedTuple):
    """The arguments of `pose` that ages have a part in."""

    model: Model
    series: list[Observed]
    options: FitOptions
    forcing: Yearly


def read_request(data: Any, model: Model, options: FitOptions, forcing: Yearly) -> Request:
    """The series in `data`, and with them any ages that it or `options.ages` holds."""
    ages = AgeOptions.of(options.ages)
    oldest = aged_species(model)
    if not oldest and options.ages is not None:
        raise InputError("ages: no species of this model has ages. Give its folder an ages.csv.")
    tables = [] if ages.compositions is None else [ages.compositions]
    if oldest:
        data, aged = _without_ages(data)
        tables += aged
    series = read_observations(data, model, options.likelihood)
    request = Request(model, series, options, forcing)
    compositions = [one for table in tables for one in read_by_age(table, oldest, FISHERY, "ages")]
    for key in ("bins", "full_age"):
        for name in getattr(ages, key).keys() - {one.name for one in compositions}:
            raise unknown("composition", name, [one.name for one in compositions], f"ages, {key}")
    request = _with_compositions(request, compositions, ages)
    for one in (
        [] if ages.weights is None else read_by_age(ages.weights, oldest, FISHERY, "weights")
    ):
        request = _with_weights(request, one)
    return request


def _without_ages(data: Any) -> tuple[Any, list[InputTable]]:
    """`data` less any rows that have an age, and a table of those if there are any."""
    if isinstance(data, Mapping) and all(isinstance(one, Mapping) for one in data.values()):
        return data, []
    try:
        table = read_table(data, ["year", "species", "series", "value"], quiet=True)
    except InputError:  # the reader of series knows more layouts, and gives the better message
        return data, []
    plain, aged = split_by_age(table)
    if len(aged) and not len(plain):
        raise InputError(f"{aged.source}: ages alone cannot size a stock: give an index too.")
    return (plain, [replace(aged, stated={})]) if len(aged) else (data, [])


def _with_compositions(request: Request, found: list[AgeSeries], ages: AgeOptions) -> Request:
    model, series, options, forcing = request
    oldest = aged_species(model)
    for (name, _), count in Counter((one.name, one.species) for one in found).items():
        if count > 1:
            raise InputError(f"the ages of {name} are both in the data and in `ages`: keep one.")
    shared = Counter(one.name for one in found)
    bins = []
    surveys = {}
    free = list(options.free)
    for one in found:
        name = one.name if shared[one.name] == 1 else f"{one.species}_{one.name}"
        own = composition(one, name, oldest[one.species], model.fleets.names, ages)
        bins += own
        if own[0].source.kind == SurveyAges.name:
            surveys[one.species, one.name] = own[0]
        else:
            model, selectivities = _fishery_selectivity(model, own[0].source)
            free += selectivities
    names = [one.source.name for one in series]
    for name in ages.same_gear.keys() - set(names):
        raise unknown("series", name, names, "ages, same_gear")
    series = [_selective(one, surveys, ages.same_gear) for one in series]
    reported = [
        _reported(species, output)
        for species in dict.fromkeys(one.species for one in found)
        for output in REPORTED
    ]
    return Request(model, series + bins + reported, replace(options, free=free), forcing)


def _fishery_selectivity(model: Model, source: Source) -> tuple[Model, list[str]]:
    """The model with a selectivity to start from, and the names of those to be estimated."""
    assert source.gear is not None and source.kind == CatchAges.name
    fleet = source.gear.fleet
    kind = selectivity_of(fleet) if fleet else "selectivity"
    values = np.array(AgedStock(model, source.species).selectivity(fleet))
    free = np.array(source.gear.free_ages, int)
    values[free - 1] = np.maximum(values[free - 1], _LEAST_SELECTIVITY)
    names = [f"{at_age(source.species, age)}.{kind}" for age in source.gear.free_ages]
    return model.set({f"{source.species}.{kind}": values}), names


def _selective(
    one: Observed, surveys: Mapping[tuple[str, str], Observed], same_gear: Mapping[str, str]
) -> Observed:
    """An index sees what its survey's gear selects: at the same time, unless it has a timing."""
    source = one.source
    name = canonical(same_gear.get(source.name, source.name.removeprefix(f"{source.species}_")))
    survey = surveys.get((source.species, name)) or surveys.get((source.species, source.name))
    if source.name in same_gear and (source.species, name) not in surveys:
        raise unknown("survey with ages", name, [name for _, name in surveys], "ages, same_gear")
    if survey is None:
        return one
    if not source.index:
        raise InputError(
            f"{source.name} has age compositions, so it sees only the ages that its gear selects: "
            f"give it the kind index. To take it as absolute, fix {source.name}.q at 1."
        )
    timing = one.timing if one.timing.any() else np.full_like(one.timing, np.median(survey.timing))
    source = replace(source, kind=SelectiveIndex.name, gear=survey.source.gear)
    return replace(one, source=source, timing=timing)


def _reported(species: str, output: str) -> Observed:
    none = np.zeros(0)
    return Observed(Source(f"{species}_{output}", species, output), none.astype(int), *[none] * 3)


def _with_weights(request: Request, given: AgeSeries) -> Request:
    """Yearly weights for the catch, for an index, or for the spawning biomass that is reported."""
    years, weights = weights_at_age(given, aged_species(request.model)[given.species])
    if is_fishery(given):
        return _with_catch_weights(request, given.species, years, weights)
    name = "spawning_biomass" if given.name == _SPAWNING else given.name
    for index, one in enumerate(request.series):
        source = one.source
        if source.species != given.species or source.name not in (name, f"{given.species}_{name}"):
            continue
        if given.name == _SPAWNING:
            source = replace(source, kind=WeighedSpawners.name)
        elif source.index or source.kind == SelectiveIndex.name:
            source = replace(source, kind=SelectiveIndex.name, gear=source.gear or Gear(name))
        else:
            continue
        missing = sorted(set(one.years.tolist()) - set(years.tolist()))
        if missing:
            raise InputError(
                f"ages: {source.name} has an index for {missing[0]}, but no weights at age. "
                "Give them for each of its years, or for none."
            )
        series = list(request.series)
        series[index] = replace(one, source=source, weight_years=years, weights=weights)
        return request._replace(series=series)
    logging.getLogger("jaxbio").warning(
        f"The weights of {given.name} are not used: no index of {given.species} has that name."
    )
    return request


def _with_catch_weights(
    request: Request, species: str, years: np.ndarray, weights: np.ndarray
) -> Request:
    """They are forced. In any other year, the model has the mean of the last few."""
    model = request.model.set({f"{species}.catch_weight": weights[-RECENT_YEARS:].mean(axis=0)})
    forcing = request.forcing.known() if isinstance(request.forcing, Series) else request.forcing
    forced = {
        f"{at_age(species, age)}.catch_weight": dict(zip(years.tolist(), own.tolist(), strict=True))
        for age, own in enumerate(weights.T, start=1)
    }
    return request._replace(model=model, forcing=forced | dict(forcing or {}))
