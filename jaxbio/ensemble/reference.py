"""The unfished steady state of an experiment, and of each of its parameter draws."""

from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from jaxbio.core.loop import Inputs, advance, begin
from jaxbio.core.model import COLLAPSED, Model, Population
from jaxbio.core.rule import NoFishing
from jaxbio.core.tracing import compiled
from jaxbio.ensemble.experiment import RANDOM, Experiment
from jaxbio.simulation.steady import steady

Draws = dict[str, Float[Array, " draws"]]

_OUTSIDE_THE_STEP = (*RANDOM, "noise_autocorrelation", "noise_loading", "survey_bias")
_AT_REST, _LONGEST = 1e-11, 2000


def with_reference(experiment: Experiment) -> tuple[Experiment, list[str]]:
    """`experiment` with its unfished steady state, and a note on any that could not be had.

    A stable state is found by running to it. Only other kinds need the root finder compiled.
    """
    model, notes = experiment.model.ecosystem.compact(), []
    draws = {
        name: values
        for name, values in experiment.draws.items()
        if name in model.parameters and name.rpartition(".")[2] not in _OUTSIDE_THE_STEP
    }
    benchmark, reference = np.asarray(model.benchmark), np.asarray(_settled(model, draws))
    if not (reference > COLLAPSED * benchmark).all():
        roots = _roots(model, draws) if draws else steady(model, throw=False).population[None]
        reference = np.where(np.isnan(roots), reference, roots)
    if unsteady := int(np.isnan(reference[:, 0]).sum()):
        which = f"In {unsteady:,} of {len(reference):,} draws the" if draws else "The"
        notes.append(f"{which} model has no unfished steady state: depletion is of its benchmark.")
    if (gone := reference < COLLAPSED * benchmark).any():
        names = ", ".join(np.array(model.species)[gone.any(axis=0)])
        notes.append(f"Even unfished, {names} can die out: depletion is then of the benchmark.")
    reference = np.where(gone | np.isnan(reference), benchmark, reference)
    return replace(experiment, reference=jax.device_put(reference)), notes


@compiled
def _settled(model: Model, draws: Draws) -> Float[Array, "#draws species"]:
    """Where an unfished run comes to rest, or NaN if it does not."""

    def settle(model: Model) -> Population:
        def year(carry: tuple[Any, ...]) -> tuple[Any, ...]:
            before, _ = carry
            after, _ = advance(model, NoFishing(), before, Inputs())
            return after, jnp.abs(after.population / before.population - 1).max() < _AT_REST

        first = (begin(model, NoFishing()), np.False_)
        last, rests = lax.while_loop(lambda c: ~c[1] & (c[0].year < _LONGEST), year, first)
        return jnp.where(rests & last.status.ok, last.population, jnp.nan)

    return lax.map(lambda draw: settle(model.set(draw)), draws) if draws else settle(model)[None]


@compiled
def _roots(model: Model, draws: Draws) -> Float[Array, "draws species"]:
    return lax.map(lambda draw: steady(model.set(draw)).population, draws)
