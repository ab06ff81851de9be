"""The carrying capacity that each sustained sector believes in, and how it learns the true one."""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxbio.core.parameters import Parameters
from jaxbio.economy.general.columns import SUSTAINED, with_conduct
from jaxbio.economy.general.sectors import BySector

Truth = Callable[[], BySector]
"""Gives this year's true capacities. It costs a step of the ecosystem, so it is lazy."""


class Beliefs:
    """Beliefs are in population units. One of zero has not yet been formed."""

    def __init__(self, sectors: tuple[str, ...], parameters: Parameters) -> None:
        planned = with_conduct(parameters, SUSTAINED)
        told = parameters.owners("believed_capacity")
        learners = () if parameters.get("single_species") else parameters.owners("learning")
        self.looking = tuple(name for name in planned if name in learners or name not in told)
        """The sectors that ever look at the true capacity."""
        self._told = np.isin(sectors, told)
        self._all_told = set(planned) <= set(told)
        self._given = parameters.gather("believed_capacity", sectors, missing=1.0)
        self._learning = jnp.where(
            np.isin(sectors, learners), parameters.gather("learning", sectors), 0.0
        )
        self._learners = np.array([sectors.index(s) for s in planned if s in learners], int)
        self.size = len(self._learners)
        """How many of the beliefs can be dynamic state."""

    def learned(self, remembered: BySector, truth: Truth) -> BySector:
        """This year's beliefs: last year's, moved towards the truth by `learning`."""
        if not self.looking:
            return self._given
        true = truth()
        prior = self._prior(remembered, lambda: true)
        return prior + self._learning * (true - prior)

    def to_vector(self, remembered: BySector, truth: Truth) -> Float[Array, " learners"]:
        """The log of each learner's belief. One that learns nothing is not dynamic, and is zero."""
        if not self.size:
            return jnp.zeros(0)
        logs = jnp.log(self._prior(remembered, truth))
        return jnp.where(self._learning > 0, logs, 0.0)[self._learners]

    def from_vector(
        self, vector: Float[Array, " learners"], remembered: BySector, truth: Truth
    ) -> BySector:
        """The inverse of `to_vector`. Whoever does not learn keeps the belief of `remembered`."""
        if not self.looking:
            return remembered
        prior = self._prior(remembered, truth)
        return jnp.where(self._learning > 0, prior.at[self._learners].set(jnp.exp(vector)), prior)

    def _prior(self, remembered: BySector, truth: Truth) -> BySector:
        first = self._given if self._all_told else jnp.where(self._told, self._given, truth())
        return jnp.where(remembered > 0, remembered, first)
