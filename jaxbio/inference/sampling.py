"""What is known of each series besides its points: when it is taken, and its weights at age."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

RECENT_YEARS = 3
"""Weights that are not yet known are the mean of the last so many."""


class Sampling(NamedTuple):
    """When each series is taken, and the weights at age of those that have their own."""

    timing: Float[np.ndarray, "*rows series"]
    weights: dict[str, Float[np.ndarray, "*rows ages"]]


def as_known_in(
    year: float, years: Int[np.ndarray, " rows"], given: np.ndarray, otherwise: np.ndarray
) -> np.ndarray:
    """Yearly weights, with those after `year` replaced by the mean of the last few given."""
    seen = given[(years <= year) & ~np.isnan(given.reshape(len(years), -1)[:, 0])]
    weights = np.array(otherwise)
    if len(seen):
        weights[years > year] = seen[-RECENT_YEARS:].mean(axis=0)
    return weights


def on_grid(
    given: Int[np.ndarray, " weighed"],
    weights: Float[np.ndarray, "weighed ages"],
    years: Int[np.ndarray, " rows"],
) -> Float[np.ndarray, "rows ages"]:
    """The `weights` of the `given` years, in `years`. The others are NaN."""
    by_year = dict(zip(given.tolist(), weights, strict=True))
    none = np.full(weights.shape[1], np.nan)
    return np.array([by_year.get(year, none) for year in years.tolist()])


def filled(given: Float[np.ndarray, "rows ages"]) -> Float[np.ndarray, "rows ages"]:
    """Interpolated, so that a line can be drawn through the years without a survey."""
    rows = np.arange(len(given))
    known = ~np.isnan(given[:, 0])
    return np.column_stack([np.interp(rows, rows[known], age[known]) for age in given.T])
