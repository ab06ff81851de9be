"""`jaxbio.advise`."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from jaxbio.core.columns import NON_NEGATIVE
from jaxbio.core.errors import InputError, NumericalError, located
from jaxbio.core.limits import MAX_REPLICATES, MAX_STORED_VALUES, check_count
from jaxbio.core.noise import checked_seed
from jaxbio.core.origin import MOST_DRAWS, Origin, Values, origin_of
from jaxbio.core.progress import Progress, silent
from jaxbio.core.requests import checked_origin
from jaxbio.core.rule import NoFishing, Rule
from jaxbio.display.words import amount, label, listing, percent
from jaxbio.inference.check import Check
from jaxbio.inference.forecast import FitHistory
from jaxbio.policy.advice.assessment import RECENT_YEARS, Assessment
from jaxbio.policy.advice.limits import limits
from jaxbio.policy.advice.options import MEANINGS, Forecaster, Outlook, no_quota
from jaxbio.policy.advice.projection import Projector
from jaxbio.policy.advice.reference_points import reference_points
from jaxbio.policy.advice.result import Advice
from jaxbio.policy.advice.verdict import Verdict
from jaxbio.policy.evaluation.evaluate import File, Rules, read_model_set, read_rules
from jaxbio.policy.scenario import Scenario
from jaxbio.policy.scenario import scenario as staged_by
from jaxbio.tables.names import match_name

_MOST_YEARS = 1000
_FEWEST_DRAWS = 40


def advise(
    fit: Any,
    species: str | None = None,
    *,
    rules: Rules | None = None,
    years: int = 10,
    interim_catch: float | None = None,
    keep: Mapping[str, float] | None = None,
    scenario: File | None = None,
    forcing: Any = None,
    draws: Any = None,
    replicates: int = MOST_DRAWS,
    seed: Any = 0,
    progress: Progress = silent,
) -> Advice:
    """Reference points, stock status and catch options, from a fit to any model.

    The standard options are `none`, `same_catch`, `same_f`, `fmsy` and `ices`. Any other species
    that is fished keeps its recent fishing mortality.

    Args:
        fit: A `Fit` or its folder. For the whole verdict, give the result of its `check`, or a
            folder that `jaxbio fit` wrote.
        species: The stock to advise on. By default, the one with the largest catches.
        rules: More options, as for `evaluate`.
        years: How many years to forecast, from the advice year.
        interim_catch: The stock's catch, as biomass, in the year after the fit's last catch. The
            advice is then for the year after that.
        keep: Limits, as shares of the unfished biomass: `{"sea_lion": 0.7}`. By default the
            stock's is 0.3 Bmsy, and any other species' 0.8.
        scenario: A scenario for the forecasts, as for `jaxbio.scenario`.
        forcing: Yearly values for the forecasts, as for `simulate`.
        draws: Values of the fit's free parameters, such as its posterior's, in any form that
            `evaluate` takes. By default they are normal, as the fit's Hessian gives them.
        replicates: How many draws of the fit give the intervals and the risks: 40 to 1,000.
        seed: Chooses the draws and the shocks: a whole number, or a JAX key.
        progress: Called as the work goes on.

    Raises:
        InputError: For bad input, before the forecasts are compiled.
        NumericalError: If the fitted history, or the interim year, cannot be computed.
    """
    origin = origin_of(fit.fit if isinstance(fit, Check) else fit)
    if origin is None or not isinstance(origin.history, FitHistory):
        given = f"'{fit}'" if isinstance(fit, str | os.PathLike) else f"a {type(fit).__name__}"
        raise InputError(f"advice needs a fit, or the folder that one was saved to, not {given}.")
    history = origin.history
    staged = Scenario(origin.model) if scenario is None else staged_by(origin.model, scenario)
    origin = checked_origin(replace(origin, model=staged.model, populations=staged.start))
    stock = _stock(history, species)
    seed = checked_seed(seed)
    years = check_count("years", years, _MOST_YEARS)
    replicates = check_count("replicates", replicates, MOST_DRAWS, least=_FEWEST_DRAWS)
    size = years * replicates * len(origin.model.species)
    check_count("the number of values in a forecast", size, MAX_STORED_VALUES)
    interim = _interim(interim_catch)
    if forcing is not None and staged.forcing:
        raise InputError("the scenario has forcing of its own: put it all in one place.")
    forcing = staged.forcing if forcing is None else forcing
    model_set = read_model_set(origin, years, seed, keep, None, forcing, draws)
    given = _given(model_set.first.draws, history, replicates)
    for name in model_set.keep.keys() - set(origin.model.species):
        raise InputError(f"keep: advice has limits on species only; `evaluate` takes {name}.")
    named = _named(read_rules(rules, model_set))

    progress("Drawing from the fit")
    assessment = Assessment.of(history, origin, stock, given or replicates, seed)
    if not np.isfinite(assessment.biomass[0]).all():
        raise NumericalError(f"The fitted history breaks off. {history.fit.track.status.explain()}")
    known = (*history.forcing, *model_set.first.forcing)
    projector = Projector.of(origin.model, known, seed, runs=replicates + 1)
    progress("Finding the reference points")
    points = reference_points(assessment, projector, no_quota(assessment, years))
    progress("Forecasting")
    forecaster = Forecaster.of(assessment, projector, years, interim)
    if np.isnan(forecaster.so_far.biomass[0]).any():
        raise NumericalError(f"The interim year, {history.year}, could not be computed.")
    forecasts = forecaster.standard(points.values) | forecaster.under(named)
    return Advice(
        assessment,
        points,
        forecasts,
        limits(origin.model, stock, points.values, model_set.keep),
        Verdict.of(history.fit, Path(fit) if isinstance(fit, str | os.PathLike) else None),
        year=history.year if interim is None else history.year + 1,
        setting=(*_setting(origin, assessment, interim), *staged.describe()),
        notes=(
            *assessment.notes,
            *points.notes,
            *_shortfall(forecaster, interim),
            *_lost(forecasts),
        ),
    )


def _stock(history: FitHistory, species: str | None) -> str:
    names = history.model.species
    if species is not None:
        with located("species"):
            return match_name(species, names)
    total = history.catch.sum(axis=0)
    if len(names) > 1 and not total.any():
        raise InputError(f"the fit has no catches, so name the species: {listing(names, 12)}.")
    return names[int(np.argmax(total))]


def _given(draws: Mapping[str, Any], history: FitHistory, most: int) -> Values:
    """The first of the user's draws, which may hold only what the fit decides."""
    free = history.fit.settings_at(history.fit.z)
    for name, values in draws.items():
        if name not in free:
            raise InputError(f"draws: {name} was not fitted. Drop it, or use `evaluate`.")
        check_count("the number of draws", len(values), MAX_REPLICATES, least=_FEWEST_DRAWS)
    return {name: np.asarray(values)[:most] for name, values in draws.items()}


