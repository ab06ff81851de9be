"""The ages of every stock, in months, as one array; and their stable distribution.

An animal of `n` months weighs `(1 - exp(-K (1 - d) n / 4))^(1 / (1 - d))` of the asymptotic weight
at the balance, and eats in proportion to its weight to the power `d`.
"""

import functools
import math
from types import ModuleType
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxbio.core import fastmath
from jaxbio.ecosim.structure import MONTHS, OLDEST_MONTH, Stanza

ByAge = Any
"""An array of the shape of `AgeGrid.month`."""
ByStanza = Any
ByStock = Any

_COUNTED = 0.99999  # the share of the oldest stanza's biomass that has ages of its own


class AgeGrid:
    """Each column holds consecutive months of one stanza, and the columns run stock by stock.

    One array compiles once, however many stocks there are; a stanza's values spread along rows, and
    its sums are a small product.
    """

    def __init__(self, stocks: tuple[tuple[Stanza, ...], ...]) -> None:
        stanzas = [stanza for stock in stocks for stanza in stock]
        self.names = tuple(stanza.species for stanza in stanzas)
        lengths = [stanza.last + 1 - stanza.first for stanza in stanzas]
        self.first = np.array([stanza.first for stanza in stanzas], float)
        self.length = np.array(lengths, float)
        self.stock = np.repeat(np.arange(len(stocks)), [len(stock) for stock in stocks])
        self.of_stock = 1.0 * (np.arange(len(stocks))[:, None] == self.stock)
        self.previous = np.maximum(np.arange(len(stanzas)) - 1, 0)
        self.depth = max(map(len, stocks))
        self.last_stanza = np.cumsum([len(stock) for stock in stocks]) - 1

        rows = math.gcd(MONTHS, *lengths)
        stanza = np.repeat(np.arange(len(stanzas)), [length // rows for length in lengths])
        self._member = 1.0 * (np.arange(len(stanzas))[:, None] == stanza)
        months = np.concatenate([np.arange(stock[-1].last + 1.0) for stock in stocks])
        self.month = np.ascontiguousarray(months.reshape(-1, rows).T)
        self.newborn = self.month == 0
        self.plus_group = (
            self.month == np.array([one[-1].last for one in stocks])[self.stock[stanza]]
        )
        self.since_first = self.month - self.first[stanza]

    def spread(self, values: ByStanza) -> ByAge:
        """A row that broadcasts each stanza's value over its ages."""
        return (values @ self._member)[None]

    def total(self, values: ByAge) -> ByStanza:
        return self._member @ values.sum(axis=0)

    def older(self, values: ByAge) -> ByAge:
        """Each value a month later. What lands on the newborn means nothing."""
        return jnp.concatenate([jnp.roll(values[-1:], 1, axis=1), values[:-1]])


@functools.lru_cache(maxsize=64)
def age_grid(stocks: tuple[tuple[Stanza, ...], ...]) -> AgeGrid:
    return AgeGrid(stocks)


def power(base: Any, exponent: Any, xp: ModuleType = jnp) -> Any:
    """`base ** exponent` in a form that vectorises, and whose slope at 0 is taken to be 0."""
    positive = base > 1e-290
    log = np.log if xp is np else fastmath.log
    return xp.where(positive, xp.exp(exponent * log(xp.where(positive, base, 1.0))), 0.0)


def weight_at(month: Any, k: Any, d: Any, xp: ModuleType = jnp) -> Any:
    """The weight at the balance, over the asymptotic weight."""
    return power(1 - xp.exp(-k * (1 - d) * month / 4), 1 / (1 - d), xp)


class StableAges(NamedTuple):
    """For one recruit a month."""

    numbers: ByAge
    weights: ByAge
    biomass: ByStanza
    appetite: ByStanza


def stable_ages(
    grid: AgeGrid, mortality: ByStanza, k: ByStock, d: ByStock, xp: ModuleType = jnp
) -> StableAges:
    """The ages at the balance, given yearly rates. The plus group holds no older animals."""
    earlier = np.triu(grid.stock[:, None] == grid.stock, 1)
    before = (mortality * grid.length) @ (1.0 * earlier)
    numbers = xp.exp(-(grid.spread(before) + grid.spread(mortality) * grid.since_first) / MONTHS)
    exponent = grid.spread(d[grid.stock])
    weights = weight_at(grid.month, grid.spread(k[grid.stock]), exponent, xp)
    appetite = grid.total(numbers * power(weights, exponent, xp))
    return StableAges(numbers, weights, grid.total(numbers * weights), appetite)


def last_month(first: int, mortality: float, k: float, d: float) -> int:
    """The age of a stock's plus group, by Rpath's rule, given its oldest stanza."""
    month = np.arange(first, OLDEST_MONTH)
    mass = np.exp(-mortality / MONTHS * (month - first)) * weight_at(4 * month, k, d, np)
    counted = month[np.argmax(np.cumsum(mass) > _COUNTED * mass.sum())]
    return MONTHS * max(math.ceil(counted / MONTHS), (first + 1) // MONTHS + 1) - 1
