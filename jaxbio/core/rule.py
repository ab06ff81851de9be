"""The rule interface: what a manager sees, and what they decide."""

import abc
from collections.abc import Sequence
from typing import TYPE_CHECKING, Self

import equinox as eqx
import numpy as np
from jaxtyping import Array, Float, Int, PyTree

from jaxbio.core.errors import unknown
from jaxbio.core.module import Module
from jaxbio.core.names import Name

if TYPE_CHECKING:
    from jaxbio.core.model import Model

Controls = dict[str, Float[Array, ""]]
"""A year's decisions: `<species>.catch`, `<species>.effort`, or any parameter, such as a tax."""


class Survey(eqx.Module):
    """What a manager knows at the start of a year."""

    year: Int[Array, ""]
    _biomass: Float[Array, " species"]
    _last_catch: Float[Array, " species"]
    species: tuple[str, ...] = eqx.field(static=True)
    _per_biomass: dict[str, Array] = eqx.field(default_factory=dict)

    def biomass(self, species: str) -> Float[Array, ""]:
        """The surveyed opening stock, error and bias included."""
        return self._biomass[self._index(species)]

    def biomasses(self, species: Sequence[str]) -> Float[Array, " chosen"]:
        """`biomass` for many species at once."""
        return self._biomass[np.array([self._index(name) for name in species], int)]

    def measure(self, name: str) -> Float[Array, "..."]:
        """One of the model's `measures`, such as `cod.spawning_biomass`, as surveyed."""
        if name not in self._per_biomass:
            raise unknown("measure", name, self._per_biomass)
        return self._per_biomass[name] * self.biomass(Name.parse(name).owner)

    def last_catch(self, species: str) -> Float[Array, ""]:
        """Last year's realised catch: zero in a run's first year."""
        return self._last_catch[self._index(species)]

    def _index(self, species: str) -> int:
        if species not in self.species:
            raise unknown("species", species, self.species)
        return self.species.index(species)


class Rule(Module):
    """A harvest rule. Implement `advise`, and it runs everywhere that the built-in ones do:

    class Escapement(jb.Rule):
        reserve: float

        def advise(self, survey, memory):
            return {"cod.catch": jnp.maximum(survey.biomass("cod") - self.reserve, 0.0)}, memory
    """

    @abc.abstractmethod
    def advise(self, survey: Survey, memory: PyTree) -> tuple[Controls, PyTree]:
        """This year's controls, and what to remember for next year."""

    def initial_memory(self, survey: Survey) -> PyTree:
        """What the rule remembers as it starts, given the first year's survey."""
        return None

    def for_model(self, model: "Model") -> Self:
        """This rule, with any number that was left open chosen to suit `model`."""
        return self

    def smoothed(self, width: float) -> Self:
        """This rule with its switches rounded over a relative `width`, for gradients."""
        return self

    def between_advice(self, survey: Survey, memory: PyTree) -> PyTree:
        """What the rule remembers after a year in which it is not asked, as inside `Periodic`."""
        return memory

    def describe(self) -> str:
        """The rule in a sentence or two."""
        return f"Follow {type(self).__name__}."

    @property
    def is_background(self) -> bool:
        """Whether it is a web's fisheries as they stand, which give way to the rules beside it."""
        return False


class NoFishing(Rule):
    """Leave the ecosystem alone."""

    def advise(self, survey: Survey, memory: PyTree) -> tuple[Controls, PyTree]:
        return {}, memory

    def describe(self) -> str:
        return "Do not fish."
