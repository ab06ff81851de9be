"""Growth rates from mean stocks, as in Flaaten (1988), equations (6.7) to (6.12)."""

from dataclasses import replace

import jax.numpy as jnp
import numpy as np

from jaxbio.biomass.ecology import Ecology
from jaxbio.core.errors import InputError
from jaxbio.core.model import COLLAPSE
from jaxbio.core.parameters import Parameters
from jaxbio.core.tracing import is_concrete
from jaxbio.core.web import Web


def calibrate(web: Web, inputs: Parameters, parameters: Parameters) -> Parameters:
    """`parameters` with the growth rates at which the observed stocks keep their observed trend."""
    stock = inputs["population"]
    species = web.species
    unit = replace(Ecology.of(web, inputs, COLLAPSE * stock), growth_rate=jnp.ones(len(species)))
    fullness = unit.crowding(stock) * stock
    caught = inputs["catch"] / (inputs["tonnes"] * stock)
    needed = inputs["growth"] + caught - (unit.uncrowded_rate(stock) - 1)
    room = 1 - jnp.sign(needed) * fullness
    full = np.flatnonzero(np.asarray(room) <= 0).tolist() if is_concrete(room) else []
    if full:
        raise InputError(
            *(
                f"{species[i]}.population is {fullness[i]:.3g} times its capacity, so no growth "
                "rate can make up its losses: raise its capacity, or its prey's support."
                for i in full
            )
        )
    parameters = parameters.put("growth_rate", species, jnp.where(room > 0, needed / room, jnp.nan))
    unstarted = tuple(name for name in species if not inputs.given(f"{name}.start"))
    return parameters.put("start", unstarted, inputs.gather("population", unstarted))
