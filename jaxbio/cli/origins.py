"""FIT in the place of MODEL, for the commands that run a model."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from jaxbio.core.model import Model
    from jaxbio.core.origin import Origin

ModelOrFit = Annotated[
    str,
    typer.Argument(
        metavar="MODEL",
        help="A bundled model (see `jaxbio models`), a model's folder, or a fit's to go on from.",
    ),
]


def going_on(models: Mapping[str, "Model"]) -> dict[str, "Model | Origin"]:
    """Each of the models, by the argument that named it; a fit's goes on from where that ends.

    If the first is a fit's, a model that is no fit goes on from it too, with its estimates.
    """
    from jaxbio.core.origin import model_and_start, origin_of, with_estimates

    origins = {name: origin_of(name) for name in models}
    first = next(iter(origins.values()))
    found: dict[str, Any] = {}
    for name, model in models.items():
        own = origins[name]
        if own:
            found[name] = replace(own, model=model)
        elif first:
            found[name] = model_and_start(with_estimates(model, first), first)[1]
        else:
            found[name] = model
    return found


def model_of(source: "Model | Origin") -> "Model":
    from jaxbio.core.origin import Origin

    return source.model if isinstance(source, Origin) else source


def own_starts(models: Mapping[str, "Model | Origin"]) -> list[str]:
    """`own_start` of each model that is no fit. A fit's start is among its result's notes."""
    plain = [model_of(one) for one in models.values() if model_of(one) is one]
    years = {model.about.first_year for model in plain}
    if len(plain) == len(models) > len(years) == 1:
        return [f"The start is year {years.pop()}, with each model's own starting populations."]
    return [own_start(model, model.about.first_year) for model in plain]


def own_start(model: "Model", year: int) -> str:
    """Where and when the runs of a model that is no fit start."""
    return f"The start is year {year}, with the starting populations of {model.about.name}."
