"""Kinds of observation: what a series is expected to read, given a year of the model."""

import abc
from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import ClassVar, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from jaxbio.core.columns import POSITIVE, Column
from jaxbio.core.errors import InputError, unknown
from jaxbio.core.model import Model, Outputs
from jaxbio.core.names import Link, canonical
from jaxbio.core.parameters import Parameters
from jaxbio.core.state import State
from jaxbio.inference.registry import register

BySeries = Float[Array, " series"]

WHOLE_MODEL = "all"
"""What the `species` column holds for a series of no species in particular."""

TINY = 1e-100
"""Stands for zero under a logarithm."""

KINDS: dict[str, type["Observation"]] = {}

_MOST_SLICED = 8


@dataclass(frozen=True)
class Gear:
    """A survey or a fishery whose catch was aged."""

    name: str
    free_ages: tuple[int, ...] = ()
    """Where a survey's selectivity is estimated. Younger ages share the first, and older have 1."""
    fleet: str = ""
    """The named fleet, for a fishery that is not the whole catch."""


@dataclass(frozen=True)
class Source:
    """What a series measures, and how."""

    name: str
    species: str
    """The series' subject: a species, or whatever else its kind takes, such as a link."""
    kind: str = "absolute"
    biomass: bool = False
    """Whether its values were given as a mass."""
    likelihood: str = "lognormal"
    gear: Gear | None = None
    """What selects the ages that it sees."""
    ages: tuple[int, ...] = ()
    """For a bin of an age composition, the ages that are pooled in it."""

    @property
    def index(self) -> bool:
        return self.kind == Index.name


class ModelYear(NamedTuple):
    """One year of a run, as an observation sees it."""

    model: Model
    opening: State
    outputs: Outputs
    closing: State
    timing: BySeries
    """When in the year each series is taken, from 0 to 1."""
    weights: Mapping[str, Float[Array, " ages"]] = MappingProxyType({})
    """This year's weights at age, for the series that have their own."""


@dataclass(frozen=True)
class Observation(abc.ABC):
    """A kind of observation. Once a subclass is defined, the data's `kind` column can name it:

        class Juveniles(jb.extend.Observation):
            name = "juveniles"

            def expected(self, year, parameters):
                return year.opening.memory[self.positions(year.model)]

    One instance stands for many series, so that they compile as arrays.
    """

    sources: tuple[Source, ...]

    name: ClassVar[str]
    needs_step: ClassVar[bool] = True
    """False if it reads no outputs and, at a timing of 0, only the opening state. It can then be
    observed in the year after the last catch too."""
    log_linear: ClassVar[bool] = False
    """Whether a filter should linearise its log even under a likelihood that is not of logs."""

    def __init_subclass__(cls) -> None:
        register(KINDS, cls)

    @abc.abstractmethod
    def expected(self, year: ModelYear, parameters: Parameters) -> BySeries:
        """What each series would read without error. `parameters` hold those of `columns`."""

    def log_expected(self, year: ModelYear, parameters: Parameters) -> BySeries:
        expected = self.expected(year, parameters)
        return jnp.log(jnp.where(expected < TINY, TINY, expected))

    def columns(self) -> tuple[Column, ...]:
        """Its own parameters, such as a selectivity. They are estimated unless `fixed`."""
        return ()

    def subjects(self, model: Model) -> tuple[str, ...]:
        """What the data's `species` column may hold. `("all",)` is for the whole model."""
        return model.species

    def unit(self, model: Model, source: Source) -> str:
        """The unit of a series. If it is the model's unit of biomass, data may be in any mass."""
        return model.about.biomass_unit if source.biomass else ""

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the series."""
        return tuple(source.name for source in self.sources)

    def positions(self, model: Model) -> Int[np.ndarray, " series"]:
        """The place of each series' subject in `subjects`."""
        subjects = self.subjects(model)
        for source in self.sources:
            if source.species not in subjects:
                raise unknown(f"subject for {source.kind}", source.species, subjects)
        return np.array([subjects.index(source.species) for source in self.sources])


