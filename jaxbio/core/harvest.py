"""A year's catch, taken at one instant. It is the body of `Model.harvest`."""

from typing import TYPE_CHECKING

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jaxbio.core.rule import Controls
from jaxbio.core.state import Population
from jaxbio.core.tracing import MOST_UNROLLED, stacked

if TYPE_CHECKING:
    from jaxbio.core.model import Model

_ALMOST_ALL = 1 - 1e-12


def harvest(
    model: "Model", opening: Population, controls: Controls, available: Population
) -> tuple[Population, dict[str, Array]]:
    """What is left of `available`, and the catch outputs."""
    priced = model.priced
    nothing = jnp.zeros_like(opening)
    outputs = {"catch": nothing, "requested_catch": nothing}
    if priced:
        outputs |= {"effort": nothing, "profit": nothing}
    left = available
    fished = [n for n in model.species if f"{n}.catch" in controls or f"{n}.effort" in controls]
    plain = [n for n in fished if n not in priced and f"{n}.effort" not in controls]

    # Many stocks are fished as one array, so that compiling does not grow with them.
    by_fleets = model.fleets.at_sea(controls)
    if by_fleets or len(plain) > MOST_UNROLLED:
        together = fished if by_fleets else plain
        tonnes = model.biomass(jnp.ones_like(opening))
        requested = _spread(model, controls, together, "catch")
        if by_fleets:
            requested += opening * tonnes * model.share_caught(_mortality(model, controls))
        catch = _allowed(model, requested, available * tonnes)
        left = available - catch / tonnes
        outputs |= {"catch": catch, "requested_catch": requested}
        for name in priced if by_fleets else ():
            index = model.index(name)
            money = _effort_and_profit(model, name, catch[index], (opening * tonnes)[index])
            outputs |= {key: outputs[key].at[index].set(value) for key, value in money.items()}
        fished = [name for name in fished if name not in together]

    for name in fished:
        index = model.index(name)
        tonnes = model.get(f"{name}.tonnes")
        stock = opening[index] * tonnes
        requested = controls.get(f"{name}.catch", 0.0)
        if f"{name}.effort" in controls:
            mortality = model.get(f"{name}.catchability") * controls[f"{name}.effort"]
            requested = requested - stock * jnp.expm1(-mortality)
        catch = _allowed(model, requested, available[index] * tonnes)
        values = {"catch": catch, "requested_catch": requested}
        if name in priced:
            values |= _effort_and_profit(model, name, catch, stock)
        survivors = available[index : index + 1] - catch / tonnes
        left = jnp.concatenate([left[:index], survivors, left[index + 1 :]])
        here = jnp.arange(len(model.species)) == index
        outputs |= {key: jnp.where(here, value, outputs[key]) for key, value in values.items()}
    return left, outputs


def _allowed(model: "Model", requested: Array | float, biomass: Array) -> Array:
    most = model.get("max_take") * jnp.maximum(biomass, 0.0)
    return jnp.where(requested > most, most, requested)


def _effort_and_profit(model: "Model", name: str, catch: Array, stock: Array) -> dict[str, Array]:
    share = jnp.minimum(catch / stock, _ALMOST_ALL)
    effort = -jnp.log1p(-share) / model.get(f"{name}.catchability")
    cost = model.get(f"{name}.effort_cost") * effort
    return {"effort": effort, "profit": model.get(f"{name}.price") * catch - cost}


def _mortality(model: "Model", controls: Controls) -> Population:
    """Fishing mortality from the efforts of the named fleets and of the species' own."""
    mortality = model.fleets.by_species(model.fleets.mortality(controls))
    for index, name in enumerate(model.species):
        if f"{name}.effort" in controls:
            own = model.get(f"{name}.catchability") * controls[f"{name}.effort"]
            mortality = mortality.at[index].add(own)
    return mortality


def _spread(model: "Model", controls: Controls, species: list[str], kind: str) -> Population:
    """One kind of control for these `species`, and zero for the rest."""
    names = [name for name in species if f"{name}.{kind}" in controls]
    places = np.array([model.index(name) for name in names], int)
    values = stacked([controls[f"{name}.{kind}"] for name in names])
    return jnp.zeros(len(model.species)).at[places].set(values)
