"""The regimes of a model that is joined to an economy, whose markets set the prices.

Each harvesting sector is given a share of its stock, and takes it if that leaves any rent.
`optimal` chooses the shares for the households' discounted welfare, and `max-rent` for their steady
welfare. Under `open-access` the shares rise until no rent is left.
"""

import logging
from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxbio.core.errors import InputError
from jaxbio.core.model import Model
from jaxbio.core.state import Population
from jaxbio.core.tracing import compiled_in_haste, is_concrete
from jaxbio.economy.general.columns import OPEN_ACCESS
from jaxbio.economy.general.model import Economy
from jaxbio.economy.regimes.classical import OWNED, Species, fisheries, found
from jaxbio.economy.regimes.conditions import RegimeEquations, RegimeProblem
from jaxbio.economy.regimes.dynamics import MemoryVector, YearlyChange, year_at
from jaxbio.economy.regimes.fishery import bare, stripped
from jaxbio.economy.regimes.rates import BOUND, Benefit
from jaxbio.economy.regimes.result import Regime
from jaxbio.economy.regimes.searched import frozen, searched_fields
from jaxbio.economy.regimes.solve import ratio

_LOG = logging.getLogger("jaxbio")


class HouseholdWelfare(Benefit):
    economy: Economy

    def year(
        self, system: RegimeEquations, stock: Population, memory: MemoryVector, rate: Population
    ) -> tuple[YearlyChange, Float[Array, ""]]:
        population = stock * system.size
        tonnes = self.model.parameters["tonnes"]
        ecosystem, outputs = self.economy.at_quotas(population, rate * population * tonnes)
        catch = outputs["catch"] / (tonnes * system.size)
        year = year_at(ecosystem, system.scale, stock, memory, catch)
        return year, outputs["welfare"] / system.money


def is_managed(model: Model, species: Species) -> bool:
    """Whether `model` is an economy whose sectors harvest all the species that may be fished."""
    if not isinstance(model, Economy):
        return False
    harvested = set(model.harvested.values())
    if harvested and set(fisheries(model, species)) <= harvested:
        return True
    _LOG.warning("No sector harvests some of these species, so the regime leaves the economy out.")
    return False


def regime_of(economy: Economy, name: str, species: Species, throw: bool) -> Regime:
    """`open-access`, `max-rent` or `optimal`. A sector whose species is not named is closed."""
    if not is_concrete(frozen(economy)):
        raise InputError(
            "an economy's regime is found by a search that cannot be under jit or vmap: loop over "
            "the cases, or use the model's `ecosystem`."
        )
    names = fisheries(economy, species)
    planned = _planned(economy)
    ecosystem = bare(economy)
    problem = RegimeProblem.of(
        ecosystem,
        dict.fromkeys(names, OWNED),
        weights=dict.fromkeys(names, 1.0),
        discounted=name == "optimal",
    )
    benefit = HouseholdWelfare(ecosystem, problem, planned)
    fields = searched_fields(benefit, names, greedy=name == "open-access")
    if fields is None:
        return found(_missing(economy, name, names), throw)
    if name == "open-access":
        limits = dict(fields["found_limits"])
        if any(limits.get(one) != BOUND for one in names):  # fishing still pays at a cliff
            return found(_missing(economy, name, names), throw)
        fields |= {"found_limits": (), "shadow_price": np.full(len(economy.species), np.nan)}
    money = _money(planned, fields["population"], fields["catch"])
    return Regime(name, names, economy, **fields | money)


def _planned(economy: Economy) -> Economy:
    """The economy in its whole web, with sectors that take any quota that pays."""
    if economy.get("single_species"):
        _LOG.warning("A regime is found in the whole web, although single_species is on.")
    switches = {f"{sector}.conduct": OPEN_ACCESS for sector in economy.harvested}
    economy = stripped(economy)
    return economy.with_parameters(economy.parameters.set(switches))


def _missing(economy: Economy, name: str, names: tuple[str, ...]) -> Regime:
    nothing = jnp.full(len(economy.species), jnp.nan)
    by_species = ("population", "catch", "rate", "effort", "rent", "shadow_price")
    return Regime(
        name,
        names,
        economy,
        **dict.fromkeys((*by_species, "landing_fee", "effort_fee"), nothing),
        present_value=jnp.array(jnp.nan),
        jacobian=jnp.diag(nothing),
        converged=jnp.array(False),
    )


@compiled_in_haste
def _money(economy: Economy, population: Population, catch: Population) -> dict[str, Any]:
    """The fields of a `Regime` that the markets decide."""
    _, outputs = economy.at_quotas(population, catch)
    sectors = economy.accounts.sectors
    harvested = economy.harvested
    takes = jnp.array([[harvested.get(s) == n for s in sectors] for n in economy.species], float)
    revenue = outputs["market_price"][: len(sectors)] * outputs["production"]
    rent = jnp.where(jnp.abs(outputs["rent"]) < 1e-7 * revenue, 0.0, outputs["rent"])
    kept = revenue * (1 - economy.parameters["output_tax"])
    discount = economy.get("discount_rate")
    first_year = 1.0 if economy.continuous else 1 + discount
    return {
        "rent": takes @ rent,
        "present_value": ratio((takes @ rent).sum() * first_year, discount, defined=True),
        "effort": jnp.full(len(catch), jnp.nan),
        "landing_fee": ratio(takes @ rent, takes @ revenue, catch > 0),
        "effort_fee": ratio(takes @ rent, takes @ (kept - rent), catch > 0),
        "outputs": outputs,
    }
