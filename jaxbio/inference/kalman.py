"""The extended Kalman filter, and its smoother.

The state is `x = (the model's whole state, shocks, each series' predictor)`. A year is
`x' = f(x, eps)`, where `f` is the yearly loop followed by the observations, and `eps` its standard
normal draws. With `F = df/dx` and `G = df/deps`:

    forecast    m' = f(m, 0)            P' = F P F' + G G'
    a point     m += P h slope          P += P h h' P curvature

`h` picks the point's predictor out of `x`, so the filter knows nothing of kinds of observation.
`slope` and `curvature` are its likelihood's: for a lognormal point this is the usual update. The
bins of a year's age compositions have joint errors, so they update together, before the others.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from jaxbio.core.loop import Inputs, Position, scan_years, yearly_inputs
from jaxbio.core.model import Model
from jaxbio.inference import stepping
from jaxbio.inference.compositions import Weighed
from jaxbio.inference.data import Data
from jaxbio.inference.integration import Integration, Smoothed, Track, Weights, capped
from jaxbio.inference.points import Points, Singles
from jaxbio.inference.problem import FitProblem, FitTrial
from jaxbio.inference.sampling import Sampling

Belief = tuple[Float[Array, " state"], Float[Array, "state state"]]

ROUNDING = 1 / 30
"""The width over which a filter rounds the model's kinks, which would make its likelihood jump."""


class Linearised(NamedTuple):
    """What the smoother needs of a filter's pass."""

    covariance: Float[Array, "rows state state"]
    transition: Float[Array, "rows state moving"]
    gain: Float[Array, "rows singles moving+singles"]
    slope: Float[Array, "rows singles"]
    curvature: Float[Array, "rows singles"]
    factor: Float[Array, "rows bins bins"]
    """Cholesky's, of the covariance of the compositions about their forecast."""


class Kalman(Integration):
    """Its cost is linear in the years, and cubic in the size of the state."""

    title = "an extended Kalman filter"
    most_forward = 4

    def follow(self, problem: FitProblem, trial: FitTrial) -> Track:
        model = trial.model.smoothed(ROUNDING)
        data = problem.data
        noise = problem.noise
        rows = len(problem.years)
        size = model.to_vector(trial.start).size
        moving = size + len(noise)
        picks = jnp.asarray(np.eye(moving + data.singles)[moving:])
        no_draws = jnp.zeros(len(problem.draws))

        def pack(position: Position, predictor: Array) -> Float[Array, " state"]:
            shocks = jnp.array([position.shocks[name] for name in noise])
            return jnp.concatenate([model.to_vector(position.state), shocks, predictor])

        def opening(normals: Array, inputs: Inputs) -> tuple[Array, tuple[Array, Position]]:
            first = uncertain_start(problem, model, trial, inputs, normals)
            x = pack(first, stepping.predict_first(problem, model, trial, inputs, first.state))
            return x, (x, first)

        def move(x: Array, position: Position, inputs: Inputs, sampling: Sampling) -> tuple:
            """`f`, of the moving part of the state followed by the draws."""
            position = replace(
                position,
                state=model.from_vector(x[:size], position.state),
                shocks=dict(position.shocks) | dict(zip(noise, x[size:moving], strict=True)),
            )
            normals = x[moving:]
            after, outputs = stepping.next_position(
                problem, model, trial, position, inputs, normals
            )
            year = (inputs, position.state, outputs, after.state, sampling)
            moved = pack(after, stepping.predict(problem, model, trial, *year))
            return moved, (moved, after, capped(outputs))

        def year(carry: tuple[Position, Belief], row: tuple[Inputs, Points, Sampling]) -> tuple:
            position, forecast = carry
            inputs, points, sampling = row
            belief, ages = _observe_ages(forecast, points, moving)
            (mean, covariance), seen = lax.scan(_observe, belief, (points.singles, picks))
            x = jnp.concatenate([mean[:moving], no_draws])
            linearise = jax.jacfwd(move, has_aux=True)
            jacobian, (mean, position, short) = linearise(x, position, inputs, sampling)
            F = jacobian[:, :moving]
            G = jacobian[:, moving:]
            covariance = F @ covariance[:moving, :moving] @ F.T + G @ G.T
            return (position, (mean, covariance)), (forecast, F, seen, ages, short)

        inputs = yearly_inputs(trial.first_year + jnp.arange(rows), trial.forcing)
        at_first = jnp.zeros(start_draws(problem, trial))
        G, (mean, first) = jax.jacfwd(opening, has_aux=True)(at_first, inputs)
        scanned = (inputs, trial.points, next_rows(data.sampling))
        (final, _), kept = scan_years(year, (first, (mean, G @ G.T)), scanned, rows)
        (state, covariance), transition, (predictor, term, gain), ages, short = kept
        return Track(
            state=state,
            predictor=jnp.hstack([predictor, state[:, moving + data.singles :]]),
            variance=trial.points.variance,
            log_density=trial.points.joined(term.log_density, ages.log_density),
            residual=trial.points.joined(term.residual, ages.residual),
            capped=short,
            status=final.status,
            kept=Linearised(covariance, transition, gain, term.slope, term.curvature, ages.factor),
        )

    def smooth(self, problem: FitProblem, track: Track, weights: Weights = None) -> Smoothed:
        mean, variance, last, of_sum = _smooth_together(problem.data, [track], weights)
        return Smoothed(mean[0], variance[0], last[0], float(of_sum[0]))

    def smooth_each(self, problem: FitProblem, tracks: Sequence[Track]) -> list[Smoothed]:
        return list(map(Smoothed, *_smooth_together(problem.data, tracks, None)))


