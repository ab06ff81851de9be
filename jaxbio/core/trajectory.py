"""One trajectory: the yearly loop, compiled from its first year to its last."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Int

from jaxbio.core.errors import InputError
from jaxbio.core.loop import Inputs, Position, advance, begin, scan_years, yearly_inputs
from jaxbio.core.model import Model, Outputs
from jaxbio.core.noise import draw, with_noise
from jaxbio.core.rule import Rule
from jaxbio.core.series import Series
from jaxbio.core.state import State
from jaxbio.core.tracing import compiled


@compiled
def trajectory(
    model: Model,
    rule: Rule,
    start: Position | State | Mapping[str, Any],
    first_year: Int[Array, ""],
    years: int,
    forcing: tuple[Series, ...] = (),
    seed: Int[Array, ""] | None = None,
    replicate: Any = 0,
) -> tuple[Array, Array, Outputs, Position]:
    """The fields of a `Run`, but for its model. Nothing is checked, and nothing is raised."""
    model = with_noise(model, (name for series in forcing for name in series.values))
    calendar = first_year + jnp.arange(years + 1)
    dated = calendar[: max(years, 1)]
    draws = None if seed is None else draw(model, seed, replicate, dated)
    inputs = yearly_inputs(dated, forcing, draws)
    first = _first_position(model, rule, start, first_year, jax.tree.map(lambda x: x[0], inputs))

    def year(position: Position, inputs: Inputs) -> tuple[Position, tuple[Array, Outputs]]:
        position, outputs = advance(model, rule, position, inputs)
        outputs.pop("imbalance", None)
        kept = (position.population, outputs)
        return position, jax.tree.map(lambda x: jnp.where(position.status.ok, x, jnp.nan), kept)

    inputs = jax.tree.map(lambda x: x[:years], inputs)
    final, (population, outputs) = scan_years(year, first, inputs, years)
    return calendar, jnp.concatenate([first.population[None], population]), outputs, final


def _first_position(
    model: Model,
    rule: Rule,
    start: Position | State | Mapping[str, Any],
    year: Array,
    inputs: Inputs,
) -> Position:
    if isinstance(start, State):
        return begin(model, rule, year, inputs, state=start)
    if not isinstance(start, Position):
        population = model.initial_state().population
        for name, value in start.items():
            population = population.at[model.index(name)].set(value)
        return begin(model, rule, year, inputs, population, chosen=bool(start))
    if tuple(start.status.species) != model.species:
        raise InputError("start comes from a run of a model with other species, or another order.")
    fresh = begin(model, rule, year, inputs, start.population)

    def carried(old: Any, new: Any) -> Any:
        """What was remembered, if it is of the kind that this rule or model remembers."""
        shapes = [jax.tree.flatten(jax.tree.map(jnp.shape, tree)) for tree in (old, new)]
        return old if shapes[0] == shapes[1] else new

    return replace(
        start,
        state=model.with_population(carried(start.state, fresh.state), fresh.population),
        shocks={name: start.shocks.get(name, none) for name, none in fresh.shocks.items()},
        memory=carried(start.memory, fresh.memory),
        absent=fresh.absent if start.absent is None else start.absent,
    )
