"""The conditions that every steady regime meets.

With stocks `N`, catches `h` and shadow prices `mu`, let `L = rent(N, h) + mu . change(N, h)`. Each
species has three equations. The first is `change = 0`. The other two are chosen from `Condition`,
and that choice is all that tells one regime from another, so one compiled solver serves them all.

Catches and stocks may not be negative. A barrier of size `slack` keeps them positive, and a
trickle of immigrants of that size lets an unfished stock die out smoothly. As `slack` shrinks, the
root tends to the exact one, whichever fisheries are closed there and whichever stocks are gone.
"""

from collections.abc import Mapping
from enum import IntEnum
from typing import Any, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from jaxbio.core.model import COLLAPSE, Model
from jaxbio.core.state import Population
from jaxbio.economy.regimes.fishery import change, effort_per_catch, prices

Unknowns = Float[Array, " 3*species"]
"""Log stocks, fishing rates (in logs where they are bounded), and the arcsinh of shadow prices."""


class Condition(IntEnum):
    BEST_CATCH = 0
    """`dL/dh = 0`, or else no catch: a fish is worth as much landed as left."""
    NO_RENT = 1
    """Vessels enter until the catch just pays for itself, or else there is no catch."""
    MARGIN = 2
    """`dL/dh = 0`, whatever the sign of the catch."""
    GIVEN_RATE = 3
    GIVEN_STOCK = 4
    GOLDEN_RULE = 5
    """`dL/dN = discount_rate mu`, or else no stock: it earns the rate of interest."""
    NO_VALUE = 6
    """`mu = 0`: nobody counts the stock as an asset."""


class Problem(eqx.Module):
    """A regime, as numbers."""

    conditions: Int[ArrayLike, "2 species"]
    given: Float[ArrayLike, " species"]
    """The rate or the stock that a condition fixes. A species given both is not fished."""
    weights: Float[ArrayLike, " species"]
    """What a unit of biomass caught is worth, unless the model's prices are used."""
    priced: Bool[ArrayLike, ""]
    discounted: Bool[ArrayLike, ""]
    slipped: Bool[ArrayLike, ""]

    @classmethod
    def of(
        cls,
        model: Model,
        conditions: Mapping[str, tuple[Condition, Condition]],
        others: tuple[Condition, Condition] = (Condition.GIVEN_RATE, Condition.GOLDEN_RULE),
        *,
        given: Mapping[str, Any] | None = None,
        weights: Mapping[str, Any] | None = None,
        discounted: bool = False,
        slipped: bool = False,
    ) -> Self:
        """Species without `conditions` take `others`: by default they are left unfished."""

        def by_species(values: Mapping[str, Any] | None) -> Float[ArrayLike, " species"]:
            listed = [(values or {}).get(name, 0.0) for name in model.species]
            traced = any(isinstance(value, jax.Array) for value in listed)
            return (jnp if traced else np).array(listed, dtype=float)

        table = np.array([conditions.get(name, others) for name in model.species]).T
        flags = map(np.asarray, (weights is None, discounted, slipped))
        return cls(table, by_species(given), by_species(weights), *flags)


