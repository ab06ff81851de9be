"""Refits without the latest calendar years: how estimates are revised, and how forecasts fare."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from jaxbio.core.errors import InputError
from jaxbio.core.limits import MAX_YEARS, check_count
from jaxbio.core.names import Name
from jaxbio.core.progress import Progress, silent
from jaxbio.core.series import Series
from jaxbio.inference.compositions import ages_of
from jaxbio.inference.objective import drive, evaluate
from jaxbio.inference.problem import FitProblem
from jaxbio.inference.sampling import as_known_in
from jaxbio.inference.states import smooth
from jaxbio.search.lbfgs import minimise

if TYPE_CHECKING:
    from jaxbio.inference.result import Fit


class Peel(NamedTuple):
    """A refit to the data up to and including `year`."""

    year: int
    converged: bool
    population: Float[np.ndarray, "rows species"]
    expected: Float[np.ndarray, "rows series"]
    """For the points after `year`, a pure forecast, in the units of the data."""


class Forecast(NamedTuple):
    """A point, and three forecasts of it from the years before. All are logs, unless normal."""

    series: str
    year: int
    observed: float
    model: float
    last: float
    mean: float


@dataclass(frozen=True)
class Skill:
    """Mean absolute errors, scaled by that of the last value: under 1 beats "no change"."""

    forecasts: int
    mase: float
    standard_error: float
    mean_mase: float
    """Of the mean of past values."""
    difference_error: float
    """The standard error of `mase - mean_mase`, from the forecasts in pairs."""

    @property
    def beats_baselines(self) -> bool:
        return self.mase < min(1.0, self.mean_mase)


def peel(fit: Fit, years: int, progress: Progress = silent, refit: int = 1) -> list[Peel]:
    """Drop 1, 2, ... `years` calendar years, but never more than half of those observed.

    The parameters are estimated again every `refit` years, from the earliest peel on; or never.
    """
    data = fit.problem.data
    unknowns = fit.problem.unknowns
    years = check_count("the number of years to drop", years, MAX_YEARS, least=0)
    observed = np.unique(data.year[data.used])
    earliest = max(observed[-1] - years, observed[(observed.size - 1) // 2])
    ends = range(observed[-1] - 1, earliest - 1, -1)
    refit = check_count("refit", int(refit), MAX_YEARS, least=0)
    cuts = ends[::-1][::refit] if refit else ()
    tasks = [minimise(fit.z, unknowns.lower, unknowns.upper, fit.hessian) for _ in cuts]
    problems = [as_of(fit.problem, year) for year in cuts]
    minima = drive(problems, tasks, progress, "Refitting without the last years")
    optima = [(point.z, converged) for point, converged in minima]
    peels = []
    for year in ends:
        z, converged = optima[(year - earliest) // refit] if refit else (fit.z, fit.converged)
        problem = as_of(fit.problem, year)
        track = evaluate(problem, z)[1]
        population = np.exp(smooth(problem, track)[0])
        expected = data.natural(np.asarray(track.predictor))
        peels.append(Peel(year, converged, population, expected))
    return peels


def as_of(problem: FitProblem, year: int) -> FitProblem:
    """Without later data. The catch is still known, but not the weights of the fish in it."""

    def known(series: Series) -> Series:
        values = dict(series.values)
        for name in (name for name in values if Name.parse(name).kind == "catch_weight"):
            given = np.asarray(values[name])
            years = int(series.first_year) + np.arange(len(given))
            values[name] = jnp.asarray(as_known_in(year, years, given, given))
        return Series(series.first_year, values)

    return replace(problem.until(year), forcing=tuple(map(known, problem.forcing)))


def mohns_rho(fit: Fit, peels: Sequence[Peel]) -> dict[str, float]:
    """For each observed species, the mean relative error of a peel's last opening stock."""
    problem = fit.problem
    full = np.exp(smooth(problem, fit.track)[0])
    errors = [(p.population / full - 1)[p.year - problem.years[0]] for p in peels if p.converged]
    species = problem.data.species(problem.model) if errors else ()
    return {name: float(np.mean(errors, axis=0)[problem.model.index(name)]) for name in species}


