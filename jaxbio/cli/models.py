"""`jaxbio models`."""

import typer

from jaxbio.cli import console, options


def command(context: typer.Context, out: options.OutIfAsked = None) -> None:
    """List the bundled models."""
    from jaxbio.io.folders import BUNDLED, bundled, read_model_settings
    from jaxbio.report.page import Report, Section, Table

    found = {name: read_model_settings(BUNDLED / name) for name in bundled()}
    table = {
        "model": list(found),
        "description": [one.title for one in found.values()],
        "source": [one.source for one in found.values()],
        "presets": [", ".join(one.presets) for one in found.values()],
        "rules": [", ".join(one.rules) for one in found.values()],
    }
    if out:
        finding = f"jaxbio comes with {len(found)} models."
        report = Report("The bundled models", finding, [Section("Models", [Table(table)])])
        options.destination(context).write(report, {"models.csv": table})
    for name, title, source, presets, rules in zip(*table.values(), strict=True):
        extras = [f"Presets: {presets}." * bool(presets), f"Rules: {rules}." * bool(rules)]
        console.entry(
            name, " ".join(filter(None, [f"{title}.", f"{source.rstrip('.')}.", *extras]))
        )
    console.say("\nA preset is written MODEL:PRESET. To edit a copy: jaxbio init MODEL DIR")
