"""`jaxbio.response`."""

from typing import Any

import numpy as np

from jaxbio.core.columns import POSITIVE
from jaxbio.core.errors import InputError, located, unknown
from jaxbio.core.limits import MAX_YEARS, check_count
from jaxbio.core.model import Model
from jaxbio.core.names import Link
from jaxbio.core.tracing import as_float, is_concrete
from jaxbio.geem import response_curves as geem
from jaxbio.geem.model import Geem


def response(
    model: Model, predator: str, prey: str, density: Any = None, *, years: int = 1
) -> geem.Response:
    """How a predator's diet and numbers respond to the density of one prey. It is differentiable.

    The rest of the web is held at its benchmark. The result has a curve for each of four cases:

        fed         each prey eats as much as in the benchmark; predators are as many as there
        sharing     the prey share the food that they had, and so each offers less
        adjusting   as in `sharing`, after the predators have responded for `years`
        settled     as in `sharing`, with the predators at rest

    They are cases i to iv of Tschirhart (2004). At a density of `n` in `one-prey`, intake is `n`
    times the benchmark's when `fed` (type I) and `sqrt(n)` times when `sharing` (type II), up to
    satiation at `n` = 3.73 and 13.9. When `settled` it is the benchmark's, with `sqrt(n)` times the
    whales. The intakes of the predator's other foods show how it switches between them.

    Args:
        model: A GEEM.
        predator: Any species.
        prey: A species or a pool that it feeds on.
        density: The prey's densities, as multiples of its benchmark. By default, 0.1 to 20.
        years: How long the predators have to respond in the case `adjusting`.
    """
    if not isinstance(model, Geem):
        raise InputError(
            f"response curves need a GEEM, such as one-prey, and not a {type(model).__name__}."
        )
    model.index(predator)
    foods = [link.food for link in map(Link.parse, model.links) if link.eater == predator]
    if prey not in foods:
        raise unknown(f"food of {predator}", prey, foods)
    if prey == predator:
        raise InputError(
            f"the density of {prey} cannot be imposed while it responds as a predator."
        )
    with located("density"):
        density = as_float(np.geomspace(0.1, 20, 120) if density is None else density)
        if density.ndim != 1 or not density.size:
            raise InputError("give a list of multiples of the benchmark, such as [0.5, 1, 2].")
    for value in np.asarray(density) if is_concrete(density) else ():
        POSITIVE.check("density", value)
    return geem.response(model, predator, prey, density, check_count("years", years, MAX_YEARS))