class Stock(Observation):
    """A species' stock. Within a year, its log is interpolated from opening to closing.

    The line passes through the output `midyear_population`, in a model that has one.
    """

    name = "absolute"
    needs_step = False
    log_linear = True

    def expected(self, year: ModelYear, parameters: Parameters) -> BySeries:
        return jnp.exp(self.log_expected(year, parameters))

    def log_expected(self, year: ModelYear, parameters: Parameters) -> BySeries:
        """A fit asks a `log_linear` kind only for this, so it is what a subclass overrides."""
        model = year.model
        species = self.positions(model)
        opening = take(jnp.log(year.opening.population), species)
        closing = take(jnp.log(year.closing.population), species)
        tonnes = take(model.biomass(jnp.ones(len(model.species))), species)
        weighed = np.array([source.biomass for source in self.sources])
        stock = opening + year.timing * (closing - opening)
        if "midyear_population" in year.outputs:
            middle = take(jnp.log(year.outputs["midyear_population"]), species)
            stock += (1 - jnp.abs(2 * year.timing - 1)) * (middle - (opening + closing) / 2)
        return stock + jnp.where(weighed, jnp.log(tonnes), 0)

    def unit(self, model: Model, source: Source) -> str:
        return model.about.biomass_unit if source.biomass else model.about.population_unit


class Index(Stock):
    """A stock times the series' own catchability, `<series>.q`."""

    name = "index"

    def log_expected(self, year: ModelYear, parameters: Parameters) -> BySeries:
        return jnp.log(parameters.gather("q", self.names)) + super().log_expected(year, parameters)

    def columns(self) -> tuple[Column, ...]:
        unit = "index per unit of stock"
        return (Column("q", self.names, POSITIVE, default=1.0, unit=unit, meaning="catchability"),)

    def unit(self, model: Model, source: Source) -> str:
        return "index"


class ModelOutput(Observation):
    """The output that the series' kind names, such as `catch` or `intake`, at one of its labels."""

    @property
    def output(self) -> str:
        return self.sources[0].kind

    def expected(self, year: ModelYear, parameters: Parameters) -> BySeries:
        return self._values(year)[self.positions(year.model)]

    def subjects(self, model: Model) -> tuple[str, ...]:
        described = model.describe_outputs()
        if self.output not in described:
            raise self._missing()
        labels = described[self.output].labels
        return (WHOLE_MODEL,) if labels is None else labels

    def unit(self, model: Model, source: Source) -> str:
        return model.describe_outputs()[self.output].unit

    def _values(self, year: ModelYear) -> Float[Array, " labels"]:
        if self.output not in year.outputs:
            raise self._missing()
        return jnp.atleast_1d(year.outputs[self.output])

    def _missing(self) -> InputError:
        return InputError(
            f"{self.names[0]} needs the output {self.output}, which this model lacks."
        )


class DietShare(ModelOutput):
    """One food's share of all that its eater takes in. Its subject is `eater:food`."""

    name = "diet_share"

    @property
    def output(self) -> str:
        return "intake"

    def expected(self, year: ModelYear, parameters: Parameters) -> BySeries:
        links = self.positions(year.model)
        eaters = np.array([Link.parse(link).eater for link in self.subjects(year.model)])
        same_eater = eaters[links, None] == eaters
        intake = self._values(year)
        total = jnp.where(same_eater, intake, 0.0).sum(axis=1)
        return intake[links] / jnp.where(total > 0, total, 1.0)

    def unit(self, model: Model, source: Source) -> str:
        return "share of the diet"


class KillRate(ModelOutput):
    """The intake over the prey's `weight`, in population units. Its subject is `eater:prey`."""

    name = "kill_rate"

    @property
    def output(self) -> str:
        return "intake"

    def expected(self, year: ModelYear, parameters: Parameters) -> BySeries:
        prey = tuple(Link.parse(source.species).food for source in self.sources)
        return super().expected(year, parameters) / year.model.parameters.gather("weight", prey)

    def subjects(self, model: Model) -> tuple[str, ...]:
        links = super().subjects(model)
        for source in self.sources:
            prey = Link.parse(source.species).food
            if source.species in links and not model.parameters.given(f"{prey}.weight"):
                raise InputError(
                    f"{source.name} counts kills of {prey}, which has no weight in this model. "
                    "Give the mass eaten instead, as the kind intake."
                )
        return links

    def unit(self, model: Model, source: Source) -> str:
        return "units of prey per unit of predator"


def take(values: Array, positions: Int[np.ndarray, " series"]) -> BySeries:
    """`values[positions]`. A few are sliced, since a gather slows the yearly loop."""
    if positions.size > _MOST_SLICED:
        return values[positions]
    return jnp.concatenate([values[index : index + 1] for index in positions.tolist()])


def known_kinds(model: Model) -> dict[str, str]:
    """The kinds that a series of `model` may have, by their plain spelling."""
    return {canonical(name): name for name in (*model.describe_outputs(), *KINDS)}


def find_kind(kind: str) -> type[Observation]:
    """The class of one of `known_kinds`."""
    return KINDS.get(kind, ModelOutput)
