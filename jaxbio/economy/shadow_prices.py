"""`jaxbio.shadow_prices`: what one more unit of each stock is worth."""

import logging
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxbio.core.errors import InputError, NumericalError
from jaxbio.core.limits import MAX_YEARS, check_count
from jaxbio.core.loop import Position
from jaxbio.core.model import Model, Outputs
from jaxbio.core.noise import checked_seed
from jaxbio.core.origin import Origin
from jaxbio.core.requests import (
    Start,
    catch_series,
    check_covered,
    checked_start,
    first_year_of,
    forcing_series,
    prepared,
)
from jaxbio.core.rule import Rule
from jaxbio.core.series import Series
from jaxbio.core.state import Population
from jaxbio.core.status import Status
from jaxbio.core.tracing import compiled_in_haste, is_concrete
from jaxbio.core.trajectory import trajectory
from jaxbio.display.notebook import Tabulated
from jaxbio.economy.general.attribution import EXISTENCE, OTHER_SECTORS
from jaxbio.economy.general.model import Economy
from jaxbio.simulation.simulate import read_start, simulate
from jaxbio.tables.series import read_forcing

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

YEARS = 100

_PROFITS = ("profit", "fleet_profit")
_SHORTEST_HALF = 25  # years: over fewer, an effect may grow only because it is slow to arrive
_UNSETTLED = 0.05  # of a price: the most that the last fifth of its years may move it


