"""The page of errata, from the papers' data: `python -m jaxbio.papers.errata > docs/errata.md`."""

import itertools
import re

from jaxbio.papers.parts import all_parts

_INTRODUCTION = """\
# Errata of the papers

We found these faults and gaps in recomputing the five papers. The authors have not confirmed them,
and a misprint may be our machine-read copy's. The bundled models are corrected, and `as_published`
repeats an error of method. The report of [`jaxbio reproduce`](reproducing.md) also spells out the
misprints that change nothing else.

<!-- Written by `python -m jaxbio.papers.errata`, from the TOML files in jaxbio/papers. -->
"""


def errata_page() -> str:
    lines = [_INTRODUCTION]
    for paper, of_paper in itertools.groupby(all_parts(), lambda part: part.paper):
        lines += [f"## {paper.short}", "", paper.citation, ""]
        for model, parts in itertools.groupby(of_paper, lambda part: part.published.model):
            errata = [one for part in parts for one in part.published.errata.values() if one.effect]
            if errata:
                lines += [f"### `{model}`", ""]
                lines += [f"- **{_plain(e.where)}.** {_plain(e.fault, e.effect)}" for e in errata]
                lines.append("")
    return "\n".join(lines)


def _plain(*texts: str) -> str:
    """As one line, in which Markdown finds no markup."""
    return re.sub(r"([*<$])", r"\\\1", " ".join(" ".join(texts).split()))


if __name__ == "__main__":
    print(errata_page(), end="")
