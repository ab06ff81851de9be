"""Engines by name: how a folder, which holds only data, finds the class that runs it.

A folder never says what to import. Its `engine` is one of jaxbio's, one that an installed package
offers under the entry point `jaxbio.engines`, or the name of a class that is already defined.
"""

import importlib
from collections.abc import Iterator
from importlib import metadata

from jaxbio.core.errors import InputError, suggestion
from jaxbio.core.model import Model

BUILT_IN = {
    "geem": "jaxbio.geem.model:Geem",
    "biomass": "jaxbio.biomass.model:Biomass",
    "surplus-production": "jaxbio.biomass.surplus_production:SurplusProduction",
    "ages": "jaxbio.ages.model:CatchAtAge",
    "ecosim": "jaxbio.ecosim.model:Ecosim",
}
ENTRY_POINTS = "jaxbio.engines"


def name_of(engine: type[Model]) -> str:
    """What a folder calls `engine`."""
    offered = BUILT_IN | {one.name: one.value for one in metadata.entry_points(group=ENTRY_POINTS)}
    path = f"{engine.__module__}:{engine.__name__}"
    return next((name for name, target in offered.items() if target == path), engine.__name__)


def find_engine(name: str, chosen: type[Model] | None = None) -> type[Model]:
    """The class that a folder calls `name`, unless the user has `chosen` one."""
    if chosen is not None:
        if not (isinstance(chosen, type) and issubclass(chosen, Model)):
            raise InputError(f"engine must be a subclass of jaxbio.Model, not {chosen!r}.")
        return chosen
    if name in BUILT_IN:
        module, attribute = BUILT_IN[name].split(":")
        return getattr(importlib.import_module(module), attribute)
    for entry in metadata.entry_points(group=ENTRY_POINTS, name=name):
        return entry.load()
    # A class that is defined again, as in a notebook, replaces the earlier one.
    defined = {one.__module__: one for one in _subclasses(Model) if one.__name__ == name}
    if len(defined) > 1:
        raise InputError(
            f"{' and '.join(defined)} each define the engine {name}: "
            "choose one with jaxbio.load(folder, engine=...)."
        )
    if not defined:
        raise InputError(
            f"unknown engine '{name}'; {suggestion(name, BUILT_IN)} If it is a class of your own, "
            f"import it first, or offer it under the entry point {ENTRY_POINTS}."
        )
    return next(iter(defined.values()))


def _subclasses(kind: type[Model]) -> Iterator[type[Model]]:
    for child in kind.__subclasses__():
        yield child
        yield from _subclasses(child)
