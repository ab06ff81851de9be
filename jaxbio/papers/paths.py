"""A run read by name, in NumPy: slicing JAX arrays would compile each slice."""

from collections.abc import Mapping

import numpy as np

from jaxbio.display.words import label
from jaxbio.simulation.run import Run

Paths = dict[str, np.ndarray]

RETURNED = 0.01
"""How near rest a value must stay, wherever a paper says that it has returned by some year."""


def paths(run: Run, output: str = "population") -> Paths:
    """The populations, or an output such as `price`, through time for each species or link."""
    if output == "population":
        return dict(zip(run.species, np.asarray(run.population).T, strict=True))
    labels = run.model.describe_outputs()[output].labels or ()
    return dict(zip(labels, np.asarray(run.outputs[output]).T, strict=True))


def relative(run: Run) -> Paths:
    """Each population over its benchmark."""
    ratios = np.asarray(run.population) / np.asarray(run.model.benchmark)
    return dict(zip(run.species, ratios.T, strict=True))


def lines(series: Mapping[str, np.ndarray], years: int | None = None) -> Paths:
    """The first `years` of each series, under a name for a legend."""
    return {label(name).replace(":", " on "): path[:years] for name, path in series.items()}


def sign_changes(values: np.ndarray, beyond: float = 0.0) -> int:
    """How often `values` go from one side of zero to the other, passing over those near it."""
    return int(np.count_nonzero(np.diff(np.sign(values[np.abs(values) > beyond]))))


def settling_time(gap: np.ndarray, within: float) -> int:
    """The first index from which `gap` stays `within` of zero."""
    outside = np.flatnonzero(~(np.abs(gap) <= within))
    return int(outside[-1]) + 1 if outside.size else 0
