"""What a fit to age compositions says of its stocks: spawners, recruits and fishing mortality."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from jaxtyping import Float, Int

from jaxbio.ages.stock import AgedStock
from jaxbio.core.model import Model
from jaxbio.inference.data import Data
from jaxbio.inference.states import fitted_values

if TYPE_CHECKING:
    from jaxbio.inference.result import Fit


class OutputHistory(NamedTuple):
    """Given all the data, with 95% limits."""

    years: Int[np.ndarray, " years"]
    estimate: Float[np.ndarray, " years"]
    lower: Float[np.ndarray, " years"]
    upper: Float[np.ndarray, " years"]


def reported(data: Data) -> dict[str, int]:
    """The grid's column for each `<species>.<output>` that has no points, and is only reported."""
    return {
        f"{source.species}.{source.name.removeprefix(f'{source.species}_')}": column
        for column, source in enumerate(data.sources)
        if column >= data.bins.stop
    }


def history(fit: Fit) -> dict[str, OutputHistory]:
    """By `<species>.<output>`, as in `cod.recruits`. It is empty for a fit without compositions."""
    data = fit.problem.data
    return {
        name: OutputHistory(data.year[1:, column], *(part[1:, column] for part in fit.bands.series))
        for name, column in reported(data).items()
    }


def mean_recruitment(fit: Fit, model: Model) -> dict[str, float]:
    """The parameter of that name, which B100% rests on: the mean over the fitted years."""
    data = fit.problem.data
    means = {}
    for name, column in reported(data).items():
        species = data.sources[column].species
        if name == f"{species}.recruits":
            spawners = model.unfished_measures()[f"{species}.spawning_biomass"]
            at_rest = spawners / AgedStock(model, species).per_recruit.spawning_biomass
            mean = float(fitted_values(fit)[1:, column].mean() / at_rest)
            means |= {f"{species}.mean_recruitment": mean} if mean > 0 else {}
    return means
