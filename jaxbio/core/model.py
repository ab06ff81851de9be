"""The model interface: all that any verb knows about any model."""

import abc
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PyTree

from jaxbio.core.columns import MODEL_WIDE, REAL, Column, common_columns
from jaxbio.core.errors import InputError, unknown
from jaxbio.core.parameters import Parameters
from jaxbio.core.roots import newton
from jaxbio.core.rule import Controls, Rule
from jaxbio.core.tracing import MOST_UNROLLED, stacked

Population = Float[Array, " species"]
Outputs = dict[str, Array]

COLLAPSE = 1e-12
"""The share of its benchmark at which a population stops falling."""

COLLAPSED = 0.01
"""The share of its benchmark below which a population is reported as collapsed."""


class State(eqx.Module):
    """The populations, and anything else that a model carries from year to year."""

    population: Population
    memory: PyTree = None


@dataclass(frozen=True)
class Output:
    """How to read one of a model's outputs: a scalar, or one value for each of `labels`."""

    unit: str = ""
    labels: tuple[str, ...] | None = None


@dataclass(frozen=True)
class About:
    """What a reader of the results should know about a model."""

    name: str = "model"
    title: str = ""
    source: str = ""
    notes: tuple[str, ...] = ()
    population_unit: str = "model units"
    biomass_unit: str = "model units"
    effort_unit: str = "model units"
    money_unit: str = "model units"
    first_year: int = 0
    assumed: tuple[tuple[str, str], ...] = ()
    """Inputs that were inferred or chosen, not published: (name or pattern, how it was got)."""


