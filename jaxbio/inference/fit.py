"""`jaxbio.fit`."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from typing import Any

from jaxtyping import Array

from jaxbio.core.errors import InputError, NumericalError
from jaxbio.core.limits import check_count
from jaxbio.core.model import Model
from jaxbio.core.noise import checked_seed
from jaxbio.core.progress import Progress, silent
from jaxbio.core.requests import check_model
from jaxbio.inference.age_posing import read_request
from jaxbio.inference.estimate import MAX_RESTARTS, estimate
from jaxbio.inference.options import FitOptions, Names
from jaxbio.inference.posing import pose
from jaxbio.inference.problem import FitProblem
from jaxbio.inference.reading import read_covariates
from jaxbio.inference.result import Fit
from jaxbio.tables.ecosim_series import as_surveys, own_history
from jaxbio.tables.series import read_catch, read_forcing

SURPLUS_PRODUCTION = "surplus-production"


def fit(
    model: Model | str,
    data: Any,
    *,
    catch: Any = None,
    free: Names = (),
    noise: Names = (),
    fixed: Mapping[str, float | None] | Names = (),
    tied: Mapping[str, str] | None = None,
    priors: Mapping[str, Any] | None = None,
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    likelihood: str | Mapping[str, str] = "lognormal",
    start: str = "model",
    first_year: int | None = None,
    covariates: Any = None,
    drivers: Mapping[str, Names] | None = None,
    forcing: Any = None,
    ages: Any = None,
    catch_sd: float | Mapping[str, float] | None = None,
    first_shock: str = "stationary",
    integration: str = "auto",
    default_priors: bool = True,
    restarts: int = 0,
    seed: int | Array = 0,
    throw: bool = True,
    progress: Progress = silent,
) -> Fit:
    """Estimate a model's parameters from time series, starting from the values that it has.

    Names may be patterns, such as `*.respiration`. Each series adds parameters that are named in
    the same way: `<series>.q` if it is an index, and `<series>.observation_sd` for points without a
    cv, both estimated; `<series>.extra_sd`, added to the cvs as a variance, and
    `<series>.degrees_of_freedom` (4), both fixed unless freed. A parameter that may have any sign
    but is given and estimated as positive has a positive interval, unless you give it a negative
    lower bound.

    The keys of a `--settings` file are these arguments, with those of `Fit.check` under `[check]`.

    Args:
        model: Any model; or `"surplus-production"`, for one stock that has no model yet.
        data: A file or a data frame of `year, species, value`, and optionally `series`, `kind`
            (`absolute`, `index`, `diet_share`, `kill_rate`, an output such as `catch`, or an
            `Observation` of your own), `cv` or `sd`, `timing` (a share of the year) and
            `likelihood`. One column per species, or `{species: {year: value}}`, will do too.
            Values are populations, or biomass if their column names a unit, as `value_kt` does.
        catch: The catch history, in any form that `simulate` takes. If `data` is an Ecosim file,
            or one of EwE's own, its catches and efforts are the default.
        free: The parameters to estimate. `<species>.start` is a starting population, and
            `light.anomaly` a food web's production in each year, whose log has a prior sd of 0.1.
        noise: The species or pools that get yearly shocks, whose sd and autocorrelation are
            estimated. The first year has a shock too, so a starting stock is a median. The
            likelihood is then approximate, on the model with rounded kinks.
        fixed: Parameters to hold although `free`, `noise` or the data would have them estimated:
            names, or `{name: value}`.
        tied: Parameters that share the value of a free one of their kind, as in
            `{"*.observation_sd": "cod.observation_sd"}`.
        priors: For a lognormal prior, `log_sd` (about the model's value) or `(median, log_sd)`;
            for a normal one, `{"mean": ..., "sd": ...}`. There are none unless given.
        bounds: `(lower, upper)`, either of which may be None.
        likelihood: `lognormal`, `student` (of the log), `normal` or the name of a `Likelihood` of
            your own, for all series or by series.
        start: `model` for its starting populations, or `unfished` for the steady state of the
            parameters being tried.
        first_year: When the run starts: by default with the catch, or else with the data.
        covariates: Yearly values such as temperature: a table, or `{name: {year: value}}`.
        drivers: The covariates that drive each parameter. Each pair adds a parameter,
            `<covariate>:<parameter>.effect`: for a unit above the covariate's mean, the change in
            the log of a positive parameter, in the logit of a share, or else in the value.
        forcing: Known yearly values of populations, pools or parameters, as for `simulate`.
        catch_sd: The sd of the log of the true catch about the reported one: for every species in
            `catch`, or by species. It is the parameter `<species>.catch_sd`, fixed unless freed.
        first_shock: `stationary`, if the shocks were under way before the first year, which then
            has their long-run variance; or `new`, if they begin in it.
        integration: How shocks and errors in the catch are integrated out: `kalman`, `laplace`,
            or `auto`, which is `laplace` for a few shocks to a state of over 40 numbers. `laplace`
            holds the run's response to its shocks as it is at the estimates. So profiles, peels
            and samples are approximate far from them, and a hindcast's linearisation has seen the
            years that it forecasts. If shocks times years times parameters of the dynamics exceed
            1,500, the Hessian holds it too, and intervals can be too narrow.
        default_priors: Whether `"surplus-production"` has its weak priors.
        ages: Age compositions, for a model that has ages: a table of `series, year, sample_size`
            and a column for each age, or one called `age`. Or a mapping of `compositions`,
            `weights`, `bins`, `full_age`, `same_gear` and `likelihood`: see docs/ages.md.
        restarts: How many more searches to make, from scattered starts. The best is kept.
        seed: Seeds the restarts: a whole number, or a JAX key.
        throw: Whether a search that does not converge raises.
        progress: Called as the work goes on.

    Raises:
        InputError: For bad input, before anything is compiled.
        NumericalError: If the model cannot be run, or the search does not converge. In that case
            `partial` is the fit where it stopped.
    """
    arguments = locals()
    options = {option.name: arguments[option.name] for option in fields(FitOptions)}
    problems = posed(model, [data], **options)
    (result,) = fit_posed(problems, restarts, seed, throw, progress)
    for caution in result.cautions:
        logging.getLogger("jaxbio").warning("%s", caution)
    return result


def fit_many(
    model: Model | str,
    datasets: Iterable[Any],
    *,
    restarts: int = 0,
    seed: int | Array = 0,
    throw: bool = True,
    progress: Progress = silent,
    **options: Any,
) -> list[Fit]:
    """`fit` for each of many data sets, as in a simulation test. It takes the same options.

    From 32 data sets of one shape, the searches run side by side in one vmapped batch. Fits that
    differ only in their numbers (data, starting values, priors or bounds) share one compilation.
    """
    return fit_posed(posed(model, datasets, **options), restarts, seed, throw, progress)


def posed(model: Model | str, datasets: Iterable[Any], **chosen: Any) -> list[FitProblem]:
    """The first half of a fit: read and check every input, and compile nothing."""
    if isinstance(model, str) and model == SURPLUS_PRODUCTION:
        from jaxbio.inference.surplus_production import pose_stock

        return [pose_stock(model, data, FitOptions(**chosen)) for data in datasets]
    model = check_model(model)
    options = FitOptions(**chosen)
    if not options.default_priors:
        raise InputError(f"only {SURPLUS_PRODUCTION} has default priors to turn off.")
    given = read_catch(options.catch, model)
    forcing = read_forcing(options.forcing, model)
    covariates = read_covariates(options.covariates, model)
    problems = []
    for data in datasets:
        catch = read_catch(own_history(data, model), model) if given is None else given
        asked = read_request(as_surveys(data, model, catch), model, options, forcing)
        problem = pose(asked.model, asked.series, asked.options, catch, asked.forcing, covariates)
        problems.append(problem)
    return problems


def fit_posed(
    problems: Sequence[FitProblem],
    restarts: int,
    seed: int | Array,
    throw: bool,
    progress: Progress,
) -> list[Fit]:
    """The second half."""
    restarts = check_count("restarts", restarts, MAX_RESTARTS, least=0)
    optima = estimate(problems, restarts, checked_seed(seed), progress)
    fits = [Fit(*optimum) for optimum in optima]
    for one in fits:
        if throw and not one.converged:
            advice = (
                one.uncertainty.advice() or "Free fewer parameters, or give them priors or bounds."
            )
            raise NumericalError(f"The fit did not converge. {advice}", partial=one)
    return fits