class System:
    """A problem's equations. Stocks are over their benchmark, and money over the dearest stock."""

    def __init__(self, model: Model, problem: Problem) -> None:
        self.model = model
        self.problem = problem
        self.size = lax.stop_gradient(model.benchmark)
        price, cost = prices(model)
        price = jnp.where(problem.priced, price, model.biomass(jnp.asarray(problem.weights)))
        dearest = lax.stop_gradient(jnp.abs(price * self.size).max())
        self.money = jnp.where(dearest > 0, dearest, 1.0)
        self.price = price * self.size / self.money
        self.cost = jnp.where(problem.priced, cost, 0.0) * self.size / self.money
        self.discount_rate = jnp.where(problem.discounted, model.get("discount_rate"), 0.0)

        self.bounded = self.has(Condition.BEST_CATCH) | self.has(Condition.NO_RENT)
        self.held = self.has(Condition.GIVEN_STOCK)
        self.given_rate = jnp.where(self.held | self.bounded, 0.0, problem.given)
        given_stock = jnp.where(self.held, problem.given / self.size, 1.0)
        self.given_stock = jnp.log(jnp.maximum(given_stock, COLLAPSE))

    def guess(self, rate: Float[Array, ""], thinned: Float[Array, ""]) -> Unknowns:
        """Every open fishery at `rate`, and its stock nearer `thinned` the less it is worth."""
        stock = self.given_stock + self.bounded * (1 - jnp.abs(self.price)) * jnp.log(thinned)
        valued = ~self.has(Condition.NO_VALUE)
        fishing = jnp.where(self.bounded, jnp.log(rate), self.given_rate)
        return jnp.concatenate([stock, fishing, valued * self.price / 2])

    def unpack(self, unknowns: Unknowns) -> tuple[Population, Population, Population]:
        """Scaled stocks, fishing rates and scaled shadow prices."""
        stock, rate, value = jnp.split(unknowns, 3)
        return jnp.exp(stock), jnp.where(self.bounded, jnp.exp(rate), rate), jnp.sinh(value)

    def change(self, stock: Population, catch: Population) -> Population:
        return change(self.model, stock * self.size, catch * self.size) / self.size

    def residual(self, unknowns: Unknowns, slack: Float[ArrayLike, ""]) -> Unknowns:
        stock, rate, value = self.unpack(unknowns)

        def lagrangian(stock: Population, catch: Population) -> tuple[Array, tuple[Array, Array]]:
            unit_cost = self.cost * effort_per_catch(self.model, stock * self.size, catch / stock)
            change = self.change(stock, catch)
            return (self.price - unit_cost) @ catch + value @ change, (change, unit_cost)

        slopes, (change, unit_cost) = jax.grad(lagrangian, (0, 1), has_aux=True)(
            stock, rate * stock
        )
        by_stock = slopes[0] + self.problem.slipped * self._slip(stock, value)
        scarce = jnp.where(self.held, 0.0, slack / stock)
        idle = slack / jnp.where(self.bounded, rate, 1.0)
        dear = jnp.sqrt(1 + value**2)
        equations = {
            Condition.BEST_CATCH: (slopes[1] + idle) / (1 + unit_cost),
            Condition.NO_RENT: (self.price - unit_cost + idle - scarce) / (1 + unit_cost),
            Condition.MARGIN: slopes[1],
            Condition.GIVEN_RATE: rate - self.given_rate,
            Condition.GIVEN_STOCK: jnp.log(stock) - self.given_stock,
            Condition.GOLDEN_RULE: (by_stock - self.discount_rate * value + scarce) / dear,
            Condition.NO_VALUE: value,
        }
        chosen = jnp.zeros((2, len(stock)))
        for condition, equation in equations.items():
            chosen = jnp.where(self.problem.conditions == condition, equation, chosen)
        return jnp.concatenate([change / stock + scarce, chosen.ravel()])

    def has(self, condition: Condition) -> Bool[Array, " species"]:
        return jnp.any(self.problem.conditions == condition, axis=0)

    def _slip(self, stock: Population, value: Population) -> Population:
        """What a published golden rule adds to `dL/dN`, by misreading a link's predation."""
        model = self.model
        error = jnp.zeros_like(stock)
        slips = "published_slip" in model.parameters.columns
        for link in model.parameters.owners("published_slip") if slips else ():
            eater, _, food = link.partition(":")
            i = model.index(food)
            j = model.index(eater)
            ratio = model.get(f"{eater}.growth_rate") / model.get(f"{food}.growth_rate")
            excess = (ratio - 1) * model.get(f"{link}.published_slip")
            loss = model.get(f"{link}.predation") * self.size[j] * stock[i] * value[i]
            error = error.at[j].add(-excess * loss)
        return error
