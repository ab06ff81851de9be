"""`jaxbio steady`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from jaxbio.cli import console, options
from jaxbio.cli.scenarios import ScenarioName, load_scenario
from jaxbio.core.errors import InputError, located

if TYPE_CHECKING:
    from jaxbio.core.model import Model
    from jaxbio.core.rule import Rule
    from jaxbio.display.page import Report

Described = tuple["Report", dict[str, Any], dict[str, Any]]
"""A report, the files that go with it, and the headline results."""

RegimeName = Annotated[
    str | None,
    typer.Option(
        "--regime",
        metavar="REGIME",
        help="msy, open-access, max-rent or optimal; for a model of countries, quota or trade.",
    ),
]
Fisheries = Annotated[
    list[str] | None,
    typer.Option(
        "--species",
        metavar="SPECIES",
        help="A species that the regime may fish.  [default: those with a fishery]",
    ),
]
Elasticities = Annotated[
    list[str] | None,
    typer.Option(
        "--elasticity",
        metavar="NAME",
        help="Find how the state responds to a parameter, or to a pattern such as '*.price'.",
    ),
]

_WRITES = (
    "steady.csv",
    "eigenvalues.csv",
    "markets.csv",
    "outputs.csv",
    "elasticities.csv",
    "impacts.csv",
    "shadow_prices.csv",
)
_REGIME_WRITES = ("steady.csv", "regimes.csv", "curve.csv", "rule.toml", "elasticities.csv")


def command(
    context: typer.Context,
    model: options.ModelName,
    rule: options.Rules = None,
    regime: RegimeName = None,
    species: Fisheries = None,
    elasticity: Elasticities = None,
    scenario: ScenarioName = None,
    changes: options.Set = None,
    out: options.Out = None,
) -> None:
    """Find a steady state, under a rule or an economic regime, and say whether it is stable."""
    from jaxbio.economy.regimes.report import outcomes, shown, with_elasticities
    from jaxbio.economy.regimes.steady import steady
    from jaxbio.tables.names import canonical_parameter, match_name

    if regime is not None and rule:
        raise InputError("--regime decides the catch itself: give it or --rule, not both.")
    if species and regime is None:
        raise InputError("--species goes with --regime: add one, such as --regime msy.")
    destination = options.destination(context, _WRITES if regime is None else _REGIME_WRITES)
    staged = load_scenario(model, changes, scenario)
    loaded = staged.lasting()
    harvest, setting = options.load_rule(rule, loaded)
    setting = [*staged.describe(), *setting]
    with located("--species"):
        names = [match_name(name, loaded.species) for name in species or ()] or None
    with located("--elasticity"):
        patterns = map(canonical_parameter, elasticity or ())
        parameters = [name for pattern in patterns for name in loaded.parameters.match(pattern)]
        for name in parameters:
            loaded.get(name)

    def find(model: "Model") -> Any:
        if regime is None:
            return steady(model, rule=harvest)
        return steady(model, regime=regime, species=names)

    with console.progress() as progress:
        progress("Finding the steady state")
        state = find(loaded)
        described = _of_regime(state) if regime else _of_rule(state, harvest, setting)
        report, files, results = described
        if parameters:
            from jaxbio.simulation.elasticities import elasticities

            progress("Differentiating it")
            table = elasticities(loaded, parameters, lambda model: outcomes(find(model), state))
            files["elasticities.csv"] = table.reset_index()
            report = with_elasticities(report, files["elasticities.csv"])

    destination.write(report, files, results)
    table = files["steady.csv"]
    amounts = {name: shown(state, table[name]) for name in ("population", "biomass", "catch")}
    console.show({"species": table["species"]} | amounts)
    about = loaded.about
    console.say(
        f"Population in {about.population_unit}; biomass and catch in {about.biomass_unit}."
    )
    if parameters:
        console.show(files["elasticities.csv"])
    console.announce(report, destination)


def _of_rule(state: Any, rule: "Rule | None", setting: list[str]) -> Described:
    from jaxbio.economy.shadow_report import with_steady_values
    from jaxbio.simulation.frames import steady_files
    from jaxbio.simulation.report import steady_report

    results = {
        "stable": state.stable,
        "reached": bool(state.reached),
        "collapsed": state.collapsed,
        "largest_eigenvalue_modulus": abs(state.eigenvalues[0]),
    }
    report, valued = with_steady_values(steady_report(state, setting), state, rule)
    return report, steady_files(state) | valued, results


def _of_regime(state: Any) -> Described:
    from jaxbio import rules
    from jaxbio.economy.regimes.report import describe_regime
    from jaxbio.economy.regimes.trade import TwoSectorState
    from jaxbio.economy.regimes.trade_report import describe_sectors
    from jaxbio.rules.files import rule_text

    if isinstance(state, TwoSectorState):
        return describe_sectors(state)
    report, files, results = describe_regime(state)
    rates = zip(state.species, state.rate.tolist(), strict=True)
    held = [rules.ConstantRate(name, rate) for name, rate in rates if rate > 0]
    rule = rules.Combined(held) if len(held) > 1 else [*held, rules.NoFishing()][0]
    return report, files | {"rule.toml": rule_text(rule)}, results
