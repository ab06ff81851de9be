"""`jaxbio fit`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from jaxbio.cli import console, options
from jaxbio.cli.scenarios import ScenarioName, load_scenario
from jaxbio.core.errors import InputError, unknown

_FILES = ("estimates", "fitted", "states", "draws", "checks", "posterior", "history")


def _repeated(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text)


def command(
    context: typer.Context,
    model: options.ModelName,
    data: Annotated[
        Path,
        typer.Argument(
            metavar="DATA", help=f"Observations: year, species, value. {options.TABLE_CHOICES}"
        ),
    ],
    catch: options.Catch = None,
    ages: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Age compositions: series, year, and a column an age."),
    ] = None,
    free: Annotated[
        list[str] | None,
        _repeated("--free", "NAME", "A parameter to estimate, or a pattern: '*.respiration'."),
    ] = None,
    noise: Annotated[
        list[str] | None, _repeated("--noise", "SPECIES", "Fit yearly shocks to a species or pool.")
    ] = None,
    prior: Annotated[
        list[str] | None,
        _repeated("--prior", "NAME=SD", "A lognormal prior about the model's value."),
    ] = None,
    default_priors: Annotated[
        bool, typer.Option(help="Of surplus-production: its weak priors.")
    ] = True,
    catch_sd: Annotated[
        float | None,
        typer.Option(metavar="SD", help="The error of the catches, as the sd of their logs."),
    ] = None,
    integration: Annotated[
        str | None,
        typer.Option(metavar="METHOD", help="kalman or laplace, for shocks. By default, by size."),
    ] = None,
    settings: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A TOML file of priors, bounds, covariates and more."),
    ] = None,
    check: Annotated[
        bool, typer.Option(help="Test the fit: restarts, residuals, peels and hindcasts.")
    ] = True,
    short_lived: Annotated[
        list[str] | None,
        _repeated(
            "--short-lived", "SPECIES", "Allow it a short-lived stock's range of Mohn's rho."
        ),
    ] = None,
    profile: Annotated[
        list[str] | None, _repeated("--profile", "NAME", "Profile a free parameter's likelihood.")
    ] = None,
    samples: Annotated[
        int, typer.Option(metavar="N", help="Sample the posterior by NUTS, N times in each chain.")
    ] = 0,
    scenario: ScenarioName = None,
    seed: options.Seed = 0,
    changes: options.Set = None,
    out: options.Out = None,
) -> None:
    """Estimate a model's parameters from time series, and check the fit."""
    from jaxbio.inference import frames as fit_frames
    from jaxbio.inference.check import Effort
    from jaxbio.inference.fit import fit_posed, posed
    from jaxbio.inference.posterior import check_sampling
    from jaxbio.inference.report import fit_report
    from jaxbio.tables.names import canonical_parameter

    choices, effort = _choices(settings, free, noise, prior)
    if short_lived:
        effort["short_lived"] = [canonical_parameter(name) for name in short_lived]
    if effort.get("short_lived") and not check:
        raise InputError("short-lived stocks matter only to the check, which is turned off.")
    if ages is not None:
        choices["ages"] = (choices["ages"] or {}) | {"compositions": ages}
    Effort(**effort).validate()
    if samples:
        check_sampling(samples)
    restarts = choices.pop("restarts")
    flags = {"catch": catch, "catch_sd": catch_sd, "integration": integration}
    choices |= {name: value for name, value in flags.items() if value is not None}
    choices["default_priors"] &= default_priors
    loaded, choices = _model_and_choices(model, changes, scenario, choices)
    problems = posed(loaded, [data], **choices)
    Effort(**effort).short_lived_among(problems[0].model.species)
    profiled = [canonical_parameter(one) for one in profile or ()]
    names = problems[0].unknowns.names
    for name in set(profiled) - set(names):
        raise unknown("free parameter", name, names, "--profile")
    writes = [*(f"{name}.csv" for name in _FILES), "fit.json", "model"]
    destination = options.destination(context, writes)

    with console.progress() as progress:
        (fit,) = fit_posed(problems, restarts, seed, throw=True, progress=progress)
        checked = fit.check(**effort, seed=seed, progress=progress) if check else None
        fit = checked.fit if checked else fit
        profiles = [fit.profile(name, progress=progress) for name in profiled]
        posterior = fit.sample(samples, seed=seed, progress=progress) if samples else None
        progress("Writing the report")
        files = fit.files(seed)
        report = fit_report(fit, fit.bands, checked, profiles, posterior)
    results: dict[str, Any] = {"nll": fit.nll, "aic": fit.aic, "converged": fit.converged}
    if checked:
        files["checks.csv"] = fit_frames.check_columns(checked)
        results |= {"ok": checked.ok, "unidentified": checked.unidentified}
        results["mohns_rho"] = checked.mohns_rho
        results["skill"] = fit_frames.skill_columns(checked.skill)
    if posterior:
        files["posterior.csv"] = fit_frames.posterior_columns(posterior)
        files |= {"draws.csv": draws} if (draws := posterior.draws(seed=seed)) else {}
    destination.write(report, files, results)
    console.show(files["estimates.csv"])
    console.announce(report, destination)


def _model_and_choices(
    model: str, changes: list[str] | None, scenario: str | None, choices: dict[str, Any]
) -> tuple[Any, dict[str, Any]]:
    """`surplus-production` has no model until the data are read, so what is set of it is fixed."""
    from jaxbio.inference.fit import SURPLUS_PRODUCTION

    if model != SURPLUS_PRODUCTION or Path(model).is_dir():
        return load_scenario(model, changes, scenario).for_fit({"catch": None} | choices)
    if scenario is not None:
        raise InputError(f"--scenario needs a model, and {SURPLUS_PRODUCTION} makes its own.")
    fixed = choices["fixed"]
    fixed = fixed if isinstance(fixed, dict) else dict.fromkeys(fixed)
    return model, choices | {"fixed": fixed | options.assignments("--set", changes)}


def _choices(
    settings: Path | None, free: list[str] | None, noise: list[str] | None, prior: list[str] | None
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The options of the fit and of its check: those of the file, with the flags added."""
    from jaxbio.inference.options_file import read_fit_settings
    from jaxbio.tables.names import canonical_parameter

    choices, effort = read_fit_settings(settings)
    choices["free"] += map(canonical_parameter, free or ())
    choices["noise"] += map(canonical_parameter, noise or ())
    for name, text in options.assignments("--prior", prior).items():
        try:
            choices["priors"][name] = float(text)
        except ValueError:
            raise InputError(f"--prior {name}: '{text}' is not a number, such as 0.2.") from None
    return choices, effort
