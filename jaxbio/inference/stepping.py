"""A year of a fitted run, and what the data see of it. Every `Integration` is built from these.

`normals` are standard normal draws, one for each of `problem.draws`. Without them nothing is
random. `model` is the trial's, or a rounded form of it.
"""

from collections.abc import Mapping
from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxbio.core.loop import Inputs, Position, advance, begin
from jaxbio.core.model import Model, Outputs
from jaxbio.core.noise import Shocks, calm, next_shocks
from jaxbio.core.state import State
from jaxbio.inference.data import Sampling
from jaxbio.inference.observations import BySeries
from jaxbio.inference.problem import FitProblem, FitTrial

Normals = Float[Array, " draws"]


def first_position(
    problem: FitProblem,
    model: Model,
    trial: FitTrial,
    inputs: Inputs,
    normals: Normals | None = None,
) -> Position:
    """Where the run starts. `inputs` are every year's.

    The first year has a shock too. Were its stock known exactly, a fit could pass through the first
    point and shrink its error to nothing, and the likelihood would have no maximum.
    """
    inputs = jax.tree.map(lambda x: x[0], inputs)
    if normals is None:
        return begin(model, problem.background, trial.first_year, inputs, state=trial.start)
    shocks = first_shocks(problem, model, normals)
    factors = jnp.exp(jnp.array([shocks.get(name, 0.0) for name in model.species]))
    population = trial.start.population * factors
    first = begin(model, problem.background, trial.first_year, inputs, population, trial.start)
    return replace(first, shocks=shocks)


def first_shocks(problem: FitProblem, model: Model, normals: Normals) -> Shocks:
    """One year's innovations; or, for shocks that were under way before, their long-run spread."""
    shocks = next_shocks(model, calm(model), dict(zip(problem.draws, normals, strict=True)))
    if not problem.stationary:
        return shocks
    return {
        name: shock / jnp.sqrt(1 - model.get(f"{name}.noise_autocorrelation") ** 2)
        for name, shock in shocks.items()
    }


def next_position(
    problem: FitProblem,
    model: Model,
    trial: FitTrial,
    position: Position,
    inputs: Inputs,
    normals: Normals | None = None,
) -> tuple[Position, Outputs]:
    """One year. A catch with error takes what was reported times a lognormal of median one."""
    if normals is None:
        return advance(model, problem.background, position, inputs)
    draws = dict(zip(problem.draws, normals, strict=True))
    factors = {}
    for species in problem.catch_error:
        name = f"{species}.catch_sd"
        factors[f"{species}.catch"] = jnp.exp(trial.nuisance.get(name) * draws.pop(name))
    inputs = Inputs(_scaled(inputs.forcing, factors), _scaled(inputs.next_forcing, factors), draws)
    return advance(model, problem.background, position, inputs)


def predict(
    problem: FitProblem,
    model: Model,
    trial: FitTrial,
    inputs: Inputs,
    opening: State,
    outputs: Outputs,
    closing: State,
    sampling: Sampling,
) -> BySeries:
    """A row's predictors. Each series sees the forced parameters of its own calendar year."""
    data = problem.data
    year = (trial.nuisance, opening, outputs, closing, sampling)
    closed = _as_forced(model, inputs.forcing)
    if closed is model or all(data.timed):
        return data.predict(closed, *year)
    opened = data.predict(_as_forced(model, inputs.next_forcing), *year)
    if not any(data.timed):
        return opened
    return jnp.where(np.array(data.timed), data.predict(closed, *year), opened)


def predict_first(
    problem: FitProblem, model: Model, trial: FitTrial, inputs: Inputs, state: State
) -> BySeries:
    """The first row's predictors. `inputs` are every year's."""
    forcing = {name: values[0] for name, values in inputs.forcing.items()}
    return problem.data.predict_first(_as_forced(model, forcing), trial.nuisance, state)


def _scaled(forcing: Mapping[str, Array], factors: Mapping[str, Array]) -> dict[str, Array]:
    """A year without a value stays NaN, and must not spoil the factor's gradient."""
    scaled = dict(forcing)
    for name, factor in factors.items():
        missing = jnp.isnan(forcing[name])
        scaled[name] = jnp.where(missing, jnp.nan, jnp.where(missing, 0.0, forcing[name]) * factor)
    return scaled


def _as_forced(model: Model, forcing: Mapping[str, Array]) -> Model:
    settings = {
        name: jnp.where(jnp.isnan(value), model.get(name), value)
        for name, value in forcing.items()
        if name in model.parameters
    }
    return model.set(settings) if settings else model
