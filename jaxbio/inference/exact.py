"""Without process error the parameters decide every state, and the likelihood is exact."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxbio.core.loop import Inputs, Position, scan_years, yearly_inputs
from jaxbio.core.model import Model
from jaxbio.core.status import Status
from jaxbio.inference import stepping
from jaxbio.inference.integration import Integration, Smoothed, Track, Weights, capped
from jaxbio.inference.problem import FitProblem, FitTrial


class FittedRun(NamedTuple):
    """One run, as `Track` has it."""

    state: Float[Array, "rows state"]
    predictor: Float[Array, "rows series"]
    capped: Bool[Array, "rows species"]
    status: Status


class ExactRun(Integration):
    """One deterministic run."""

    most_forward = 8

    def follow(self, problem: FitProblem, trial: FitTrial) -> Track:
        state, predictor, short, status = run(problem, trial.model, trial)
        return Track(
            state=state,
            predictor=predictor,
            variance=trial.points.variance,
            log_density=trial.points.log_density(predictor),
            residual=trial.points.residual(predictor),
            capped=short,
            status=status,
        )

    def smooth(self, problem: FitProblem, track: Track, weights: Weights = None) -> Smoothed:
        mean = np.array(track.state)
        size = mean.shape[1]
        return Smoothed(mean, np.zeros_like(mean), np.zeros((size, size)))


def run(
    problem: FitProblem,
    model: Model,
    trial: FitTrial,
    normals: Float[Array, "rows draws"] | None = None,
) -> FittedRun:
    """The run that these draws give. A row's draws are those that lead to its opening stock."""
    years = len(problem.years) - 1

    def year(position: Position, row: tuple[Inputs, Array | None]) -> tuple[Position, tuple]:
        after, outputs = stepping.next_position(problem, model, trial, position, *row)
        return after, (kept(after), outputs, after.status.ok)

    def kept(position: Position) -> tuple:
        return position.state, [position.shocks[name] for name in problem.noise]

    # `before` holds, for each row, the inputs of the year that closes as the row opens.
    before = yearly_inputs(trial.first_year + jnp.arange(-1, years), trial.forcing)
    inputs = jax.tree.map(lambda x: x[1:], before)
    earliest, later = (None, None) if normals is None else (normals[0], normals[1:])
    first = stepping.first_position(problem, model, trial, inputs, earliest)
    final, (closing, outputs, ok) = scan_years(year, first, (inputs, later), years)
    states, shocks = jax.tree.map(
        lambda one, rest: jnp.concatenate([jnp.asarray(one)[None], rest]), kept(first), closing
    )

    # The first row closes no year. It is lent the next row's, and has no timed point to use it.
    opening, stepped = jax.tree.map(
        lambda x: jnp.concatenate([x[:1], x[:years]]), (states, outputs)
    )
    predict = jax.vmap(partial(stepping.predict, problem, model, trial))
    predictor = predict(before, opening, stepped, states, problem.data.sampling)
    return FittedRun(
        state=jnp.column_stack([jax.vmap(model.to_vector)(states), *shocks, predictor]),
        predictor=predictor,
        capped=jnp.pad(capped(outputs) & ok[:, None], ((0, 1), (0, 0))),
        status=final.status,
    )
