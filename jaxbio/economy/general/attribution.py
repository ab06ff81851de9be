"""A year's welfare twice more, each with the derivative of one way in which stocks reach it."""

from typing import TYPE_CHECKING

import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxbio.core.model import Outputs
from jaxbio.core.state import Population
from jaxbio.economy.general import results
from jaxbio.economy.general.equilibrium import Allocation, Markets, Unknowns
from jaxbio.economy.general.wildlife import enjoyment

if TYPE_CHECKING:
    from jaxbio.economy.general.model import Economy

OTHER_SECTORS = "welfare_through_other_sectors"
EXISTENCE = "welfare_through_existence"


def attributed(
    economy: "Economy",
    markets: Markets,
    root: Unknowns,
    allocation: Allocation,
    population: Population,
) -> Outputs:
    """Through the sectors that use a stock without catching it, and through utility itself."""
    accounts = economy.accounts
    resources = markets.sectors.resources
    held = lax.stop_gradient
    fixed = held(economy.parameters)
    harvests = np.isin(accounts.sectors, list(economy.harvested))
    stock = jnp.where(harvests, held(resources.stock), resources.stock)
    moved = Markets(accounts, fixed, held(resources)._replace(stock=stock)).at_root(root)
    enjoyed = enjoyment(economy.with_parameters(fixed), accounts, population)
    return {
        OTHER_SECTORS: results.welfare(fixed, moved, held(enjoyed)).utility.sum(),
        EXISTENCE: results.welfare(fixed, held(allocation), enjoyed).utility.sum(),
    }
