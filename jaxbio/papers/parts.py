"""Find the parts of the papers, and run one."""

import importlib
import logging
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

from jaxbio.core.errors import unknown
from jaxbio.papers.comparison import Row, compare
from jaxbio.papers.computed import Computed
from jaxbio.papers.published import Erratum, Paper, Published, read


@dataclass(frozen=True)
class Part:
    """What one paper published about one model, or about one side of it."""

    name: str
    """Its module within this package, such as `finnoff_2001.alaska`."""
    paper: Paper
    published: Published
    errata: dict[str, Erratum]
    """Those of the whole paper."""

    def compute(self) -> Computed:
        """Its many runs repeat a paper, so the notes that they would give a user are left out."""
        logger = logging.getLogger("jaxbio")
        level = logger.level
        logger.setLevel(logging.ERROR)
        try:
            return importlib.import_module(f"jaxbio.papers.{self.name}").reproduce()
        finally:
            logger.setLevel(level)

    def compare(self, computed: Computed) -> list[Row]:
        return compare(self.published, computed.values, self.errata)


@cache
def parts_of(paper_name: str) -> tuple[Part, ...]:
    folder = files("jaxbio.papers") / paper_name
    found = {
        file.name.removesuffix(".toml"): read(Published, file)
        for file in folder.iterdir()
        if file.name.endswith(".toml") and file.name != "paper.toml"
    }
    names = sorted(found, key=lambda name: (found[name].model, found[name].order, name))
    published = {name: found[name] for name in names}
    paper = read(Paper, folder / "paper.toml")
    errata = {key: erratum for one in published.values() for key, erratum in one.errata.items()}
    return tuple(Part(f"{paper_name}.{n}", paper, one, errata) for n, one in published.items())


def all_parts() -> list[Part]:
    papers = (
        one.name for one in files("jaxbio.papers").iterdir() if (one / "paper.toml").is_file()
    )
    return [part for paper in sorted(papers) for part in parts_of(paper)]


def parts_for(model: str | None) -> list[Part]:
    """The parts about one bundled model, or all of them."""
    parts = all_parts()
    models = sorted({part.published.model for part in parts})
    if model is not None and model not in models:
        raise unknown("published model", model, models)
    return [part for part in parts if model in (None, part.published.model)]


def find_part(name: str) -> Part:
    return {part.name: part for part in parts_of(name.partition(".")[0])}[name]
