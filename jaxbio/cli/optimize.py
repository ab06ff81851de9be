"""`jaxbio optimize`."""

from typing import Annotated, Any

import typer

from jaxbio.cli import console, options, origins, studies
from jaxbio.cli.scenarios import ScenarioName
from jaxbio.core.errors import InputError, NumericalError, located

_OBJECTIVES = (
    "catch, SPECIES.catch, FLEET.landings, discounted_catch, profit, FLEET.profit, log_utility, "
    "tail_mean, or an output of the model, such as welfare."
)


def command(
    context: typer.Context,
    model: origins.ModelOrFit,
    rule: Annotated[
        list[str] | None,
        studies.repeated("--rule", "RULE", "A rule to start from, or SPECIES.hockey-stick."),
    ] = None,
    maximize: Annotated[str, typer.Option(metavar="NAME", help=_OBJECTIVES)] = "catch",
    keep: studies.Keep = None,
    risk: Annotated[
        float,
        typer.Option(metavar="P", help="The largest chance of being below a limit in a year."),
    ] = 0.05,
    max_change: Annotated[
        float | None, typer.Option(metavar="SHARE", help="The largest mean yearly change in catch.")
    ] = None,
    compare: Annotated[
        list[str] | None,
        studies.repeated("--compare", "RULE", "A rule to score beside the result."),
    ] = None,
    frontier: Annotated[
        str | None, typer.Option(metavar="SPECIES", help="Also trace the cost of protecting it.")
    ] = None,
    free: Annotated[
        list[str] | None,
        studies.repeated("--free", "NAME", "Tune only these of the rule's numbers."),
    ] = None,
    replicates: studies.Replicates = 1000,
    years: studies.Years = None,
    seed: options.Seed = 0,
    restarts: Annotated[
        int | None, typer.Option(metavar="N", help="Searches in one batch.  [default: 1, or 4]")
    ] = None,
    steps: Annotated[
        int | None, typer.Option(metavar="N", help="Roughly the most gradients in a search.")
    ] = None,
    also: studies.Also = None,
    draws: studies.Draws = None,
    start: studies.Start = None,
    forcing: studies.Forcing = None,
    scenario: ScenarioName = None,
    margins: studies.Margins = True,
    checkpoint: studies.Checkpoint = None,
    changes: options.Set = None,
    out: options.Out = None,
) -> None:
    """Tune a harvest control rule's numbers by gradients. Several --rule act together."""
    from jaxbio.policy.optimization import optimize as api
    from jaxbio.policy.optimization.report import optimum_report
    from jaxbio.rules.files import parse_rules, rule_text
    from jaxbio.tables.names import match_name

    if not rule:
        raise InputError("give a --rule to start from, such as SPECIES.hockey-stick.")
    writes = ["scores.csv", "rule.toml", *(["frontier.csv"] if frontier else [])]
    destination = options.destination(context, writes)
    setting = studies.read_setting(context.params)
    with located("--rule"):
        first = parse_rules(rule, setting.model)
    with located("--frontier"):
        species = frontier and match_name(frontier, setting.model.species)
    others = setting.rules("--compare", compare)
    tuning = {"maximize": maximize, "risk": risk, "max_change": max_change, "free": free or None}
    arguments: dict[str, Any] = {
        **setting.arguments,
        **tuning,
        "restarts": restarts,
        "steps": steps,
    }

    with console.progress() as progress:
        arguments["progress"] = progress
        best = api.optimize(
            setting.models, first, **arguments, compare=others, margins=margins, throw=False
        )
        traced = api.frontier(setting.models, first, species, **arguments) if species else None
        progress("Writing the report")
        report = optimum_report(best, setting.sentences, traced)
        files: dict[str, Any] = {"scores.csv": best.scores.columns()}
        files |= {"rule.toml": rule_text(best.rule)}
        files |= {"frontier.csv": traced.columns()} if traced else {}
        fields = ("feasible", "nearest", "converged", "exploded", "steps")
        results = {name: getattr(best, name) for name in fields}
        destination.write(report, files, results | studies.headline_scores(best.scores))
    studies.show_scores(best.scores)
    if not best.feasible:
        raise NumericalError(f"{report.finding} The nearest rule is in {destination.folder}.")
    console.entry("The rule:", report.typed(best.rule.describe()), indent=10)
    console.announce(report, destination)
