"""`jaxbio import-ecopath`."""

import shlex
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from jaxbio.cli import console, options
from jaxbio.core.errors import InputError

_MODEL_FILES = ("model.toml", "species.csv", "links.csv")


def command(
    context: typer.Context,
    base: Annotated[Path, typer.Argument(metavar="BASE", help="Rpath's table of groups.")],
    diet: Annotated[Path, typer.Argument(metavar="DIET", help="Its diet table: prey in rows.")],
    stanzas: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Rpath's stanzas, if BASE leaves their cells blank."),
    ] = None,
    stanza_groups: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The stanza groups that go with --stanzas.")
    ] = None,
    area: Annotated[
        float | None,
        typer.Option(metavar="KM2", help="The area, to have biomass and catch in tonnes."),
    ] = None,
    accumulation: Annotated[
        bool,
        typer.Option("--accumulation", help="Let groups with a BioAcc start out changing."),
    ] = False,
    changes: options.Set = None,
    out: options.Out = None,
) -> None:
    """Balance an Ecopath model, and write it as a model folder."""
    from jaxbio.ecopath.importing import imported
    from jaxbio.ecopath.report import balance_columns, import_report
    from jaxbio.folders.models import write_model

    destination = options.destination(context, [*_MODEL_FILES, "balance.csv"])
    _keep_edits(destination.folder)
    changed = options.assignments("--set", changes)
    with console.progress(quiet_in_logs=True) as progress:
        progress("Balancing and calibrating")
        model, balance, findings = imported(
            base, diet, stanzas, stanza_groups, area, accumulation, changed
        )
    with tempfile.TemporaryDirectory() as scratch:
        # Without a name of its own, a model takes its folder's.
        folder = Path(scratch)
        write_model(replace(model, about=replace(model.about, name="")), folder)
        files = {name: (folder / name).read_text(encoding="utf-8") for name in _MODEL_FILES}
    report = import_report(model, balance, findings)
    results = {"species": len(model.species), "links": len(model.links)}
    destination.write(report, {**files, "balance.csv": balance_columns(balance)}, results)
    console.announce(report, destination)
    where = destination.folder if len(destination.folder.parts) > 1 else f"./{destination.folder}"
    console.say(f"Next: jaxbio simulate {shlex.quote(str(where))} --rule benchmark --years 50")


def _keep_edits(folder: Path) -> None:
    """An earlier import is replaced only if it is still as it was written."""
    import hashlib

    from jaxbio.folders.models import ADJUSTMENTS
    from jaxbio.tables.results import SUMMARY, read_results

    written = read_results(folder).summary["files"] if (folder / SUMMARY).exists() else {}
    for name in (*_MODEL_FILES, ADJUSTMENTS):
        path = folder / name
        if path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() != written.get(name):
            raise InputError(f"{path} has been edited since the import: give another --out.")
