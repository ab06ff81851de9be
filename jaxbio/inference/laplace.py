"""Laplace's approximation over the yearly shocks, whose cost follows them and not the state.

With `w` every year's random effects, `C` their covariance and `p(z, w)` the predictors of one run,

    -log L(z) = min over w of [ -log density(p) + w' C^-1 w / 2 ] + log det(I + C J' W J) / 2

where `J = dp/dw`, and `W` is the curvature of the data's log density in `p`. Only `J` is costly, so
it is measured at an `Anchor` and held. An evaluation is then one plain run, with the anchor's
effects, and a linear filter on the departure from them. The slope that comes through `J` is
measured there too, so at the anchor both the value and the gradient are Laplace's own.
`anchoring.py` moves the anchor after the search until the two meet.
"""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from jaxbio.core.tracing import compiled_lightly
from jaxbio.inference.effects import effects_covariance, effects_shape, normals_of
from jaxbio.inference.exact import FittedRun, run
from jaxbio.inference.integration import Integration, Smoothed, Track
from jaxbio.inference.kalman import ROUNDING
from jaxbio.inference.points import Points
from jaxbio.inference.problem import FitProblem, FitTrial
from jaxbio.search.tasks import Matrix, Vector

Belief = tuple[Float[Array, " all"], Float[Array, "all all"]]


class Anchor(eqx.Module):
    """A run, and how it responds to its effects."""

    z: Vector
    effects: Float[np.ndarray, "rows effects"]
    predictor: Float[np.ndarray, "rows series"]
    response: Float[np.ndarray, "rows state all"]
    """The derivative of `Track.state` in every year's effects. Its last columns are `J`."""
    slope: Vector
    effects_slope: Float[np.ndarray, " all"]
    bend: Matrix
    """With the slopes, what holding `J` leaves out of the objective's derivatives."""


class Departure(NamedTuple):
    """What all the data say of the effects, as a departure from the anchor's."""

    mean: Float[Array, " all"]
    covariance: Float[Array, "all all"]
    state: Float[Array, "rows state"]
    """Of the run with the anchor's effects."""
    log_density: Float[Array, ""]
    """Of the data, given that run."""
    prior_covariance: Float[Array, "all all"]


class Laplace(Integration):
    """Its cost is that of a run, and some algebra in the square of the number of effects."""

    most_forward = 4

    def blank_anchor(self, problem: FitProblem) -> Anchor:
        rows, count = effects_shape(problem)
        series = len(problem.data.names)
        size = state_size(problem) + len(problem.noise) + series
        start = problem.unknowns.start
        shapes = {
            "effects": (rows, count),
            "predictor": (rows, series),
            "response": (rows, size, rows * count),
            "slope": (start.size,),
            "effects_slope": (rows * count,),
            "bend": (start.size, start.size),
        }
        return Anchor(start, **{name: np.zeros(shape) for name, shape in shapes.items()})

    def follow(self, problem: FitProblem, trial: FitTrial) -> Track:
        """The points of a year are forecast together, so they share its log density equally."""
        anchor: Anchor = problem.anchor
        points = trial.points
        used = problem.data.used
        path = _run(problem, trial, anchor.effects)
        density = points.log_density(path.predictor).sum(axis=1)
        score = _score(points, path.predictor)
        J = anchor.response[:, -used.shape[1] :]
        W = _curvature(points, anchor.predictor)
        C = effects_covariance(problem, trial)
        prior = (-anchor.effects.ravel(), C)
        (mean, covariance), (means, spread, gained) = lax.scan(_observe, prior, (J, W, score))

        # Far from the anchor the slopes mean nothing, and must not draw a search on for ever.
        away = jnp.tanh(trial.z - anchor.z)
        drift = away @ (anchor.slope + anchor.bend @ away / 2) + mean @ anchor.effects_slope
        shared = used * ((density + gained) / jnp.maximum(used.sum(axis=1), 1))[:, None]
        state = path.state + jnp.einsum("rsa,ra->rs", anchor.response, means)
        predictor = state[:, -used.shape[1] :]
        return Track(
            state=state,
            predictor=predictor,
            variance=points.variance,
            log_density=shared - used * drift / jnp.maximum(used.sum(), 1),
            residual=points.against_forecast(predictor, spread).residual,
            capped=path.capped,
            status=path.status,
            kept=Departure(mean, covariance, path.state, density.sum(), C),
        )

    def smooth(self, problem: FitProblem, track: Track) -> Smoothed:
        response = np.asarray(problem.anchor.response)
        departure: Departure = jax.tree.map(np.asarray, track.kept)
        spread = response @ departure.covariance
        return Smoothed(
            mean=np.array(departure.state + response @ departure.mean),
            variance=np.maximum((spread * response).sum(axis=-1), 0.0),
            last_covariance=spread[-1] @ response[-1].T,
        )


