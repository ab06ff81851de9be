"""The unfished steady state of an operating model, and of each of its parameter draws."""

from dataclasses import replace
from typing import Literal

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from jaxbio.core.equilibrium import unfished
from jaxbio.core.model import COLLAPSED, Model
from jaxbio.core.names import Name
from jaxbio.core.noise import NOISE
from jaxbio.core.state import Population
from jaxbio.core.tracing import compiled
from jaxbio.ensemble.operating_model import OperatingModel

Draws = dict[str, Float[Array, " draws"]]


def with_reference(operating_model: OperatingModel) -> tuple[OperatingModel, list[str]]:
    """`operating_model` with its unfished steady state, and a note on any that could not be had.

    A stable state is found by running to it. Only other kinds need the root finder compiled.
    """
    model = operating_model.model.ecosystem.compact()
    notes = []
    draws = {
        name: values
        for name, values in operating_model.draws.items()
        if name in model.parameters and Name.parse(name).kind not in NOISE
    }
    benchmark = np.asarray(model.benchmark)
    reference = np.asarray(_unfished(model, draws, "run") if draws else _settled(model))
    if not (reference > COLLAPSED * benchmark).all():
        roots = _unfished(model, draws, "search") if draws else _populations(model, "search")[None]
        reference = np.where(np.isnan(roots), reference, roots)
    unsteady = int(np.isnan(reference[:, 0]).sum())
    if unsteady:
        which = f"In {unsteady:,} of {len(reference):,} draws the" if draws else "The"
        notes.append(f"{which} model has no unfished steady state: depletion is of its benchmark.")
    gone = reference < COLLAPSED * benchmark
    if gone.any():
        names = ", ".join(np.array(model.species)[gone.any(axis=0)])
        notes.append(f"Even unfished, {names} can die out: depletion is then of the benchmark.")
    reference = np.where(gone | np.isnan(reference), benchmark, reference)
    return replace(operating_model, reference=jax.device_put(reference)), notes


@compiled
def _unfished(
    model: Model, draws: Draws, method: Literal["run", "search"]
) -> Float[Array, "#draws species"]:
    return lax.map(lambda draw: _populations(model.set(draw), method), draws)


@compiled
def _settled(model: Model) -> Float[Array, "1 species"]:
    return _populations(model, "run")[None]


def _populations(model: Model, method: Literal["run", "search"]) -> Population:
    """The unfished populations, or NaN if there are none."""
    state, found = unfished(model, method)
    return jnp.where(found, state.population, jnp.nan)
