"""A year of growth and fishing, by Runge-Kutta steps or by Euler's."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, ArrayLike, Float

from jaxbio.biomass.ecology import Ecology
from jaxbio.core.model import COLLAPSE
from jaxbio.core.state import Population

Time = Float[ArrayLike, ""]

FASTEST = 1.0
"""The most growth per head that one Runge-Kutta step can follow."""


class Take(NamedTuple):
    """Fishing, as yearly rates or as their sums over a year. Catches are in population units."""

    beyond_quota: Population
    """What is asked for, less the opening quota: a sum that is exactly zero for a plain quota."""
    shortfall: Population
    catch: Population
    effort: Population


class Fishing(NamedTuple):
    """What is asked of each stock through a year."""

    quota: Population
    trend: Population
    """The rise in the quota from the start of the year to its end."""
    effort: Population
    catch_per_effort: Callable[[Population], Population]
    max_take: Float[ArrayLike, ""]

    def take(self, population: Population, time: Time, most: Population) -> Take:
        per_effort = self.catch_per_effort(population)
        beyond = self.trend * time + self.effort * per_effort
        wanted = self.quota + beyond
        catch = jnp.where(wanted > most, most, wanted)
        return Take(beyond, wanted - catch, catch, catch / per_effort)

    @property
    def highest_mortality(self) -> Float[Array, ""]:
        """The fishing mortality that removes the `max_take` share of a stock in a year."""
        return -jnp.log(jnp.maximum(1 - self.max_take, COLLAPSE))


class Scheme(NamedTuple):
    """A way through the year."""

    integrate: Callable[[Ecology, Fishing, Population, int], tuple[Population, Take]]
    steps: int
    interpolates_catch: bool = False
    """Whether a catch moves through the year towards the next year's."""


def runge_kutta(
    ecology: Ecology, fishing: Fishing, opening: Population, steps: int
) -> tuple[Population, Take]:
    """Classical fourth-order steps in `1 / N`. Growth too fast for the step gives NaN.

    Crowding is a constant term in `d(1/N)/dt`. So a predator whose capacity vanishes with its
    prey, which is arbitrarily stiff in `N`, needs no shorter step.
    """
    dt = 1 / steps
    highest = fishing.highest_mortality + fishing.max_take * jnp.maximum(ecology.growth_rate, 0)

    def slope(inverse: Population, time: Time) -> tuple[Population, Take]:
        population = 1 / inverse
        take = fishing.take(population, time, highest * population)
        rate = ecology.uncrowded_rate(population) - take.catch * inverse
        return ecology.crowding(population) - rate * inverse, take

    def step(carry: tuple[Population, Take], time: Time) -> tuple[tuple[Population, Take], None]:
        inverse, total = carry

        def moved(change: Population) -> Population:
            return _at_least(inverse + change, inverse / 8)  # binds only in an instant's crash

        first = slope(inverse, time)
        second = slope(moved(dt / 2 * first[0]), time + dt / 2)
        third = slope(moved(dt / 2 * second[0]), time + dt / 2)
        fourth = slope(moved(dt * third[0]), time + dt)
        change, take = jax.tree.map(
            lambda a, b, c, d: dt / 6 * (a + 2 * (b + c) + d), first, second, third, fourth
        )
        after = -_at_least(-moved(change), -1 / ecology.floor)
        return (after, jax.tree.map(jnp.add, total, take)), None

    start = (1 / _at_least(opening, ecology.floor), _nothing(opening))
    (inverse, take), _ = lax.scan(step, start, dt * np.arange(steps))
    fastest = jnp.maximum(ecology.uncrowded_rate(opening), ecology.uncrowded_rate(1 / inverse))
    return jnp.where(fastest * dt > FASTEST, jnp.nan, 1 / inverse), take


def euler(
    ecology: Ecology, fishing: Fishing, opening: Population, steps: int
) -> tuple[Population, Take]:
    """Forward steps, in which growth and catch both follow the step's opening stocks.

    A predator that has lost its prey starves to the floor. Any other overshoot is left negative,
    for the yearly loop to report.
    """
    dt = 1 / steps
    share = -jnp.expm1(-dt * fishing.highest_mortality)
    starves = False if ecology.support is None else ecology.support.any(axis=1)

    def step(carry: tuple[Population, Take], time: Time) -> tuple[tuple[Population, Take], None]:
        population, total = carry
        grown = population + dt * ecology.growth(population)
        grown = jnp.where(starves, _at_least(grown, ecology.floor), grown)
        take = fishing.take(population, time, share / dt * _at_least(grown, 0.0))
        total = jax.tree.map(lambda sum, rate: sum + dt * rate, total, take)
        return (grown - dt * take.catch, total), None

    start = (opening, _nothing(opening))
    return step(start, 0.0)[0] if steps == 1 else lax.scan(step, start, dt * np.arange(steps))[0]


def _nothing(like: Population) -> Take:
    return Take(*[jnp.zeros_like(like)] * len(Take._fields))


def _at_least(value: Population, least: ArrayLike) -> Population:
    """`maximum`, but with the whole derivative of `value` at a tie."""
    return jnp.where(value < least, least, value)
