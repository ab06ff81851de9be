"""What a user asks of a fit, checked and turned into a `FitProblem` before anything is compiled."""

from collections.abc import Container, Iterable, Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from jaxbio.core.errors import InputError, Problems, located, unknown
from jaxbio.core.limits import MAX_YEARS, check_count
from jaxbio.core.model import Model
from jaxbio.core.names import Name
from jaxbio.core.noise import SURVEY
from jaxbio.core.parameters import Parameters
from jaxbio.core.requests import Yearly, catch_series, check_covered, forcing_series
from jaxbio.core.series import Series
from jaxbio.inference.data import Data, Observed
from jaxbio.inference.exact import ExactRun
from jaxbio.inference.food_webs import background_of, with_anomalies
from jaxbio.inference.methods import with_integration
from jaxbio.inference.options import FitOptions
from jaxbio.inference.priors import describe_unknown
from jaxbio.inference.problem import FitProblem, declare_nuisance
from jaxbio.inference.unknowns import Unknowns

_NOISE = ("noise_sd", "noise_autocorrelation", "noise_loading")
_NEVER_SEEN = (*SURVEY, "implementation_sd")


def pose(
    model: Model,
    series: Sequence[Observed],
    options: FitOptions,
    catch: Yearly = None,
    forcing: Yearly = None,
    covariates: Yearly = None,
) -> FitProblem:
    """The problem of fitting `model` to `series`, with the tables that `options` name."""
    observed = [one for one in series if one.years.size]
    first = min(int(one.years.min()) for one in observed)
    if options.first_year is not None:
        first = check_count("first_year", options.first_year, MAX_YEARS, least=-MAX_YEARS)
    catches = catch_series(model, catch, np.int64(first))
    if catches.values and options.first_year is None:
        first = int(catches.first_year)
    data = Data.of(series, first, _last_year(observed, catches, first))
    years = data.years
    known = (catches, forcing_series(model, forcing, np.int64(first)))

    options, anomalies = with_anomalies(model, options, years)
    effects = _effects(model, options.drivers, covariates, years) | anomalies
    noise = tuple(dict.fromkeys(options.noise))
    model = _with_noise(model, noise)
    catch_sd = _catch_errors(model, options.catch_sd, catches)
    nuisance = declare_nuisance(data, tuple(effects), tuple(catch_sd))
    with located("catch_sd"):
        nuisance = nuisance.set({f"{name}.catch_sd": sd for name, sd in catch_sd.items()})
    fixed = _expand(options.fixed, model, nuisance, "fixed")
    with located("fixed"):
        given = {name: value for name, value in fixed.items() if value is not None}
        nuisance = nuisance.set({name: v for name, v in given.items() if name in nuisance})
        model = model.set({name: v for name, v in given.items() if name not in nuisance})

    asked = _expand(dict.fromkeys(options.free), model, nuisance, "free")
    implied = [*_always_free(data, noise), *effects]
    names = [name for name in dict.fromkeys([*asked, *implied]) if name not in fixed]
    tied = _ties(options.tied, model, nuisance, names, fixed)
    names = [name for name in names if name not in tied]
    _check_free([*names, *tied], noise, options.start == "unfished")
    priors = _among(options.priors, names, "priors")
    bounds = _among(options.bounds, names, "bounds")
    rows = {}
    problems = Problems()
    for name in names:
        size = 1 / effects[name].std() if name in effects else None
        parameters = nuisance if name in nuisance else model.parameters
        with problems.gather(), located(name):
            rows[name] = describe_unknown(
                parameters, name, priors.get(name), bounds.get(name), size
            )
    problems.raise_any()
    problem = FitProblem(
        model,
        nuisance,
        Unknowns.of(rows),
        data,
        tuple(one for one in known if one.values),
        effects,
        noise,
        ExactRun(),
        options.start == "unfished",
        tuple(tied.items()),
        catch_error=tuple(catch_sd),
        stationary=options.first_shock == "stationary",
        background=background_of(model, [name for one in known for name in one.values]),
    )
    return with_integration(problem, options.integration)


def _last_year(series: Sequence[Observed], catches: Series, first: int) -> int:
    """The year of the run's last opening stock: as far as the catch goes, or else the data."""
    needed = max(int(one.years.max()) + int(one.timed) for one in series)
    known = [one for name, one in catches.known().items() if Name.parse(name).kind == "catch"]
    driven = int(catches.first_year) + len(catches) if catches.values else needed
    last = min((max(one, default=first) + 1 for one in known), default=driven)
    problems = Problems()
    for one in series:
        name = one.source.name
        early = one.years[one.years < first]
        if early.size:
            problems.add(
                f"{name} has data for {_span(early)}, before the run starts in {first}. "
                "Give the catch from that year (0 for no fishing), or drop those rows."
            )
        late = one.years[one.years + int(one.timed) > last]
        if late.size:
            problems.add(
                f"{name} has data for {_span(late)}, but the catch ends in {last - 1}. "
                f"Give the catch up to {late.max() + int(one.timed) - 1}, or drop those rows."
            )
    problems.raise_any()
    if last == first:
        raise InputError(f"all the data are of {first}, when the run starts: give later years too.")
    check_covered(catches, first, check_count("the number of years", last - first, MAX_YEARS))
    return last


def _span(years: np.ndarray) -> str:
    return f"{years.min()}" if years.size == 1 else f"{years.min()} to {years.max()}"


def _with_noise(model: Model, noise: tuple[str, ...]) -> Model:
    """`model` with a shock to start from on each of `noise`."""
    shockable = model.parameters.columns["noise_sd"].owners
    for name in noise:
        if name not in shockable:
            raise unknown("species or pool", name, shockable, "noise")
    return model.set({f"{n}.noise_sd": 0.1 for n in noise if model.get(f"{n}.noise_sd") == 0})


