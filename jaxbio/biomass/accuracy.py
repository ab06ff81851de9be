"""The error that the Runge-Kutta steps leave in a run, found by replaying it with shorter ones.

A replay fishes each year at the constant mortality that gives the run's catch. Whatever else moved
the run, such as noise or forcing, is the factor by which it differs from that replay's own years,
and is applied to the finer replays too. So their difference is the steps' error alone, compounded
as the model compounds it. It is made only for a finished run, so a batch pays nothing for it.
"""

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, ArrayLike, Float

from jaxbio.biomass.columns import STEPS
from jaxbio.biomass.year import Fishing, runge_kutta
from jaxbio.core.model import COLLAPSED, About
from jaxbio.core.state import Population
from jaxbio.core.tracing import compiled

if TYPE_CHECKING:
    from jaxbio.biomass.model import Biomass

ByYear = Float[np.ndarray, "years species"]

TOLERANCE = 1e-3
"""The relative error above which a run is reported. A collapsed stock's is relative to the level
of a collapse."""

_MARGIN = 0.75  # of the tolerance, since the error is itself an estimate
_BLOCK = 64  # years replayed at a time, so that runs of any length share compiled code
_MOST_STEPS = int(STEPS[-1])


class _Years(NamedTuple):
    """What a replay is given for each year."""

    opening: ByYear  # NaN to go on from the year before
    mortality: ByYear
    shock: ByYear


def step_cautions(model: "Biomass", population: ArrayLike, catch: ArrayLike) -> tuple[str, ...]:
    """A warning that names the `steps` to use, if a run's error is above `TOLERANCE`.

    Args:
        model: A model in continuous time.
        population: The run's opening stocks, and then its last closing ones.
        catch: Its yearly catches, as biomass.
    """
    population = np.asarray(population)
    years = min(np.isfinite(population).all(axis=1).sum(), len(population) - 1)
    if not years:
        return ()
    steps = int(model.get("steps"))
    opening = population[:years]
    closing = population[1 : years + 1]
    caught = np.asarray(catch)[:years] / np.asarray(model.parameters["tonnes"])
    mortality = np.nan_to_num(caught / _logarithmic_mean(opening, closing))
    bare = replace(model, rules={}, about=About())
    expected = _replay(bare, _Years(opening, mortality, np.ones_like(opening)), splits=1)
    going_on = np.where(np.arange(years)[:, None] == 0, opening, np.nan)
    history = _Years(going_on, mortality, np.nan_to_num(closing / expected, nan=1.0))
    floor = COLLAPSED * np.asarray(model.benchmark)

    def error(coarse: ByYear, fine: ByYear) -> float:
        gaps = np.abs(coarse - fine) / np.maximum(fine, floor)
        return float(np.nan_to_num(gaps, nan=np.inf).max())

    run = np.where(np.isnan(closing), expected, closing)  # so only the steps' own failure counts
    coarse = run
    enough = steps
    fine = _replay(bare, history, splits=2)
    while error(coarse, fine) > _MARGIN * TOLERANCE and enough < _MOST_STEPS:
        enough *= 2
        coarse = fine
        fine = _replay(bare, history, splits=2 * enough // steps)
    settled = error(coarse, fine) <= _MARGIN * TOLERANCE
    if settled and enough == steps:
        return ()
    return (_warning(steps, error(run, fine), enough if settled else None),)


def _warning(steps: int, error: float, enough: int | None) -> str:
    size = f"{error:.1%}" if error < 1 else f"a factor of {1 + error:.2g}"
    harm = f"populations are off by up to {size}" if error < np.inf else "a year cannot be computed"
    if enough is None:
        way_out = (
            f"Even steps={_MOST_STEPS} does not come within {TOLERANCE:.1%}: the model is chaotic "
            "or very fast. Set that, check the units of its rates, or run fewer years."
        )
    else:
        way_out = f"Set steps={enough} to come within {TOLERANCE:.1%}."
    return f"The time step is too long: with {steps} steps a year, {harm}. {way_out}"


def _logarithmic_mean(opening: ByYear, closing: ByYear) -> ByYear:
    """The mean of a stock that changes at a constant rate."""
    change = np.log(closing / opening)
    change = np.where(change == 0, np.finfo(float).tiny, change)
    return opening * (np.expm1(change) / change)


def _replay(model: "Biomass", years: _Years, splits: int) -> ByYear:
    """Each year's closing stocks, with each of the model's steps split into so many."""
    count = len(years.opening)
    padded = jax.tree.map(lambda x: np.pad(x, ((0, -count % _BLOCK), (0, 0)), "edge"), years)
    blocks = [years.opening[:1]]
    for first in range(0, count, _BLOCK):
        block = _Years(*(values[first : first + _BLOCK] for values in padded))
        blocks.append(np.asarray(_replay_block(model, blocks[-1][-1], block, np.int64(splits))))
    return np.concatenate(blocks[1:])[:count]


@compiled
def _replay_block(
    model: "Biomass", start: ArrayLike, years: _Years, splits: ArrayLike
) -> Float[Array, "years species"]:
    """A part of a year is a whole year of a slower model, so one compilation serves any split."""
    ecology = model.ecology
    part = 1 / jnp.asarray(splits, float)
    effects = None if ecology.effects is None else part * ecology.effects
    slower = replace(ecology, growth_rate=part * ecology.growth_rate, effects=effects)
    steps = int(model.get("steps"))

    def year(last: Population, given: _Years) -> tuple[Population, Population]:
        nothing = jnp.zeros_like(last)
        effort = part * given.mortality
        fishing = Fishing(nothing, nothing, effort, lambda stock: stock, max_take=1.0)
        opening = jnp.where(jnp.isnan(given.opening), last, given.opening)
        closing = lax.fori_loop(
            0, splits, lambda _, stock: runge_kutta(slower, fishing, stock, steps)[0], opening
        )
        closing = jnp.maximum(closing * given.shock, ecology.floor)
        return closing, closing

    return lax.scan(year, jnp.asarray(start), years)[1]
