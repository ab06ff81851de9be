"""A bootstrap particle filter on the exact model: the check on the Kalman filter's likelihood.

It neither linearises the year nor rounds its kinks, and carries all that the model remembers.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.scipy.special import logsumexp
from jaxtyping import Array, Float

from jaxbio.core.loop import Inputs, Position, advance, yearly_inputs
from jaxbio.core.tracing import compiled_lightly
from jaxbio.inference.fitted import Fitted
from jaxbio.inference.kalman import shocked_start
from jaxbio.inference.observations import Points, watched
from jaxbio.inference.problem import NO_RULE, Problem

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


def particle_check(fit: Fitted, particles: int, seed: int) -> ParticleCheck:
    seeds = np.random.default_rng(seed).integers(2**32, size=_RUNS)
    runs = np.array([_log_likelihood(fit.z, fit.problem, one, particles) for one in seeds])
    if not np.isfinite(runs).all():
        return ParticleCheck(fit.nll, np.nan, np.nan)
    mean = np.logaddexp.reduce(runs) - np.log(_RUNS)
    return ParticleCheck(fit.nll, -float(mean), float(runs.std(ddof=1) / np.sqrt(_RUNS)))


@compiled_lightly
def _log_likelihood(z: Any, problem: Problem, seed: Any, count: int) -> Float[Array, ""]:
    trial = problem.trial(z)
    rows = len(problem.years)
    model = trial.model
    species = watched(problem.data, trial.model)

    def year(carry: tuple[Position, Array], row: tuple[Inputs, Points, Any, Array]) -> tuple:
        (swarm, before) = carry
        (inputs, points, lag, key) = row
        stock = jnp.log(swarm.population[:, species])
        log_weight = points.weigh(stock + lag * (before - stock) + points.offset).log_density.sum(1)
        log_weight = jnp.where(swarm.status.ok, log_weight, -jnp.inf)

        resample, shock = jax.random.split(key)
        marks = (jnp.arange(count) + jax.random.uniform(resample)) / count
        chosen = jnp.searchsorted(jnp.cumsum(jax.nn.softmax(log_weight)), marks)
        swarm, stock = jax.tree.map(lambda x: x.take(chosen, 0, mode="clip"), (swarm, stock))

        def move(position: Position, normals: Array) -> Position:
            draws = dict(zip(problem.draws, normals, strict=True))
            return advance(model, NO_RULE, position, replace(inputs, draws=draws))[0]

        swarm = jax.vmap(move)(swarm, jax.random.normal(shock, (count, len(problem.draws))))
        gained = logsumexp(log_weight) - np.log(count)
        return (swarm, stock), jnp.where(points.used.any(), gained, 0.0)

    inputs = yearly_inputs(trial.first_year + jnp.arange(rows), trial.forcing)
    keys = jax.random.split(jax.random.key(seed), rows + 1)
    normals = jax.random.normal(keys[0], (count, len(problem.draws)))
    swarm = jax.vmap(partial(shocked_start, problem, model, trial.first_year, inputs))(normals)
    start = (swarm, jnp.log(swarm.population[:, species]))
    return lax.scan(year, start, (inputs, trial.points, problem.data.lag, keys[1:]))[1].sum()
