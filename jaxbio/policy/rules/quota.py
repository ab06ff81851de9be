"""The regulator's quota of Finnoff and Tschirhart (2001), their equation (39)."""

from typing import Literal

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float, PyTree

from jaxbio.core.rule import Controls, Rule, Survey
from jaxbio.core.tracing import as_float


class Quota(Rule):
    """`slope ln(B / minimum)`, or `slope (B - minimum)` in the linear form; never below zero."""

    species: str = eqx.field(static=True)
    slope: Float[Array, ""] = eqx.field(converter=as_float)
    minimum: Float[Array, ""] = eqx.field(converter=as_float)
    form: Literal["log", "linear"] = eqx.field(static=True, default="log")

    def advise(self, survey: Survey, memory: PyTree) -> tuple[Controls, PyTree]:
        stock = jnp.maximum(survey.biomass(self.species), self.minimum)
        excess = jnp.log(stock / self.minimum) if self.form == "log" else stock - self.minimum
        return {f"{self.species}.catch": self.slope * excess}, memory
