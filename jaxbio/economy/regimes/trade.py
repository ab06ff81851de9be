"""Countries that divide their labour between fishing and watching the fish's predator (Go 2018).

A country with labour `L` puts `L_h` of it to fishing. It catches `q F L_h` of its fish `F`, sells
`b W (L - L_h)` of trips to see its whales `W`, and spends a share `e` of its income on fish. At
rest under a fishing mortality `x = q L_h`, `F = (r - x) / d` and `W = t F`, where `t` is the
whales that a fish supports and `d = r / K + t predation`.
"""

from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, PyTree

from jaxbio.core.errors import NumericalError
from jaxbio.core.model import Model
from jaxbio.core.requests import check_model
from jaxbio.core.roots import fixed_point
from jaxbio.core.rule import Controls, Rule, Survey
from jaxbio.core.state import Population
from jaxbio.core.tracing import compiled_in_haste, is_concrete
from jaxbio.display.notebook import Tabulated
from jaxbio.economy.regimes.countries import ByCountry, Countries
from jaxbio.economy.regimes.fishery import collapsed

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class TwoSectorState(eqx.Module, Tabulated):
    """A steady state of the two-sector economies. Each country is named by its fish."""

    DIMENSIONS: ClassVar = ("species",)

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


def autarky(model: Model, *, throw: bool = True) -> TwoSectorState:
    """Open access in each country, without trade.

    Args:
        model: A model of countries, such as `whale-trade`.
        throw: Whether finding no such state raises `NumericalError`, or gives NaN.
    """
    return _solved(model, "open-access", throw)


def quota(model: Model, *, throw: bool = True) -> TwoSectorState:
    """The steady catch with the highest utility in each country, without trade.

    Args:
        model: A model of countries, such as `whale-trade`.
        throw: Whether finding no such state raises `NumericalError`, or gives NaN.
    """
    return _solved(model, "quota", throw)


def free_trade(model: Model, *, throw: bool = True) -> TwoSectorState:
    """Open access in two countries that trade. The one that exports fish may lose its stocks.

    Args:
        model: A model of countries, such as `whale-trade`.
        throw: Whether finding no such state raises `NumericalError`, or gives NaN.
    """
    return _solved(model, "trade", throw)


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


class CountryAccounts(NamedTuple):
    """What each country has, makes and enjoys at rest. Fish are in population units."""

    fish: ByCountry
    whales: ByCountry
    catch: ByCountry
    fishing_labour: ByCountry
    watching: ByCountry
    price: ByCountry
    utility: ByCountry

    @classmethod
    def of(
        cls, c: Countries, fish: ByCountry, labour: ByCountry, watching: ByCountry, price: ByCountry
    ) -> Self:
        catch = c.catchability * fish * labour
        share = c.budget_share
        income = price * c.landed * catch + watching
        utility = income * (share / price) ** share * (1 - share) ** (1 - share)
        utility = jnp.where(catch < 0, jnp.nan, utility)
        return cls(fish, c.support * fish, catch, labour, watching, price, utility)

    def as_state(
        self, model: Model, c: Countries, name: str, converged: Bool[Array, ""]
    ) -> TwoSectorState:
        """These accounts, with the stocks and catches in the model's order of species."""
        order = np.argsort([model.index(one) for one in c.fish + c.whales])
        catch = jnp.concatenate([self.catch * c.fish_weight, jnp.zeros_like(self.catch)])
        return TwoSectorState(
            name=name,
            countries=c.fish,
            model=model,
            population=jnp.concatenate([self.fish, self.whales])[order],
            catch=catch[order],
            fishing_labour=self.fishing_labour,
            watching=self.watching,
            price=self.price,
            utility=self.utility,
            converged=converged,
        )


def _solved(model: Model, name: str, throw: bool) -> TwoSectorState:
    check_model(model)
    countries = Countries.of(model, trading=name == "trade")
    accounts, converged = _steady(countries, name)
    result = accounts.as_state(model, countries, name, converged)
    if throw and is_concrete(converged) and not converged:
        raise NumericalError(
            "The world market does not settle: the exporter's stocks are on the edge of collapse.",
            partial=result,
        )
    return result


@compiled_in_haste
def _steady(c: Countries, name: str) -> tuple[CountryAccounts, Bool[Array, ""]]:
    solved = jnp.array(True)
    price = c.autarky_price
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
        landings = c.landed * c.catchability * fish * labour
        price = c.budget_share / (1 - c.budget_share) * watching / landings
    elif name == "trade":
        price = c.world_price(fish, whales)
    accounts = CountryAccounts.of(c, fish, labour, watching, price)
    return jax.tree.map(lambda value: jnp.where(solved, value, jnp.nan), accounts), solved


def _best_mortality(c: Countries) -> ByCountry:
    """The smaller root of `d log(utility) / dx = 0`, which is a quadratic."""
    open_access = c.budget_share * c.most_mortality
    middle = c.most_mortality + c.growth_rate + open_access
    product = open_access * c.growth_rate
    return 2 * product / (middle + jnp.sqrt(middle**2 - 8 * product))
