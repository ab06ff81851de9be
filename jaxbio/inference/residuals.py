"""Tests on one-step-ahead residuals, which a right model makes independent standard normals."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from jaxtyping import Float

from jaxbio.inference.compositions import ages_of

if TYPE_CHECKING:
    from jaxbio.inference.result import Fit


FEWEST_POINTS = 8


class ResidualTests(NamedTuple):
    """P-values for one series."""

    bias: float
    """Student's t test of a zero mean."""
    spread: float
    """A two-sided chi-squared test of a unit variance."""
    autocorrelation: float
    """The Ljung-Box test, to a lag of 4 points."""
    normality: float
    """The Shapiro-Wilk test."""


def residual_tests(fit: Fit) -> dict[str, ResidualTests]:
    """For each series that is long enough, and that the fit does not simply pass through.

    A composition's residuals are tested together, each age's years in turn.
    """
    data = fit.problem.data
    tests = {}
    for column, name in enumerate(data.names[: data.singles]):
        residuals = np.asarray(fit.track.residual)[data.used[:, column], column]
        exact = f"{name}.observation_sd" in fit.uncertainty.vanished and not fit.problem.noise
        if residuals.size >= FEWEST_POINTS and np.ptp(residuals) > 1e-3 and not exact:
            tests[name] = _tests(residuals)
    for name, columns in data.compositions.items():
        residuals = np.asarray(fit.track.residual)[:, columns].T[data.has_residual[:, columns].T]
        if residuals.size >= FEWEST_POINTS:
            tests[ages_of(name)] = _tests(residuals)
    return tests


def _tests(residuals: Float[np.ndarray, " points"]) -> ResidualTests:
    from scipy import stats

    count = residuals.size
    centred = residuals - residuals.mean()
    squares = residuals @ residuals
    lags = np.arange(1, min(4, count // 4) + 1)
    correlations = np.array([centred[lag:] @ centred[:-lag] for lag in lags]) / (centred @ centred)
    ljung_box = count * (count + 2) * np.sum(correlations**2 / (count - lags))
    return ResidualTests(
        bias=float(stats.ttest_1samp(residuals, popmean=0.0).pvalue),  # pyright: ignore[reportAttributeAccessIssue]
        spread=2 * min(float(stats.chi2.sf(squares, count)), float(stats.chi2.cdf(squares, count))),
        autocorrelation=float(stats.chi2.sf(ljung_box, lags.size)),
        normality=float(stats.shapiro(residuals).pvalue),
    )