def _catch_errors(model: Model, sd: Any, catches: Series) -> dict[str, Any]:
    """The sd of the catch of each species whose catch has an error."""
    if sd is None:
        return {}
    caught = [name.owner for name in map(Name.parse, catches.values) if name.kind == "catch"]
    if not caught:
        raise InputError("catch_sd is the error of the catch history, so give that too.")
    by_species = sd if isinstance(sd, Mapping) else dict.fromkeys(caught, sd)
    for name in by_species:
        if name not in caught:
            raise unknown("species with a catch history", name, caught, "catch_sd")
    return {name: by_species[name] for name in model.species if name in by_species}


def _effects(
    model: Model, drivers: Mapping[str, Sequence[str]], covariates: Yearly, years: np.ndarray
) -> dict[str, np.ndarray]:
    """Each effect's covariate, less its mean. The last row's year is never run."""
    if not isinstance(covariates, Series):
        covariates = Series.of(covariates or {}, int(years[0]))
    known = covariates.known()
    effects = {}
    if known and not drivers:
        raise InputError(
            f"nothing is driven by {', '.join(known)}: name the parameters in drivers."
        )
    for pattern, names in drivers.items():
        for name in names:
            if name not in known:
                raise unknown("covariate", name, known, "drivers")
            missing = [year for year in years[:-1].tolist() if year not in known[name]]
            if missing:
                raise InputError(
                    f"the covariate {name} has no value for {missing[0]}: "
                    f"give one for every year from {years[0]} to {years[-2]}."
                )
            values = np.array([known[name][year] for year in years[:-1].tolist()])
            if not np.isfinite(values).all() or np.ptp(values) == 0:
                raise InputError(f"the covariate {name} must be finite, and vary between years.")
            with located("drivers"):
                for parameter in model.parameters.match(pattern):
                    _check_drivable(model, parameter)
                    effects[f"{name}:{parameter}.effect"] = np.append(values - values.mean(), 0.0)
    return effects


def _check_drivable(model: Model, name: str) -> None:
    column, _ = model.parameters.locate(name)
    if column.name in ("start", "benchmark", "tonnes", *_NOISE, *_NEVER_SEEN):
        raise InputError(f"{name} is not part of a year's step, so no covariate can drive it.")
    if not column.domain.lower < model.get(name) < column.domain.upper:
        raise InputError(f"{name} is at the end of its range: set it inside, for it to be driven.")


def _always_free(data: Data, noise: tuple[str, ...]) -> list[str]:
    """What the data and the noise call for, unless it is fixed."""
    names = [f"{name}.{kind}" for name in noise for kind in _NOISE[:2]]
    names += [one.parameter(owner) for one in data.observation_columns() for owner in one.owners]
    lacking = (data.used & np.isnan(data.cv)).any(axis=0)
    return names + [f"{name}.observation_sd" for name in np.array(data.names)[lacking]]


def _expand(
    patterns: Mapping[str, Any], model: Model, nuisance: Parameters, where: str
) -> dict[str, Any]:
    """`patterns` with each key replaced by the parameters that it stands for."""
    added = nuisance.names(defaults=True)
    expanded = {}
    problems = Problems()
    only_added = {"q", "degrees_of_freedom", *nuisance.columns} - model.parameters.columns.keys()
    for pattern, value in patterns.items():
        with problems.gather(), located(where):
            names = [name for name in added if fnmatchcase(name, pattern)]
            if not names and Name.parse(pattern).kind in only_added:
                raise unknown("parameter", pattern, added)
            try:
                names = model.parameters.match(pattern) + names
            except InputError:
                if not names:
                    raise
            expanded |= dict.fromkeys(names, value)
    problems.raise_any()
    return expanded


def _ties(
    patterns: Mapping[str, str],
    model: Model,
    nuisance: Parameters,
    free: Sequence[str],
    fixed: Container[str],
) -> dict[str, str]:
    """The free parameter that each tied one follows."""
    pairs = _expand(patterns, model, nuisance, "tied").items()
    tied = {name: leader for name, leader in pairs if name != leader and name not in fixed}
    leaders = [name for name in free if name not in tied]
    for name, leader in tied.items():
        if leader not in leaders:
            raise unknown("free parameter", leader, leaders, "tied")
        if Name.parse(name).kind != Name.parse(leader).kind:
            raise InputError(f"tied: {name} and {leader} are not the same kind of parameter.")
    return tied


def _among(patterns: Mapping[str, Any], free: Iterable[str], where: str) -> dict[str, Any]:
    """Priors or bounds by free parameter. A name overrides a pattern."""
    expanded = {}
    for pattern in sorted(patterns, key=lambda pattern: "*" not in pattern):
        names = [name for name in free if fnmatchcase(name, pattern)]
        if not names:
            raise unknown("free parameter", pattern, free, where)
        expanded |= dict.fromkeys(names, patterns[pattern])
    return expanded


def _check_free(names: Sequence[str], noise: tuple[str, ...], unfished: bool) -> None:
    if not names:
        raise InputError("nothing is free: name the parameters to estimate, such as '*.start'.")
    problems = Problems()
    for name in names:
        owner, kind = Name.parse(name)
        if kind in _NOISE and owner not in noise:
            problems.add(f"free: {name} has no effect unless {owner} is named in noise.")
        elif kind in _NEVER_SEEN:
            problems.add(
                f"free: {name} has no effect on a fit, whose series have their own errors."
            )
        elif kind == "start" and unfished:
            problems.add(f"free: {name} has no effect on a run that starts unfished.")
    problems.raise_any()
