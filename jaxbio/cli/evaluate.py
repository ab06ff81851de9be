"""`jaxbio evaluate`."""

from typing import Annotated

import typer

from jaxbio.cli import console, options, origins, studies
from jaxbio.cli.scenarios import ScenarioName
from jaxbio.core.errors import InputError


def command(
    context: typer.Context,
    model: origins.ModelOrFit,
    rule: options.Rules = None,
    keep: studies.Keep = None,
    replicates: studies.Replicates = 1000,
    years: studies.Years = None,
    seed: options.Seed = 0,
    also: studies.Also = None,
    draws: studies.Draws = None,
    start: studies.Start = None,
    forcing: studies.Forcing = None,
    scenario: ScenarioName = None,
    margins: studies.Margins = True,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to do the work.")
    ] = None,
    checkpoint: studies.Checkpoint = None,
    changes: options.Set = None,
    out: options.Out = None,
) -> None:
    """Management strategy evaluation: score each --rule on the same random replicates."""
    from jaxbio.policy.evaluation.evaluate import evaluate
    from jaxbio.policy.evaluation.report import evaluation_report

    if not rule:
        raise InputError("give at least one --rule; 'none' is the rule of no fishing.")
    destination = options.destination(context, ["scores.csv"])
    setting = studies.read_setting(context.params)
    rules = setting.rules("--rule", rule)
    with console.progress() as progress:
        evaluation = evaluate(
            setting.models,
            rules,
            **setting.arguments,
            margins=margins,
            scheduler=scheduler,
            progress=progress,
        )
        progress("Writing the report")
        report = evaluation_report(evaluation, setting.sentences)
        files = {"scores.csv": evaluation.columns()}
        destination.write(report, files, studies.headline_scores(evaluation))
    studies.show_scores(evaluation)
    console.announce(report, destination)
