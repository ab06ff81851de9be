"""Rules that hold one number fixed."""

from typing import Any

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import PyTree

from jaxbio.core.errors import InputError
from jaxbio.core.loop import check_control
from jaxbio.core.model import Model
from jaxbio.core.names import Link
from jaxbio.core.rule import Controls, Survey
from jaxbio.rules.base import (
    TYPICAL_RATE,
    BuiltIn,
    Number,
    OneStock,
    figure,
    names,
    number,
    percent,
    typical_biomass,
)


class ConstantRate(OneStock):
    """Catch a fixed share of the surveyed opening stock."""

    rate: Number = number()

    def advise(self, survey: Survey, memory: PyTree) -> tuple[Controls, PyTree]:
        return {f"{self.species}.catch": self.rate * survey.biomass(self.species)}, memory

    def suggested(self, model: Model) -> dict[str, Any]:
        return {"rate": TYPICAL_RATE}

    def describe(self) -> str:
        return f"Catch {percent(self.rate)} of the surveyed {self.species}."


class ConstantRates(BuiltIn):
    """Catch fixed shares of many species: a web's fisheries as they stand.

    Combined with other rules it is their background, and gives way where they fish.
    """

    species: tuple[str, ...] = eqx.field(static=True, converter=names)
    rates: Number = number(array=True, tuned=False)

    def advise(self, survey: Survey, memory: PyTree) -> tuple[Controls, PyTree]:
        catches = jnp.unstack(self.rates * survey.biomasses(self.species))
        return {f"{n}.catch": catch for n, catch in zip(self.species, catches, strict=True)}, memory

    def named_species(self) -> tuple[str, ...]:
        return self.species

    def without(self, species: set[str]) -> "ConstantRates | None":
        """These fisheries but for those on `species`, or None if none is left."""
        kept = [index for index, name in enumerate(self.species) if name not in species]
        if len(kept) == len(self.species):
            return self
        rest = [self.species[index] for index in kept]
        return ConstantRates(rest, jnp.take(self.rates, jnp.array(kept))) if kept else None

    def check(self) -> None:
        if self.rates is not None and self.rates.shape != (len(self.species),):
            raise InputError(f"give a list of one rate for each of {len(self.species)} species.")
        repeated = [name for name in self.species if self.species.count(name) > 1]
        if repeated:
            raise InputError(f"{repeated[0]} is listed twice: keep one.")
        super().check()

    def describe(self) -> str:
        return f"Catch fixed shares of {len(self.species)} species."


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
