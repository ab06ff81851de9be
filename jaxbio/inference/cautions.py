"""What a model in continuous time says of the run that a fit found, such as its own error."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from jaxbio.core.model import Model
from jaxbio.core.series import Series
from jaxbio.core.trajectory import trajectory

if TYPE_CHECKING:
    from jaxbio.inference.result import Fit


def cautions(fit: Fit) -> tuple[str, ...]:
    """The model's `diagnose_run`, for a run that is held to the fitted populations."""
    problem = fit.problem
    has_none = type(problem.model).diagnose_run is Model.diagnose_run
    integrates = problem.model.continuous or "instability" in problem.model.describe_outputs()
    if has_none or not integrates:
        return ()
    model = fit.model
    first_year = problem.years[0]
    fitted = np.exp(np.asarray(fit.track.state)[:, : len(model.species)])
    held = {f"{name}.population": fitted[:, index] for index, name in enumerate(model.species)}
    forcing = (*problem.forcing, Series.of(held, first_year))
    years, population, outputs, _ = trajectory(
        model, problem.background, {}, first_year, len(fitted) - 1, forcing
    )
    return model.diagnose_run(years, population, outputs)
