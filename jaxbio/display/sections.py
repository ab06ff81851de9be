"""The sections that every report about a model can use."""

from collections.abc import Collection

from jaxbio.core.model import Model
from jaxbio.core.names import Link
from jaxbio.display.food_web import MAX_DRAWN_LINKS, lay_out
from jaxbio.display.page import Block, Section, Table
from jaxbio.display.spelling import spelling
from jaxbio.display.words import counted


def web_section(model: Model, fished: Collection[str] = ()) -> Section:
    """Who eats what. It is empty, and so left out, for a model without links."""
    if not model.links:
        return Section("The food web", [], model.about)
    caption = [f"{len(model.species):,} species and {counted(len(model.links), 'feeding link')}."]
    if len(model.links) > MAX_DRAWN_LINKS:
        caption.append("Eaters stand above their food; the links are too many to draw.")
    else:
        caption.append("Lines run from a food up to its eater; point at a name to trace its own.")
    if {Link.parse(link).food for link in model.links} - set(model.species):
        caption.append("Dashed boxes are resources from outside the web.")
    if fished:
        caption.append("Fished species are orange.")
    typed = spelling(model.about.labels)
    diagram = lay_out(model.species, model.links, fished, " ".join(caption), typed)
    return Section("The food web", [diagram], model.about)


def about_section(model: Model) -> Section:
    """The model's source and units, and the inputs that nobody published. Its notes go on top."""
    about = model.about
    blocks: list[Block] = [f"{about.title.rstrip('.')}."] if about.title else []
    if about.source:
        blocks.append(f"Source: {about.source}")
    blocks.append(
        f"Populations are in {about.population_unit}; biomass and catch are in "
        f"{about.biomass_unit}."
    )
    if about.assumed:
        names, reasons = zip(*about.assumed, strict=True)
        caption = f"Inputs that were inferred or chosen, not published ({len(names)})"
        blocks.append(Table({"Input": names, "How it was got": reasons}, caption, len(names) > 8))
    return Section("About this model", blocks, about)