def _smooth_together(
    data: Data, tracks: Sequence[Track], weights: Weights
) -> tuple[np.ndarray, ...]:
    """Durbin and Koopman's backward recursion. It gives `Smoothed`'s fields, each by track.

    It inverts nothing, which matters because a few shocks leave the covariance singular.
    `P @ q` is the covariance of a row's state with the weighted sum of the later ones.
    """
    parts = [(track.state, track.residual, track.kept) for track in tracks]
    mean, residual, kept = jax.tree.map(lambda *each: np.stack(each, axis=1), *parts)
    rows, count, size = mean.shape
    series = len(data.names)
    gains = np.pad(kept.gain, ((0, 0), (0, 0), (0, 0), (0, series - data.singles)))
    transitions = np.pad(kept.transition, ((0, 0), (0, 0), (0, 0), (0, series)))
    identity = np.eye(size)
    covariances = np.zeros_like(kept.covariance)
    r = np.zeros((count, size, 1))
    q = np.zeros_like(r)
    N = np.zeros((count, size, size))
    variance_of_sum = np.zeros(count)
    for row in reversed(range(rows)):
        if N.any() or q.any():
            F = transitions[row]
            r = F.mT @ r
            q = F.mT @ q
            N = F.mT @ N @ F
        for column in np.flatnonzero(data.used[row, : data.singles])[::-1]:
            h = identity[column - series, :, None]
            curvature = kept.curvature[row, :, column, None, None]
            L = identity + curvature * gains[row, :, column, :, None] * h.T
            r = kept.slope[row, :, column, None, None] * h + L.mT @ r
            q = L.mT @ q
            N = L.mT @ N @ L - curvature * h * h.T
        P = kept.covariance[row]
        if data.used[row, data.bins].any():
            picked = identity[-series:][data.bins] * data.used[row, data.bins, None]
            H = np.linalg.solve(kept.factor[row], picked)  # whose errors are standard normals
            L = identity - P @ H.mT @ H
            r = H.mT @ residual[row, :, data.bins, None] + L.mT @ r
            q = L.mT @ q
            N = L.mT @ N @ L + H.mT @ H
        mean[row] += (P @ r)[..., 0]
        covariances[row] = P - P @ N @ P
        if weights is not None:
            w = weights[row, :, None]
            variance_of_sum += (w.T @ (covariances[row] @ w + 2 * P @ q)).ravel()
            q = q + w - N @ P @ w
    variance = np.maximum(np.diagonal(covariances, axis1=2, axis2=3), 0.0)
    return mean.swapaxes(0, 1), variance.swapaxes(0, 1), covariances[-1], variance_of_sum


def start_draws(problem: FitProblem, trial: FitTrial) -> int:
    """How many normals decide the start: a year's draws, and one for each float of the memory."""
    model = trial.model
    return len(problem.draws) + model.to_vector(trial.start).size - len(model.species)


def uncertain_start(
    problem: FitProblem, model: Model, trial: FitTrial, inputs: Inputs, normals: Array
) -> Position:
    """The first position, with its shocks and, if it has any, its first ages drawn."""
    shocks, memory = jnp.split(normals, [len(problem.draws)])
    first = stepping.first_position(problem, model, trial, inputs, shocks)
    return replace(first, state=model.scattered(first.state, memory))


def next_rows(sampling: Sampling) -> Sampling:
    """A year is seen by the row that follows it."""
    return jax.tree.map(lambda rows: jnp.roll(rows, -1, axis=0), sampling)


def _observe_ages(belief: Belief, points: Points, moving: int) -> tuple[Belief, Weighed]:
    """Update by a year's compositions, and drop every predictor that is no longer needed."""
    mean, covariance = belief
    bins = slice(*(moving + end for end in points.bins))
    rest = slice(bins.start)
    if points.compositions is None:
        nothing = jnp.zeros(0)
        return (mean[rest], covariance[rest, rest]), Weighed(nothing, nothing, nothing)
    weighed = points.compositions.weighed(
        mean[bins], covariance[bins, bins], covariance[bins, rest]
    )
    gain = weighed.whitened
    assert gain is not None
    return (mean[rest] + weighed.residual @ gain, covariance[rest, rest] - gain.T @ gain), weighed


def _observe(belief: Belief, seen: tuple[Singles, Array]) -> tuple[Belief, tuple]:
    mean, covariance = belief
    point, pick = seen
    gain = (covariance * pick[None]).sum(axis=1)
    predictor = (pick * mean).sum()
    term = point.against_forecast(predictor, (pick * gain).sum())
    mean = mean + term.slope * gain
    covariance = covariance + term.curvature * jnp.outer(gain, gain)
    return (mean, covariance), (predictor, term, gain)
