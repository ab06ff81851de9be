"""A first year that is known only as a set of draws, and the run that goes on from one of them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, Int

from jaxbio.core.loop import Inputs, Position, begin, survey, yearly_inputs
from jaxbio.core.model import Model, Outputs
from jaxbio.core.noise import draw, with_noise
from jaxbio.core.rule import Rule
from jaxbio.core.series import Series
from jaxbio.core.tracing import compiled
from jaxbio.core.trajectory import trajectory


class Opening(eqx.Module):
    """The states in which a year may open. Replicate `r` takes row `r` modulo their number."""

    year: Int[ArrayLike, ""]
    state: Float[Any, "draws leading"]
    """The leading part of the model's `to_vector`. The rest is as the model would start."""
    log_populations: dict[str, Float[Any, " draws"]]
    """By name, for a model that cannot take `state`."""
    populations: dict[str, Any]
    """Those that are set by hand."""
    shocks: dict[str, Float[Any, " draws"]]
    last_catch: Float[Any, " species"]

    def __len__(self) -> int:
        return len(self.state)

    def only(self, replicate: int) -> Self:
        """With that replicate's row alone."""
        rows = (self.state, self.log_populations, self.shocks)
        state, logs, shocks = jax.tree.map(lambda x: x[[replicate % len(self)]], rows)
        return replace(self, state=state, log_populations=logs, shocks=shocks)

    def position(self, model: Model, rule: Rule, inputs: Inputs, replicate: Any) -> Position:
        """As `begin` gives, but the rule knows the last catch, and the shocks are under way."""
        vector, logs, shocks = row((self.state, self.log_populations, self.shocks), replicate)
        state = model.initial_state()
        if vector.size:
            state = model.from_vector(model.to_vector(state).at[: vector.size].set(vector), state)
        population = state.population
        for name, value in (jax.tree.map(jnp.exp, logs) | self.populations).items():
            population = population.at[model.index(name)].set(value)
        fresh = begin(
            model, rule, self.year, inputs, population, state, chosen=bool(self.populations)
        )
        position = replace(
            fresh,
            shocks={name: shocks.get(name, none) for name, none in fresh.shocks.items()},
            last_catch=jnp.asarray(self.last_catch),
        )
        memory = rule.initial_memory(survey(model, position, inputs.draws))
        typed = jax.tree.map(lambda new, like: jnp.asarray(new, like.dtype), memory, fresh.memory)
        return replace(position, memory=typed)


def row(draws: Any, replicate: Any) -> Any:
    """One replicate's row of every array in `draws`."""
    return jax.tree.map(lambda values: jnp.asarray(values)[replicate % len(values)], draws)


def trajectory_from(
    model: Model,
    rule: Rule,
    start: Opening | Position | Mapping[str, Any],
    first_year: Int[Array, ""],
    years: int,
    forcing: tuple[Series, ...] = (),
    seed: Int[Array, ""] | None = None,
    replicate: Any = 0,
) -> tuple[Array, Array, Outputs, Position]:
    """`trajectory`, which may also start from an `Opening`."""
    if isinstance(start, Opening):
        start = first_position(model, rule, start, forcing, seed, replicate)
    return trajectory(model, rule, start, first_year, years, forcing, seed, replicate)


@compiled
def first_position(
    model: Model,
    rule: Rule,
    opening: Opening,
    forcing: tuple[Series, ...],
    seed: Int[Array, ""] | None,
    replicate: Any,
) -> Position:
    """`Opening.position`, with the first year's forcing and survey."""
    model = with_noise(model, (name for series in forcing for name in series.values))
    year = jnp.reshape(opening.year, 1)
    draws = None if seed is None else draw(model, seed, replicate, year)
    inputs = jax.tree.map(lambda x: x[0], yearly_inputs(year, forcing, draws))
    return opening.position(model, rule, inputs, replicate)
