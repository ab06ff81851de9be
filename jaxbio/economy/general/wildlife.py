"""What households gain from wild stocks without buying anything.

With `n` a stock over its `benchmark_stock`, a household's utility is multiplied by

    exp(sum (existence_value ln n + viewing_value (n - 1)) / benchmark income)

So at the benchmark 1% more of a stock is worth 1% of either value a year. An animal's existence
value rises as its kind grows rare, and its viewing value is the same however many there are. The
stocks are public goods, as Finnoff and Tschirhart propose at the end of "Merging economics and
ecology"; this form is ours. No price or purchase depends on them.
"""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxbio.core.model import Model
from jaxbio.core.names import Link
from jaxbio.core.state import Population
from jaxbio.economy.general.accounts import Accounts
from jaxbio.economy.general.columns import valued


def enjoyment(
    model: Model, accounts: Accounts, population: Population
) -> Float[Array, " households"] | None:
    """The factor on each household's utility, or None if no household values any stock."""
    parameters = model.parameters
    pairs = valued(parameters)
    if not pairs:
        return None
    links = [Link.parse(pair) for pair in pairs]
    species = np.array([model.index(link.food) for link in links])
    household = np.array([accounts.households.index(link.eater) for link in links])
    given = np.isin(pairs, parameters.owners("benchmark_stock"))
    usual = parameters.gather("benchmark_stock", pairs, missing=1.0)
    share = population[species] / jnp.where(given, usual, model.benchmark[species])
    worth = parameters.gather("existence_value", pairs) * jnp.log(share)
    worth += parameters.gather("viewing_value", pairs) * (share - 1)
    incomes = accounts.consumption.sum(axis=1)
    return jnp.exp(jnp.zeros(len(incomes)).at[household].add(worth) / incomes)
