"""`jaxbio import-ecopath`."""

import shlex
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from jaxbio.cli import console, options
from jaxbio.core.errors import InputError

if TYPE_CHECKING:
    from jaxbio.core.tabular import TabularModel

_MODEL_TABLES = ("species", "links", "fleets", "fates", "discard_fates", "stanzas")
_TABLES = (*_MODEL_TABLES, "balance", "series", "draws")


def _option(metavar: str, text: str, *flag: str) -> Any:
    return typer.Option(*flag, metavar=metavar, help=text)


def command(
    context: typer.Context,
    base: Annotated[
        Path,
        typer.Argument(
            metavar="BASE",
            help="An EwE file (.eiixml, .ewemdb, .eweaccdb); or Rpath's or EwE's table of groups.",
        ),
    ],
    diet: Annotated[
        Path | None, typer.Argument(metavar="[DIET]", help="That table's diets: prey in rows.")
    ] = None,
    dynamics: Annotated[
        str | None,
        _option(
            "KIND", "ecosim, elastic or fixed.  [default: fixed for Rpath's tables, or ecosim]"
        ),
    ] = None,
    ecosim_scenario: Annotated[
        str | None, _option("NAME", "The EwE file's scenario.  [default: the first]")
    ] = None,
    dataset: Annotated[
        str | None, _option("NAME", "The EwE file's time series.  [default: the first set]")
    ] = None,
    stanzas: Annotated[Path | None, _option("FILE", "Rpath's table of stanzas.")] = None,
    stanza_groups: Annotated[
        Path | None, _option("FILE", "The stanza groups that go with --stanzas.")
    ] = None,
    grid: Annotated[
        list[str] | None,
        _option("KIND=FILE", "EwE's grid of landings, discards, prices, fates or vulnerabilities."),
    ] = None,
    pedigree: Annotated[
        Path | None, _option("FILE", "Rpath's pedigree table, to write 200 balanced draws.")
    ] = None,
    area: Annotated[
        float | None, _option("KM2", "The area, to have biomass and catch in tonnes.")
    ] = None,
    accumulation: Annotated[
        bool,
        typer.Option(
            "--accumulation", help="Let a GEEM's groups with a BioAcc start out changing."
        ),
    ] = False,
    changes: options.Set = None,
    out: options.Out = None,
) -> None:
    """Balance an Ecopath model, and write it as a model folder."""
    from jaxbio.ecopath.ewe_model import read_ewe
    from jaxbio.ecopath.importing import converted, read_tables
    from jaxbio.ecopath.pedigree import pedigree_draws
    from jaxbio.ecopath.report import balance_columns, import_report
    from jaxbio.folders.models import ADJUSTMENTS

    destination = options.destination(context, ["model.toml", *(f"{n}.csv" for n in _TABLES)])
    if (destination.folder / ADJUSTMENTS).exists():
        raise InputError(
            f"{destination.folder / ADJUSTMENTS} was added since the import: give another --out."
        )
    changed = options.assignments("--set", changes)
    with console.progress(quiet_in_logs=True) as progress:
        progress("Balancing and calibrating")
        if diet is None:
            _refuse(
                "Rpath's tables or EwE's grids",
                stanzas=stanzas,
                stanza_groups=stanza_groups,
                grid=grid,
            )
            source = read_ewe(base, ecosim_scenario, dataset)
        else:
            _refuse("one of EwE's own files", ecosim_scenario=ecosim_scenario, dataset=dataset)
            source = read_tables(base, diet, stanzas, stanza_groups, _grids(grid or []))
        imported = converted(source, dynamics, area, accumulation, changed)
        model = imported.model
        files = _model_files(model) | {"balance.csv": balance_columns(imported.balance)}
        files |= {"series.csv": source.series} if source.series else {}
        if pedigree is not None:
            progress("Drawing from the pedigree")
            files["draws.csv"] = pedigree_draws(model, pedigree)
    report = import_report(imported)
    results = {"species": len(model.species), "links": len(model.links)}
    destination.write(report, files, results | {"dynamics": imported.dynamics})
    console.announce(report, destination)
    where = destination.folder if len(destination.folder.parts) > 1 else f"./{destination.folder}"
    console.say(f"Next: jaxbio simulate {shlex.quote(str(where))} --rule benchmark --years 50")


def _refuse(what: str, **flags: Any) -> None:
    for name in (name for name, value in flags.items() if value):
        raise InputError(f"--{name.replace('_', '-')} goes with {what}: leave it out.")


def _grids(texts: list[str]) -> dict[str, str]:
    grids = {}
    for text in texts:
        kind, _, file = (part.strip() for part in text.partition("="))
        if not file or kind.lower() in grids:
            raise InputError(f"--grid '{text}': write it as KIND=FILE, once for each kind.")
        grids[kind.lower()] = file
    return grids


def _model_files(model: "TabularModel") -> dict[str, Any]:
    """Without a name of its own, a model takes its folder's."""
    from jaxbio.folders.models import write_model

    with tempfile.TemporaryDirectory() as scratch:
        write_model(replace(model, about=replace(model.about, name="")), scratch)
        return {path.name: path.read_text(encoding="utf-8") for path in Path(scratch).iterdir()}
