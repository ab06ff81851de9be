"""From a year's feeding to next year's population. Each update is one small function.

An update returns `(gain, thinning)`, and `N' = (N gain - catch) / thinning`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import jax.numpy as jnp

from jaxbio.core import fastmath
from jaxbio.geem.arithmetic import is_, over, plus, times
from jaxbio.geem.energy import Energetics
from jaxbio.geem.layout import Grouped, Value
from jaxbio.geem.markets import Trades

Change = tuple[Value, Value]

_ALL = 1 - 1e-15  # hunters can take no more than all; just short of it, `(1 - q)^s` has a slope


class Budget:
    """Where the energy of one unit of each species went, given the year's trades."""

    def __init__(self, energy: Energetics, population: Grouped, trades: Trades) -> None:
        self.energy = energy
        self.population = population
        self.trades = trades
        layout = energy.layout
        species = energy.species
        self.total = [energy.total(trades.x, s) for s in species]
        self.exposure = [energy.exposure(self.total[s], s) for s in species]
        self.success = trades.success or [1.0 for _ in energy.links]
        tolls = [energy.toll_on(trades.price[k], k, self.success[k]) for k in energy.links]
        self.toll = [layout.over_predators(tolls, s) for s in species]
        self.respiration = energy.respiration(trades.x, self.total)
        surplus = energy.surplus(trades.x, trades.price, self.exposure, self.toll)
        self.spare = [
            gain - beta for gain, beta in zip(surplus, energy.of("metabolism"), strict=True)
        ]
        """`R + V`."""
        self.net_energy = [self.spare[s] - self.respiration[s] for s in species]

    @cached_property
    def predation_rate(self) -> Grouped:
        """`q`: the share of its weight that a unit offers to predators in a year."""
        energy = self.energy
        weight = list(map(times, energy.of("weight"), energy.of("turnover")))
        offers = list(map(times, energy.d, self.success))
        rates = [
            times(over(energy.layout.over_predators(offers, s), weight[s]), self.exposure[s])
            for s in energy.species
        ]
        if self.trades.success is None:
            return rates
        return [q if is_(q, 0) else jnp.where(q > _ALL, _ALL, q) for q in rates]

    @cached_property
    def eaten_rate(self) -> Grouped:
        """What predators really took, and what evading them cost, as a share of the weight."""
        energy = self.energy
        layout = self.energy.layout
        x, price, _ = self.trades
        lost = [
            times(
                plus(1.0, times(energy.h[k], price[k])), layout.of_eater(self.population, k), x[k]
            )
            for k in energy.links
        ]
        weight = energy.of("weight")
        return [
            over(layout.over_predators(lost, s), times(self.population[s], weight[s]))
            for s in energy.species
        ]


def lifespan(budget: Budget) -> list[Change]:
    """`N' = N (1 + m ((R + V)/V_rest - 1))`, with `m = q + (1 - q)^s / s`.

    Finnoff and Tschirhart (2001), (16)-(17); Tschirhart (2004), (17) and (20).
    """

    def change(q: Value, s: Value, spare: Value, rest: Value) -> Change:
        deaths = 1 / s if is_(q, 0) else q + jnp.exp(s * fastmath.log(1 - q)) * (1 / s)
        return 1 + deaths * (spare * (1 / rest) - 1), 1.0

    of = budget.energy.of
    return list(
        map(change, budget.predation_rate, of("lifespan"), budget.spare, of("rest_respiration"))
    )


def fixed_births(budget: Budget) -> list[Change]:
    """`N' = N (1 + m(q_rest) (R + V)/V_rest - m(q))`, with `m(q) = q (1 - 1/s) + 1/s`.

    Go (2018), (4.3)-(4.4).
    """

    def change(q: Value, q_rest: Value, s: Value, spare: Value, rest: Value) -> Change:
        births, deaths = (rate * (1 - 1 / s) + 1 / s for rate in (q_rest, q))
        return 1 + births / rest * spare - deaths, 1.0

    of = budget.energy.of
    given = (of("rest_predation"), of("lifespan"), budget.spare, of("rest_respiration"))
    return list(map(change, budget.predation_rate, *given))


