"""`jaxbio check`."""

from typing import TYPE_CHECKING, Annotated

import typer

from jaxbio.cli import console, options

if TYPE_CHECKING:
    from jaxbio.core.model import Model


def command(
    context: typer.Context,
    model: options.ModelName,
    defaults: Annotated[
        bool, typer.Option("--defaults", help="Also list the parameters left at their defaults.")
    ] = False,
    changes: options.Set = None,
    out: options.OutIfAsked = None,
) -> None:
    """List a model's parameters, or every problem in its folder."""
    from jaxbio.folders.models import calibrated
    from jaxbio.folders.report import check_report, parameter_table
    from jaxbio.policy.scenario import contents

    destination = options.destination(context, ["check.csv"]) if out else None
    loaded = options.load_model(model, changes)
    changed = loaded.adjustments(calibrated(type(loaded), loaded.web, loaded.inputs))
    table = parameter_table(loaded, changed, defaults=defaults)
    report = check_report(loaded, table, _cautions(loaded))
    origins = [
        f"{origin}, {how.split()[0].rstrip(':;,')}" if how.strip() else origin
        for origin, how in zip(table["origin"], table["assumed"], strict=True)
    ]
    console.show({name: table[name] for name in ("name", "value", "unit")} | {"origin": origins})
    for pattern, how in loaded.about.assumed:
        console.entry(pattern, how, indent=30)
    if loaded.rules:
        console.say(f"\nRules: {', '.join(loaded.rules)}")
    for line in contents(loaded):
        console.say(line)
    if destination:
        destination.write(report, {"check.csv": table})
    console.announce(report, destination)


def _cautions(model: "Model") -> tuple[str, ...]:
    """What the model says of its first year. None of it is a reason to refuse the model."""
    from jaxbio.core.tracing import compiled_in_haste

    model = model.compact()
    _, outputs = compiled_in_haste(type(model).step)(model, model.initial_state(), {})
    return (*model.diagnose(outputs), *_if_unstable(model))


def _if_unstable(model: "Model") -> list[str]:
    """Large hunting exponents can make a web unstable, which nothing in its tables shows."""
    from jaxbio.simulation.steady import steady

    if not any(name.endswith(".hunting_exponent") for name in model.parameters.names()):
        return []
    state = steady(model, rule=model.rules.get("benchmark"), throw=False)
    if state.stable and not state.collapsed:
        return []
    return [f"{state.explain()} A large hunting_exponent can do this: compare with smaller ones."]
