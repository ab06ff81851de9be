"""Feeding and growth for one year, as a function of a web and its parameters."""

import math

from jaxtyping import Array, Bool

from jaxbio.core.parameters import Parameters
from jaxbio.core.state import Population
from jaxbio.geem.energy import Energetics
from jaxbio.geem.growth import UPDATES, Budget, capped
from jaxbio.geem.layout import Layout
from jaxbio.geem.markets import Market


def feed(
    layout: Layout, parameters: Parameters, population: Population, rounding: float = 0.0
) -> tuple[Budget, Bool[Array, ""]]:
    """Solve the markets at `population`; also say whether they could be solved."""
    energy = Energetics(layout, parameters)
    groups = layout.split(population)
    trades, solved = Market(energy, groups, parameters.get("price_floor"), rounding).solve()
    return Budget(energy, groups, trades), solved


def grow(budget: Budget) -> tuple[Population, Population | float]:
    """The populations after births and deaths, and what is still to thin them after a catch."""
    layout = budget.energy.layout
    changes = UPDATES[budget.energy.parameters.get("update")].change(budget)
    ceilings = budget.energy.of("max_growth", math.inf)
    gain, thinning = zip(*map(capped, changes, ceilings), strict=True)
    grown = layout.join([n * factor for n, factor in zip(budget.population, gain, strict=True)])
    if all(isinstance(value, float) and value == 1 for value in thinning):
        return grown, 1.0
    return grown, layout.join(list(thinning))
