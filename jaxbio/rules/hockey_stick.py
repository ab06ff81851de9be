"""The harvest control rule that most fisheries councils use."""

from typing import Any

import equinox as eqx
import jax
from jaxtyping import PyTree

from jaxbio.core.columns import POSITIVE
from jaxbio.core.errors import InputError
from jaxbio.core.model import Model
from jaxbio.core.rule import Controls, Survey
from jaxbio.display.words import label
from jaxbio.rules.base import (
    TYPICAL_RATE,
    Number,
    OneStock,
    figure,
    number,
    percent,
    typical_biomass,
)


class HockeyStick(OneStock):
    """Catch a share of the surveyed biomass that rises from 0 at `lower` to `rate` at `upper`.

    Attributes:
        rate: The largest harvest rate, as a share of the surveyed opening biomass.
        lower: The limit reference point, in the model's unit of biomass.
        upper: The trigger reference point, in the same unit.
        trigger: What `lower` and `upper` are of, if not the biomass: `spawning_biomass`, for a
            stock with ages.
    """

    rate: Number = number(intensity=True)
    lower: Number = number()
    upper: Number = number(POSITIVE, above="lower")
    trigger: str | None = eqx.field(static=True, default=None)

    def advise(self, survey: Survey, memory: PyTree) -> tuple[Controls, PyTree]:
        stock = survey.biomass(self.species)
        status = survey.measure(self._measure) if self.trigger else stock
        share = self.rate * self._ramp(status, self.lower, self.upper)
        return {f"{self.species}.catch": share * stock}, memory

    @property
    def _measure(self) -> str:
        return f"{self.species}.{self.trigger}"

    def check_names(self, model: Model) -> None:
        super().check_names(model)
        if self.trigger and self._measure not in jax.eval_shape(lambda: model.unfished_measures()):
            raise InputError(
                f"the model has no {self._measure}: the trigger may be spawning_biomass, for a "
                "stock with ages."
            )

    def suggested(self, model: Model) -> dict[str, Any]:
        # The bends lie among the likely surveys: below them all, they would have no gradient.
        if self.trigger:
            usual = model.unfished_measures()[self._measure] / 2
        else:
            usual = typical_biomass(model, self.species)
        return {"rate": TYPICAL_RATE} | bends(self, usual)

    def describe(self) -> str:
        stock = label(self.trigger or "stock")
        return (
            f"Catch a share of the surveyed {self.species} that rises from nothing at a {stock} of "
            f"{figure(self.lower)} to {percent(self.rate)} at {figure(self.upper)}."
        )


def bends(rule: Any, stock: Any) -> dict[str, Any]:
    """A `lower` and an `upper` bend for a typical `stock`, in order with any that `rule` has."""
    upper = 0.9 * stock if rule.upper is None else rule.upper
    lower = upper / 2 if rule.lower is None else rule.lower
    return {"lower": lower, "upper": lower + 0.45 * stock}
