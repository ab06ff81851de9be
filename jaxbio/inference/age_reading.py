"""A fit's age compositions and weights at age, checked against the model's ages."""

import logging
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from jaxbio.core.errors import InputError, unknown
from jaxbio.core.names import at_age, canonical
from jaxbio.inference.age_observations import CatchAges, SurveyAges
from jaxbio.inference.compositions import COMPOSITION_LIKELIHOODS, LogisticNormal
from jaxbio.inference.data import Observed
from jaxbio.inference.observations import Gear, Source
from jaxbio.tables.by_age import AgeRow, AgeSeries
from jaxbio.tables.reader import raise_problems

FISHERY = "fishery"

_MID_YEAR = 0.5
_USUAL_SAMPLE = 100.0


@dataclass
class AgeOptions:
    """The `ages` of a fit. docs/ages.md describes them."""

    compositions: Any = None
    weights: Any = None
    bins: Mapping[str, Any] = field(default_factory=dict)
    full_age: Mapping[str, int] = field(default_factory=dict)
    same_gear: Mapping[str, str] = field(default_factory=dict)
    likelihood: str = LogisticNormal.name

    @classmethod
    def of(cls, ages: Any) -> "AgeOptions":
        """From a table of compositions, or from a mapping of these fields."""
        known = list(cls.__dataclass_fields__)
        if not (isinstance(ages, Mapping) and set(ages) & set(known)):
            return cls(ages)
        for key in set(ages) - set(known):
            raise unknown("option", key, known, "ages")
        options = cls(**{key: value for key, value in ages.items() if value is not None})
        for key in ("bins", "full_age", "same_gear"):
            by_series = getattr(options, key)
            if not isinstance(by_series, Mapping):
                raise InputError(f"ages: give {key} by series, not as {by_series!r}.")
            setattr(options, key, {canonical(name): value for name, value in by_series.items()})
        options.likelihood = canonical(options.likelihood)
        if options.likelihood not in COMPOSITION_LIKELIHOODS:
            raise unknown("likelihood", options.likelihood, COMPOSITION_LIKELIHOODS, "ages")
        return options


def composition(
    series: AgeSeries, name: str, oldest: int, fleets: tuple[str, ...], options: AgeOptions
) -> list[Observed]:
    """One series for each bin, the oldest first. `oldest` is the model's plus group."""
    youngest_bin, oldest_bin = _bins(series, oldest, options.bins.get(series.name))
    full_age = options.full_age.get(series.name, max(youngest_bin, round(2 * oldest_bin / 3)))
    if full_age not in range(youngest_bin, oldest_bin + 1):
        raise InputError(
            f"ages: the full_age of {name} must be a whole number from {youngest_bin} to "
            f"{oldest_bin}, the ages of its bins, not {full_age!r}."
        )
    fished = is_fishery(series) or series.name in fleets
    fleet = series.name if series.name in fleets else ""
    gear = Gear(name, tuple(range(youngest_bin, int(full_age))), fleet)
    years = np.array(sorted(series.rows))
    rows = [series.rows[year] for year in years.tolist()]
    labels = range(oldest_bin, youngest_bin - 1, -1)
    shares = _shares(name, rows, years, youngest_bin, oldest_bin)[:, ::-1]
    cv = _sample_sizes(name, rows, options.likelihood) ** -0.5
    timing = _timings(rows)
    if (shares == 0).any():
        logging.getLogger("jaxbio").warning(
            f"{name}: {np.sum(shares == 0)} of {shares.size} shares at age are zero, and are left "
            "out. If they are many, pool the youngest or oldest ages with `bins`."
        )
    kind = CatchAges.name if fished else SurveyAges.name
    observed = []
    for label, share in zip(labels, shares.T, strict=True):
        first = 1 if label == youngest_bin else label
        last = oldest if label == oldest_bin else label
        source = Source(at_age(name, label), series.species, kind, likelihood=options.likelihood)
        source = replace(source, gear=gear, ages=tuple(range(first, last + 1)))
        seen = share > 0
        if not seen.any():
            raise InputError(f"{name} has no fish of age {label} in any year: pool it with `bins`.")
        observed.append(Observed(source, years[seen], share[seen], cv[seen], timing[seen]))
    return observed


