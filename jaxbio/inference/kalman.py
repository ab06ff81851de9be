"""The extended Kalman filter, and its smoother.

The state is `x = (the model's whole state, shocks, each series' predictor)`. A year is
`x' = f(x, eps)`, where `f` is the yearly loop followed by the observations, and `eps` its standard
normal draws. With `F = df/dx` and `G = df/deps`:

    forecast    m' = f(m, 0)            P' = F P F' + G G'
    a point     m += P h slope          P += P h h' P curvature

`h` picks the point's predictor out of `x`, so the filter knows nothing of kinds of observation.
`slope` and `curvature` are its likelihood's: for a lognormal point this is the usual update.
"""

from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from jaxbio.core.loop import Inputs, Position, scan_years, yearly_inputs
from jaxbio.inference import stepping
from jaxbio.inference.integration import Integration, Smoothed, Track, capped
from jaxbio.inference.points import Points
from jaxbio.inference.problem import FitProblem, FitTrial

Belief = tuple[Float[Array, " state"], Float[Array, "state state"]]

ROUNDING = 1 / 30
"""The width over which a filter rounds the model's kinks, which would make its likelihood jump."""


class Linearised(NamedTuple):
    """What the smoother needs of a filter's pass."""

    covariance: Float[Array, "rows state state"]
    transition: Float[Array, "rows state moving"]
    gain: Float[Array, "rows series state"]
    slope: Float[Array, "rows series"]
    curvature: Float[Array, "rows series"]


class Kalman(Integration):
    """Its cost is linear in the years, and cubic in the size of the state."""

    most_forward = 4

    def follow(self, problem: FitProblem, trial: FitTrial) -> Track:
        model = trial.model.smoothed(ROUNDING)
        data = problem.data
        noise = problem.noise
        rows = len(problem.years)
        size = model.to_vector(trial.start).size
        moving = size + len(noise)
        picks = jnp.asarray(np.eye(moving + len(data.names))[moving:])
        no_draws = jnp.zeros(len(problem.draws))

        def pack(position: Position, predictor: Array) -> Float[Array, " state"]:
            shocks = jnp.array([position.shocks[name] for name in noise])
            return jnp.concatenate([model.to_vector(position.state), shocks, predictor])

        def opening(normals: Array, inputs: Inputs) -> tuple[Array, tuple[Array, Position]]:
            first = stepping.first_position(problem, model, trial, inputs, normals)
            x = pack(first, stepping.predict_first(problem, model, trial, inputs, first.state))
            return x, (x, first)

        def move(x: Array, position: Position, inputs: Inputs, timing: Array) -> tuple:
            """`f`, of the moving part of the state followed by the draws."""
            position = replace(
                position,
                state=model.from_vector(x[:size], position.state),
                shocks=position.shocks | dict(zip(noise, x[size:moving], strict=True)),
            )
            normals = x[moving:]
            after, outputs = stepping.next_position(
                problem, model, trial, position, inputs, normals
            )
            year = (inputs, position.state, outputs, after.state, timing)
            moved = pack(after, stepping.predict(problem, model, trial, *year))
            return moved, (moved, after, capped(outputs))

        def year(carry: tuple[Position, Belief], row: tuple[Inputs, Points, Array]) -> tuple:
            position, forecast = carry
            inputs, points, timing = row
            (mean, covariance), seen = lax.scan(_observe, forecast, (points, picks))
            x = jnp.concatenate([mean[:moving], no_draws])
            linearise = jax.jacfwd(move, has_aux=True)
            jacobian, (mean, position, short) = linearise(x, position, inputs, timing)
            F = jacobian[:, :moving]
            G = jacobian[:, moving:]
            covariance = F @ covariance[:moving, :moving] @ F.T + G @ G.T
            return (position, (mean, covariance)), (forecast, F, seen, short)

        inputs = yearly_inputs(trial.first_year + jnp.arange(rows), trial.forcing)
        G, (mean, first) = jax.jacfwd(opening, has_aux=True)(no_draws, inputs)
        scanned = (inputs, trial.points, jnp.roll(data.timing, -1, axis=0))
        (final, _), kept = scan_years(year, (first, (mean, G @ G.T)), scanned, rows)
        (state, covariance), transition, (predictor, term, gain), short = kept
        return Track(
            state=state,
            predictor=predictor,
            variance=trial.points.variance,
            log_density=term.log_density,
            residual=term.residual,
            capped=short,
            status=final.status,
            kept=Linearised(covariance, transition, gain, term.slope, term.curvature),
        )

    def smooth(self, problem: FitProblem, track: Track) -> Smoothed:
        """Durbin and Koopman's backward recursion.

        It inverts nothing, which matters because a few shocks leave the covariance singular.
        """
        kept = jax.tree.map(np.asarray, track.kept)
        mean = np.array(track.state)
        series = len(problem.data.names)
        identity = np.eye(mean.shape[1])
        covariances = np.zeros_like(kept.covariance)
        r = np.zeros(len(identity))
        N = np.zeros_like(identity)
        for row in reversed(range(len(mean))):
            if N.any():
                F = np.pad(kept.transition[row], ((0, 0), (0, series)))
                r = r @ F
                N = F.T @ N @ F
            for column in np.flatnonzero(problem.data.used[row])[::-1]:
                h = identity[column - series]
                curvature = kept.curvature[row, column]
                L = identity + curvature * np.outer(kept.gain[row, column], h)
                r = kept.slope[row, column] * h + r @ L
                N = L.T @ N @ L - curvature * np.outer(h, h)
            P = kept.covariance[row]
            mean[row] += P @ r
            covariances[row] = P - P @ N @ P
        variance = np.maximum(np.diagonal(covariances, axis1=1, axis2=2), 0.0)
        return Smoothed(mean, variance, covariances[-1])


def _observe(belief: Belief, seen: tuple[Points, Array]) -> tuple[Belief, tuple]:
    mean, covariance = belief
    point, pick = seen
    gain = (covariance * pick).sum(axis=1)
    predictor = (pick * mean).sum()
    term = point.against_forecast(predictor, (pick * gain).sum())
    mean = mean + term.slope * gain
    covariance = covariance + term.curvature * jnp.outer(gain, gain)
    return (mean, covariance), (predictor, term, gain)