def _interim(catch: Any) -> float | None:
    if catch is None:
        return None
    try:
        value = float(catch)
    except (TypeError, ValueError):
        raise InputError(f"the interim catch must be a number, not {catch!r}.") from None
    NON_NEGATIVE.check("the interim catch", value)
    return value


def _named(rules: dict[str, Rule]) -> dict[str, Rule]:
    """The user's rules, with names apart from the standard options', of which `none` is one."""
    return {
        f"{name} (rule)" if name in MEANINGS else name: rule
        for name, rule in rules.items()
        if not isinstance(rule, NoFishing)
    }


def _setting(origin: Origin, assessment: Assessment, interim: float | None) -> list[str]:
    sentences = [origin.describe(drawn=len(assessment) > 1)]
    if interim is not None:
        catch = amount(interim, origin.model.about.biomass_unit)
        sentences.append(f"The catch in the interim year, {origin.history.year}, is {catch}.")
    rates = zip(assessment.fished[1:], assessment.recent_rates[0, 1:], strict=True)
    others = [f"{label(name)} {percent(rate)}" for name, rate in rates]
    if others:
        sentences.append(
            "In the forecasts and at MSY, the other fisheries take the share of their stock that "
            f"they took in the last {RECENT_YEARS} years: {listing(others, 12)}. Unfished means "
            "that nothing is fished."
        )
    elif len(origin.model.species) > 1:
        sentences.append(f"No other species is fished, as in the fit's last {RECENT_YEARS} years.")
    if origin.model.ecosystem is not origin.model:
        sentences.append(
            "Each catch is a quota, of which the economy may take less. The reference points are "
            "those of the ecosystem alone."
        )
    return sentences


def _shortfall(forecaster: Forecaster, interim: float | None) -> list[str]:
    taken = forecaster.so_far.catch[0, :, forecaster.assessment.index].sum()
    if interim is None or taken > 0.99 * interim or not interim:
        return []
    return [f"Of the interim catch, only {amount(taken)} could be taken. Check its unit."]


def _lost(forecasts: Mapping[str, Outlook]) -> list[str]:
    failed = {name: np.isnan(one.biomass[:, -1, 0]) for name, one in forecasts.items()}
    return [
        f"Under {name}, {runs.sum():,} of {runs.size:,} runs failed numerically, and count as a "
        "total loss from then on."
        for name, runs in failed.items()
        if runs.any()
    ]