def logistic(budget: Budget) -> list[Change]:
    """`N' = N + r N (1 - N/K)`, with the capacity `K` of `relative_capacity`.

    Finnoff and Tschirhart, "Merging economics and ecology", (34)-(36).
    """
    rates = budget.energy.of("growth_rate")
    capacities = relative_capacity(budget)
    return [
        (1 + r * (1 - 1 / capacity), 1.0) for r, capacity in zip(rates, capacities, strict=True)
    ]


def relative_capacity(budget: Budget) -> Grouped:
    """`K/N = 1 + sign(R) (v - (v - jump) exp(-k |R|))`."""
    get = budget.energy.parameters.get
    most = get("capacity_range")
    response = get("capacity_response")
    jump = get("capacity_jump")

    def capacity(net_energy: Value) -> Value:
        sign = jnp.where(net_energy < 0, -1.0, 1.0)  # never 0, so the slope at R = 0 is right
        return 1 + sign * (most - (most - jump) * jnp.exp(-response * sign * net_energy))

    return list(map(capacity, budget.net_energy))


def logistic_imbalance(budget: Budget, needed: Grouped) -> Grouped:
    """Net energy beyond that which gives the `needed` gain, over metabolism.

    The logistic update is flat a few kcal from rest, so a root finder needs this in its place.
    """
    energy = budget.energy
    get = budget.energy.parameters.get

    def imbalance(
        net_energy: Value, gain: Value, rate: Value, metabolism: Value, most: Value
    ) -> Value:
        share = (1 / (1 - (gain - 1) / rate) - 1) / get("capacity_range")
        share = jnp.where(gain - 1 < rate, share, jnp.nan)  # no capacity gives more than the rate
        gap = (net_energy + jnp.log1p(-share) / get("capacity_response")) / metabolism
        return gap if is_(most, math.inf) else jnp.where(gain > 1 + most, 1 + most - gain, gap)

    given = (energy.of("growth_rate"), energy.of("metabolism"), energy.of("max_growth", math.inf))
    return list(map(imbalance, budget.net_energy, needed, *given))


def production(budget: Budget) -> list[Change]:
    """`N' = (N (1 + b X/X_rest) - catch) / (1 + deaths)`: births follow the food eaten.

    Dividing by the deaths keeps a yearly step stable for plankton, and moves no steady state.
    """
    of = budget.energy.of

    def change(total: Value, rest: Value, births: Value, other: Value, eaten: Value) -> Change:
        return 1 + births / rest * total, plus(1.0, other, eaten)

    given = (of("rest_intake"), of("birth_rate"), of("other_mortality"), budget.eaten_rate)
    return list(map(change, budget.total, *given))


def capped(change: Change, max_growth: Value) -> Change:
    """No more growth than `max_growth`, which is infinite where none is given."""
    gain, thinning = change
    if is_(max_growth, math.inf):
        return change
    growth = gain / thinning - 1
    return (1 + jnp.where(growth > max_growth, max_growth, growth)) * thinning, thinning


@dataclass(frozen=True)
class Update:
    """An update, the parameters that it must be given, and those that calibration finds for it."""

    change: Callable[[Budget], list[Change]]
    given: tuple[str, ...]
    at_rest: tuple[str, ...] = ()
    needs_weight: bool = False


UPDATES = {
    "lifespan": Update(lifespan, ("lifespan",), ("rest_respiration",), True),
    "fixed-births": Update(
        fixed_births, ("lifespan",), ("rest_respiration", "rest_predation"), True
    ),
    "logistic": Update(logistic, ("growth_rate",)),
    "production": Update(production, (), ("rest_intake", "birth_rate")),
}
