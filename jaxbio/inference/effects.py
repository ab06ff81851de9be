"""A run's random effects: each year's log shocks, and then the log errors of its catches.

A run depends on its standard normal draws only through these. Held fixed, they keep it the same
whatever the sds and autocorrelations are.
"""

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from jaxbio.core.noise import Shocks, calm, next_shocks
from jaxbio.inference.problem import FitProblem, FitTrial
from jaxbio.inference.stepping import first_shocks

Effects = Float[Array, "rows effects"]
Normals = Float[Array, "rows draws"]


def effects_shape(problem: FitProblem) -> tuple[int, int]:
    return len(problem.years), len(problem.noise) + len(problem.catch_error)


def effects_of(problem: FitProblem, trial: FitTrial, normals: Normals) -> Effects:
    """The effects that these draws give. It is linear in them."""
    model = trial.model

    def year(shocks: Shocks, row: Array) -> tuple[Shocks, Array]:
        shocks = next_shocks(model, shocks, dict(zip(problem.draws, row, strict=True)))
        return shocks, _row(problem, trial, shocks, row)

    first = first_shocks(problem, model, normals[0])
    _, later = lax.scan(year, first, normals[1:])
    return jnp.vstack([_row(problem, trial, first, normals[0]), later])


def normals_of(problem: FitProblem, trial: FitTrial, effects: Effects) -> Normals:
    """Draws that give these effects. Any draw that all the shocks share is left at zero."""
    model = trial.model
    count = effects.shape[1]
    shared = len(problem.draws) - count
    own = jnp.pad(jnp.ones(count), (0, shared))
    shocks = next_shocks(model, calm(model), dict(zip(problem.draws, own, strict=True)))
    first = _row(problem, trial, first_shocks(problem, model, own), own)
    later = _row(problem, trial, shocks, own)
    sd = jnp.vstack([first, jnp.tile(later, (len(effects) - 1, 1))])

    carried = next_shocks(model, dict.fromkeys(problem.noise, jnp.ones(())), {})
    autocorrelation = _row(problem, trial, carried, 0 * own)
    innovations = effects - autocorrelation[None] * jnp.pad(effects[:-1], ((1, 0), (0, 0)))
    return jnp.pad(innovations / jnp.where(sd > 0, sd, 1.0), ((0, 0), (0, shared)))


def effects_covariance(problem: FitProblem, trial: FitTrial) -> Float[Array, "all all"]:
    """Of every year's effects, in one vector, before any data are seen."""
    no_draws = jnp.zeros((len(problem.years), len(problem.draws)))
    root = jax.jacfwd(lambda normals: effects_of(problem, trial, normals).ravel())(no_draws)
    root = root.reshape(len(root), -1)
    return root @ root.T


def _row(
    problem: FitProblem, trial: FitTrial, shocks: Shocks, normals: Float[Array, " draws"]
) -> Float[Array, " effects"]:
    draws = dict(zip(problem.draws, normals, strict=True))
    names = [f"{species}.catch_sd" for species in problem.catch_error]
    errors = [trial.nuisance.get(name) * draws[name] for name in names]
    return jnp.array([*(shocks[name] for name in problem.noise), *errors])
