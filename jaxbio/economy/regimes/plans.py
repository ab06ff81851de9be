"""Plans of one constant effort from the model's start: the richest, and one that saves a stock."""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float

from jaxbio.core.columns import POSITIVE
from jaxbio.core.errors import InputError, NumericalError
from jaxbio.core.limits import MAX_YEARS, check_count
from jaxbio.core.loop import Inputs, Position, advance, begin
from jaxbio.core.model import Model
from jaxbio.core.requests import check_model
from jaxbio.core.roots import newton
from jaxbio.core.rule import NoFishing
from jaxbio.core.tracing import as_float, compiled_in_haste, is_concrete

Scalar = Float[Array, ""]

HORIZON = 281
"""The years that a present value counts: at 5%, the rest are worth a millionth of the whole."""

_MORTALITIES = np.append(0.0, np.geomspace(1e-3, 4, 63))  # the efforts to search, times q


class Plan(eqx.Module):
    """A constant effort, and what it brings."""

    effort: Scalar
    present_value: Scalar
    population: Float[Array, "years+1 species"]
    """Opening stocks, from the model's start."""
    converged: Bool[Array, ""]


class Recovery(Plan):
    """The richest plan that meets a target or, if none does, the plan that comes closest."""

    reached: Scalar
    """The protected population at the deadline."""
    feasible: Bool[Array, ""]


def best_effort(model: Model, species: str | None = None, *, years: int = HORIZON) -> Plan:
    """The constant effort with the largest present value of profit, from the model's start.

    Args:
        model: Any model with prices. Profit is discounted at its `discount_rate`.
        species: The one that is fished, if the model has prices for several.
        years: How many years of profit are counted.
    """
    years = check_count("years", years, MAX_YEARS)
    return _checked(_best_effort(model, planned_fishery(model, species), years))


def recovery(
    model: Model, protected: str, target: Any, year: int, species: str | None = None
) -> Recovery:
    """The richest constant effort that leaves `target` of a protected species in `year`.

    The fall in `present_value` from one target to the next is the price of one more animal.

    Args:
        model: Any model with prices.
        protected: The species to save.
        target: Its stock at the start of `year`, in population units.
        year: The deadline, on the model's calendar.
        species: The one that is fished, if the model has prices for several.
    """
    species = planned_fishery(model, species)
    first = model.about.first_year
    index = model.index(protected)
    wait = check_count("year", year, first + MAX_YEARS, least=first + 1) - first
    target = as_float(target)
    if is_concrete(target):
        POSITIVE.check("target", float(target))
    richest = best_effort(model, species)
    return _checked(_recovery(model, species, index, target, wait, richest))


def planned_fishery(model: Model, species: str | None) -> str:
    """The one priced species whose effort a plan sets."""
    check_model(model)
    if species is not None:
        model.index(species)
    choices = [name for name in model.priced if species in (None, name)]
    if len(choices) != 1:
        raise InputError(
            "a plan needs one species with a price, a catchability and an effort_cost: "
            + (f"name one of {', '.join(model.priced)}." if model.priced else "set them.")
        )
    return choices[0]


def _checked(plan: Any) -> Any:
    if is_concrete(plan.converged) and not plan.converged:
        raise NumericalError(
            "No constant effort is best: the runs fail, or the most effort pays most.", plan
        )
    return plan


def run_at_effort(model: Model, species: str, effort: Scalar, years: int) -> tuple[Array, Array]:
    """The opening stocks, and each year's discounted profit. A failed run is NaN."""
    inputs = Inputs({f"{species}.effort": effort})

    def year(position: Position, _: None) -> tuple[Position, tuple[Array, Array]]:
        after, outputs = advance(model, NoFishing(), position, inputs)
        return after, (position.population, outputs["profit"].sum())

    last, kept = lax.scan(year, begin(model, NoFishing()), length=years + 1)
    population, profit = jax.tree.map(lambda x: jnp.where(last.status.ok, x, jnp.nan), kept)
    discounts = (1 + model.get("discount_rate")) ** -jnp.arange(years, dtype=float)
    return population, profit[:years] * discounts


def _searched(function: Callable[[Scalar], Scalar]) -> Float[Array, " mortalities"]:
    values = lax.stop_gradient(jax.vmap(function)(jnp.asarray(_MORTALITIES)))
    return jnp.where(jnp.isnan(values), -jnp.inf, values)


@compiled_in_haste
def _best_effort(model: Model, species: str, years: int) -> Plan:
    catchability = model.get(f"{species}.catchability")

    def value(mortality: Scalar) -> Scalar:
        return run_at_effort(model, species, mortality / catchability, years)[1].sum()

    values = _searched(value)
    best = jnp.argmax(values)
    pays = values.max() > 0
    guess = jnp.take(_MORTALITIES, best)[None]
    scale = jnp.where(pays, values.max(), 1.0)
    root, solved = newton(
        lambda x: jnp.where(pays, jax.jacfwd(value)(x[0]) / scale, x), guess, max_move=0.1
    )
    effort = root[0] / catchability
    population, profit = run_at_effort(model, species, effort, years)
    return Plan(
        effort, profit.sum(), population, solved & (profit.sum() >= values.max() * 0.999999)
    )


@compiled_in_haste
def _recovery(
    model: Model, species: str, protected: int, target: Scalar, wait: int, richest: Plan
) -> Recovery:
    catchability = model.get(f"{species}.catchability")

    def surplus(mortality: Scalar) -> Scalar:
        return (
            run_at_effort(model, species, mortality / catchability, wait)[0][-1, protected] / target
            - 1
        )

    # Of the efforts that meet the target, take the one nearest to the richest.
    surpluses = _searched(surplus)
    wanted = richest.effort * catchability
    feasible = surpluses.max() >= 0
    nearest = jnp.argmin(jnp.where(surpluses >= 0, jnp.abs(_MORTALITIES - wanted), jnp.inf))
    guess = jnp.take(_MORTALITIES, jnp.where(feasible, nearest, jnp.argmax(surpluses)))
    met = surplus(wanted) >= 0
    settled = jnp.where(met, wanted, guess)
    root, solved = newton(
        lambda x: jnp.where(feasible & ~met, surplus(x[0]), x - settled), guess[None], max_move=0.1
    )
    effort = root[0] / catchability
    population, profit = run_at_effort(model, species, effort, max(wait, HORIZON))
    reached = population[wait, protected]
    converged = solved & richest.converged
    return Recovery(effort, profit.sum(), population, converged, reached, feasible=feasible | met)
