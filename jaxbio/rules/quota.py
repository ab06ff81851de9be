"""The regulator's quota of Finnoff and Tschirhart (2001), their equation (39)."""

from typing import Any, Literal

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import PyTree

from jaxbio.core.columns import POSITIVE
from jaxbio.core.errors import unknown
from jaxbio.core.model import Model
from jaxbio.core.rule import Controls, Survey
from jaxbio.rules.base import TYPICAL_RATE, Number, OneStock, figure, number, typical_biomass


class Quota(OneStock):
    """`slope ln(B / minimum)`, or `slope (B - minimum)` in the linear form; never below zero."""

    slope: Number = number(intensity=True)
    minimum: Number = number(POSITIVE)
    form: Literal["log", "linear"] = eqx.field(static=True, default="log")

    def advise(self, survey: Survey, memory: PyTree) -> tuple[Controls, PyTree]:
        excess = self._positive_part(survey.biomass(self.species) - self.minimum, self.minimum)
        if self.form == "log":
            excess = jnp.log(1 + excess / self.minimum)
        return {f"{self.species}.catch": self.slope * excess}, memory

    def suggested(self, model: Model) -> dict[str, Any]:
        stock = typical_biomass(model, self.species)
        slope = TYPICAL_RATE * (stock / 2 if self.form == "log" else 1.0)
        return {"slope": slope, "minimum": stock / 5}

    def check(self) -> None:
        if self.form not in ("log", "linear"):
            raise unknown("form", self.form, ("log", "linear"))
        super().check()

    def describe(self) -> str:
        minimum = figure(self.minimum)
        excess = f"ln(B / {minimum})" if self.form == "log" else f"(B - {minimum})"
        return f"Catch {figure(self.slope)} {excess}, where B is the surveyed {self.species}."
