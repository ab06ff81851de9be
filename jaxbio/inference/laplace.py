"""Laplace's approximation over the yearly shocks, whose cost follows them and not the state.

With `w` every year's random effects, `C` their covariance and `p(z, w)` the predictors of one run,

    -log L(z) = min over w of [ -log density(p) + w' C^-1 w / 2 ] + log det(I + C J' W J) / 2

where `J = dp/dw`, and `W` is the precision of the data. That is the likelihood of the run made
linear in `w` about the likeliest effects, so a linear filter on `w` gives it, and takes errors that
are not normal as the Kalman filter does.

Only `J` is costly, so it is measured at an `Anchor` and held, and an evaluation is one plain run
with the anchor's effects. The slope that comes through `J` is measured there too, so at the anchor
both the value and the gradient are right. `anchoring.py` moves the anchor after the search.
"""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.scipy.linalg import solve_triangular
from jaxtyping import Array, Float

from jaxbio.core.tracing import compiled_lightly
from jaxbio.inference.effects import effects_covariance, effects_shape, normals_of
from jaxbio.inference.exact import FittedRun, run
from jaxbio.inference.integration import Integration, Smoothed, Track, Weights
from jaxbio.inference.kalman import ROUNDING
from jaxbio.inference.points import Points, Scored, Singles
from jaxbio.inference.problem import FitProblem, FitTrial
from jaxbio.search.tasks import Matrix, Vector

Belief = tuple[Float[Array, " all"], Float[Array, "all all"]]


class Anchor(eqx.Module):
    """A run, and how it responds to its effects."""

    z: Vector
    effects: Float[np.ndarray, "rows effects"]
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


class Laplace(Integration):
    """Its cost is that of a run, and some algebra in the square of the number of effects."""

    title = "Laplace's approximation"
    most_forward = 4

    def blank_anchor(self, problem: FitProblem) -> Anchor:
        rows, count = effects_shape(problem)
        series = len(problem.data.names)
        size = state_size(problem) + len(problem.noise) + series
        start = problem.unknowns.start
        shapes = {
            "effects": (rows, count),
            "response": (rows, size, rows * count),
            "slope": (start.size,),
            "effects_slope": (rows * count,),
            "bend": (start.size, start.size),
        }
        return Anchor(start, **{name: np.zeros(shape) for name, shape in shapes.items()})

    def follow(self, problem: FitProblem, trial: FitTrial) -> Track:
        anchor: Anchor = problem.anchor
        used = problem.data.used
        path = _run(problem, trial, anchor.effects)
        (mean, covariance), (means, scored) = _filter(
            problem, trial, anchor.effects, path.predictor, anchor.response
        )
        # Far from the anchor the slopes mean nothing, and must not draw a search on for ever.
        away = jnp.tanh(trial.z - anchor.z)
        drift = away @ (anchor.slope + anchor.bend @ away / 2) + mean @ anchor.effects_slope
        share = jnp.where(used, 1.0, 0.0)
        state = path.state + jnp.einsum("rsa,ra->rs", anchor.response, means)
        return Track(
            state=state,
            predictor=state[:, -used.shape[1] :],
            variance=trial.points.variance,
            log_density=scored.log_density - drift * share / jnp.maximum(share.sum(), 1),
            residual=scored.residual,
            capped=path.capped,
            status=path.status,
            kept=Departure(mean, covariance, path.state),
        )

    def smooth(self, problem: FitProblem, track: Track, weights: Weights = None) -> Smoothed:
        response = np.asarray(problem.anchor.response)
        departure: Departure = jax.tree.map(np.asarray, track.kept)
        spread = response @ departure.covariance
        summed = (
            np.zeros(departure.mean.size) if weights is None else np.tensordot(weights, response)
        )
        return Smoothed(
            mean=np.array(departure.state + response @ departure.mean),
            variance=np.maximum((spread * response).sum(axis=-1), 0.0),
            last_covariance=spread[-1] @ response[-1].T,
            variance_of_sum=float(summed @ departure.covariance @ summed),
        )


