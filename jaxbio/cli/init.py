"""`jaxbio init`."""

import shlex
import shutil
from pathlib import Path
from typing import Annotated

import typer

from jaxbio.cli import console, options
from jaxbio.core.errors import InputError


def command(
    model: options.ModelName,
    folder: Annotated[
        Path | None, typer.Argument(metavar="DIR", help="A new or empty folder.")
    ] = None,
    changes: options.Set = None,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="DIR", help="The same as DIR.")
    ] = None,
) -> None:
    """Write a copy of a model as a folder of tables, to edit."""
    from dataclasses import replace

    from jaxbio.folders import model_settings
    from jaxbio.folders.models import find_model, read_model_settings, write_model
    from jaxbio.folders.presets import files_of
    from jaxbio.tables.ownership import saving
    from jaxbio.tables.writing import check_writable, files_under

    folder = folder or out
    if folder is None or out not in (None, folder):
        raise InputError("name one folder to write to, as in: jaxbio init alaska my-web")
    check_writable(folder)
    if folder.is_dir() and any(not path.name.startswith(".") for path in folder.iterdir()):
        raise InputError(f"{folder} is not empty: name a new folder, so that nothing is replaced.")
    loaded = options.load_model(model, changes)
    source, preset = find_model(model)
    # Presets are changes to the default tables, so a copy of one preset has no others.
    settings = read_model_settings(source)
    presets = {} if preset else settings.presets
    with saving(folder) as stage:
        # Without a name of its own, a model takes its folder's.
        write_model(replace(loaded, about=replace(loaded.about, name="")), stage)
        with (stage / model_settings.FILE).open("a", encoding="utf-8") as file:
            file.write(model_settings.commented({"presets": presets}))
        for table in files_of(settings) if presets else ():
            shutil.copyfile(source / table, stage / table)
    written = [name for name in files_under(folder) if not name.startswith(".")]
    console.say(f"Wrote {', '.join(written)} to {folder}.")
    # A bare bundled name would mean the bundled model.
    where = f"./{folder}" if len(folder.parts) == 1 else str(folder)
    console.say(f"Edit them, then run: jaxbio check {shlex.quote(where)}")
    parameters = loaded.parameters
    if "hunting_exponent" in parameters.columns and not parameters.owners("hunting_exponent"):
        how = "give the links to prey a hunting_exponent of 0.5 in links.csv"
        if "elastic" in presets:
            how = f"use {shlex.quote(f'{where}:elastic')}, which sets a hunting_exponent on links"
        console.say(
            "Its prey offer the same biomass however hard they are hunted, as in the papers. Where "
            f"predators should matter (cascades, invasions, heavy fishing), {how}. That elastic "
            "supply is jaxbio's own extension."
        )
