"""`jaxbio reproduce`."""

from typing import Annotated

import typer

from jaxbio.cli import console, options
from jaxbio.cli.runtime import keep_compiled_code


def command(
    context: typer.Context,
    model: Annotated[
        str | None, typer.Argument(metavar="[MODEL]", help="A bundled model. By default, all.")
    ] = None,
    out: options.Out = None,
) -> None:
    """Recompute the published tables and figures, and compare. Exits 1 if any differs."""
    from jaxbio.papers.outcomes import run_parts
    from jaxbio.papers.parts import parts_for
    from jaxbio.papers.report import comparison_table, evidence, reproduce_report, tally

    parts = parts_for(model)
    destination = options.destination(context, ["comparison.csv"])
    with console.progress() as progress:
        outcomes = run_parts(parts, progress, keep_compiled_code)

    report = reproduce_report(outcomes)
    counts = tally(outcomes)
    destination.write(report, {"comparison.csv": comparison_table(outcomes)}, counts)
    console.show(evidence(outcomes))
    console.show(counts)
    console.announce(report, destination)
    if any(counts["differs"]):
        raise typer.Exit(1)
