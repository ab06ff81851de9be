"""Two ways to lay the same equations over a web.

The equations act on *groups*. `General` has one group of all species and one of all links, so that
any web compiles to the same few array operations. `Ordered` has a scalar for each species and link,
in the order of a web without cycles: one sweep then carries news through the whole web, and a
`vmap` of it is plain vector arithmetic. A quantity is a list with one value for each group.
"""

import abc
import functools
import operator
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxbio.core.backend import tuning
from jaxbio.core.errors import InputError
from jaxbio.core.parameters import Parameters
from jaxbio.core.tracing import fenced
from jaxbio.core.web import Web
from jaxbio.geem.columns import SHARED

Value = Any
"""One group's value: an array, or a Python number where it is known while compiling."""
Grouped = list[Value]

MOST_ORDERED_LINKS = 16
_MOST_DENSE_CELLS = 1000


class Layout(abc.ABC):
    web: Web
    upward: Sequence[int]
    """The species groups, from the base of the web to its top."""
    diet: Sequence[Sequence[int]]
    """For each species group, the link groups on which it feeds."""

    @abc.abstractmethod
    def split(self, values: Float[Array, " owners"]) -> Grouped:
        """An array over all species, or over all links, as groups."""

    @abc.abstractmethod
    def join(self, values: Grouped) -> Float[Array, " owners"]:
        """The inverse of `split`."""

    @abc.abstractmethod
    def column(self, p: Parameters, kind: str, owners: tuple[str, ...], missing: float) -> Grouped:
        """A parameter for `owners`, as Python floats wherever it is at its default."""

    @abc.abstractmethod
    def constant(self, values: Sequence[Any]) -> Grouped:
        """Values known while compiling, as Python numbers wherever a group's are all the same."""

    @abc.abstractmethod
    def of_eater(self, values: Grouped, link: int) -> Value:
        """A species quantity, for the eaters of a link group."""

    @abc.abstractmethod
    def of_food(self, values: Grouped, link: int) -> Value:
        """A species quantity, for the foods of a link group; 1 for a pool."""

    @abc.abstractmethod
    def over_diet(self, values: Grouped, species: int) -> Value:
        """A link quantity, summed over what a species group eats."""

    @abc.abstractmethod
    def best_in_diet(self, values: Grouped, species: int) -> Value:
        """The largest of a link quantity in a species group's diet."""

    @abc.abstractmethod
    def over_predators(self, values: Grouped, species: int) -> Value:
        """A link quantity, summed over the links on which a species group is eaten."""


class General(Layout):
    """All links at once. The cost follows the number of links."""

    def __init__(self, web: Web) -> None:
        self.web = web
        self.upward = (0,)
        self.diet = ((0,),)
        self._count = len(web.species)
        self._eater = np.array([web.index[name] for name in web.eaters])
        self._food = np.array([web.index.get(name, self._count) for name in web.foods])
        # A small web's gathers and scatters run faster as products with a matrix.
        self._dense = self._count * len(web.links) <= _MOST_DENSE_CELLS

    def split(self, values: Float[Array, " owners"]) -> Grouped:
        return [values]

    def join(self, values: Grouped) -> Float[Array, " owners"]:
        return values[0]

    def column(self, p: Parameters, kind: str, owners: tuple[str, ...], missing: float) -> Grouped:
        return [p.gather(kind, owners, missing) if p.owners(kind) else _blank(p, kind, missing)]

    def constant(self, values: Sequence[Any]) -> Grouped:
        return [values[0] if len(set(values)) == 1 else np.array(values)]

    def of_eater(self, values: Grouped, link: int) -> Value:
        return self._gather(values[0], self._eater)

    def of_food(self, values: Grouped, link: int) -> Value:
        return self._gather(values[0], self._food)

    def over_diet(self, values: Grouped, species: int) -> Value:
        return self._sum(values[0], self._eater)

    def best_in_diet(self, values: Grouped, species: int) -> Value:
        value = jnp.broadcast_to(values[0], self._eater.shape)
        if self._dense:
            return jnp.where(self._mask(self._eater), value, -jnp.inf).max(axis=1)
        return jax.ops.segment_max(value, self._eater, self._count)

    def over_predators(self, values: Grouped, species: int) -> Value:
        return self._sum(values[0], self._food)

    def _mask(self, index: np.ndarray) -> np.ndarray:
        return np.arange(self._count)[:, None] == index

    def _gather(self, value: Value, index: np.ndarray) -> Value:
        if np.ndim(value) == 0:
            return value
        if self._dense:
            return value @ (1.0 * self._mask(index)) + 1.0 * (index == self._count)
        return jnp.append(value, 1.0).at[index].get(mode="promise_in_bounds")

    def _sum(self, value: Value, index: np.ndarray) -> Value:
        value = jnp.broadcast_to(value, index.shape)
        if self._dense:
            return value @ (1.0 * self._mask(index).T)
        return jax.ops.segment_sum(value, index, self._count + 1, mode="promise_in_bounds")[:-1]


class Ordered(Layout):
    """Species by species, for small webs without cycles or shared pools."""

    def __init__(self, web: Web) -> None:
        if web.bottom_up is None or web.pool_links(SHARED):
            raise InputError("solver = ordered needs a web without cycles or shared pools.")
        self.web = web
        self.upward = [web.index[name] for name in web.bottom_up]
        self.diet = [_positions(web.eaters, name) for name in web.species]
        self._predators = [_positions(web.foods, name) for name in web.species]

    def split(self, values: Float[Array, " owners"]) -> Grouped:
        return fenced(list(jnp.unstack(values)))

    def join(self, values: Grouped) -> Float[Array, " owners"]:
        return jnp.stack(fenced(values))

    def column(self, p: Parameters, kind: str, owners: tuple[str, ...], missing: float) -> Grouped:
        names = (p.columns[kind].parameter(owner) for owner in owners)
        return [p.get(name) if p.given(name) else _blank(p, kind, missing) for name in names]

    def constant(self, values: Sequence[Any]) -> Grouped:
        return list(values)

    def of_eater(self, values: Grouped, link: int) -> Value:
        return values[self.web.index[self.web.eaters[link]]]

    def of_food(self, values: Grouped, link: int) -> Value:
        food = self.web.index.get(self.web.foods[link])
        return 1.0 if food is None else values[food]

    def over_diet(self, values: Grouped, species: int) -> Value:
        return _add([values[link] for link in self.diet[species]])

    def best_in_diet(self, values: Grouped, species: int) -> Value:
        return functools.reduce(jnp.maximum, [values[link] for link in self.diet[species]])

    def over_predators(self, values: Grouped, species: int) -> Value:
        return _add([values[link] for link in self._predators[species]])


def layout_for(web: Web, solver: str) -> Layout:
    return _layout(web, "general" if solver == "auto" and not tuning().scalar_layout else solver)


@functools.lru_cache(maxsize=64)
def _layout(web: Web, solver: str) -> Layout:
    small = len(web.links) <= MOST_ORDERED_LINKS
    suits = small and web.bottom_up is not None and not web.pool_links(SHARED)
    return Ordered(web) if solver == "ordered" or (solver == "auto" and suits) else General(web)


def _blank(p: Parameters, kind: str, missing: float) -> float:
    default = p.columns[kind].default
    return missing if default is None else default


def _positions(names: Sequence[str], name: str) -> list[int]:
    return [index for index, other in enumerate(names) if other == name]


def _add(values: Grouped) -> Value:
    return functools.reduce(operator.add, values) if values else 0.0
