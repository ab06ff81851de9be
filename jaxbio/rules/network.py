"""A harvest control rule with no shape of its own: a small neural network."""

import math
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import PyTree

from jaxbio.core.columns import POSITIVE, REAL
from jaxbio.core.errors import InputError
from jaxbio.core.limits import check_count
from jaxbio.core.model import Model
from jaxbio.core.rule import Controls, Survey
from jaxbio.rules.base import TYPICAL_RATE, Number, OneStock, names, number, typical_biomass

_MAX_WIDTH = 1024


class Network(OneStock):
    """Catch the share `sigmoid(v . tanh(W x + b) + c)` of the surveyed stock.

    The inputs `x` are the logs of the surveys divided by their `typical` sizes. Left open, the
    network takes close to a tenth of the stock whatever it sees.

    Attributes:
        watches: Other species whose surveys it sees.
        width: The number of hidden units.
        sees_catch: Whether it also sees last year's catch.
    """

    watches: tuple[str, ...] = eqx.field(static=True, default=(), converter=names)
    width: int = eqx.field(static=True, default=16)
    sees_catch: bool = eqx.field(static=True, default=False)
    typical: Number = number(POSITIVE, array=True, tuned=False)
    hidden_weights: Number = number(REAL, array=True, size=1.0)
    hidden_bias: Number = number(REAL, array=True, size=1.0)
    output_weights: Number = number(REAL, array=True, size=1.0)
    output_bias: Number = number(REAL, size=1.0)

    def advise(self, survey: Survey, memory: PyTree) -> tuple[Controls, PyTree]:
        surveys = zip(self.named_species(), self.typical, strict=True)
        inputs = [jnp.log(survey.biomass(name) / typical) for name, typical in surveys]
        if self.sees_catch:
            inputs.append(survey.last_catch(self.species) / (TYPICAL_RATE * self.typical[0]) - 1)
        # Sums, not matrix products: they fuse, and are much faster at this size.
        total = sum(x * weights for x, weights in zip(inputs, self.hidden_weights, strict=True))
        hidden = jnp.tanh(total + self.hidden_bias)
        share = jax.nn.sigmoid(jnp.sum(self.output_weights * hidden) + self.output_bias)
        return {f"{self.species}.catch": share * survey.biomass(self.species)}, memory

    @property
    def follows_surveys(self) -> bool:
        return not self.sees_catch

    def named_species(self) -> tuple[str, ...]:
        return (self.species, *self.watches)

    def suggested(self, model: Model) -> dict[str, Any]:
        shapes = self._shapes()
        normal = np.random.default_rng(0).standard_normal
        return {
            "typical": jnp.stack([typical_biomass(model, n) for n in self.named_species()]),
            "hidden_weights": normal(shapes["hidden_weights"]),
            "hidden_bias": 0.5 * normal(self.width),
            "output_weights": 0.1 * normal(self.width) / self.width,
            "output_bias": math.log(TYPICAL_RATE / (1 - TYPICAL_RATE)),
        }

    def check(self) -> None:
        for name, shape in self._shapes().items():
            value = getattr(self, name)
            if value is not None and value.shape != shape:
                raise InputError(f"{name} must have the shape {shape}, not {value.shape}.")
        super().check()

    def describe(self) -> str:
        seen = ", ".join(self.named_species()) + (" and the last catch" if self.sees_catch else "")
        return (
            f"Catch the share of the surveyed {self.species} that a network of {self.width} units "
            f"chooses from the surveys of {seen}."
        )

    def _shapes(self) -> dict[str, tuple[int, ...]]:
        width = check_count("width", self.width, _MAX_WIDTH)
        surveys = 1 + len(self.watches)
        return {
            "typical": (surveys,),
            "hidden_weights": (surveys + 1 if self.sees_catch else surveys, width),
            "hidden_bias": (width,),
            "output_weights": (width,),
        }