class Model(eqx.Module):
    """Named species, named parameters, and a pure function that advances a year.

    Implement `step`, and every verb works on your model:

        class Ricker(jb.Model):
            def step(self, state, controls):
                left, outputs = self.harvest(state.population, controls)
                p = self.parameters
                return jb.State(left * jnp.exp(p["growth"] * (1 - left / p["capacity"]))), outputs

        cod = Ricker.create({"cod.start": 80.0, "cod.growth": 0.5, "cod.capacity": 100.0})

    The yearly loop applies shocks, forcing and any parameter that a rule controls, so `step` sees
    this year's values in `self.parameters`.
    """

    species: tuple[str, ...] = eqx.field(static=True)
    parameters: Parameters
    rules: dict[str, Rule] = eqx.field(default_factory=dict, kw_only=True)
    about: About = eqx.field(static=True, default=About(), kw_only=True)

    @abc.abstractmethod
    def step(self, state: State, controls: Controls) -> tuple[State, Outputs]:
        """Advance one year.

        `controls` may hold `<species>.catch` (biomass) and `<species>.effort`. A catch series adds
        `<species>.next_catch`, for models that interpolate it.

        The outputs hold `catch` and `requested_catch`, as biomass by species, and anything else
        of interest. Two optional ones speak to the verbs. `unsolved` is true, for the year or by
        species, where no equilibrium was found. `imbalance` is zero just where a population is at
        rest, for a model whose own change in population is a poor guide to a root finder.
        """

    @classmethod
    def create(cls, parameters: Mapping[str, Any], **fields: Any) -> Self:
        """A model from named numbers. Its species are those that have a `<species>.start`."""
        species = tuple(n.removesuffix(".start") for n in parameters if n.endswith(".start"))
        if not species:
            raise InputError("give each species a starting population, as in {'cod.start': 80}.")
        columns = {column.name: column for column in common_columns(species)}
        for name in parameters:
            owner, _, kind = name.rpartition(".")
            columns.setdefault(kind, Column(kind, species if owner else MODEL_WIDE, REAL))
        return cls(species, Parameters.declare(columns.values()).set(parameters), **fields)

    def get(self, name: str) -> Any:
        """One parameter, or a switch's choice."""
        return self.parameters.get(name)

    def set(self, changes: Mapping[str, Any]) -> Self:
        """A new model with these parameters changed, and nothing else."""
        return replace(self, parameters=self.parameters.set(changes))

    def smoothed(self, width: float) -> Self:
        """This model with its kinks rounded over a relative `width`, for fitting."""
        return self

    def compact(self) -> Self:
        """The same model in the form that compiles fastest, for Jacobians and one-off solves."""
        return self

    def initial_state(self) -> State:
        return State(self.parameters["start"])

    def describe_outputs(self) -> dict[str, Output]:
        """Units and labels of the outputs of `step`."""
        about, species = self.about, self.species
        return {
            "catch": Output(about.biomass_unit, species),
            "requested_catch": Output(about.biomass_unit, species),
            "effort": Output(about.effort_unit, species),
            "profit": Output(about.money_unit, species),
        }

    def diagnose(self, outputs: Outputs) -> tuple[str, ...]:
        """What a reader should know about a year with these outputs, in sentences."""
        return ()

    @property
    def ecosystem(self) -> "Model":
        """This model without any economy that wraps it, and so with no fishing of its own."""
        return self

    @property
    def links(self) -> tuple[str, ...]:
        """Who eats what, as `eater:food`."""
        return ()

    @property
    def benchmark(self) -> Population:
        """Typical populations: the scale of a collapse, and a first guess at a steady state."""
        given = self.parameters["benchmark"]
        return jnp.where(jnp.isnan(given), self.parameters["start"], given)

    @property
    def priced(self) -> tuple[str, ...]:
        """The species whose fishery has a price, a catchability and a cost of effort."""
        needed = ("price", "catchability", "effort_cost")
        return tuple(
            name
            for name in self.species
            if all(self.parameters.given(f"{name}.{kind}") for kind in needed)
        )

    def index(self, species: str) -> int:
        if species not in self.species:
            raise unknown("species", species, self.species)
        return self.species.index(species)

    def biomass(self, population: Float[Array, "... species"]) -> Float[Array, "... species"]:
        return population * jnp.broadcast_to(self.parameters["tonnes"], population.shape)

    def harvest(
        self, opening: Population, controls: Controls, available: Population | None = None
    ) -> tuple[Population, Outputs]:
        """Take the year's catch at one instant; return what is left, and the catch outputs.

        Effort `E` takes `B (1 - exp(-q E))` of the opening biomass `B`. No catch exceeds the
        `max_take` share of what is `available`, which is the opening stock unless given.
        """
        available = opening if available is None else available
        left, nothing = available, jnp.zeros_like(opening)
        outputs = {"catch": nothing, "requested_catch": nothing}
        if priced := self.priced:
            outputs |= {"effort": nothing, "profit": nothing}
        fished = [n for n in self.species if f"{n}.catch" in controls or f"{n}.effort" in controls]
        plain = tuple(n for n in fished if n not in priced and f"{n}.effort" not in controls)

        def allowed(requested: Array | float, biomass: Array) -> Array:
            most = self.get("max_take") * jnp.maximum(biomass, 0.0)
            return jnp.where(requested > most, most, requested)

        if len(plain) > MOST_UNROLLED:  # as one array, so that compiling does not grow with them
            places = np.array([self.index(name) for name in plain])
            requested = nothing.at[places].set(stacked([controls[f"{n}.catch"] for n in plain]))
            tonnes = self.biomass(jnp.ones_like(opening))
            catch = allowed(requested, available * tonnes)
            left = available - catch / tonnes
            outputs |= {"catch": catch, "requested_catch": requested}
            fished = [name for name in fished if name not in plain]
        for name in fished:
            index = self.index(name)
            tonnes, here = self.get(f"{name}.tonnes"), jnp.arange(len(self.species)) == index
            stock, requested = opening[index] * tonnes, controls.get(f"{name}.catch", 0.0)
            if f"{name}.effort" in controls:
                mortality = self.get(f"{name}.catchability") * controls[f"{name}.effort"]
                requested = requested - stock * jnp.expm1(-mortality)
            catch = allowed(requested, available[index] * tonnes)
            values = {"catch": catch, "requested_catch": requested}
            if name in priced:
                share = jnp.minimum(catch / stock, 1 - COLLAPSE)
                effort = -jnp.log1p(-share) / self.get(f"{name}.catchability")
                cost = self.get(f"{name}.effort_cost") * effort
                values |= {"effort": effort, "profit": self.get(f"{name}.price") * catch - cost}
            survivors = available[index : index + 1] - catch / tonnes
            left = jnp.concatenate([left[:index], survivors, left[index + 1 :]])
            outputs |= {key: jnp.where(here, value, outputs[key]) for key, value in values.items()}
        return left, outputs

    def growth(self, population: Population) -> Population:
        """Net growth in a year, in population units: the catch that holds `population` still.

        A continuous model overrides this with its instantaneous rate. It is NaN where no catch
        would do.
        """
        state = replace(self.initial_state(), population=population)
        names = [f"{name}.catch" for name in self.species]

        def change(share: Population) -> Population:
            catches = self.biomass(share * population)
            after, _ = self.step(state, dict(zip(names, catches, strict=True)))
            return after.population / population - 1

        share, solved = newton(change, jnp.zeros_like(population))
        return jnp.where(solved, share * population, jnp.nan)


def canonical(name: str) -> str:
    """A name as jaxbio spells it: `Sea lion` is `sea_lion`."""
    return re.sub(r"[\W_]+", "_", str(name).strip().lower()).strip("_")
