"""Rules that hold one number fixed."""

import equinox as eqx
from jaxtyping import Array, Float, PyTree

from jaxbio.core.rule import Controls, Rule, Survey
from jaxbio.core.tracing import as_float


class ConstantRate(Rule):
    """Catch a fixed share of the surveyed opening stock."""

    species: str = eqx.field(static=True)
    rate: Float[Array, ""] = eqx.field(converter=as_float)

    def advise(self, survey: Survey, memory: PyTree) -> tuple[Controls, PyTree]:
        return {f"{self.species}.catch": self.rate * survey.biomass(self.species)}, memory


class ConstantCatch(Rule):
    """Ask for the same catch every year."""

    species: str = eqx.field(static=True)
    catch: Float[Array, ""] = eqx.field(converter=as_float)

    def advise(self, survey: Survey, memory: PyTree) -> tuple[Controls, PyTree]:
        return {f"{self.species}.catch": self.catch}, memory


class ConstantEffort(Rule):
    """Fish with the same effort every year, in the model's own units."""

    species: str = eqx.field(static=True)
    effort: Float[Array, ""] = eqx.field(converter=as_float)

    def advise(self, survey: Survey, memory: PyTree) -> tuple[Controls, PyTree]:
        return {f"{self.species}.effort": self.effort}, memory
