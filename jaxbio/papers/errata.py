"""The page of errata, from the papers' data: `python -m jaxbio.papers.errata > docs/errata.md`."""

import re

from jaxbio.papers.parts import all_parts

_INTRODUCTION = """\
# Errata of the papers

We found these faults and gaps in recomputing the five papers behind the bundled models. The authors
have not confirmed them. We worked from machine-read copies, so a misprint may be the copy's.

The bundled models use the corrected values and equations. Where an error is one of method, a setting
repeats it: `as_published` in the biomass models, and `fishery.slips` in the Aleutian economy.
[`jaxbio reproduce`](reproducing.md) checks each number that it marks as an erratum.

<!-- Written by `python -m jaxbio.papers.errata`, from the TOML files in jaxbio/papers. -->
"""


def errata_page() -> str:
    lines = [_INTRODUCTION]
    paper = None
    for part in all_parts():
        published = part.published
        if part.paper != paper:
            paper = part.paper
            lines += [f"## {paper.short}", "", paper.citation, ""]
        if published.errata:
            lines += [f"### `{published.model}`: {published.title}", ""]
            lines += ["| Where | The fault | What it changes |", "|---|---|---|"]
            lines += [_row(one.where, one.fault, one.effect) for one in published.errata.values()]
            lines.append("")
    return "\n".join(lines)


def _row(*cells: str) -> str:
    escaped = (re.sub(r"([|*<])", r"\\\1", " ".join(cell.split())) for cell in cells)
    return f"| {' | '.join(escaped)} |"


if __name__ == "__main__":
    print(errata_page(), end="")
