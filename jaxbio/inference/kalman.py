"""The likelihood of the data along a run: exact without process error, and filtered with it.

The extended Kalman filter's state is `x = (log populations, shocks, last year's log populations)`,
the last only for series that are timed. A year is `x' = f(x, eps)`, where `f` is the yearly loop
itself and `eps` its standard normal draws. With `F = df/dx` and `G = df/deps`:

    forecast    m' = f(m, 0)            P' = F P F' + G G'
    a point     m += P h slope          P += P h h' P bend

`h` picks the point's log stock out of `x`; `slope` and `bend` are those of `Points.weigh`. For a
lognormal point this is the usual update. Whatever else a model remembers follows the mean.
"""

from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float

from jaxbio.core.loop import Inputs, Position, advance, begin, scan_years, yearly_inputs
from jaxbio.core.model import Model, Outputs
from jaxbio.core.noise import calm, next_shocks
from jaxbio.core.status import Status
from jaxbio.core.trajectory import trajectory
from jaxbio.inference.observations import Points, Weight, watched
from jaxbio.inference.problem import NO_RULE, ROUNDING, Problem, Trial

Belief = tuple[Float[Array, " state"], Float[Array, "state state"]]


class Linearised(NamedTuple):
    """What the smoother needs of a filter's pass."""

    covariance: Float[Array, "rows state state"]
    transition: Float[Array, "rows state state"]
    pick: Float[Array, "rows series state"]
    gain: Float[Array, "rows series state"]


class Track(NamedTuple):
    """A pass through the data. Each figure is a forecast, from the points that came before it."""

    state: Float[Array, "rows state"]
    expected: Float[Array, "rows series"]
    """The log of each point's median."""
    points: Points
    weight: Weight
    capped: Bool[Array, "rows species"]
    """Where the stock could not supply the year's catch."""
    status: Status
    linearised: Linearised | None


def follow(problem: Problem, trial: Trial) -> Track:
    """One pass through the data, at a cost linear in the number of years."""
    return _filtered(problem, trial) if problem.noise else _deterministic(problem, trial)


def _deterministic(problem: Problem, trial: Trial) -> Track:
    data = problem.data
    points = trial.points
    _, population, outputs, final = trajectory(
        trial.model, NO_RULE, {}, trial.first_year, len(problem.years) - 1, trial.forcing
    )
    state = jnp.log(jnp.where(jnp.isnan(population), 1.0, population))
    stock = state[:, watched(data, trial.model)]
    if any(data.timed):
        stock = stock + data.lag * (jnp.roll(stock, 1, axis=0) - stock)
    expected = stock + points.offset
    capped = jnp.pad(_capped(outputs), ((0, 1), (0, 0)))
    weight = points.weigh(expected)
    return Track(state, expected, points, weight, capped, final.status, None)


def _filtered(problem: Problem, trial: Trial) -> Track:
    model = trial.model.smoothed(ROUNDING)
    noise = problem.noise
    rows = len(problem.years)
    count = len(model.species)
    moving = count + len(noise)
    lagged, pick = _picks(problem)

    def pack(position: Position, before: Array) -> Float[Array, " state"]:
        shocks = jnp.array([position.shocks[name] for name in noise])
        kept = [before[index : index + 1] for index in lagged]  # a gather would slow the loop
        return jnp.concatenate([jnp.log(position.population), shocks, *kept])

    def opening(normals: Array, inputs: Inputs) -> tuple[Array, tuple[Array, Position]]:
        first = shocked_start(problem, model, trial.first_year, inputs, normals)
        x = pack(first, jnp.zeros(count))
        return x, (x, first)

    def move(x: Array, position: Position, inputs: Inputs) -> tuple[Array, tuple]:
        """`f`, of the moving part of the state followed by the draws."""
        position = replace(
            position,
            state=replace(position.state, population=jnp.exp(x[:count])),
            shocks=position.shocks | dict(zip(noise, x[count:moving], strict=True)),
        )
        draws = dict(zip(problem.draws, x[moving:], strict=True))
        after, outputs = advance(model, NO_RULE, position, replace(inputs, draws=draws))
        moved = pack(after, x)
        return moved, (moved, after, _capped(outputs))

    def year(carry: tuple[Position, Belief], row: tuple[Inputs, Points, Array]) -> tuple:
        (position, forecast) = carry
        (inputs, points, pick) = row
        (mean, covariance), seen = lax.scan(_observe, forecast, (points, pick))
        x = jnp.concatenate([mean[:moving], jnp.zeros(len(problem.draws))])
        jacobian, (mean, position, capped) = jax.jacfwd(move, has_aux=True)(x, position, inputs)
        F = jacobian[:, :moving]
        G = jacobian[:, moving:]
        covariance = F @ covariance[:moving, :moving] @ F.T + G @ G.T
        transition = jnp.pad(F, ((0, 0), (0, len(lagged))))
        return (position, (mean, covariance)), (forecast, transition, seen, capped)

    inputs = yearly_inputs(trial.first_year + jnp.arange(rows), trial.forcing)
    G, (mean, first) = jax.jacfwd(opening, has_aux=True)(jnp.zeros(len(problem.draws)), inputs)
    start = (first, (mean, G @ G.T))
    (final, _), kept = scan_years(year, start, (inputs, trial.points, pick), rows)
    (state, covariance), transition, (expected, weight, gain), capped = kept
    linearised = Linearised(covariance, transition, pick, gain)
    return Track(state, expected, trial.points, weight, capped, final.status, linearised)


def shocked_start(
    problem: Problem, model: Model, year: Array, inputs: Inputs, normals: Float[Array, " draws"]
) -> Position:
    """The first position, with a shock like any later year's. `inputs` are every year's.

    Were it known exactly, a fit could pass through the first point and shrink its error to nothing,
    and the likelihood would have no maximum.
    """
    shocks = next_shocks(model, calm(model), dict(zip(problem.draws, normals, strict=True)))
    factors = jnp.exp(jnp.array([shocks.get(name, 0.0) for name in model.species]))
    population = model.initial_state().population * factors
    first = begin(model, NO_RULE, year, jax.tree.map(lambda x: x[0], inputs), population)
    return replace(first, shocks=shocks)


def _observe(belief: Belief, seen: tuple[Points, Array]) -> tuple[Belief, tuple]:
    (mean, covariance) = belief
    (point, pick) = seen
    gain = (covariance * pick).sum(axis=1)
    expected = (pick * mean).sum() + point.offset
    weight = point.weigh(expected, (pick * gain).sum())
    belief = mean + weight.slope * gain, covariance + weight.bend * jnp.outer(gain, gain)
    return belief, (expected, weight, gain)


def _picks(problem: Problem) -> tuple[np.ndarray, Float[Array, "rows series state"]]:
    """The species whose last stock the state must keep, and each point's `h`."""
    data = problem.data
    species = watched(problem.data, problem.model)
    lagged = np.unique(species[np.array(data.timed)])
    moving = len(problem.model.species) + len(problem.noise)
    now = np.eye(moving + len(lagged))[species]
    before = np.pad(species[:, None] == lagged, ((0, 0), (moving, 0)))
    return lagged, jnp.asarray(now + data.lag[..., None] * (before - now))


def _capped(outputs: Outputs) -> Bool[Array, "... species"]:
    return outputs["catch"] < 0.99 * outputs["requested_catch"]
