"""Runs and steady states as tables. They are plain columns until a data frame is asked for."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxbio.core.errors import InputError, NumericalError
from jaxbio.core.model import Model, Output
from jaxbio.core.names import Link
from jaxbio.simulation.impacts import Impacts, impacts
from jaxbio.simulation.open_access import Fleet, fleet, with_fleet
from jaxbio.simulation.run import ABSENT, Run

if TYPE_CHECKING:
    from pandas import DataFrame

    from jaxbio.simulation.steady import Steady

Columns = dict[str, Any]

_BY_SPECIES = ("catch", "net_energy", "requested_catch")
_IF_DISCARDS = ("landings", "discards")
_BY_LINK = ("intake", "price")


@dataclass(frozen=True)
class Record:
    """What was computed, in NumPy. A run's last year has an opening stock, and no outputs."""

    model: Model
    years: Int[np.ndarray, " rows"]
    population: Float[np.ndarray, "rows species"]
    outputs: dict[str, Float[np.ndarray, "years ..."]]

    @classmethod
    def of_run(cls, run: Run) -> Self:
        """The run up to any numerical failure."""
        years = np.asarray(run.years)
        population = _single(run.population, 2)
        count = max(1, int(np.isfinite(population).all(axis=1).sum()))
        outputs = {name: np.asarray(value)[: count - 1] for name, value in run.outputs.items()}
        return cls(run.model, years[:count], population[:count], outputs)

    @classmethod
    def of_steady(cls, steady: "Steady") -> Self:
        outputs = {name: np.asarray(value)[None] for name, value in steady.outputs.items()}
        return cls(steady.model, np.zeros(1, int), _single(steady.population, 1)[None], outputs)

    @cached_property
    def biomass(self) -> Float[np.ndarray, "rows species"]:
        return self.population * np.asarray(self.model.parameters["tonnes"])

    @property
    def catch(self) -> Float[np.ndarray, "years species"]:
        return self.outputs["catch"]

    @cached_property
    def present(self) -> Bool[np.ndarray, "rows species"]:
        """False where a population is at its floor, which a reader should see as zero."""
        return self.population > ABSENT * np.asarray(self.model.benchmark)

    @cached_property
    def fished(self) -> list[str]:
        caught = (self.outputs.get("requested_catch", self.catch) > 0).any(axis=0)
        return [self.model.species[index] for index in np.flatnonzero(caught)]

    @cached_property
    def fleet(self) -> Fleet | None:
        """The fleets, if a species that has one was fished."""
        if not set(with_fleet(self.model)) & set(self.fished):
            return None
        return fleet(self.model, self.biomass[: len(self.catch)], self.catch)  # pyright: ignore[reportArgumentType]

    def describe(self, name: str) -> Output:
        """An output's unit and labels. One that the model does not describe is numbered."""
        output = self.model.describe_outputs().get(name, Output())
        species = self.model.species
        if output.labels is not None or self.outputs[name].ndim == 1:
            return output
        size = int(np.prod(self.outputs[name].shape[1:]))
        return Output(
            output.unit, species if size == len(species) else tuple(map(str, range(size)))
        )

    @cached_property
    def market_outputs(self) -> list[str]:
        links = self.model.links
        by_link = [name for name in self.outputs if links and self.describe(name).labels == links]
        return [name for name in dict.fromkeys([*_BY_LINK, *by_link]) if name in by_link]

    @cached_property
    def other_outputs(self) -> list[str]:
        return sorted(self.outputs.keys() - {*_BY_SPECIES, *_IF_DISCARDS, *self.market_outputs})

    @cached_property
    def scalar_outputs(self) -> list[str]:
        """The other outputs that are one number a year."""
        return [name for name in self.other_outputs if self.outputs[name].ndim == 1]

    def populations(self) -> Columns:
        """One row for each year and species."""
        about = self.model.about
        species = self.model.species
        shape = self.population.shape
        values = {"population": self.population, "biomass": self.biomass}
        values |= {name: np.full(shape, np.nan) for name in _BY_SPECIES}
        for name in (*_BY_SPECIES, *_IF_DISCARDS):
            if name in self.outputs:
                values[name] = np.full(shape, np.nan)
                values[name][: len(self.catch)] = self.outputs[name]
        if self.fleet:
            index = [species.index(name) for name in self.fleet.species]
            for name, value in {"vessels": self.fleet.vessels, "season": self.fleet.season}.items():
                values[name] = np.full(shape, np.nan)
                values[name][: len(self.catch), index] = value
        units = {"population": about.population_unit, "biomass": about.biomass_unit}
        if "net_energy" in self.outputs:
            units["net_energy"] = self.describe("net_energy").unit
        return _long(self.years, {"species": species}, values, units)

    def markets(self) -> Columns:
        """One row for each year and link."""
        eaters, foods = zip(*map(Link.parse, self.model.links), strict=True)
        values = {name: self.outputs[name] for name in self.market_outputs}
        units = {name: self.describe(name).unit for name in values}
        return _long(self.years[: len(self.catch)], {"eater": eaters, "food": foods}, values, units)

    def others(self) -> Columns:
        """One row for each year and value of any other output."""
        rows = [
            (name, label, output.unit)
            for name in self.other_outputs
            for output in [self.describe(name)]
            for label in output.labels or [""]
        ]
        names, labels, units = zip(*rows, strict=True)
        count = len(self.catch)
        values = np.hstack([self.outputs[name].reshape(count, -1) for name in self.other_outputs])
        table = _long(self.years[:count], {"output": names, "of": labels}, {"value": values}, {})
        return table | {"unit": list(units) * count}

    def files(self) -> dict[str, Columns]:
        """Every table that there is something to put in, by the name of its file."""
        files = {"populations.csv": self.populations()}
        if self.market_outputs:
            files["markets.csv"] = self.markets()
        if self.other_outputs and len(self.catch):
            files["outputs.csv"] = self.others()
        return files


