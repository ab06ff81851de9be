"""Without process error the parameters decide every state, and the likelihood is exact."""

import jax
import jax.numpy as jnp
import numpy as np

from jaxbio.core.loop import Inputs, Position, advance, begin, scan_years, yearly_inputs
from jaxbio.inference.integration import Integration, Smoothed, Track, capped
from jaxbio.inference.problem import NO_RULE, FitProblem, FitTrial


class ExactRun(Integration):
    """One deterministic run."""

    most_forward = 8

    def follow(self, problem: FitProblem, trial: FitTrial) -> Track:
        model = trial.model
        data = problem.data
        years = len(problem.years) - 1

        def year(position: Position, inputs: Inputs) -> tuple[Position, tuple]:
            after, outputs = advance(model, NO_RULE, position, inputs)
            return after, (after.state, outputs, after.status.ok)

        inputs = yearly_inputs(trial.first_year + jnp.arange(years), trial.forcing)
        first_inputs = jax.tree.map(lambda x: x[0], inputs)
        first = begin(model, NO_RULE, trial.first_year, first_inputs, state=trial.start)
        final, (closing, outputs, ok) = scan_years(year, first, inputs, years)
        states = jax.tree.map(
            lambda one, rest: jnp.concatenate([jnp.asarray(one)[None], rest]), first.state, closing
        )

        # The first row closes no year. It is lent the next row's, and has no timed point to use it.
        opening, stepped = jax.tree.map(
            lambda x: jnp.concatenate([x[:1], x[:years]]), (states, outputs)
        )
        predict = jax.vmap(data.predict, in_axes=(None, None, 0, 0, 0, 0))
        timing = jnp.asarray(data.timing)
        predictor = predict(model, trial.nuisance, opening, stepped, states, timing)
        return Track(
            state=jnp.hstack([jax.vmap(model.to_vector)(states), predictor]),
            predictor=predictor,
            variance=trial.points.variance,
            log_density=trial.points.log_density(predictor),
            residual=trial.points.residual(predictor),
            capped=jnp.pad(capped(outputs) & ok[:, None], ((0, 1), (0, 0))),
            status=final.status,
        )

    def smooth(self, problem: FitProblem, track: Track) -> Smoothed:
        mean = np.array(track.state)
        size = mean.shape[1]
        return Smoothed(mean, np.zeros_like(mean), np.zeros((size, size)))
