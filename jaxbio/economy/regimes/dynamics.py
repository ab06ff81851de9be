"""How a model's whole state changes under a catch, on the scales that a regime is solved in.

Stocks and catches are divided by the benchmark. *Memory* is the rest of `Model.to_vector`, such
as numbers at age, divided by its typical size. Most models have none.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float

from jaxbio.core.limits import check_count
from jaxbio.core.model import Model, Outputs
from jaxbio.core.state import Population
from jaxbio.core.wrapping import inner_models
from jaxbio.economy.regimes.fishery import LEAST_STOCK

MemoryVector = Float[Array, " memory"]

MAX_MEMORY = 1000
"""Two unknowns each, in a dense Newton solve."""

_SETTLING_YEARS = 100
_TYPICAL_RATE = 0.1
_AT_REST = 1e-4


class MemoryScale(NamedTuple):
    """What a model remembers while its stocks are held at their benchmark and lightly fished."""

    size: MemoryVector
    typical: MemoryVector
    """Divided by `size`."""
    idle: Bool[Array, " memory"]
    """What reaches no stock, such as a running total of catch. It need never come to rest."""
    jacobian: Float[Array, "state state"]
    """Of the change in the stocks, and then in the memory."""


class YearlyChange(NamedTuple):
    """What a year does, from some stocks and memory."""

    growth: Population
    drift: MemoryVector
    catch: Population
    """What is really caught, which may be less than was asked for."""
    imbalance: Population
    """Zero where a stock is at rest: its growth per head, or the model's own better guide."""

    def is_at_rest(self, stock: Population) -> Bool[Array, ""]:
        """Whether the stocks truly hold: a guide may be zero at a catch that no growth replaces."""
        return ((jnp.abs(self.growth) <= _AT_REST * stock) | (stock < LEAST_STOCK)).all()


def memory_scale(model: Model) -> MemoryScale | None:
    """None for a model whose populations are its whole state."""
    count = len(model.species)
    first = model.to_vector(model.with_population(model.initial_state(), model.benchmark))[count:]
    if not first.size:
        return None
    check_count("the size of the model's memory in a regime", first.size, MAX_MEMORY)
    stock = jnp.ones(count)
    catch = _TYPICAL_RATE * stock

    def year(memory: MemoryVector, _year: None) -> tuple[MemoryVector, None]:
        _, after, _ = _step(model, model.benchmark, memory, catch * model.benchmark)
        return jnp.where(jnp.isfinite(after).all(), after, memory), None

    settled, _ = lax.scan(year, first, length=_SETTLING_YEARS)
    size = jnp.maximum(jnp.abs(settled), 1.0)
    scale = MemoryScale(size, settled / size, jnp.zeros(first.size, bool), jnp.zeros((0, 0)))
    jacobian = jnp.nan_to_num(change_jacobian(model, scale, stock, scale.typical, catch))
    idle = ~_reaches_a_stock(jacobian != 0, count)[count:]
    held = jnp.append(jnp.zeros(count, bool), idle)
    jacobian = jnp.where(held[:, None], -jnp.eye(held.size), jacobian)
    return scale._replace(idle=idle, jacobian=jacobian)


def year_at(
    model: Model,
    scale: MemoryScale | None,
    stock: Population,
    memory: MemoryVector,
    catch: Population,
) -> YearlyChange:
    """The yearly change in the stocks and in the memory.

    It is `growth - catch` where `growth` is a formula and the stocks are the whole state. Any
    other model takes a year's step, which keeps the timing of its catch and of its life cycle.
    """
    size = lax.stop_gradient(model.benchmark)
    population = stock * size
    if scale is None and model.explicit_growth:
        growth = (model.growth(population) - catch * size) / size
        return YearlyChange(growth, memory, catch, growth / stock)
    unscaled = memory if scale is None else memory * scale.size
    after, remembered, outputs = _step(model, population, unscaled, catch * size)
    if scale is not None:
        remembered = jnp.where(scale.idle, scale.typical, remembered / scale.size)
    growth = (after - population) / size
    guided = "imbalance" in outputs and not inner_models(model)
    imbalance = outputs["imbalance"] if guided else growth / stock
    caught = outputs["catch"] / model.biomass(size)
    return YearlyChange(growth, remembered - memory, caught, imbalance)


def change_jacobian(
    model: Model,
    scale: MemoryScale | None,
    stock: Population,
    memory: MemoryVector,
    rate: Population,
) -> Float[Array, "state state"]:
    """The derivative of the change in the stocks and then the memory, with fishing rates held."""

    def at_rates(state: Float[Array, " state"]) -> Float[Array, " state"]:
        stocks, remembered = jnp.split(state, [len(stock)])
        year = year_at(model, scale, stocks, remembered, rate * stocks)
        return jnp.concatenate([year.growth, year.drift])

    return jax.jacfwd(at_rates)(lax.stop_gradient(jnp.concatenate([stock, memory])))


def _step(
    model: Model, population: Population, memory: MemoryVector, catch: Population
) -> tuple[Population, MemoryVector, Outputs]:
    """Next year's populations and memory. All are unscaled, and the catch is in population."""
    state = model.initial_state()
    if memory.size:
        state = model.from_vector(jnp.concatenate([jnp.log(population), memory]), state)
    names = [f"{name}.catch" for name in model.species]
    controls = dict(zip(names, model.biomass(catch), strict=True))
    after, outputs = model.step(model.with_population(state, population), controls)
    if memory.size:
        memory = model.to_vector(after)[len(population) :]
    return jnp.where(outputs.get("unsolved", False), jnp.nan, after.population), memory, outputs


def _reaches_a_stock(moves: Bool[Array, "state state"], count: int) -> Bool[Array, " state"]:
    """The first `count` entries, and all that moves one of them, in however many years."""

    def widen(_: Array, reaches: Bool[Array, " state"]) -> Bool[Array, " state"]:
        return reaches | (moves & reaches[:, None]).any(axis=0)

    return lax.fori_loop(count, len(moves), widen, jnp.arange(len(moves)) < count)
