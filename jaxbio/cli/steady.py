"""`jaxbio steady`."""

import typer

from jaxbio.cli import console, options


def command(
    context: typer.Context,
    model: options.ModelName,
    rule: options.Rules = None,
    changes: options.Set = None,
    out: options.Out = None,
) -> None:
    """Find a steady state, and say whether it is stable."""
    from jaxbio.api.steady import steady
    from jaxbio.report.frames import steady_files
    from jaxbio.report.runs import steady_report

    writes = ["steady.csv", "eigenvalues.csv", "markets.csv", "outputs.csv"]
    destination = options.destination(context, writes)
    loaded = options.load_model(model, changes)
    harvest, setting = options.load_rule(rule, loaded)
    with console.progress() as progress:
        progress("Finding the steady state")
        state = steady(loaded, rule=harvest)

    report, files = steady_report(state, setting), steady_files(state)
    results = {
        "stable": state.stable,
        "reached": bool(state.reached),
        "collapsed": state.collapsed,
        "largest_eigenvalue_modulus": abs(state.eigenvalues[0]),
    }
    destination.write(report, files, results)
    table = files["steady.csv"]
    console.show({name: table[name] for name in ("species", "population", "biomass", "catch")})
    about = loaded.about
    console.say(
        f"Population in {about.population_unit}; biomass and catch in {about.biomass_unit}."
    )
    console.announce(report, destination)
