"""The most rapid approach: take a stock to one level as fast as possible, and keep it there."""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from jaxbio.core.columns import POSITIVE
from jaxbio.core.errors import InputError, NumericalError
from jaxbio.core.limits import MAX_YEARS, check_count
from jaxbio.core.loop import Inputs, Position, advance, begin
from jaxbio.core.model import Model
from jaxbio.core.roots import fixed_point
from jaxbio.core.rule import NoFishing
from jaxbio.core.tracing import as_float, compiled
from jaxbio.economy.regimes.plans import HORIZON, Scalar, planned_fishery

_LEVELS = 33
_NARROWINGS = 7  # each to a sixteenth


class Approach(eqx.Module):
    """The best level at which to hold a stock, and the path that it gives."""

    level: Scalar
    """In population units. Below it nothing is caught, and above it as much as may be."""
    present_value: Scalar
    population: Float[Array, "years+1 species"]
    catch: Float[Array, " years"]
    effort: Float[Array, " years"]
    feasible: bool = eqx.field(static=True, default=True)
    """Whether the target is met. If no level meets it, this is the one that comes closest."""


def most_rapid_approach(
    model: Model,
    protected: str | None = None,
    target: float | None = None,
    year: int | None = None,
    species: str | None = None,
    *,
    max_effort: float | None = None,
) -> Approach:
    """The most rapid approach with the largest present value of profit, from the model's start.

    With a target it is Go's (2018) problem (3.21): unlike in `recovery`, the protected species must
    stay at or above the target in every year from the deadline on. The level is found by a search,
    so the result has no derivatives.

    Args:
        model: Any model with prices. Profit is discounted at its `discount_rate`.
        protected: A species to save. Give `target` and `year` with it.
        target: Its least stock, in population units.
        year: The deadline, on the model's calendar.
        species: The one that is fished, if the model has prices for several.
        max_effort: The most effort in a year. Without it, only `max_take` limits the catch.
    """
    species = planned_fishery(model, species)
    guard = _Guard.of(model, protected, target, year)
    if max_effort is not None:
        POSITIVE.check("max_effort", float(max_effort))
    most = as_float(np.inf if max_effort is None else max_effort)

    def plans(levels: np.ndarray) -> Approach:
        found = _approaches(model, species, as_float(levels), most, guard.years)
        return jax.tree.map(np.asarray, found)

    unfished = plans(np.full(_LEVELS, np.inf)).population[0, :, model.index(species)]
    levels = np.linspace(0, unfished.max(), _LEVELS)
    for _ in range(_NARROWINGS):
        best = guard.best(plans(levels))
        levels = np.linspace(levels[max(best - 1, 0)], levels[min(best + 1, _LEVELS - 1)], _LEVELS)
    tried = plans(levels)
    best = guard.best(tried)
    if not np.isfinite(tried.present_value[best]):
        raise NumericalError("No level is best: the model's runs fail.")
    feasible = bool(guard.surplus(tried)[best] >= 0)
    fields = (tried.level, tried.present_value, tried.population, tried.catch, tried.effort)
    return Approach(*(jnp.asarray(values[best]) for values in fields), feasible=feasible)


class _Guard(eqx.Module):
    """The stock at `place` must not be below `target` after `wait` years."""

    place: int = 0
    target: float = 0.0
    wait: int = 0

    @classmethod
    def of(cls, model: Model, protected: str | None, target: Any, year: int | None) -> "_Guard":
        if protected is None and target is None and year is None:
            return cls()
        if protected is None or target is None or year is None:
            raise InputError("give `protected`, `target` and `year` together, or none of them.")
        first = model.about.first_year
        POSITIVE.check("target", float(target))
        wait = check_count("year", year, first + MAX_YEARS, least=first + 1) - first
        return cls(model.index(protected), float(target), wait)

    @property
    def years(self) -> int:
        return max(self.wait, HORIZON)

    def surplus(self, plans: Approach) -> np.ndarray:
        return np.asarray(plans.population)[:, self.wait :, self.place].min(axis=1) - self.target

    def best(self, plans: Approach) -> int:
        surplus = np.nan_to_num(self.surplus(plans), nan=-np.inf)
        values = np.where(surplus >= 0, plans.present_value, -np.inf)
        return int(np.argmax(values if surplus.max() >= 0 else surplus))


@compiled
def _approaches(
    model: Model, species: str, levels: Float[Array, " levels"], most_effort: Scalar, years: int
) -> Approach:
    index = model.index(species)
    tonnes = model.parameters["tonnes"][index]
    rule = NoFishing()

    def fished(position: Position, control: str, amount: Scalar) -> tuple[Position, Any]:
        return advance(model, rule, position, Inputs({f"{species}.{control}": amount}))

    def plan(level: Scalar) -> Approach:
        def year(position: Position, _year: None) -> tuple[Position, tuple[Array, ...]]:
            _, hardest = fished(position, "effort", jnp.minimum(most_effort, 1e100))
            most = hardest["catch"][index]

            def corrected(catch: Scalar) -> Scalar:
                excess = fished(position, "catch", catch)[0].population[index] - level
                return jnp.clip(catch + excess * tonnes, 0.0, most)

            catch, solved = fixed_point(corrected, jnp.zeros(()), lambda _: 1e3 * most)
            after, outputs = fished(position, "catch", catch)
            profit = jnp.where(solved & after.status.ok, outputs["profit"].sum(), jnp.nan)
            return after, (after.population, catch, outputs["effort"][index], profit)

        first = begin(model, rule)
        _, (population, catch, effort, profit) = lax.scan(year, first, length=years)
        value = profit @ (1 + model.get("discount_rate")) ** -jnp.arange(years, dtype=float)
        population = jnp.concatenate([first.population[None], population])
        return Approach(
            level, value, jnp.where(jnp.isnan(value), jnp.nan, population), catch, effort
        )

    return jax.vmap(plan)(levels)
