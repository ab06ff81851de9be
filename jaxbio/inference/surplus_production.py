"""`jaxbio fit surplus-production`: the whole problem of one stock, from its two tables."""

from collections.abc import Mapping
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

import numpy as np

from jaxbio.biomass.surplus_production import SurplusProduction
from jaxbio.core.errors import InputError
from jaxbio.core.model import About, Model
from jaxbio.core.names import Name, own_name
from jaxbio.core.requests import Yearly, catch_series
from jaxbio.core.series import Series
from jaxbio.display.words import listing
from jaxbio.inference.options import FitOptions
from jaxbio.inference.posing import pose
from jaxbio.inference.problem import FitProblem
from jaxbio.inference.reading import read_covariates, read_observations
from jaxbio.inference.surplus_production_start import starting_values
from jaxbio.tables.series import read_catch, read_forcing
from jaxbio.tables.vocabulary import CATCH, SURVEYS, Purpose
from jaxbio.tables.yearly import stocks_in

_OWN = ("msy", "capacity", "shape", "depletion")
_UNNAMED = "stock"
_CATCH_UNITS = "catch units"
_MAX_TAKE = 0.999
"""A lower cap would rescue a stock that is too small for its catches, and so attract the fit."""


class DefaultPrior(NamedTuple):
    """A lognormal prior. Its median may be a multiple of the largest catch."""

    median: float
    log_sd: float
    of_catch: bool = False

    def describe(self) -> str:
        scale = " times the largest catch" if self.of_catch else ""
        return f"median {self.median:g}{scale}, log sd {self.log_sd:g}"


DEFAULT_PRIORS = {
    "msy": DefaultPrior(median=0.7, log_sd=2.0, of_catch=True),
    "capacity": DefaultPrior(median=8.0, log_sd=2.0, of_catch=True),
    "shape": DefaultPrior(median=2.0, log_sd=2.0),
    "depletion": DefaultPrior(median=0.8, log_sd=1.0),
    "noise_sd": DefaultPrior(median=0.1, log_sd=0.7),
    "observation_sd": DefaultPrior(median=0.15, log_sd=1.0),
}
"""By kind of parameter. A short series cannot tell process error from none, so a wider prior on it
lets the estimate sink to about 0.01, and the intervals then miss too often."""


def pose_stock(name: str, data: Any, options: FitOptions) -> FitProblem:
    """A state-space surplus production model of the one stock in `data`, ready to be fitted."""
    if options.catch is None:
        raise InputError(f"{name} needs a catch history. It may be in the same file as the index.")
    species = _stock_name(data, options.catch)
    blank = SurplusProduction.create({f"{species}.{kind}": 1.0 for kind in _OWN})
    catch, unit = _catch_and_unit(options.catch, blank)
    series = read_observations(data, blank, options.likelihood, usual_kind="index")
    for one in series:
        if one.source.biomass and one.source.kind == "absolute" and unit == _CATCH_UNITS:
            raise InputError(f"{one.source.name} is a mass, so name the catch's unit too: catch_t.")
    first = min(int(one.years.min()) for one in series)
    catches = catch_series(blank, catch, first).known().get(f"{species}.catch", {})
    largest = max(catches.values(), default=0.0)
    if not largest:
        raise InputError("every catch is zero, so nothing shows how productive the stock is.")

    options = _completed(options, species)
    tables = (
        catch,
        read_forcing(options.forcing, blank),
        read_covariates(options.covariates, blank),
    )
    schaefer = blank.set({f"{species}.shape": 2.0, "max_take": _MAX_TAKE})
    plain = pose(schaefer, series, options, *tables)
    priors, notes = _priors(plain.unknowns.names, options, largest)
    about = About(
        name=name,
        title="A state-space surplus production model (Pella and Tomlinson 1969)",
        notes=notes,
        population_unit=unit,
        biomass_unit=unit,
        first_year=int(plain.years[0]),
    )
    start = starting_values(plain)
    model = replace(plain.model, about=about).set(start)
    return pose(model, series, replace(options, priors=priors), *tables)


def _stock_name(data: Any, catch: Any) -> str:
    """The one stock that the tables have in common, as far as they name any."""
    named = [set(names) for names in (_stocks(data, SURVEYS), _stocks(catch, CATCH)) if names]
    shared = sorted(set.intersection(*named)) if named else [_UNNAMED]
    if not shared:
        both = " and the catch of ".join(listing(sorted(names)) for names in named)
        raise InputError(f"the data are of {both}: give both of one stock.")
    if len(shared) > 1:
        raise InputError(
            f"the tables hold several stocks ({listing(shared)}). Choose one by its column, as in "
            f"'FILE:stock=={shared[0]}'."
        )
    return shared[0]


def _stocks(source: Any, purpose: Purpose) -> list[str]:
    if isinstance(source, Series):
        source = source.values
    if isinstance(source, Mapping) and "year" not in source:
        return [name.removesuffix(".catch") for name in source]
    return [own_name(name) for name in stocks_in(source, purpose)]


def _catch_and_unit(source: Any, model: Model) -> tuple[Yearly, str]:
    """A catch that names its unit is put in tonnes. Any other stays in its own."""
    try:
        own = replace(model, about=About(biomass_unit=_CATCH_UNITS))
        return read_catch(source, own), _CATCH_UNITS
    except InputError:
        return read_catch(source, replace(model, about=About(biomass_unit="t"))), "t"


def _completed(options: FitOptions, species: str) -> FitOptions:
    """With what is always estimated. The stock's parameters may be given without its name."""
    if options.start != "model":
        raise InputError("to start this model unfished, fix its depletion at 1.")

    def whole(name: str) -> str:
        bare = name in (*_OWN, "noise_sd", "noise_autocorrelation", "catch_sd")
        return f"{species}.{name}" if bare else name

    fixed, priors, bounds = (
        {whole(name): value for name, value in table.items()}
        for table in (options.fixed, options.priors, options.bounds)
    )
    free = [*(f"{species}.{kind}" for kind in _OWN), *map(whole, options.free)]
    memory = f"{species}.noise_autocorrelation"
    if not _matched(memory, [*free, *fixed]):
        fixed[memory] = None
    noise = (species, *options.noise)
    return replace(options, free=free, noise=noise, fixed=fixed, priors=priors, bounds=bounds)


def _priors(
    free: tuple[str, ...], options: FitOptions, largest_catch: float
) -> tuple[dict[str, Any], tuple[str, ...]]:
    """The user's priors and the default ones, and the default ones in words."""
    priors = dict(options.priors)
    notes = []
    for name in free:
        default = DEFAULT_PRIORS.get(Name.parse(name).kind)
        if default is None:
            continue
        median = default.median * (largest_catch if default.of_catch else 1.0)
        pattern = name if name in priors else _matched(name, list(options.priors))
        if pattern and np.isscalar(priors[pattern]):  # a width alone
            priors[name] = (median, priors[pattern])
        elif not pattern and options.default_priors:
            priors[name] = (median, default.log_sd)
            notes.append(f"Default prior of {name}: lognormal, {default.describe()}.")
    if notes:
        notes.append("The default priors are jaxbio's own. --no-default-priors turns them off.")
    return priors, tuple(notes or ["No default priors were used."])


def _matched(name: str, patterns: list[str]) -> str | None:
    return next((pattern for pattern in patterns if fnmatchcase(name, pattern)), None)
