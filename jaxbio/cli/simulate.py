"""`jaxbio simulate`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from jaxbio.cli import console, options, origins
from jaxbio.cli.scenarios import ScenarioName, load_scenario
from jaxbio.core.errors import InputError, NumericalError

_WRITES = ("populations.csv", "markets.csv", "outputs.csv", "shadow_prices.csv")


def command(
    context: typer.Context,
    model: origins.ModelOrFit,
    years: Annotated[
        int | None,
        typer.Option("--years", metavar="N", help="By default, those of --scenario or --catch."),
    ] = None,
    start: Annotated[
        list[str] | None,
        typer.Option("--start", metavar="SPECIES=VALUE", help="A starting population."),
    ] = None,
    rule: options.Rules = None,
    catch: options.Catch = None,
    scenario: ScenarioName = None,
    forcing: Annotated[
        Path | None,
        typer.Option(
            "--forcing", metavar="FILE", help="Yearly values of populations, pools or parameters."
        ),
    ] = None,
    seed: Annotated[
        int | None,
        typer.Option("--seed", metavar="S", help="Turn on the model's noise and survey error."),
    ] = None,
    changes: options.Set = None,
    out: options.Out = None,
) -> None:
    """Run a model forward, or on from a fit: unfished, or under a rule, a catch or a scenario."""
    from jaxbio.core.origin import Origin
    from jaxbio.economy.general.report import economic_results, with_economy
    from jaxbio.economy.shadow_report import with_values
    from jaxbio.simulation.frames import Record
    from jaxbio.simulation.report import run_report
    from jaxbio.simulation.simulate import read_start

    destination = options.destination(context, _WRITES)
    staged = load_scenario(model, changes, scenario)
    if years is None and catch is None and staged.years is None:
        raise InputError("give --years N, or a catch history with --catch FILE.")
    loaded = staged.model
    harvest, setting = options.load_rule(rule, loaded)
    populations = options.by_species("--start", start, loaded)
    with console.progress(quiet_in_logs=True) as progress:
        progress("Simulating")
        source = origins.going_on({model: loaded})[model]
        _, opening, history = read_start(source, staged.start | populations, catch)
        inputs = {"rule": harvest, "start": opening, "catch": history, "forcing": forcing}
        run = staged.simulate(years, **inputs, seed=seed, throw=False)

    facts = {
        f"The catches are those of {catch}.": catch,
        f"The yearly values in {forcing} are imposed.": forcing,
        f"The run starts from {', '.join(start or ())}.": start,
        f"The model was changed: {', '.join(changes or ())}.": changes,
        f"It is one random history (seed {seed}), not a forecast.": seed is not None,
    }
    if isinstance(opening, Origin):
        where = opening.describe(drawn=seed is not None)
        console.say(where)
    else:
        where = origins.own_start(loaded, int(run.years[0]))
    setting = [
        where,
        *staged.describe(),
        *setting,
        *(fact for fact, holds in facts.items() if holds),
    ]
    report = with_economy(run_report(run, [" ".join(setting)]), run)
    report = replace(report, warnings=[*report.warnings, *staged.missed(run)])
    report, valued = with_values(report, loaded, lambda: staged.shadow_prices(**inputs, seed=seed))
    failure = run.status.explain() if int(run.status.code) else None
    results = {"failure": failure, "collapses": run.collapses()} | economic_results(run)
    destination.write(report, Record.of_run(run).files() | valued, results)
    if failure:
        raise NumericalError(f"{failure} The years before it are in {destination.folder}.")
    console.announce(report, destination)
