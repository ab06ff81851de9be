"""What a year with ages reports."""

from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from jaxbio.ages.stock import AgedStock, StockYear
from jaxbio.core.cohorts import ByAge
from jaxbio.core.model import About, Model, Output, Outputs
from jaxbio.core.rule import Controls

_NUMBERS = {"t": "thousands", "kt": "millions", "kg": "animals"}


def described(about: About, stocks: Sequence[AgedStock]) -> dict[str, Output]:
    if not stocks:
        return {}
    species = tuple(stock.species for stock in stocks)
    ages = tuple(owner for stock in stocks for owner in stock.owners)
    numbers = _NUMBERS.get(about.biomass_unit, f"{about.biomass_unit} per kg")
    return {
        "spawning_biomass": Output(about.biomass_unit, species),
        "recruits": Output(numbers, species),
        "fishing_mortality": Output("per year", species),
        "numbers_at_age": Output(numbers, ages),
        "catch_at_age": Output(numbers, ages),
        "total_mortality": Output("per year", ages),
    }


def with_ages(
    model: Model,
    controls: Controls,
    lumped: Outputs,
    years: Sequence[tuple[AgedStock, ByAge, StockYear]],
) -> Outputs:
    """The `lumped` outputs, corrected and extended by each stock's opening numbers and year."""
    outputs = dict(lumped)
    fleets = model.fleets
    if fleets.at_sea(controls):
        outputs["fleet_catch"] = fleets.with_landings(controls, lumped)["fleet_catch"]
    for stock, opening, year in years:
        own = {"catch": year.catch, "requested_catch": year.requested_catch}
        if stock.species in model.priced:
            own |= _effort_and_profit(stock, year)
        if "imbalance" in outputs:
            own["imbalance"] = jnp.log(stock.population(year.closing) / stock.population(opening))
        outputs |= {name: put(outputs[name], stock.index, value) for name, value in own.items()}
        for fishery, catch in year.fleet_catch.items():
            outputs["fleet_catch"] = put(
                outputs["fleet_catch"], fleets.fisheries.index(fishery), catch
            )
    return outputs | {
        "spawning_biomass": jnp.stack([year.spawning_biomass for _, _, year in years]),
        "recruits": jnp.stack([numbers[0] for _, numbers, _ in years]),
        "fishing_mortality": jnp.stack([year.fishing_mortality for _, _, year in years]),
        "numbers_at_age": jnp.concatenate([numbers for _, numbers, _ in years]),
        "catch_at_age": jnp.concatenate([year.catch_at_age for _, _, year in years]),
        "total_mortality": jnp.concatenate([year.total_mortality for _, _, year in years]),
    }


def put(values: Float[Array, " n"], index: int, value: ArrayLike) -> Float[Array, " n"]:
    """`values.at[index].set(value)`, without the scatter, which is slow in a batch."""
    return jnp.where(np.arange(len(values)) == index, value, values)


def _effort_and_profit(stock: AgedStock, year: StockYear) -> dict[str, Array]:
    """As if the species' own fleet took the whole catch: `Fleets` gives it its share of them."""
    effort = year.own_mortality / stock.get("catchability")
    if year.fleet_catch:
        own_catch = year.catch - sum(year.fleet_catch.values())
        effort = effort * year.catch / jnp.where(own_catch > 0, own_catch, 1.0)
    profit = stock.get("price") * year.catch - stock.get("effort_cost") * effort
    return {"effort": effort, "profit": profit}
