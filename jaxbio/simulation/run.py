"""`Run`: the record of one trajectory."""

from typing import TYPE_CHECKING, ClassVar

import equinox as eqx
import numpy as np
from jaxtyping import Array, Float, Int

from jaxbio.core.errors import unknown
from jaxbio.core.fleets import landings
from jaxbio.core.loop import Position
from jaxbio.core.model import COLLAPSE, COLLAPSED, Model
from jaxbio.core.names import Name
from jaxbio.core.status import Status
from jaxbio.display.notebook import Tabulated

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

ABSENT = 10 * COLLAPSE
"""The share of its benchmark below which a population is at its floor, and stands for none."""


class Run(eqx.Module, Tabulated):
    """A trajectory. Whatever comes after a numerical failure is NaN."""

    DIMENSIONS: ClassVar = ("year", "species")

    years: Int[Array, " years+1"]
    population: Float[Array, "years+1 species"]
    """Opening stocks in the model's own units, in the order of `species`."""
    outputs: dict[str, Float[Array, "years ..."]]
    """What happened in each year; `model.describe_outputs()` gives units and labels."""
    final: Position
    """Pass this as `start` to go on where the run stopped."""
    model: Model

    @property
    def species(self) -> tuple[str, ...]:
        return self.model.species

    @property
    def biomass(self) -> Float[Array, "years+1 species"]:
        return self.population * self.model.parameters["tonnes"][..., None, :]

    @property
    def catch(self) -> Float[Array, "years species"]:
        return self.outputs["catch"]

    @property
    def landings(self) -> Float[Array, "years species"]:
        """The catch less the discards."""
        return landings(self.outputs)

    @property
    def discards(self) -> Float[Array, "years species"]:
        return self.catch - self.landings

    @property
    def requested_catch(self) -> Float[Array, "years species"]:
        return self.outputs["requested_catch"]

    @property
    def status(self) -> Status:
        return self.final.status

    def share_of_unfished(self, name: str) -> Float[Array, " years"]:
        """A measure such as `cod.spawning_biomass` in each year, over its unfished value."""
        unfished = self.model.unfished_measures()
        if name not in unfished:
            raise unknown("measure", name, unfished)
        species, output = Name.parse(name)
        labels = self.model.describe_outputs()[output].labels or ()
        return self.outputs[output][..., labels.index(species)] / unfished[name][..., None]

    def collapses(self) -> dict[str, int]:
        """The species that fell below 1% of their benchmark, with the year in which each did.

        One that is absent at the start cannot collapse until it has arrived.
        """
        population, benchmark = np.asarray(self.population), np.asarray(self.model.benchmark)
        arrived = np.logical_or.accumulate(population > ABSENT * benchmark)
        low = arrived & (population < COLLAPSED * benchmark)
        first = np.asarray(self.years)[low.argmax(axis=0)]
        return {name: int(first[i]) for i, name in enumerate(self.species) if low[:, i].any()}

    def to_frame(self) -> "DataFrame":
        """One row for each year and species."""
        from jaxbio.simulation.frames import run_frame

        return run_frame(self)

    def plot(self) -> "Figure":
        """Each species through time, and the catch."""
        from jaxbio.simulation.plots import plot_run

        return plot_run(self)
