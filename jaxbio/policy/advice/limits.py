"""The biomass that each species should stay above."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxbio.core.model import Model
from jaxbio.core.names import Link
from jaxbio.core.origin import Values
from jaxbio.display.words import percent

OF_BMSY = 0.3
"""The stock's limit, as ICES sets it for a surplus production model."""

WITHOUT_MSY = 0.2
OF_OTHERS = 0.8
"""Shares of the unfished biomass: for a stock that has no Bmsy, and for any other species."""


class Limit(NamedTuple):
    biomass: Float[np.ndarray, " rows"]
    meaning: str
    watched: bool
    """Whether the report shows it: for the stock, its predators, and whatever the user named."""


def limits(model: Model, stock: str, points: Values, keep: Mapping[str, float]) -> dict[str, Limit]:
    """By species: the stock first, and then its predators."""
    watched = dict.fromkeys([stock, *predators(model, stock), *keep])
    found = {}
    for name in {**watched, **dict.fromkeys(model.species)}:
        share = keep.get(name, WITHOUT_MSY if name == stock else OF_OTHERS)
        meaning = f"{percent(share)} of its unfished biomass"
        found[name] = Limit(share * points[f"{name}.unfished"], meaning, name in watched)
    if stock not in keep and f"{stock}.bmsy" in points:
        found[stock] = Limit(OF_BMSY * points[f"{stock}.bmsy"], f"{OF_BMSY:g} Bmsy", watched=True)
    return found


def predators(model: Model, stock: str) -> list[str]:
    """Those that eat the stock, then those that eat them, and so on."""
    links = [Link.parse(link) for link in model.links]
    found = [stock]
    for food in found:
        eaters = (link.eater for link in links if link.food == food)
        found += [name for name in eaters if name in model.species and name not in found]
    return found[1:]
