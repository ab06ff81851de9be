"""The public surface as text, one line for each name, argument and flag.

After adding to it on purpose: `python -m tests.surface > tests/surface.txt`.
"""

import dataclasses
import inspect

import typer

import jaxbio as jb
from jaxbio.biomass import regression
from jaxbio.cli.app import app
from jaxbio.core.rule import Survey
from jaxbio.economy.regimes.result import Regime
from jaxbio.economy.shadow_prices import ShadowPrices
from jaxbio.geem.invasion import WebChange
from jaxbio.policy.advice.result import Advice
from jaxbio.policy.evaluation.result import Evaluation
from jaxbio.policy.optimization.result import Frontier, Optimum
from jaxbio.policy.scenario import Scenario
from jaxbio.simulation.impacts import Impacts
from jaxbio.simulation.run import Run
from jaxbio.simulation.steady import Steady

# Of the classes that users meet, the members that the manual offers. The rest are internal.
MEMBERS = {
    jb.Model: "species links rules about parameters benchmark create get set index biomass step "
    "with_population to_vector from_vector fleets continuous catch_per_effort diagnose_run "
    "harvest growth smoothed compact initial_state describe_outputs diagnose",
    jb.Biomass: "create add_species remove_species",
    jb.Rule: "advise initial_memory between_advice describe for_model smoothed",
    Survey: "year biomass last_catch measure",
    jb.Fit: "model estimates nll aic converged states to_frame plot derive profile hindcast check "
    "sample draws compare save load to_xarray",
    Advice: "reference_points status options forecast verdict to_frame to_xarray plot",
    Impacts: "to_frame to_xarray plot",
    WebChange: "before after run model can_invade to_frame plot",
    ShadowPrices: "population total fishery other_sectors existence to_frame to_xarray plot",
    Run: "years species population biomass catch landings discards "
    "requested_catch outputs final status collapses "
    "to_frame to_xarray plot",
    Steady: "species state population biomass catch landings outputs "
    "eigenvalues converged stable reached "
    "collapsed explain diagnose to_frame to_xarray plot",
    Regime: "population biomass catch rate effort rent present_value shadow_price landing_fee "
    "effort_fee stable fished collapsed limits to_frame to_xarray plot",
    Scenario: "model years start forcing set simulate steady shadow_prices fit evaluate optimize",
    Evaluation: "rules sample outcome msy to_frame to_xarray plot",
    Optimum: "rule score scores feasible unmet nearest converged to_frame plot",
    Frontier: "shares optima to_frame plot",
}


def arguments(name, function):
    yield name
    for place, one in enumerate(inspect.signature(function).parameters.values()):
        position = f" #{place}" if one.kind == one.POSITIONAL_OR_KEYWORD else ""
        plain = isinstance(one.default, int | float | str | tuple | None)
        default = "" if one.default is one.empty else f" = {one.default!r}" if plain else " = ..."
        yield f"{name}({one.name}{default}){position}"


def names(prefix, module):
    for name in module.__all__:
        value = getattr(module, name)
        if inspect.ismodule(value):
            yield from names(f"{prefix}.{name}", value)
        elif inspect.isfunction(value) or prefix == "jb.rules" or value is jb.State:
            yield from arguments(f"{prefix}.{name}", value)
        else:
            yield f"{prefix}.{name}"


def members():
    for owner, offered in MEMBERS.items():
        fields = {field.name for field in dataclasses.fields(owner)}
        for name in offered.split():
            value = None if name in fields else getattr(owner, name)
            label = f"{owner.__name__}.{name}"
            yield from (
                arguments(label, value) if inspect.isroutine(value) and callable(value) else [label]
            )


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"jaxbio {name} {flag}" for one in command.params for flag in one.opts)


def surface():
    return sorted([*names("jb", jb), *names("regression", regression), *members(), *flags()])


if __name__ == "__main__":
    print("\n".join(surface()))
