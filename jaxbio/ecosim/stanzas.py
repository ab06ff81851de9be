"""Stocks with age stanzas: numbers and weights by month of age, and their monthly update."""

from dataclasses import replace

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array

from jaxbio.core.parameters import Parameters
from jaxbio.ecosim.ages import ByAge, ByStanza, age_grid, power, stable_ages, weight_at
from jaxbio.ecosim.derivation import stanza_mortality
from jaxbio.ecosim.structure import MONTHS, Structure

_TRACE = 1e-30  # keeps a stanza that has died out from dividing by zero
_LEAST_MORTALITY = 1e-6


class Cohorts(eqx.Module):
    """Every stock's ages, and by stanza what follows from them."""

    numbers: ByAge
    weights: ByAge
    """Over the asymptotic weight."""
    appetite: ByStanza
    """The sum of numbers times weight to the growth exponent."""
    mortality: ByStanza
    """Last month's, per year."""
    ration: ByStanza
    """Last month's food for a given appetite, over that at the balance."""


class Stocks:
    """The growth and spawning of a web's stocks."""

    def __init__(self, groups: Structure, parameters: Parameters) -> None:
        grid = self.grid = age_grid(tuple(groups.stocks.values()))
        self.places = groups.places(grid.names)
        self._groups = groups
        self._parameters = parameters
        self._k = parameters["growth_k"][grid.stock]
        self._d = parameters["growth_exponent"][grid.stock]
        self._exponent = grid.spread(self._d)
        self._kept = 1 - self._k / 4
        self._mature = grid.spread(parameters["maturity_weight"][grid.stock])
        self.base_appetite = parameters["base_appetite"]
        self._base_ration = parameters.gather("base_intake", grid.names) / self.base_appetite

        months = jnp.concatenate([grid.month, grid.month[-1:] + 1])
        weights = weight_at(months, grid.spread(self._k), self._exponent)
        self._base_weights = weights[:-1]
        # Rpath gives the plus group the growth of an age just short of the oldest stanza.
        lent = jnp.asarray(grid.first - 2.0).clip(min=0.0)
        plus = weight_at(lent + 1, self._k, self._d) - self._kept * weight_at(
            lent, self._k, self._d
        )
        growth = weights[1:] - grid.spread(self._kept) * weights[:-1]
        self.growth = jnp.where(grid.plus_group, grid.spread(plus), growth)

    def at_balance(self) -> Cohorts:
        parameters = self._parameters
        grid = self.grid
        mortality = jnp.asarray(stanza_mortality(self._groups, parameters))
        ages = stable_ages(grid, mortality, parameters["growth_k"], parameters["growth_exponent"])
        recruits = parameters["recruits"][grid.stock]
        numbers = grid.spread(recruits) * ages.numbers
        mortality = jnp.maximum(mortality, _LEAST_MORTALITY)
        ones = jnp.ones_like(mortality)
        return Cohorts(numbers, ages.weights, recruits * ages.appetite, mortality, ones)

    def at_rest(self, mortality: ByStanza, ration: ByStanza) -> Cohorts:
        """The ages that these rates would leave if they lasted, up to a factor on each stanza."""
        grid = self.grid
        survival = grid.spread(jnp.exp(-mortality / MONTHS))
        numbers = jnp.exp(-grid.spread(mortality) * grid.since_first / MONTHS)
        numbers = jnp.where(grid.plus_group, numbers / (1 - survival), numbers)

        # An animal's gap from the weight that its ration sustains shrinks by a share each month.
        entering = weight_at(grid.first, self._k, self._d)
        leaving = weight_at(grid.first + grid.length, self._k, self._d)
        gap = jnp.zeros_like(ration)
        for _ in range(1, grid.depth):
            left = ration * leaving + gap * self._kept**grid.length
            gap = jnp.where(grid.first > 0, left[grid.previous] - ration * entering, 0.0)
        kept = grid.spread(self._kept)
        fed = grid.spread(ration)
        weights = fed * self._base_weights + grid.spread(gap) * power(kept, grid.since_first)
        plus = ((1 - survival) * weights + survival * fed * self.growth) / (1 - survival * kept)
        return self._summed(numbers, jnp.where(grid.plus_group, plus, weights), mortality, ration)

    def month_on(
        self, cohorts: Cohorts, mortality: ByStanza, food: ByStanza, recruitment: Array | float
    ) -> Cohorts:
        """Die, grow, spawn and age, given each stanza's yearly rate of loss and its food."""
        grid = self.grid
        ration = food / cohorts.appetite / self._base_ration
        numbers = cohorts.numbers * grid.spread(jnp.exp(-mortality / MONTHS))
        weights = grid.spread(self._kept) * cohorts.weights + self.growth * grid.spread(ration)
        recruits = self._recruits(numbers, weights, recruitment)

        arriving = grid.older(numbers)
        their_weights = grid.older(weights)
        staying = jnp.where(grid.plus_group, numbers, 0.0)
        merged = arriving + staying
        weights = their_weights + (weights - their_weights) * staying / (merged + _TRACE)
        return self._summed(
            jnp.where(grid.newborn, grid.spread(recruits[grid.stock]), merged),
            jnp.where(grid.newborn, 0.0, weights),
            jnp.maximum(mortality, _LEAST_MORTALITY),
            ration,
        )

    def biomass(self, cohorts: Cohorts) -> ByStanza:
        return self.grid.total(cohorts.numbers * cohorts.weights) + _TRACE

    def _recruits(self, numbers: ByAge, weights: ByAge, recruitment: Array | float) -> Array:
        parameters = self._parameters
        surplus = self.grid.total(numbers * jnp.maximum(weights - self._mature, 0.0))
        spawners = self.grid.of_stock @ surplus / parameters["spawners"]
        limit = parameters["spawning_limit"]
        eggs = recruitment * spawners * limit / (limit - 1 + spawners)
        return parameters["recruits"] * power(eggs, parameters["recruitment_power"])

    def _summed(self, numbers: ByAge, weights: ByAge, mortality: Array, ration: Array) -> Cohorts:
        appetite = self.grid.total(numbers * power(weights, self._exponent)) + _TRACE
        return Cohorts(numbers, weights, appetite, mortality, ration)


def scaled(groups: Structure, cohorts: Cohorts, factor: ByStanza) -> Cohorts:
    """`cohorts` with the numbers of each stanza multiplied."""
    numbers = cohorts.numbers * age_grid(tuple(groups.stocks.values())).spread(factor)
    return replace(cohorts, numbers=numbers, appetite=cohorts.appetite * factor)
