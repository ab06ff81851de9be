"""A bootstrap particle filter on the exact model: the check on the Kalman filter's likelihood.

It neither linearises the year nor rounds its kinks, and carries all that the model remembers.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.scipy.special import logsumexp
from jaxtyping import Array, Float

from jaxbio.core.loop import Inputs, Position, yearly_inputs
from jaxbio.core.tracing import compiled_lightly
from jaxbio.inference import stepping
from jaxbio.inference.kalman import next_rows, start_draws, uncertain_start
from jaxbio.inference.points import Points
from jaxbio.inference.problem import FitProblem
from jaxbio.inference.sampling import Sampling

if TYPE_CHECKING:
    from jaxbio.inference.result import Fit

_RUNS = 4
_MATERIAL = 1.0  # in log likelihood: the price of one parameter under AIC


@dataclass(frozen=True)
class ParticleCheck:
    """The negative log likelihood at the estimates, by both filters."""

    kalman: float
    particles: float
    standard_error: float

    @property
    def conclusive(self) -> bool:
        """Precise data leave few particles alive, and then their likelihood is too noisy to use."""
        return self.standard_error < _MATERIAL

    @property
    def agrees(self) -> bool:
        gap = abs(self.particles - self.kalman)
        return self.conclusive and gap < _MATERIAL + 2 * self.standard_error


def particle_check(fit: Fit, particles: int, seed: int) -> ParticleCheck:
    seeds = np.random.default_rng(seed).integers(2**32, size=_RUNS)
    runs = np.array([_log_likelihood(fit.z, fit.problem, one, particles) for one in seeds])
    if not np.isfinite(runs).all():
        return ParticleCheck(fit.nll, np.nan, np.nan)
    mean = np.logaddexp.reduce(runs) - np.log(_RUNS)
    return ParticleCheck(fit.nll, -float(mean), float(runs.std(ddof=1) / np.sqrt(_RUNS)))


@compiled_lightly
def _log_likelihood(z: Any, problem: FitProblem, seed: Any, count: int) -> Float[Array, ""]:
    trial = problem.trial(z)
    rows = len(problem.years)
    model = trial.model
    data = problem.data

    def year(carry: tuple[Position, Array], row: tuple[Inputs, Points, Sampling, Array]) -> tuple:
        swarm, predictor = carry
        inputs, points, sampling, key = row
        log_weight = jax.vmap(points.log_density)(predictor).sum(axis=1)
        log_weight = jnp.where(swarm.status.ok, log_weight, -jnp.inf)

        resample, shock = jax.random.split(key)
        marks = (jnp.arange(count, dtype=float) + jax.random.uniform(resample)) / count
        chosen = jnp.searchsorted(jnp.cumsum(jax.nn.softmax(log_weight)), marks)
        swarm = jax.tree.map(lambda x: x.take(chosen, 0, mode="clip"), swarm)

        def move(position: Position, normals: Array) -> tuple[Position, Array]:
            after, outputs = stepping.next_position(
                problem, model, trial, position, inputs, normals
            )
            year = (inputs, position.state, outputs, after.state, sampling)
            return after, stepping.predict(problem, model, trial, *year)

        moved = jax.vmap(move)(swarm, jax.random.normal(shock, (count, len(problem.draws))))
        return moved, logsumexp(log_weight) - np.log(count)

    inputs = yearly_inputs(trial.first_year + jnp.arange(rows), trial.forcing)
    keys = jax.random.split(jax.random.key(seed), rows + 1)
    normals = jax.random.normal(keys[0], (count, start_draws(problem, trial)))
    swarm = jax.vmap(partial(uncertain_start, problem, model, trial, inputs))(normals)
    predict_first = partial(stepping.predict_first, problem, model, trial, inputs)
    predictor = jax.vmap(predict_first)(swarm.state)
    scanned = (inputs, trial.points, next_rows(data.sampling), keys[1:])
    _, gained = lax.scan(year, (swarm, predictor), scanned)
    return jnp.where(data.used.any(axis=1), gained, 0.0).sum()