class ShadowPrices(eqx.Module, Tabulated):
    """The present value of one more population unit of each species, in the model's money."""

    DIMENSIONS: ClassVar = ("species",)

    model: Model
    population: Population
    """The opening stocks that are valued."""
    yearly: Float[Array, "years parts species"]
    """Each year's discounted share of `fishery`, `other_sectors` and `existence`."""

    @property
    def species(self) -> tuple[str, ...]:
        return self.model.species

    @property
    def total(self) -> Population:
        return self.yearly.sum(axis=(0, 1))

    @property
    def fishery(self) -> Population:
        """What comes through the sectors that catch a stock, and through the rule."""
        return self.yearly[:, 0].sum(axis=0)

    @property
    def other_sectors(self) -> Population:
        """What comes through the sectors that use a stock without catching it."""
        return self.yearly[:, 1].sum(axis=0)

    @property
    def existence(self) -> Population:
        """What comes through the households' existence and viewing values."""
        return self.yearly[:, 2].sum(axis=0)

    @property
    def unsettled(self) -> tuple[str, ...]:
        """The species whose price the last fifth of the years still moves by over 5%."""
        effects = np.abs(np.asarray(self.yearly)).sum(axis=1)
        late = effects[len(effects) * 4 // 5 :].sum(axis=0) > _UNSETTLED * effects.sum(axis=0)
        return tuple(name for name, moving in zip(self.species, late, strict=True) if moving)

    def to_frame(self) -> "DataFrame":
        """One row for each species, with the total for a unit of biomass and for 1% too."""
        import pandas as pd

        from jaxbio.economy.shadow_report import price_table

        return pd.DataFrame(price_table(self))

    def plot(self) -> "Figure":
        """The value of 1% more of each stock, by where it arises."""
        from jaxbio.economy.shadow_plots import plot_prices

        return plot_prices(self)


def shadow_prices(
    model: Any,
    years: int | None = None,
    *,
    rule: Rule | None = None,
    start: Start = None,
    catch: Any = None,
    forcing: Any = None,
    seed: Any = None,
) -> ShadowPrices:
    """What one more unit of each opening stock adds to the present value of welfare.

    It is the exact derivative of a run, so it counts every effect through the web, the markets and
    the rule. Years are discounted at the model's `discount_rate`, and the first counts whole.

    Args:
        model: A model that `scenario` has joined to an economy. Without one, welfare is the profit
            of the model's priced fisheries. A fit's stocks are valued where it ends.
        years: How many years are counted: by default 100, or those of `catch`.
        rule: As for `simulate`.
        start: As for `simulate`. These are the stocks that are valued.
        catch: As for `simulate`.
        forcing: As for `simulate`.
        seed: Values the stocks along one random history, and not the one without noise. It is
            a whole number or a JAX key.

    Raises:
        InputError: For bad input, before anything is compiled.
        NumericalError: If the run fails, or is so chaotic that its derivative has no limit.
    """
    model, start, catch = read_start(model, start, catch)
    fished = rule is not None or catch is not None or forcing is not None
    rule = prepared(model, rule)
    if not isinstance(model, Economy):
        _check_priced(model, fished=fished)
    first_year = first_year_of(model, start, catch)
    catches = catch_series(model, catch, first_year)
    forced = forcing_series(model, read_forcing(forcing, model), first_year)
    if years is None:
        years = int(catches.first_year) + len(catches) - int(first_year) if catch else YEARS
    years = check_count("years", years, MAX_YEARS)
    check_covered(catches, first_year, years)
    series = tuple(one for one in (catches, forced) if one.values)
    seed = None if seed is None else checked_seed(seed)
    if isinstance(start, Origin):
        series = (*start.history.forcing, *series)
        begun = simulate(model, 0, rule=rule, start=start, seed=seed)
        model = begun.model
        start = begun.final
    population, yearly, status = _differentiated(
        model,
        rule,
        checked_start(model, start),
        first_year,
        years,
        series,
        None if seed is None else jnp.asarray(seed, jnp.int64),
    )
    prices = ShadowPrices(model, population, yearly)
    if is_concrete(yearly):
        _judge(prices, status)
    return prices


def _check_priced(model: Model, *, fished: bool) -> None:
    name = model.about.name
    join = "join an economy, as in jaxbio.scenario(model).shadow_prices()"
    if not model.parameters.owners("price"):
        raise InputError(f"nothing in {name} has a value: {join}, or give a fishery a price.")
    if not fished:
        raise InputError(f"unfished, {name} earns nothing: give a rule or a catch, or {join}.")


def _judge(prices: ShadowPrices, status: Status) -> None:
    if not status.ok:
        raise NumericalError(f"The stocks cannot be valued. {status.explain()}")
    if not np.isfinite(prices.yearly).all():
        raise NumericalError("The stocks cannot be valued: this run has no finite derivative.")
    effects = np.abs(np.asarray(prices.yearly)).sum(axis=1) @ np.asarray(prices.population)
    half = len(effects) // 2
    if half >= _SHORTEST_HALF and effects[-half:].sum() > effects[:half].sum():
        raise NumericalError(
            f"The stocks cannot be valued over {len(effects)} years: the effect of one more unit "
            "grows faster than it is discounted, as in a chaotic run. Count fewer years.",
            partial=prices,
        )
    if prices.unsettled:
        logging.getLogger("jaxbio").warning(
            "The shadow prices of %s depend on the %d years that are counted: the last of those "
            "still move them.",
            ", ".join(prices.unsettled),
            len(prices.yearly),
        )


@compiled_in_haste
def _differentiated(
    model: Model,
    rule: Rule,
    start: Position | dict[str, Any],
    first_year: Array,
    years: int,
    series: tuple[Series, ...],
    seed: Array | None,
) -> tuple[Population, Float[Array, "years parts species"], Status]:
    model = model.compact()
    model = replace(model, attributes=True) if isinstance(model, Economy) else model
    factors = (1 + model.get("discount_rate")) ** -jnp.arange(years, dtype=float)

    def discounted(more: Population) -> tuple[Array, tuple[Population, Status]]:
        _, population, outputs, final = trajectory(
            model, rule, _raised(model, start, more), first_year, years, series, seed
        )
        return factors[:, None] * _parts(outputs), (population[0], final.status)

    yearly, (opening, status) = jax.jacfwd(discounted, has_aux=True)(jnp.zeros(len(model.species)))
    return opening, yearly, status


def _raised(
    model: Model, start: Position | dict[str, Any], more: Population
) -> Position | dict[str, Any]:
    if isinstance(start, Position):
        return replace(start, state=model.with_population(start.state, start.population + more))
    own = model.initial_state().population
    return {name: start.get(name, own[i]) + more[i] for i, name in enumerate(model.species)}


def _parts(outputs: Outputs) -> Float[Array, "years parts"]:
    """Three series whose derivatives are the parts of the derivative of welfare."""
    if EXISTENCE in outputs:
        others = outputs[OTHER_SECTORS]
        existence = outputs[EXISTENCE]
        return jnp.stack([outputs["welfare"] - others - existence, others, existence], axis=1)
    profits = [outputs[name] for name in _PROFITS if name in outputs]
    if not profits:
        raise InputError("give a fished species a price, a catchability and an effort_cost.")
    return jnp.pad(jnp.hstack(profits).sum(axis=1, keepdims=True), ((0, 0), (0, 2)))