def steady_files(steady: "Steady") -> dict[str, Columns]:
    """A run's tables without their years, the eigenvalues, and who affects whom."""
    tables = Record.of_steady(steady).files()
    tables = {"steady.csv": tables.pop("populations.csv"), **tables}
    files = {
        name: {k: v for k, v in table.items() if k != "year"} for name, table in tables.items()
    }
    if steady.converged:
        values = steady.eigenvalues
        columns = {"real": np.real(values), "imaginary": np.imag(values), "modulus": np.abs(values)}
        files["eigenvalues.csv"] = columns
    if steady.converged and len(steady.species) > 1:
        with suppress(NumericalError):  # the report says why there are none
            files["impacts.csv"] = _impact_columns(impacts(steady))
    return files


def _impact_columns(found: Impacts) -> Columns:
    count = len(found.species)
    return {
        "pressed": np.repeat(found.species, count).tolist(),
        "responding": list(found.species) * count,
        "response": found.matrix.ravel(),
        "relative": found.relative.ravel(),
    }


def run_frame(run: Run) -> "DataFrame":
    import pandas as pd

    return pd.DataFrame(Record.of_run(run).populations())


def steady_frame(steady: "Steady") -> "DataFrame":
    import pandas as pd

    return pd.DataFrame(Record.of_steady(steady).populations()).drop(columns="year")


def _long(years: np.ndarray, labels: Columns, values: Columns, units: dict[str, str]) -> Columns:
    """Arrays of years by labels, as columns."""
    width = len(next(iter(labels.values())))
    return (
        {"year": np.repeat(years, width)}
        | {name: list(texts) * len(years) for name, texts in labels.items()}
        | {name: array.ravel() for name, array in values.items()}
        | {f"{name}_unit": [unit] * (width * len(years)) for name, unit in units.items()}
    )


def _single(population: Any, dimensions: int) -> np.ndarray:
    if np.ndim(population) != dimensions:
        raise InputError("this is a batch: pick one with jax.tree.map(lambda x: x[i], batch).")
    return np.asarray(population)