def forecasts(fit: Fit, peels: Sequence[Peel]) -> list[Forecast]:
    """Each point of the year after a peel's last, given the true catch and two earlier points.

    The bins of a composition go under one name.
    """
    data = fit.problem.data
    made = []
    for column, source in enumerate(data.sources):
        name = ages_of(source.gear.name) if source.ages and source.gear else source.name
        years = data.year[:, column]
        used = data.used[:, column]
        logged = data.on_logs[column]
        values = np.log(data.value[:, column]) if logged else data.value[:, column]
        for one in sorted(peels, key=lambda one: one.year):
            past = values[used & (years <= one.year)]
            target = used & (years == one.year + 1)
            if one.converged and past.size >= 2 and target.any():
                expected = one.expected[target, column].item()
                guesses = (np.log(expected) if logged else expected, past[-1], past.mean())
                made.append(Forecast(name, one.year + 1, values[target].item(), *guesses))
    return made


def skill(made: Sequence[Forecast]) -> dict[str, Skill]:
    """The mean absolute scaled error (MASE) of each series that changed at all."""
    skills = {}
    for name in dict.fromkeys(one.series for one in made):
        years, observed, *guesses = np.array([one[1:] for one in made if one.series == name]).T
        errors = np.abs(np.array(guesses) - observed)
        # The errors of one year's bins are not independent, so they count as one forecast.
        by_year = [errors[:, years == year].mean(axis=1) for year in np.unique(years)]
        model, last, mean = np.array(by_year).T
        scale = last.mean()
        if scale > 0:
            parts = (model.mean(), _error(model), mean.mean(), _error(model - mean))
            skills[name] = Skill(model.size, *(float(part / scale) for part in parts))
    return skills


def _error(values: Float[np.ndarray, " forecasts"]) -> float:
    return values.std(ddof=1) / np.sqrt(values.size) if values.size > 1 else np.nan


def compare(
    fits: Mapping[str, Fit], years: int, progress: Progress = silent
) -> dict[str, dict[str, float]]:
    """AIC and hindcast skill for each of several fits to the same data.

    If some take the data's logs and others do not, all likelihoods are put on the data's own scale.
    Skill is on the forecasts that every fit could make, averaged over the series.
    """
    _check_same_data(fits)
    made = {name: forecasts(fit, peel(fit, years, progress)) for name, fit in fits.items()}
    shared = set.intersection(*({one[:2] for one in some} for some in made.values()))
    logs = {name: _sum_of_logs(fit) for name, fit in fits.items()}
    mixed = np.ptp(list(logs.values())) > 0 and not all(
        fit.problem.data.on_logs.all() for fit in fits.values()
    )
    rows = {}
    for name, fit in fits.items():
        nll = fit.nll + logs[name] if mixed else fit.nll
        skills = skill([one for one in made[name] if one[:2] in shared]).values()
        rows[name] = {
            "parameters": fit.z.size,
            "nll": nll,
            "aic": 2 * (nll + fit.z.size),
            "mase": np.mean([one.mase for one in skills] or np.nan),
            "mase_of_mean": np.mean([one.mean_mase for one in skills] or np.nan),
            "converged": fit.converged,
        }
    best = min(row["aic"] for row in rows.values())
    return {name: row | {"delta_aic": row["aic"] - best} for name, row in rows.items()}


def _sum_of_logs(fit: Fit) -> float:
    data = fit.problem.data
    return float(np.log(data.value[data.used & data.on_logs]).sum())


def _check_same_data(fits: Mapping[str, Fit]) -> None:
    if len(fits) < 2:
        raise InputError("give two or more fits to compare, as {name: fit}.")
    tables = {
        label: {
            one.source.name: np.append(one.years, one.values) for one in fit.problem.data.series()
        }
        for label, fit in fits.items()
    }
    (first, wanted), *others = tables.items()
    for label, table in others:
        for name in wanted | table:
            ours = wanted.get(name, np.array([]))
            theirs = table.get(name, np.array([]))
            if ours.size != theirs.size or not np.allclose(ours, theirs, rtol=1e-9, atol=0):
                raise InputError(
                    f"{first} and {label} differ in the series {name}, so their likelihoods cannot "
                    "be compared: fit both to the same data, in the same units."
                )
