"""The growth of every species before any catch."""

from typing import Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxbio.core.names import Link
from jaxbio.core.parameters import Parameters
from jaxbio.core.state import Population
from jaxbio.core.web import Web

Matrix = Float[Array, "species species"]

_UNROLLED = 8  # up to here, a product that is written out fuses with its neighbours


class Ecology(eqx.Module):
    """A model's tables as the vectors and matrices of its equation. An unused term is None."""

    growth_rate: Population
    capacity: Population
    effects: Matrix | None
    support: Matrix | None
    crowded: Bool[Array, " species"]
    """Whether the species has a capacity of either kind."""
    floor: Population

    @classmethod
    def of(cls, web: Web, parameters: Parameters, floor: Population) -> Self:
        terms = [-on_links(web, parameters, kind).T for kind in _given(parameters, *_HARMS)]
        terms += [on_links(web, parameters, kind) for kind in _given(parameters, "gain")]
        supported = parameters.owners("support")
        crowded = {*parameters.owners("capacity"), *(Link.parse(k).eater for k in supported)}
        return cls(
            growth_rate=parameters["growth_rate"],
            capacity=parameters.gather("capacity", web.species, missing=0.0),
            effects=sum(terms[1:], terms[0]) if terms else None,
            support=on_links(web, parameters, "support") if supported else None,
            crowded=jnp.array([name in crowded for name in web.species]),
            floor=floor,
        )

    def uncrowded_rate(self, population: Population) -> Population:
        """Growth per head, but for the species' own crowding."""
        if self.effects is None:
            return self.growth_rate
        return self.growth_rate + _times(self.effects, population)

    def crowding(self, population: Population) -> Population:
        """Growth per head that each further unit of the species costs it."""
        capacity = self.capacity
        if self.support is not None:
            capacity = capacity + _times(self.support, population)
        least = 1e-6 * self.floor
        crowding = jnp.abs(self.growth_rate) / jnp.where(capacity > least, capacity, least)
        return jnp.where(self.crowded, crowding, 0.0)

    def growth(self, population: Population) -> Population:
        rate = self.uncrowded_rate(population) - self.crowding(population) * population
        return rate * population


def on_links(web: Web, parameters: Parameters, kind: str) -> Matrix:
    """A column of the links table as a matrix, with a row for each eater."""
    count = len(web.species)
    links = parameters.owners(kind)
    slots = np.full((count, count), len(links), np.int32)
    for slot, link in enumerate(links):
        eater, food = Link.parse(link)
        slots[web.index[eater], web.index[food]] = slot
    return jnp.append(parameters.gather(kind, links), 0.0)[slots]


_HARMS = ("predation", "competition")


def _given(parameters: Parameters, *kinds: str) -> list[str]:
    return [kind for kind in kinds if parameters.owners(kind)]


def _times(matrix: Matrix, vector: Population) -> Population:
    if len(vector) > _UNROLLED:
        return matrix @ vector
    first, *rest = (matrix[:, j] * vector[j] for j in range(len(vector)))
    return sum(rest, first)
