"""The populations given all the data, with their bands.

A band has two parts, as in TMB: the smoother's variance at the estimates, and the parameters'
errors carried through by the delta method.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float, Int

from jaxbio.core.state import State
from jaxbio.inference.integration import Smoothed, Track
from jaxbio.inference.objective import evaluate
from jaxbio.inference.problem import FitProblem
from jaxbio.inference.uncertainty import Z95
from jaxbio.search.tasks import Matrix, Vector

if TYPE_CHECKING:
    from jaxbio.inference.result import Fit

Path = Float[np.ndarray, "rows species"]

_WIDEST = 3.0  # a log sd beyond which a band says nothing


class Band(NamedTuple):
    """Medians with 95% limits, which are NaN where the data do not give them."""

    middle: Float[np.ndarray, "rows columns"]
    lower: Float[np.ndarray, "rows columns"]
    upper: Float[np.ndarray, "rows columns"]


class States(NamedTuple):
    years: Int[np.ndarray, " rows"]
    population: Band
    """Each species' opening stock."""
    series: Band
    """What each series would read without error, at its own times on the grid of the data."""


class LastState(NamedTuple):
    """Where the fitted run ends, given all the data."""

    year: int
    state: State
    shocks: dict[str, float]
    mean: Vector
    """The model's `to_vector` of the state, and then the shocks."""
    covariance: Matrix
    """Of `mean`, at known parameters."""


def states(fit: Fit) -> States:
    problem = fit.problem
    data = problem.data
    count = len(problem.model.species)
    shown = np.r_[:count, -len(data.names) : 0]

    def means(z: Vector) -> np.ndarray:
        return _smoothed(problem, evaluate(problem, z)[1]).mean[:, shown]

    smoothed = _smoothed(problem, fit.track)
    mean = smoothed.mean[:, shown]
    mean[0, count:][np.array(data.timed)] = np.nan
    variance = smoothed.variance[:, shown] + (slopes(fit, means) ** 2).sum(axis=0)
    too_wide = (variance >= _WIDEST**2) & np.append(np.ones(count, bool), data.logged)
    known = fit.converged & (not fit.uncertainty.too_few_points) & ~too_wide
    reach = np.where(known, Z95 * np.sqrt(variance), np.nan)
    bands = np.array([mean, mean - reach, mean + reach])
    population = Band(*np.exp(bands[..., :count]))
    return States(problem.years, population, Band(*data.natural(bands[..., count:])))


def smooth(problem: FitProblem, track: Track) -> tuple[Path, Path]:
    """The mean and variance of the log populations, given all the data."""
    smoothed = _smoothed(problem, track)
    count = len(problem.model.species)
    return smoothed.mean[:, :count], smoothed.variance[:, :count]


def last_state(problem: FitProblem, z: Vector) -> LastState:
    """The last opening state at any value of the unknowns, such as a fit's or a draw's."""
    smoothed = _smoothed(problem, evaluate(problem, z)[1])
    moving = smoothed.mean.shape[1] - len(problem.data.names)
    mean = smoothed.mean[-1, :moving]
    vector, shocks = np.split(mean, [moving - len(problem.noise)])
    own, _ = problem.split(problem.unknowns.scale.natural(z).tolist())
    model = problem.model.set(own)
    return LastState(
        year=int(problem.years[-1]),
        state=model.from_vector(jnp.asarray(vector), model.initial_state()),
        shocks=dict(zip(problem.noise, shocks.tolist(), strict=True)),
        mean=mean,
        covariance=smoothed.last_covariance[:moving, :moving],
    )


def fitted_values(fit: Fit) -> Float[np.ndarray, "rows series"]:
    """Each point's median, given all the data."""
    data = fit.problem.data
    return data.natural(_smoothed(fit.problem, fit.track).mean[:, -len(data.names) :])


def _smoothed(problem: FitProblem, track: Track) -> Smoothed:
    smoothed = problem.integration.smooth(problem, track)
    if not track.status.ok:
        smoothed.mean[problem.years > track.status.year] = np.nan
    return smoothed


def slopes(fit: Fit, function: Callable[[Vector], np.ndarray]) -> Float[np.ndarray, "axes ..."]:
    """How far each independent error of the unknowns moves `function`, to first order."""
    axes = fit.uncertainty.axes.T
    moved = np.zeros((len(axes), *np.shape(function(fit.z))))
    for index, axis in enumerate(axes):
        step = 1e-3 / max(1.0, np.abs(axis).max())
        moved[index] = (function(fit.z + step * axis) - function(fit.z - step * axis)) / 2 / step
    return moved
