"""The populations given all the data, and intervals for anything that a fit decides.

A band has two parts, as in TMB: the smoother's variance at the estimates, and the parameters'
errors carried through by the delta method.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float, Int

from jaxbio.core.model import Model
from jaxbio.inference.fitted import ESTIMATED, UNIDENTIFIED, Z95, Estimate, Fitted
from jaxbio.inference.kalman import Track
from jaxbio.inference.likelihood import evaluate
from jaxbio.inference.observations import watched
from jaxbio.inference.problem import Problem
from jaxbio.search.tasks import Vector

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
    """The same, as each series would read it without error."""


def states(fit: Fitted) -> States:
    problem = fit.problem
    count = len(fit.problem.model.species)
    species = watched(problem.data, problem.model)

    def logs(track: Track) -> tuple[np.ndarray, np.ndarray]:
        mean, variance = smooth(problem, track)
        read = mean[:, species] + track.points.offset
        return np.hstack([mean, read]), np.hstack([variance, variance[:, species]])

    mean, variance = logs(fit.track)
    variance = variance + _spread(fit, lambda z: logs(evaluate(problem, z)[1])[0])
    known = fit.converged & (not fit.too_few_points) & (variance < _WIDEST**2)
    reach = np.where(known, Z95 * np.sqrt(variance), np.nan)
    bands = np.exp([mean, mean - reach, mean + reach])
    return States(problem.years, Band(*bands[..., :count]), Band(*bands[..., count:]))


def smooth(problem: Problem, track: Track) -> tuple[Path, Path]:
    """The mean and variance of log populations, by Durbin and Koopman's backward recursion.

    It inverts nothing, which matters because a few shocks leave the covariance singular.
    """
    mean = np.array(track.state)
    count = len(problem.model.species)
    variance = np.zeros_like(mean)
    if track.linearised is not None:
        covariance, transition, pick, gain = map(np.asarray, track.linearised)
        slope = np.asarray(track.weight.slope)
        bend = np.asarray(track.weight.bend)
        r = np.zeros(mean.shape[1])
        N = np.zeros(covariance.shape[1:])
        for row in reversed(range(len(mean))):
            if N.any():
                r = r @ transition[row]
                N = transition[row].T @ N @ transition[row]
            for column in np.flatnonzero(problem.data.used[row])[::-1]:
                h = pick[row, column]
                b = bend[row, column]
                L = np.eye(r.size) + b * np.outer(gain[row, column], h)
                r = slope[row, column] * h + r @ L
                N = L.T @ N @ L - b * np.outer(h, h)
            P = covariance[row]
            mean[row] += P @ r
            variance[row] = np.maximum(np.diag(P - P @ N @ P), 0.0)
    if not track.status.ok:
        mean[problem.years > track.status.year] = np.nan
    return mean[:, :count], variance[:, :count]


def fitted_values(fit: Fitted) -> Float[np.ndarray, "rows series"]:
    """Each point's median, given all the data."""
    data = fit.problem.data
    stock = smooth(fit.problem, fit.track)[0][:, watched(data, fit.problem.model)]
    before = np.where(data.lag > 0, np.roll(stock, 1, axis=0), stock)
    return np.exp(np.asarray(fit.track.points.offset) + stock + data.lag * (before - stock))


def derive(fit: Fitted, quantity: Callable[[Model], Any]) -> dict[str, Estimate]:
    """Intervals for a number, or named numbers, computed from the model. Positive ones stay so."""

    def named(z: Vector) -> Mapping[str, Any]:
        result = quantity(fit.model.set(fit.settings_at(z)))
        return result if isinstance(result, Mapping) else {"value": result}

    best = {name: float(value) for name, value in named(fit.z).items()}
    variances = _spread(fit, lambda z: np.array([float(v) for v in named(z).values()]))
    estimates = {}
    for (name, value), sd in zip(best.items(), np.sqrt(variances).tolist(), strict=True):
        vague = fit.too_few_points or not fit.converged or not np.isfinite(sd)
        if vague or (sd > abs(value) and fit.named(UNIDENTIFIED)):
            estimates[name] = Estimate(value, np.nan, np.nan, UNIDENTIFIED)
        elif sd < value:
            factor = float(np.exp(Z95 * sd / value))
            estimates[name] = Estimate(value, value / factor, value * factor, ESTIMATED)
        else:
            estimates[name] = Estimate(value, value - Z95 * sd, value + Z95 * sd, ESTIMATED)
    return estimates


def _spread(fit: Fitted, function: Callable[[Vector], np.ndarray]) -> np.ndarray:
    """The variance that the unknowns' errors give to `function`."""
    variance = np.zeros_like(function(fit.z))
    for axis in fit.axes.T:
        step = 1e-3 / max(1.0, np.abs(axis).max())
        variance += (
            (function(fit.z + step * axis) - function(fit.z - step * axis)) / 2 / step
        ) ** 2
    return variance
