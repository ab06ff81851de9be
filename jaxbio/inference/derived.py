"""Intervals for anything that a fit decides, by the delta method."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from jaxtyping import Float

from jaxbio.inference.frames import frame
from jaxbio.inference.objective import evaluate
from jaxbio.inference.states import Path, slopes, smooth
from jaxbio.inference.uncertainty import ESTIMATED, UNIDENTIFIED, Z95, Estimate
from jaxbio.search.tasks import Vector

if TYPE_CHECKING:
    from pandas import DataFrame

    from jaxbio.inference.result import Fit

Values = Float[np.ndarray, " quantities"]

_STEP = 1e-5


def derive(fit: Fit, quantity: Callable[..., Any]) -> dict[str, Estimate]:
    """For a number, or named numbers, computed from the model and the fitted populations."""
    problem = fit.problem
    sees_states = _requires_two(quantity)

    def logs_at(z: Vector) -> Path | None:
        return smooth(problem, evaluate(problem, z)[1])[0] if sees_states else None

    def named(z: Vector, logs: Path | None) -> Mapping[str, Any]:
        model = fit.model.set(fit.settings_at(z))
        result = quantity(model) if logs is None else quantity(model, _by_year(fit, np.exp(logs)))
        return result if isinstance(result, Mapping) else {"value": result}

    def values(z: Vector, logs: Path | None) -> Values:
        return np.array([float(value) for value in named(z, logs).values()])

    logs = logs_at(fit.z)
    best = {name: float(value) for name, value in named(fit.z, logs).items()}
    by_axis = slopes(fit, lambda z: values(z, logs_at(z)))
    variances = (by_axis**2).sum(axis=0)
    if logs is not None and problem.draws:
        variances = variances + _state_variance(fit, lambda logs: values(fit.z, logs), logs)

    def stays_positive(index: int) -> bool:
        """Whether it is positive where the unknowns go as far against it as they plausibly can."""
        against = by_axis[:, index] / (np.linalg.norm(by_axis[:, index]) or 1.0)
        z = fit.z - Z95 * fit.uncertainty.axes @ against
        z = np.clip(z, fit.uncertainty.lower, problem.unknowns.upper)
        return not values(z, logs_at(z))[index] <= 0

    estimates = {}
    for index, (name, value) in enumerate(best.items()):
        sd = float(np.sqrt(variances[index]))
        vague = fit.uncertainty.too_few_points or not fit.converged or not np.isfinite(sd)
        if vague or (sd > abs(value) and fit.named(UNIDENTIFIED)):
            estimates[name] = Estimate(value, np.nan, np.nan, UNIDENTIFIED)
        elif sd < value or (value > 0 and stays_positive(index)):
            factor = float(np.exp(Z95 * sd / value))
            estimates[name] = Estimate(value, value / factor, value * factor, ESTIMATED)
        else:
            estimates[name] = Estimate(value, value - Z95 * sd, value + Z95 * sd, ESTIMATED)
    return estimates


def _requires_two(function: Callable[..., Any]) -> bool:
    parameters = inspect.signature(function).parameters.values()
    named = [
        one for one in parameters if one.kind in (one.POSITIONAL_ONLY, one.POSITIONAL_OR_KEYWORD)
    ]
    return sum(one.default is one.empty for one in named) == 2


def _by_year(fit: Fit, population: Path) -> "DataFrame":
    columns = dict(zip(fit.problem.model.species, population.T, strict=True))
    return frame(columns).set_axis(fit.problem.years).rename_axis("year")


def _state_variance(fit: Fit, function: Callable[[Path], Values], logs: Path) -> Values:
    """The variance that the states' own errors give, with their correlations between years."""
    best = function(logs)
    rows, count = logs.shape
    scatter = np.random.default_rng(0).normal(0, _STEP, logs.shape)
    # Most quantities read few years and species, and only those are differentiated.
    years = [
        r for r in range(rows) if (function(logs + scatter * np.eye(rows)[:, [r]]) != best).any()
    ]
    species = [
        s for s in range(count) if (function(logs + scatter * np.eye(count)[s]) != best).any()
    ]
    weights = np.zeros((best.size, *np.shape(fit.track.state)))
    for row in years:
        for column in species:
            nudge = _STEP * np.outer(np.eye(rows)[row], np.eye(count)[column])
            weights[:, row, column] = (function(logs + nudge) - best) / _STEP
    integration = fit.problem.integration
    return np.array(
        [integration.smooth(fit.problem, fit.track, one).variance_of_sum for one in weights]
    )
