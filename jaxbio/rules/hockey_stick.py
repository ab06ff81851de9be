"""The harvest control rule that most fisheries councils use."""

from typing import Any

from jaxtyping import PyTree

from jaxbio.core.columns import POSITIVE
from jaxbio.core.model import Model
from jaxbio.core.rule import Controls, Survey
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
    """Catch a share of the surveyed biomass that rises from 0 at `lower` to `rate` at `upper`."""

    rate: Number = number()
    lower: Number = number()
    upper: Number = number(POSITIVE, above="lower")

    def advise(self, survey: Survey, memory: PyTree) -> tuple[Controls, PyTree]:
        stock = survey.biomass(self.species)
        share = self.rate * self._ramp(stock, self.lower, self.upper)
        return {f"{self.species}.catch": share * stock}, memory

    def suggested(self, model: Model) -> dict[str, Any]:
        # The bends lie among the likely surveys: below them all, they would have no gradient.
        return {"rate": TYPICAL_RATE} | bends(self, typical_biomass(model, self.species))

    def describe(self) -> str:
        return (
            f"Catch a share of the surveyed {self.species} that rises from nothing at a stock of "
            f"{figure(self.lower)} to {percent(self.rate)} at {figure(self.upper)}."
        )


def bends(rule: Any, stock: Any) -> dict[str, Any]:
    """A `lower` and an `upper` bend for a typical `stock`, in order with any that `rule` has."""
    upper = 0.9 * stock if rule.upper is None else rule.upper
    lower = upper / 2 if rule.lower is None else rule.lower
    return {"lower": lower, "upper": lower + 0.45 * stock}
