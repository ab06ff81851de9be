"""Two layouts of a value for each link, behind the few operations that the arena needs."""

import functools

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxbio.ecosim.structure import Structure

ByFood = Float[Array, " foods"]
ByEater = Float[Array, " species"]

_SPARSEST_MATRIX = 16  # cells for each link, beyond which a list of the links is quicker
_SMALL_MATRIX = 600  # cells


class LinkList:
    """One value for each link: gathers and segment sums, whose cost follows the links."""

    def __init__(self, groups: Structure) -> None:
        self._foods = groups.food_index
        self._eaters = groups.eater_index
        self._shape = (len(groups.foods), len(groups.web.species))

    def laid_out(self, values: Float[Array, " links"], elsewhere: float) -> Array:
        return values

    def of_food(self, values: ByFood) -> Array:
        return values[self._foods]

    def of_eater(self, values: ByEater) -> Array:
        return values[self._eaters]

    def by_eater(self, links: Array, weights: ByFood) -> ByEater:
        """The weighted sum over each eater's foods."""
        return jax.ops.segment_sum(links * self.of_food(weights), self._eaters, self._shape[1])

    def by_food(self, links: Array, weights: ByEater) -> ByFood:
        """The weighted sum over each food's eaters."""
        return jax.ops.segment_sum(links * self.of_eater(weights), self._foods, self._shape[0])


class LinkMatrix(LinkList):
    """Foods in rows and eaters in columns. It has more cells than links, but it vectorises."""

    def laid_out(self, values: Float[Array, " links"], elsewhere: float) -> Array:
        matrix = jnp.full(self._shape, elsewhere)
        return matrix.at[self._foods, self._eaters].set(values, unique_indices=True)

    def of_food(self, values: ByFood) -> Array:
        return values[:, None]

    def of_eater(self, values: ByEater) -> Array:
        return values[None, :]

    def by_eater(self, links: Array, weights: ByFood) -> ByEater:
        return weights @ links

    def by_food(self, links: Array, weights: ByEater) -> ByFood:
        return links @ weights


@functools.lru_cache(maxsize=64)
def links_of(groups: Structure, *, separable: bool) -> LinkList:
    """The quicker layout. Flows are `separable` if each is a food's term times an eater's.

    They are then two products with one matrix. Otherwise, each cell of it costs a division.
    """
    cells = len(groups.foods) * len(groups.web.species)
    dense = separable and cells <= _SPARSEST_MATRIX * len(groups.web.links)
    return LinkMatrix(groups) if dense or cells <= _SMALL_MATRIX else LinkList(groups)
