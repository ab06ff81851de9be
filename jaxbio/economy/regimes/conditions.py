"""The conditions that every steady regime meets.

With stocks `N`, catches `h` and shadow prices `mu`, let `L = rent(N, h) + mu . change(N, h)`. Each
species has three equations. The first is `change = 0`. The other two are chosen from `Condition`,
and that choice is all that tells one regime from another, so one compiled solver serves them all.

Whatever else the model remembers, such as numbers at age, is part of `change` and has a shadow
price too. Each such entry has two equations: it is at rest, and it meets the golden rule.

Catches and stocks may not be negative. A barrier of size `slack` keeps them positive, and a
trickle of immigrants of that size lets an unfished stock die out smoothly. As `slack` shrinks, the
root tends to the exact one, whichever fisheries are closed there and whichever stocks are gone.
"""

from collections.abc import Mapping
from enum import IntEnum
from typing import Any, NamedTuple, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from jaxbio.core.model import COLLAPSE, Model
from jaxbio.core.state import Population
from jaxbio.economy.regimes.dynamics import MemoryScale, MemoryVector, YearlyChange, year_at
from jaxbio.economy.regimes.fishery import effort_per_catch, prices

Unknowns = Float[Array, " 3*species+2*memory"]
"""Log stocks, fishing rates (in logs where they are bounded) and the arcsinh of shadow prices;
then the memory, and the arcsinh of its shadow prices."""


class RegimePoint(NamedTuple):
    """`Unknowns` by name, without their logarithms but still scaled."""

    stock: Population
    rate: Population
    value: Population
    memory: MemoryVector
    memory_value: MemoryVector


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


class RegimeProblem(eqx.Module):
    """A regime, as numbers."""

    conditions: Int[ArrayLike, "2 species"]
    given: Float[ArrayLike, " species"]
    """The rate or the stock that a condition fixes. A species given both is not fished."""
    weights: Float[ArrayLike, " species"]
    """What a unit of biomass caught is worth, unless the model's prices are used."""
    priced: Bool[ArrayLike, ""]
    discounted: Bool[ArrayLike, ""]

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
    ) -> Self:
        """Species without `conditions` take `others`: by default they are left unfished."""

        def by_species(values: Mapping[str, Any] | None) -> Float[ArrayLike, " species"]:
            listed = [(values or {}).get(name, 0.0) for name in model.species]
            traced = any(isinstance(value, jax.Array) for value in listed)
            return (jnp if traced else np).array(listed, dtype=float)

        table = np.array([conditions.get(name, others) for name in model.species]).T
        return cls(
            conditions=table,
            given=by_species(given),
            weights=by_species(weights),
            priced=np.asarray(weights is None),
            discounted=np.asarray(discounted),
        )

    def equations(self, model: Model, scale: MemoryScale | None) -> "RegimeEquations":
        return RegimeEquations(model, self, scale)


class RegimeEquations:
    """A problem's equations. The units are each benchmark stock, and the dearest one's worth."""

    def __init__(self, model: Model, problem: RegimeProblem, scale: MemoryScale | None) -> None:
        self.scale = scale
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
        stock = self.given_stock + jnp.where(
            self.bounded, (1 - jnp.abs(self.price)) * jnp.log(thinned), 0.0
        )
        valued = ~self.has(Condition.NO_VALUE)
        fishing = jnp.where(self.bounded, jnp.log(rate), self.given_rate)
        value = jnp.where(valued, self.price / 2, 0.0)
        if self.scale is None:
            return jnp.concatenate([stock, fishing, value])
        count = len(stock)
        by_memory = self.scale.jacobian[:, count:].T
        interest = self.discount_rate * jnp.eye(len(by_memory))
        worth = jnp.linalg.solve(interest - by_memory[:, count:], by_memory[:, :count] @ value)
        memory_value = jnp.arcsinh(jnp.nan_to_num(worth))
        return jnp.concatenate([stock, fishing, value, self.scale.typical, memory_value])

    def unpack(self, unknowns: Unknowns) -> RegimePoint:
        of_species, of_memory = jnp.split(unknowns, [3 * len(self.size)])
        stock, rate, value = jnp.split(of_species, 3)
        memory, memory_value = jnp.split(of_memory, 2)
        return RegimePoint(
            stock=jnp.exp(stock),
            rate=jnp.where(self.bounded, jnp.exp(rate), rate),
            value=jnp.sinh(value),
            memory=memory,
            memory_value=jnp.sinh(memory_value),
        )

    def golden_rule(self, by_stock: Population, point: RegimePoint) -> Population:
        """What one more unit of each stock earns, `dL/dN`, beyond the interest on its value."""
        return by_stock - self.discount_rate * point.value

    def residual(self, unknowns: Unknowns, slack: Float[ArrayLike, ""]) -> Unknowns:
        point = self.unpack(unknowns)
        stock, rate, value, memory, memory_value = point

        def lagrangian(
            stock: Population, memory: MemoryVector, catch: Population
        ) -> tuple[Array, tuple[YearlyChange, Array]]:
            unit_cost = self.cost * effort_per_catch(self.model, stock * self.size, catch / stock)
            year = year_at(self.model, self.scale, stock, memory, catch)
            rent = (self.price - unit_cost) @ catch
            return rent + value @ year.growth + memory_value @ year.drift, (year, unit_cost)

        slopes = jax.grad(lagrangian, argnums=(0, 1, 2), has_aux=True)
        (by_stock, by_memory, by_catch), (year, unit_cost) = slopes(stock, memory, rate * stock)
        scarce = jnp.where(self.held, 0.0, slack / stock)
        idle = slack / jnp.where(self.bounded, rate, 1.0)
        dear = jnp.sqrt(1 + value**2)
        equations = {
            Condition.BEST_CATCH: (by_catch + idle) / (1 + unit_cost),
            Condition.NO_RENT: (self.price - unit_cost + idle - scarce) / (1 + unit_cost),
            Condition.MARGIN: by_catch,
            Condition.GIVEN_RATE: rate - self.given_rate,
            Condition.GIVEN_STOCK: jnp.log(stock) - self.given_stock,
            Condition.GOLDEN_RULE: (self.golden_rule(by_stock, point) + scarce) / dear,
            Condition.NO_VALUE: value,
        }
        chosen = jnp.zeros((2, len(stock)))
        for condition, equation in equations.items():
            chosen = jnp.where(self.problem.conditions == condition, equation, chosen)
        memory_rule = (by_memory - self.discount_rate * memory_value) / jnp.sqrt(
            1 + memory_value**2
        )
        return jnp.concatenate([year.imbalance + scarce, chosen.ravel(), year.drift, memory_rule])

    def has(self, condition: Condition) -> Bool[Array, " species"]:
        return jnp.any(self.problem.conditions == condition, axis=0)
