"""Ages in a GEEM. Such a species is still one trader, and the web is its stock-recruit curve.

    trader       the stock's biomass, less any catch that is taken before feeding
    recruits     R0 (S / S0) g           g = 1 + birth_response (phi - 1)
    mortality    M + ln((1 - q0) / (1 - q)) + F s

`phi` is the energy left for growth and breeding, `R + V`, over its value at rest, and `q` the share
of the trader's weight that predators take. This is our own design, and in none of the papers.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxbio.ages.columns import age_columns, ages_in
from jaxbio.ages.outputs import put
from jaxbio.ages.stock import Surroundings
from jaxbio.core import fastmath
from jaxbio.core.cohorts import Scalar
from jaxbio.core.columns import NON_NEGATIVE, POSITIVE, Column
from jaxbio.core.errors import Problems
from jaxbio.core.parameters import Parameters
from jaxbio.core.rule import Controls
from jaxbio.core.state import Population, State
from jaxbio.core.tracing import compiled_in_haste, is_concrete
from jaxbio.core.web import Web
from jaxbio.geem.arithmetic import over, times
from jaxbio.geem.growth import UPDATES, Budget
from jaxbio.geem.layout import General
from jaxbio.geem.year import feed

if TYPE_CHECKING:
    from jaxbio.geem.model import Geem

_AT_REST = ("rest_surplus", "rest_predation_mortality")
_FEWEST_BIRTHS = 0.1
_MOST_EATEN = 0.99


def parameter_columns(web: Web) -> tuple[Column, ...]:
    """None at all, for a web without ages."""
    species = tuple(ages_in(web))
    # fmt: off
    own = (
        Column("birth_response", species, NON_NEGATIVE, 1.0, "",
               "how far births follow net energy: 1 is in proportion, as without ages"),
        Column("rest_surplus", species, POSITIVE, None, "kcal per unit and year", "R + V at rest"),
        Column("rest_predation_mortality", species, NON_NEGATIVE, None, "per year",
               "the part of natural mortality that the web's own predators cause at rest"),
    )
    # fmt: on
    return (*age_columns(web), *own) if species else ()


def derived(web: Web) -> list[str]:
    return [f"{name}.{kind}" for name in ages_in(web) for kind in _AT_REST]


def calibrated(web: Web, parameters: Parameters) -> Parameters:
    """A calibrated web's `parameters`, with what keeps its ages at rest at the benchmark."""
    species = tuple(ages_in(web))
    if not species:
        return parameters
    for kind, values in zip(_AT_REST, _at_rest(web, parameters), strict=True):
        parameters = parameters.put(kind, species, values)
    check_mortality(web, parameters)
    return parameters


def check_mortality(web: Web, parameters: Parameters) -> None:
    """Refuse a natural mortality that is below the web's own predation, which is part of it."""
    problems = Problems()
    for name in ages_in(web):
        mortality = parameters.get(f"{name}.natural_mortality")
        predation = parameters.get(f"{name}.rest_predation_mortality")
        if is_concrete((mortality, predation)) and np.asarray(mortality).min() <= float(predation):
            youngest = int(np.asarray(mortality).argmin())
            problems.add(
                f"{name}@{youngest + 1}.natural_mortality is {np.asarray(mortality)[youngest]:g}, "
                f"but the web's predators alone kill {float(predation):.3g} a year. Raise it above "
                f"that, or lower what they take of {name}."
            )
    problems.raise_any()


def traders(model: "Geem", state: State, controls: Controls, left: Population) -> Population:
    """`left`, with each stock that has ages less the catch that its selectivity allows."""
    for stock in model.stocks:
        numbers = state.memory[stock.species].numbers
        opening = stock.population(numbers)
        catch = stock.expected_catch(numbers, controls) / stock.get("tonnes")
        left = put(left, stock.index, jnp.maximum(opening - catch, (1 - _MOST_EATEN) * opening))
    return left


def surroundings(model: "Geem", budget: Budget) -> dict[str, Surroundings]:
    """What the year's markets do to the births and deaths of each stock that has ages."""
    found = {}
    for stock in model.stocks:
        surplus, predation = _surplus_and_predation(budget, stock.index)
        births = 1 + stock.get("birth_response") * (surplus / stock.get("rest_surplus") - 1)
        extra = predation - stock.get("rest_predation_mortality")
        found[stock.species] = Surroundings(_in_proportion(_kept_positive(births)), extra)
    return found


def _in_proportion(births: Scalar) -> Callable[[Scalar], Scalar]:
    return lambda spawners: births * spawners


def _kept_positive(births: Scalar) -> Scalar:
    """Itself down to `_FEWEST_BIRTHS`. Below, a tail that joins with the same two derivatives."""
    below = jnp.minimum(births / _FEWEST_BIRTHS - 1, 0.0)
    return jnp.where(below < 0, _FEWEST_BIRTHS / (1 - below + below**2), births)


def _surplus_and_predation(budget: Budget, index: int) -> tuple[Scalar, Scalar]:
    """A species' `R + V`, and the instantaneous mortality from what its predators really take."""
    energy = budget.energy
    layout = energy.layout
    taken = [times(layout.of_eater(budget.population, k), budget.trades.x[k]) for k in energy.links]
    standing = list(map(times, budget.population, energy.of("weight"), energy.of("turnover")))
    eaten = [over(layout.over_predators(taken, s), standing[s]) for s in energy.species]
    surplus, share = (_of_species(values, index) for values in (budget.spare, eaten))
    if not UPDATES[energy.parameters.get("update")].needs_weight:  # the share is a rate already
        return surplus, share
    return surplus, -fastmath.log(1 - jnp.minimum(share, _MOST_EATEN))


def _of_species(groups: list, index: int) -> Scalar:
    """One species' value, whether each has a group of its own or all share one."""
    value = jnp.asarray(groups[index] if len(groups) > 1 else groups[0], float)
    return value[index] if value.ndim else value


@compiled_in_haste
def _at_rest(web: Web, parameters: Parameters) -> Float[Array, "2 stocks"]:
    budget, _ = feed(General(web), parameters, parameters["benchmark"])
    values = [_surplus_and_predation(budget, web.index[name]) for name in ages_in(web)]
    return jnp.array(values).T