def weights_at_age(series: AgeSeries, oldest: int) -> tuple[np.ndarray, np.ndarray]:
    """The years of a series of weights, and its kg at each of the model's ages."""
    if series.ages and series.ages[-1] != oldest:
        raise _other_ages(series, oldest, "Give a weight for each of the model's ages.")
    years = sorted(series.rows)
    ages = range(1, oldest + 1)
    weights = np.array([[series.rows[y].values.get(age, math.nan) for age in ages] for y in years])
    raise_problems(
        [
            f"{series.rows[years[row]].where}: {series.name} has no weight at age {age + 1} in "
            f"{years[row]}: give a positive one, in kg."
            for row, age in np.argwhere(~(weights > 0)).tolist()
        ]
    )
    return np.array(years), weights


def is_fishery(series: AgeSeries) -> bool:
    return series.name in (FISHERY, "catch", series.species)


def _bins(series: AgeSeries, oldest: int, asked: Any) -> tuple[int, int]:
    """The ages of the youngest and the oldest bin, which take in all that lie beyond them."""
    ages = series.ages or [1, oldest]
    if asked is None:
        pooled = series.plus_group and ages[-1] < oldest
        if ages[0] != 1 or not (ages[-1] == oldest or pooled):
            span = [max(ages[0], 1), min(ages[-1], oldest)]
            way_out = f"If its end ages are pooled, say so with bins = {{{series.name} = {span}}}."
            raise _other_ages(series, oldest, way_out)
        asked = (1, ages[-1])
    allowed = range(max(ages[0], 1), min(ages[-1], oldest) + 1)
    if np.shape(asked) != (2,) or not all(age in allowed for age in asked) or asked[0] >= asked[1]:
        raise InputError(
            f"ages: the bins of {series.name} are its youngest and its oldest, two different ages "
            f"from {allowed.start} to {allowed.stop - 1}, not {asked!r}."
        )
    return int(asked[0]), int(asked[1])


def _other_ages(series: AgeSeries, oldest: int, way_out: str) -> InputError:
    where = next(iter(series.rows.values())).where
    return InputError(
        f"{where}: {series.name} has ages {series.ages[0]} to {series.ages[-1]}, but the model's "
        f"{series.species} has 1 to {oldest}. {way_out}"
    )


def _shares(
    name: str, rows: list[AgeRow], years: np.ndarray, youngest: int, oldest: int
) -> np.ndarray:
    """Each year's numbers, pooled and divided by their sum. An age without a value has none."""
    pooled = np.zeros((len(rows), oldest - youngest + 1))
    for index, row in enumerate(rows):
        for age, value in row.values.items():
            pooled[index, min(max(age, youngest), oldest) - youngest] += np.nan_to_num(value)
    raise_problems(
        [
            f"{rows[index].where}: the composition of {name} in {years[index]} is all zeros. "
            "If nothing was aged that year, delete it."
            for index in np.flatnonzero(pooled.sum(axis=1) == 0)
        ]
    )
    return pooled / pooled.sum(axis=1, keepdims=True)


def _sample_sizes(name: str, rows: list[AgeRow], likelihood: str) -> np.ndarray:
    """The logistic-normal needs only their ratios, so it can do without any."""
    sizes = np.array([row.sample_size for row in rows])
    if np.isnan(sizes).all() and likelihood == LogisticNormal.name:
        return np.full(len(rows), _USUAL_SAMPLE)
    raise_problems(
        [
            f"{row.where}: give {name} a positive sample_size in every year."
            for row in rows
            if not row.sample_size > 0
        ]
    )
    return sizes


def _timings(rows: list[AgeRow]) -> np.ndarray:
    raise_problems(
        [
            f"{row.where}: timing is a share of the year, from 0 to 1, not {row.timing:g}."
            for row in rows
            if row.timing < 0 or row.timing > 1
        ]
    )
    return np.nan_to_num([row.timing for row in rows], nan=_MID_YEAR)