def state_size(problem: FitProblem) -> int:
    """How many numbers the model carries from year to year."""
    model = problem.model
    return jax.eval_shape(lambda: model.to_vector(model.initial_state())).size


@compiled_lightly
def measure(problem: FitProblem, z: Any, effects: Any) -> Anchor:
    """The anchor at these unknowns and effects, without its `bend`."""
    held = problem.trial(z)
    prior = (-effects.ravel(), effects_covariance(problem, held))
    series = len(problem.data.names)

    def cost(z: Array, flat: Array) -> tuple[Array, tuple[Array, Array]]:
        """The part of the objective that changes with `J` and `W`."""
        trial = problem.trial(z)

        def states(flat: Array) -> tuple[Array, Array]:
            path = _run(problem, trial, flat.reshape(effects.shape))
            return path.state, path.predictor

        response, predictor = jax.jacfwd(states, has_aux=True)(flat)
        score = _score(held.points, lax.stop_gradient(predictor))
        rows = (response[:, -series:], _curvature(held.points, predictor), score)
        _, (_, _, gained) = lax.scan(_observe, prior, rows)
        return -gained.sum(), (predictor, response)

    differentiate = jax.grad(cost, argnums=(0, 1), has_aux=True)
    (slope, effects_slope), (predictor, response) = differentiate(z, effects.ravel())
    return Anchor(z, effects, predictor, response, slope, effects_slope, np.zeros((z.size, z.size)))


def _run(problem: FitProblem, trial: FitTrial, effects: Any) -> FittedRun:
    model = trial.model.smoothed(ROUNDING)
    return run(problem, model, trial, normals_of(problem, trial, effects))


def _score(points: Points, predictor: Array) -> Float[Array, "rows series"]:
    return jax.grad(lambda p: points.log_density(p).sum())(predictor)


def _curvature(points: Points, predictor: Array) -> Float[Array, "rows series series"]:
    """`W`. An outlier, where a heavy-tailed density curves the wrong way, counts for nothing."""
    W = -jax.jacfwd(lambda shift: _score(points, predictor + shift))(jnp.zeros(predictor.shape[1]))
    return W - jnp.eye(predictor.shape[1]) * jnp.minimum(W, 0.0)


def _observe(belief: Belief, row: tuple[Array, Array, Array]) -> tuple[Belief, tuple]:
    """Weigh a year's log density, as a quadratic in the predictors. Nothing need be invertible."""
    mean, covariance = belief
    J, W, score = row
    shift = J @ mean
    gain = J @ covariance
    spread = gain @ J.T
    slope = score - W @ shift
    widening = jnp.eye(len(W)) + W @ spread
    solved = jnp.linalg.solve(widening, jnp.column_stack([slope, W]))
    pull = solved[:, 0]
    sign, log_determinant = jnp.linalg.slogdet(widening)
    gained = (shift @ (score + slope) + slope @ spread @ pull - log_determinant) / 2
    updated = (mean + pull @ gain, covariance - gain.T @ (solved[:, 1:] @ gain))
    return updated, (mean, jnp.diag(spread), jnp.where(sign > 0, gained, jnp.nan))
