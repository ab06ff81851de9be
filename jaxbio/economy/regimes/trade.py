"""Countries that divide their labour between fishing and watching the fish's predator (Go 2018).

A country with labour `L` puts `L_h` of it to fishing. It catches `q F L_h` of its fish `F`, sells
`b W (L - L_h)` of trips to see its whales `W`, and spends a share `e` of its income on fish. At
rest under a fishing mortality `x = q L_h`, `F = (r - x) / d` and `W = t F`, where `t` is the
whales that a fish supports and `d = r / K + t predation`.
"""

from dataclasses import replace
from typing import TYPE_CHECKING, Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, PyTree

from jaxbio.core.errors import NumericalError
from jaxbio.core.model import Model
from jaxbio.core.requests import check_model
from jaxbio.core.roots import fixed_point
from jaxbio.core.rule import Controls, Rule, Survey
from jaxbio.core.state import Population
from jaxbio.core.tracing import compiled_in_haste, is_concrete
from jaxbio.economy.regimes.countries import ByCountry, Countries
from jaxbio.economy.regimes.fishery import collapsed, is_published

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class Sectors(eqx.Module):
    """A steady state of the two-sector economies. Each country is named by its fish."""

    name: str = eqx.field(static=True)
    countries: tuple[str, ...] = eqx.field(static=True)
    model: Model
    population: Population
    catch: Population
    fishing_labour: ByCountry
    watching: ByCountry
    """The service produced."""
    price: ByCountry
    """Of fish, in units of the service."""
    utility: ByCountry
    converged: Bool[Array, ""]

    @property
    def species(self) -> tuple[str, ...]:
        return self.model.species

    @property
    def biomass(self) -> Population:
        return self.population * self.model.parameters["tonnes"]

    @property
    def collapsed(self) -> tuple[str, ...]:
        return collapsed(self.model, self.population)

    def to_frame(self) -> "DataFrame":
        """One row for each species."""
        import pandas as pd

        from jaxbio.economy.regimes.trade_report import stock_table

        return pd.DataFrame(stock_table(self))

    def plot(self) -> "Figure":
        """Each country's phase plane."""
        from jaxbio.economy.regimes.trade_report import plot_sectors

        return plot_sectors(self)


def autarky(model: Model, *, throw: bool = True) -> Sectors:
    """Open access in each country, without trade."""
    return _solved(model, "open-access", throw)


def quota(model: Model, *, throw: bool = True) -> Sectors:
    """The steady catch with the highest utility in each country, without trade."""
    return _solved(model, "quota", throw)


def free_trade(model: Model, *, throw: bool = True) -> Sectors:
    """Open access in two countries that trade. The one that exports fish may lose its stocks."""
    return _solved(model, "trade", throw)


REGIMES = {"open-access": autarky, "quota": quota, "trade": free_trade}


class FreeTrade(Rule):
    """The efforts that clear world markets at each year's stocks, for a path under trade."""

    countries: Countries | None = None

    def for_model(self, model: Model) -> Self:
        return replace(self, countries=Countries.of(model, trading=True))

    def advise(self, survey: Survey, memory: PyTree) -> tuple[Controls, PyTree]:
        c = self.countries
        assert c is not None, "for_model comes first"
        fish, whales = (jnp.stack([survey.biomass(n) for n in kind]) for kind in (c.fish, c.whales))
        labour = c.trading_labour(fish / c.fish_weight, whales / c.whale_weight)
        return {f"{name}.effort": labour[i] for i, name in enumerate(c.fish)}, memory


def _solved(model: Model, name: str, throw: bool) -> Sectors:
    check_model(model)
    countries = Countries.of(model, trading=name == "trade")
    weight = model.get("published_weight") if is_published(model) else None
    fish, whales, catch, labour, watching, price, utility, converged = _steady(
        countries, name, weight
    )
    order = np.argsort([model.index(one) for one in countries.fish + countries.whales])
    population = jnp.concatenate([fish, whales])[order]
    catch = jnp.concatenate([catch * countries.fish_weight, jnp.zeros_like(catch)])[order]
    result = Sectors(
        name, countries.fish, model, population, catch, labour, watching, price, utility, converged
    )
    if throw and is_concrete(converged) and not converged:
        raise NumericalError(
            "The world market does not settle: the exporter's stocks are on the edge of collapse.",
            partial=result,
        )
    return result


@compiled_in_haste
def _steady(c: Countries, name: str, weight: Float[Array, ""] | None) -> tuple[Array, ...]:
    """`weight` is given for the published formulas."""
    solved = jnp.array(True)
    price = c.autarky_price
    if weight is not None and name != "open-access":
        fish, price = _printed_quota(c) if name == "quota" else _printed_trade(c, weight)
        mortality = c.growth_rate - c.crowding * fish
        labour = mortality / c.catchability
        watching = price * fish * (c.most_mortality - mortality)
        return _accounts(c, fish, labour, watching, price, solved)

    labour = c.budget_share * c.labour
    if name == "quota":
        labour = _best_mortality(c) / c.catchability
    elif name == "trade":
        labour, solved = fixed_point(
            lambda labour: c.trading_labour(*c.stocks(labour)), labour, lambda _: c.labour
        )
    fish, whales = c.stocks(labour)
    watching = c.watching * whales * (c.labour - labour)
    if name == "quota":  # what consumers would pay for one more fish
        price = c.budget_share / (1 - c.budget_share) * watching / (c.catchability * fish * labour)
    elif name == "trade":
        price = c.world_price(fish, whales)
    return _accounts(c, fish, labour, watching, price, solved)


def _accounts(
    c: Countries, fish: ByCountry, labour: ByCountry, watching: ByCountry, price: ByCountry,
    solved: Bool[Array, ""],
) -> tuple[Array, ...]:  # fmt: skip
    catch = c.catchability * fish * labour
    share = c.budget_share
    utility = (price * catch + watching) * (share / price) ** share * (1 - share) ** (1 - share)
    utility = jnp.where(catch < 0, jnp.nan, utility)
    values = (fish, c.support * fish, catch, labour, watching, price, utility)
    return *(jnp.where(solved, value, jnp.nan) for value in values), solved


def _best_mortality(c: Countries) -> ByCountry:
    """The smaller root of `d log(utility) / dx = 0`, which is a quadratic."""
    open_access = c.budget_share * c.most_mortality
    middle = c.most_mortality + c.growth_rate + open_access
    product = open_access * c.growth_rate
    return 2 * product / (middle + jnp.sqrt(middle**2 - 8 * product))


def _printed_quota(c: Countries) -> tuple[ByCountry, ByCountry]:
    """The essay's equation (2.24)."""
    p = c.autarky_price
    r = c.growth_rate
    below = c.predation * c.support * (1 - p) + r / c.capacity * (1 - p**2)
    return (c.most_mortality * p**2 + r * (1 - p**2)) / (2 * below), p


def _printed_trade(c: Countries, weight: Float[Array, ""]) -> tuple[ByCountry, ByCountry]:
    """The essay's Table 2.3."""
    support = weight * c.support[0] + (1 - weight) * c.support[1]
    world = replace(c, support=jnp.full(2, support))
    return world.stocks(c.budget_share * c.labour)[0], world.autarky_price
