"""Rules that hold one number fixed."""

from typing import Any

import jax.numpy as jnp
from jaxtyping import PyTree

from jaxbio.core.loop import check_control
from jaxbio.core.model import Model
from jaxbio.core.names import Link
from jaxbio.core.rule import Controls, Survey
from jaxbio.rules.background import Background
from jaxbio.rules.base import (
    TYPICAL_RATE,
    Number,
    OneStock,
    figure,
    number,
    percent,
    typical_biomass,
)


class ConstantRate(OneStock):
    """Catch a fixed share of the surveyed opening stock."""

    rate: Number = number(intensity=True)

    def advise(self, survey: Survey, memory: PyTree) -> tuple[Controls, PyTree]:
        return {f"{self.species}.catch": self.rate * survey.biomass(self.species)}, memory

    def suggested(self, model: Model) -> dict[str, Any]:
        return {"rate": TYPICAL_RATE}

    def describe(self) -> str:
        return f"Catch {percent(self.rate)} of the surveyed {self.species}."


class ConstantCatch(OneStock):
    """Ask for the same catch every year."""

    catch: Number = number()

    @property
    def follows_surveys(self) -> bool:
        return False

    def advise(self, survey: Survey, memory: PyTree) -> tuple[Controls, PyTree]:
        return {f"{self.species}.catch": self.catch}, memory

    def suggested(self, model: Model) -> dict[str, Any]:
        return {"catch": TYPICAL_RATE / 2 * typical_biomass(model, self.species)}

    def describe(self) -> str:
        return f"Catch {figure(self.catch)} of {self.species} every year."


class ConstantEffort(OneStock):
    """Fish with the same effort every year, in the model's own units.

    `species` may also be one of the model's named fleets.
    """

    effort: Number = number()

    @property
    def follows_surveys(self) -> bool:
        return False

    def constants(self) -> dict[str, Any]:
        return {f"{self.species}.effort": self.effort}

    def advise(self, survey: Survey, memory: PyTree) -> tuple[Controls, PyTree]:
        return {f"{self.species}.effort": self.effort}, memory

    def suggested(self, model: Model) -> dict[str, Any]:
        control = f"{self.species}.effort"
        for rule in model.rules.values():
            if isinstance(rule, Background) and control in rule.constants():
                return {"effort": rule.constants()[control]}
        fisheries = [one for one in model.fleets.fisheries if Link.parse(one).eater == self.species]
        catchabilities = [model.get(f"{one}.catchability") for one in fisheries or [self.species]]
        return {"effort": TYPICAL_RATE / jnp.max(jnp.array(catchabilities))}

    def check_names(self, model: Model) -> None:
        check_control(model, f"{self.species}.effort")

    def describe(self) -> str:
        return f"Hold the {self.species} fleet's effort at {figure(self.effort)} every year."


class ConstantEscapement(OneStock):
    """Catch whatever the survey finds above a fixed biomass (Reed 1979)."""

    escapement: Number = number()

    def advise(self, survey: Survey, memory: PyTree) -> tuple[Controls, PyTree]:
        surplus = survey.biomass(self.species) - self.escapement
        return {f"{self.species}.catch": self._positive_part(surplus, self.escapement)}, memory

    def suggested(self, model: Model) -> dict[str, Any]:
        return {"escapement": (1 - 2 * TYPICAL_RATE) * typical_biomass(model, self.species)}

    def describe(self) -> str:
        return f"Catch all the surveyed {self.species} above {figure(self.escapement)}."
