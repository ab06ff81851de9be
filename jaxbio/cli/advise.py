"""`jaxbio advise`."""

from pathlib import Path
from typing import Annotated

import typer

from jaxbio.cli import console, options, studies
from jaxbio.cli.scenarios import ScenarioName
from jaxbio.core.errors import InputError

_FILES = ("reference_points.csv", "status.csv", "advice.csv", "forecast.csv")


def command(
    context: typer.Context,
    fit: Annotated[
        Path,
        typer.Argument(metavar="FIT", help="The folder that `jaxbio fit` wrote its results to."),
    ],
    species: Annotated[
        str | None, typer.Option(metavar="NAME", help="The stock.  [default: the most caught]")
    ] = None,
    rule: options.Rules = None,
    years: Annotated[int, typer.Option(metavar="N", help="How many years to forecast.")] = 10,
    interim_catch: Annotated[
        float | None,
        typer.Option(
            metavar="CATCH", help="The catch in the year between the data and the advice."
        ),
    ] = None,
    keep: studies.Keep = None,
    scenario: ScenarioName = None,
    forcing: studies.Forcing = None,
    draws: studies.Draws = None,
    replicates: studies.Replicates = 1000,
    seed: options.Seed = 0,
    out: options.Out = None,
) -> None:
    """From a fit: reference points, the stock's status, and catch options with their risks."""
    from jaxbio.core.origin import is_saved_fit
    from jaxbio.folders.load import load
    from jaxbio.policy.advice.advise import advise
    from jaxbio.policy.advice.report import advice_report, options_table

    if not is_saved_fit(fit):
        raise InputError(f"{fit} holds no fit: give the folder that `jaxbio fit` wrote to.")
    destination = options.destination(context, _FILES)
    with console.progress() as progress:
        advice = advise(
            fit,
            species,
            rules=rule,
            years=years,
            interim_catch=interim_catch,
            keep=studies.limits(keep, load(fit)) if keep else None,
            scenario=scenario,
            forcing=forcing,
            draws=draws,
            replicates=replicates,
            seed=seed,
            progress=progress,
        )
        progress("Writing the report")
        setting = [f"The yearly values in {forcing} are imposed."] if forcing else []
        setting += [f"Parameters are drawn from {draws}."] if draws else []
        report = advice_report(advice, setting)
        results = {
            "species": advice.species,
            "year": advice.year,
            "verdict": advice.verdict,
            "ok": not advice.judgement.failed,
            "checked": advice.judgement.checked,
        }
        destination.write(report, advice.tables, results)
    if advice.judgement.failed:
        console.say(advice.verdict)
    console.show(options_table(advice))
    console.say(" ".join(advice.setting))
    console.announce(report, destination)