def state_size(problem: FitProblem) -> int:
    """How many numbers the model carries from year to year."""
    model = problem.model
    return jax.eval_shape(lambda: model.to_vector(model.initial_state())).size


@compiled_lightly
def measure(problem: FitProblem, z: Any, effects: Any) -> Anchor:
    """The anchor at these unknowns and effects, without its `bend`."""
    held = problem.trial(z)

    def cost(z: Array, flat: Array) -> tuple[Array, Array]:
        """The negative log likelihood, as far as it changes with `J`."""
        trial = problem.trial(z)

        def states(flat: Array) -> tuple[Array, Array]:
            path = _run(problem, trial, flat.reshape(effects.shape))
            return path.state, path.predictor

        response, predictor = jax.jacfwd(states, has_aux=True)(flat)
        _, (_, scored) = _filter(problem, held, effects, lax.stop_gradient(predictor), response)
        return -scored.log_density.sum(), response

    differentiate = jax.grad(cost, argnums=(0, 1), has_aux=True)
    (slope, effects_slope), response = differentiate(z, effects.ravel())
    return Anchor(z, effects, response, slope, effects_slope, np.zeros((z.size, z.size)))


def _run(problem: FitProblem, trial: FitTrial, effects: Any) -> FittedRun:
    model = trial.model.smoothed(ROUNDING)
    return run(problem, model, trial, normals_of(problem, trial, effects))


def _filter(
    problem: FitProblem, trial: FitTrial, effects: Any, predictor: Array, response: Any
) -> tuple[Belief, tuple[Float[Array, "rows all"], Scored]]:
    """The departure from `effects` given all the data; and by row, its forecast and the scores."""
    observed = slice(problem.data.bins.stop)
    J = response[:, -predictor.shape[1] :][:, observed]

    def year(belief: Belief, row: tuple[Points, Array, Array]) -> tuple[Belief, tuple]:
        mean, covariance = belief
        points, predictor, J = row
        gain = J @ covariance
        (r, N), scored = _weigh(points, predictor + J @ mean, gain @ J.T)
        return (mean + r @ gain, covariance - gain.T @ (N @ gain)), (mean, scored)

    prior = (-effects.ravel(), effects_covariance(problem, trial))
    return lax.scan(year, prior, (trial.points, predictor[:, observed], J))


def _weigh(points: Points, forecast: Array, Q: Array) -> tuple[tuple[Array, Array], Scored]:
    """A row's points, in turn, against a forecast of their predictors whose covariance is `Q`.

    They move it by `Q r`, and narrow it by `Q N Q`. So `Q` is never inverted.
    """
    singles = slice(points.bins[0])
    bins = slice(*points.bins)
    picks = jnp.asarray(np.eye(forecast.size))
    if points.compositions is None:
        ages = Scored(jnp.zeros(0), jnp.zeros(0))
        H = jnp.zeros((0, forecast.size))
    else:
        ages = points.compositions.weighed(forecast[bins], Q[bins, bins])
        picked = jnp.where(points.compositions.used[:, None], picks[bins], 0.0)
        H = solve_triangular(ages.factor, picked, lower=True)

    def one(carry: tuple[Array, Array], seen: tuple[Singles, Array, Array, Array]) -> tuple:
        r, N = carry
        point, mean, covariances, pick = seen
        news = pick - (N * covariances[None]).sum(axis=1)
        term = point.against_forecast(mean + (covariances * r).sum(), (covariances * news).sum())
        return (r + term.slope * news, N - term.curvature * jnp.outer(news, news)), term

    each = (points.singles, forecast[singles], Q[singles], picks[singles])
    update, terms = lax.scan(one, (ages.residual @ H, H.T @ H), each)
    return update, Scored(
        points.joined(terms.log_density, ages.log_density),
        points.joined(terms.residual, ages.residual),
    )
