"""`jaxbio models`."""

import typer

from jaxbio.cli import console, options


def command(context: typer.Context, out: options.OutIfAsked = None) -> None:
    """List the bundled models."""
    from jaxbio.display.page import Report, Section, Table
    from jaxbio.folders.models import BUNDLED, bundled, read_model_settings

    found = {name: read_model_settings(BUNDLED / name) for name in bundled()}
    table = {
        "model": list(found),
        "description": [one.title for one in found.values()],
        "source": [one.source for one in found.values()],
        "presets": [", ".join(one.presets) for one in found.values()],
        "rules": [", ".join(one.rules) for one in found.values()],
        "scenarios": [
            ", ".join(sorted(path.stem for path in (BUNDLED / name).glob("scenarios/*.toml")))
            for name in found
        ],
    }
    if out:
        finding = f"jaxbio comes with {len(found)} models."
        report = Report("The bundled models", finding, [Section("Models", [Table(table)])])
        options.destination(context).write(report, {"models.csv": table})
    for name, title, source, *lists in zip(*table.values(), strict=True):
        named = zip(("Presets", "Rules", "Scenarios"), lists, strict=True)
        extras = [f"{kind}: {names}." for kind, names in named if names]
        console.entry(name, " ".join([f"{title}.", f"{source.rstrip('.')}.", *extras]))
    console.say("\nA preset is written MODEL:PRESET. To edit a copy: jaxbio init MODEL DIR")
