"""Draws of Ecopath's inputs from their pedigree, among those that balance.

Each input is uniform within a relative range of its value, and a diet is then scaled back to its
sum. On a large web almost no joint draw balances. So each draw is a Markov chain from the model
itself, which redraws one group's inputs at a time and keeps the result if the model balances.
"""

from collections.abc import Mapping

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array

from jaxbio.core.names import Link, Name
from jaxbio.core.tabular import TabularModel
from jaxbio.core.tracing import compiled
from jaxbio.ecosim.derivation import balanced
from jaxbio.ecosim.structure import structure_of

SWEEPS = 20


def balanced_draws(
    model: TabularModel, ranges: Mapping[str, float], count: int, seed: int
) -> dict[str, np.ndarray]:
    """`count` values of each input in `ranges`, which gives the share by which it may be off."""
    names = tuple(ranges)
    keys = jax.random.split(jax.random.key(seed), count)
    values = _chains(model, names, jnp.array(list(ranges.values())), keys)
    return dict(zip(names, np.asarray(values).T, strict=True))


@compiled
def _chains(model: TabularModel, names: tuple[str, ...], ranges: Array, keys: Array) -> Array:
    groups = structure_of(model.web)
    parsed = [Name.parse(name) for name in names]
    pairs = [Link.parse(name.owner) for name in parsed]
    # A diet is its eater's, and a fishery's catch is its species'.
    owner = groups.places(
        [one.eater if one.eater in model.web.index else one.food for one in pairs]
    )
    is_diet = np.array([name.kind == "diet" for name in parsed])
    kinds = {
        name.kind: [i for i, one in enumerate(parsed) if one.kind == name.kind] for name in parsed
    }
    owners = {kind: tuple(parsed[i].owner for i in rows) for kind, rows in kinds.items()}
    order = np.argsort(np.concatenate(list(kinds.values())))
    centre = jnp.concatenate([model.inputs.gather(kind, owners[kind]) for kind in kinds])[order]

    def excess(values: Array) -> Array:
        """Above 0 where an EE is out of its range, or respiration or a biomass is not positive."""
        inputs = model.inputs
        for kind, rows in kinds.items():
            inputs = inputs.put(kind, owners[kind], values[np.array(rows)])
        derived, ee = balanced(groups, inputs)
        inflow = derived["inflow"][1] - inputs["immigration"]
        respired = derived["respired_share"][1]
        return jnp.concatenate([ee - 1, -ee, inflow, -respired, -derived["benchmark"][1]])

    allowed = jnp.maximum(excess(centre), 0.0) + 1e-12  # the model's own faults may stay

    def chain(key: Array) -> Array:
        def redraw(values: Array, turn: tuple[Array, Array]) -> tuple[Array, None]:
            group, key = turn
            own = jnp.asarray(owner) == group
            drawn = centre * (1 + ranges * jax.random.uniform(key, centre.shape, minval=-1.0))
            whole, part = (jnp.sum(jnp.where(own & is_diet, one, 0.0)) for one in (centre, drawn))
            drawn = jnp.where(is_diet, drawn * whole / jnp.where(part > 0, part, 1.0), drawn)
            tried = jnp.where(own, drawn, values)
            return jnp.where((excess(tried) <= allowed).all(), tried, values), None

        turns = jnp.tile(np.unique(owner), SWEEPS)
        return lax.scan(redraw, centre, (turns, jax.random.split(key, len(turns))))[0]

    return lax.map(chain, keys)
