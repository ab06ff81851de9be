"""The runs that both of the paper's models make."""

from collections.abc import Sequence

import numpy as np

import jaxbio as jb
from jaxbio.simulation.run import Run

YEARS = 100
SHOWN = 31

# fmt: off
STAND_IN = (1.0, 1.0, 1.0, 1.0, 0.9, 0.8, 0.72, 0.66, 0.62, 0.6, 0.6, 2.4, 3.2, 3.6, 3.3, 4.0,
            3.6, 3.9, 3.6, 3.2, 2.9, 2.9, 3.4, 4.0, 3.7, 4.0, 3.7, 3.5, 3.6, 3.9, 3.7)
"""Pollock over their benchmark from 1970, invented after the paper's words: it prints no series."""
# fmt: on


def run(model: jb.Model, pollock: Sequence[float] | np.ndarray = (1.0,), **start: float) -> Run:
    """A century in which `pollock` keep their last value. `start` is over the benchmark."""
    benchmark = dict(zip(model.species, np.asarray(model.benchmark), strict=True))
    return jb.simulate(
        model,
        YEARS,
        start={name: start.get(name, 1.0) * usual for name, usual in benchmark.items()},
        forcing={"pollock": np.pad(pollock, (0, YEARS - len(pollock)), mode="edge")},
        throw=False,
    )
