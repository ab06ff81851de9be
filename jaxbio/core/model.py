"""The model interface: all that a simulation, a fit or a search knows about a model."""

import abc
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from jaxbio.core.declaring import declare_from, species_in
from jaxbio.core.errors import InputError, unknown
from jaxbio.core.fleets import Fleets
from jaxbio.core.harvest import harvest
from jaxbio.core.module import Module
from jaxbio.core.parameters import Parameters
from jaxbio.core.roots import newton
from jaxbio.core.rule import Controls, Rule
from jaxbio.core.state import Population, State, StateVector, ravel_memory
from jaxbio.core.wrapping import map_inner, set_inner, sole_inner

Outputs = dict[str, Array]

COLLAPSE = 1e-12
"""The share of its benchmark at which a population stops falling."""

COLLAPSED = 0.01
"""The share of its benchmark below which a population is reported as collapsed."""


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
    labels: tuple[tuple[str, str], ...] = ()
    """How the user typed a species' or a fleet's name, for reports: (name, as typed)."""
    annex: Hashable = field(default=None, repr=False)
    """What the model's folder holds besides its ecosystem: an economy, and scenarios."""


class Model(Module):
    """Named species, named parameters, and a pure function that advances a year.

    Implement `step`, and `simulate`, `steady`, `fit` and the rest work on your model:

        class Ricker(jb.Model):
            def step(self, state, controls):
                left, outputs = self.harvest(state.population, controls)
                p = self.parameters
                return jb.State(left * jnp.exp(p["growth"] * (1 - left / p["capacity"]))), outputs

        cod = Ricker.create({"cod.start": 80.0, "cod.growth": 0.5, "cod.capacity": 100.0})

    The yearly loop applies shocks, forcing and any parameter that a rule controls, so `step` sees
    this year's values in `self.parameters`. So does any model that is held in a field:

        class Richer(jb.Model):
            inner: jb.Model

            def step(self, state, controls):
                after, outputs = self.inner.step(state, controls)
                return self.with_population(after, after.population * self.get("boost")), outputs

        richer = Richer.create({"boost": 1.01}, inner=jb.load("alaska"))
    """

    species: tuple[str, ...] = eqx.field(static=True)
    """The names, in the order of every array."""
    parameters: Parameters
    """`parameters["respiration"]` is one kind for all its owners; `to_dict()` is every number."""
    rules: dict[str, Rule] = eqx.field(default_factory=dict, kw_only=True)
    """The harvest control rules that the model's folder names."""
    about: About = eqx.field(static=True, default=About(), kw_only=True)
    """Its title, units, notes and assumed inputs."""

    @abc.abstractmethod
    def step(self, state: State, controls: Controls) -> tuple[State, Outputs]:
        """Advance one year.

        `controls` may hold `<species>.catch` (biomass) and `<fleet>.effort`. A catch series adds
        `<species>.next_catch`, for models that interpolate it.

        The outputs hold `catch` and `requested_catch`, as biomass by species, and anything else
        of interest. Two optional ones are read by jaxbio. `unsolved` is true, for the year or by
        species, where no equilibrium was found. `imbalance` is zero just where a population is at
        rest, for a model whose own change in population is a poor guide to a root finder.
        """

    @classmethod
    def create(cls, parameters: Mapping[str, Any], **fields: Any) -> Self:
        """A model from named numbers.

        Args:
            parameters: Its species are those with a `<species>.start`, and its named fleets those
                with a `<fleet>:<species>.catchability`. A list of values is by age, from 1.
            fields: The class's other fields. If one is a model, and no start is given, the new
                model has that one's species, parameters, rules and description too.
        """
        species = species_in(parameters)
        if species:
            return cls(species, declare_from(parameters, species), **fields)
        wrapped = [value for value in fields.values() if isinstance(value, Model)]
        if not wrapped:
            raise InputError("give each species a starting population, as in {'cod.start': 80}.")
        inner = wrapped[0]
        declared = declare_from(parameters, inner.species, inherited=inner.parameters)
        fields = {"rules": inner.rules, "about": inner.about} | fields
        return set_inner(cls(inner.species, declared, **fields), parameters)

    def get(self, name: str) -> Any:
        """One parameter, or a switch's choice."""
        return self.parameters.get(name)

    def set(self, changes: Mapping[str, Any]) -> Self:
        """A new model with only these parameters changed. A name may be a pattern, as `*.price`."""
        return set_inner(replace(self, parameters=self.parameters.set(changes)), changes)

    def smoothed(self, width: float) -> Self:
        """This model with its kinks rounded over a relative `width`, for fitting."""
        return map_inner(lambda inner: inner.smoothed(width), self)

    def compact(self) -> Self:
        """The same model in the form that compiles fastest, for Jacobians and one-off solves."""
        return map_inner(lambda inner: inner.compact(), self)

    def when_absent(self, absent: Bool[Array, " species"]) -> dict[str, Array]:
        """The parameters that change in a year in which some species are `absent`.

        Such a species is held at 1e-12 of its benchmark, which most models do not notice.
        """
        inner = sole_inner(self)
        return {} if inner is None else inner.when_absent(absent)

    def initial_state(self) -> State:
        """The state in which a run starts."""
        inner = sole_inner(self)
        if inner is None:
            return State(self.parameters["start"])
        state = inner.initial_state()
        start = self.parameters["start"]
        return inner.with_population(state, jnp.where(jnp.isnan(start), state.population, start))

    def with_population(self, state: State, population: Population) -> State:
        """`state` with other populations, as after a shock, forcing or a chosen start.

        Override it if the memory must follow the populations, as numbers at age must.
        """
        inner = sole_inner(self)
        if inner is not None and _same_kind_of_memory(state, inner):
            return inner.with_population(state, population)
        return replace(state, population=population)

    def to_vector(self, state: State) -> StateVector:
        """All that is dynamic in `state`: the log populations first, and then the memory's floats.

        Override it together with `from_vector` to put the memory on a better scale, such as logs.
        """
        inner = sole_inner(self)
        if inner is not None and _same_kind_of_memory(state, inner):
            return inner.to_vector(state)
        memory, _ = ravel_memory(state.memory)
        logs = jnp.log(state.population)
        return jnp.concatenate([logs, memory]) if memory.size else logs

    def from_vector(self, vector: StateVector, like: State) -> State:
        """The inverse of `to_vector`. Whatever is not dynamic is taken from `like`."""
        inner = sole_inner(self)
        if inner is not None and _same_kind_of_memory(like, inner):
            return inner.from_vector(vector, like)
        count = len(self.species)
        _, unravel = ravel_memory(like.memory)
        population = jnp.exp(vector[:count])
        state = replace(like, population=population, memory=unravel(vector[count:]))
        return self.with_population(state, population)

    def scattered(self, state: State, normals: Float[Array, " memory"]) -> State:
        """A first `state` with what is uncertain in its memory drawn, as the first ages are.

        A fit gives one standard normal for each float of the memory, and integrates them out.
        """
        inner = sole_inner(self)
        if inner is not None and _same_kind_of_memory(state, inner):
            return inner.scattered(state, normals)
        return state

    def measures(self, state: State) -> dict[str, Array]:
        """Amounts of a stock besides its biomass, as `<species>.<measure>`, for rules to read.

        A survey sees each with the same error and bias as the species' biomass.
        """
        inner = sole_inner(self)
        if inner is not None and _same_kind_of_memory(state, inner):
            return inner.measures(state)
        return {}

    def unfished_measures(self) -> dict[str, Array]:
        """The unfished value of each `<species>.<output>` that limits and scores may be of."""
        inner = sole_inner(self)
        return {} if inner is None else inner.unfished_measures()

    def reference_points(self) -> dict[str, Array]:
        """Those that the model has a formula for, as `<species>.<name>`, such as `cod.f40`."""
        inner = sole_inner(self)
        return {} if inner is None else inner.reference_points()

    def describe_outputs(self) -> dict[str, Output]:
        """Units and labels of the outputs of `step`."""
        about = self.about
        fleets = self.fleets
        inner = sole_inner(self)
        masses = ("catch", "requested_catch", "landings", "discards")
        return {
            **({} if inner is None else inner.describe_outputs()),
            **dict.fromkeys(masses, Output(about.biomass_unit, self.species)),
            "effort": Output(about.effort_unit, self.species),
            "profit": Output(about.money_unit, self.species),
            "fleet_catch": Output(about.biomass_unit, fleets.fisheries),
            "fleet_landings": Output(about.biomass_unit, fleets.fisheries),
            "fleet_effort": Output(about.effort_unit, fleets.names),
            "fleet_profit": Output(about.money_unit, fleets.names),
        }

    def diagnose(self, outputs: Outputs) -> tuple[str, ...]:
        """What a reader should know about a year with these outputs, in sentences."""
        return ()

    def diagnose_run(
        self,
        years: Int[Array, " years+1"],
        population: Float[Array, "years+1 species"],
        outputs: Outputs,
    ) -> tuple[str, ...]:
        """What a reader should know about a whole run, in sentences. `simulate` logs them."""
        return ()

    @property
    def ecosystem(self) -> "Model":
        """This model without any economy that wraps it, and so with no fishing of its own."""
        return self

    @property
    def links(self) -> tuple[str, ...]:
        """Who eats what, by the names of the links."""
        inner = sole_inner(self)
        return () if inner is None else inner.links

    @property
    def fleets(self) -> Fleets:
        """The named fleets: their `names`, and their `fisheries` as `fleet:species`."""
        return Fleets(self.species, self.parameters)

    @property
    def benchmark(self) -> Population:
        """Typical populations: the scale of a collapse, and a first guess at a steady state."""
        given = self.parameters["benchmark"]
        start = self.parameters["start"]
        inner = sole_inner(self)
        if inner is not None:
            start = jnp.where(jnp.isnan(start), inner.benchmark, start)
        return jnp.where(jnp.isnan(given), start, given)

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
        """The position of a species in every array."""
        if species not in self.species:
            raise unknown("species", species, self.species)
        return self.species.index(species)

    def biomass(self, population: Float[Array, "... species"]) -> Float[Array, "... species"]:
        """Populations in the unit of biomass, which catches and surveys share."""
        return population * jnp.broadcast_to(self.parameters["tonnes"], population.shape)

    def harvest(
        self, opening: Population, controls: Controls, available: Population | None = None
    ) -> tuple[Population, Outputs]:
        """Take the year's catch at one instant; return what is left, and the catch outputs.

        Effort `E` takes `B (1 - exp(-q E))` of the opening biomass `B`. No catch exceeds the
        `max_take` share of what is `available`, which is the opening stock unless given.
        """
        return harvest(self, opening, controls, opening if available is None else available)

    def share_caught(self, mortality: Population) -> Population:
        """The share of each opening stock that the named fleets' fishing mortality takes."""
        return -jnp.expm1(-mortality)

    @property
    def explicit_growth(self) -> bool:
        """Whether `growth` is a formula of the model's own, and not solved for from `step`."""
        return type(self).growth is not Model.growth

    @property
    def continuous(self) -> bool:
        """Whether `growth` is an instantaneous rate, and not the change over a year."""
        return self.explicit_growth

    def catch_per_effort(self, population: Population) -> Population:
        """In population units a year. A species without a catchability is given one of 1."""
        return self.parameters.gather("catchability", self.species, missing=1.0) * population

    def growth(self, population: Population) -> Population:
        """Net growth in a year, in population units: the catch that holds `population` still.

        Whatever else the model remembers is at rest too. A continuous model overrides this with
        its instantaneous rate. It is NaN where no catch would do.
        """
        like = self.with_population(self.initial_state(), population)
        count = len(self.species)
        memory = self.to_vector(like)[count:]
        scale = lax.stop_gradient(jnp.maximum(jnp.abs(memory), 1.0))
        names = [f"{name}.catch" for name in self.species]

        def change(unknowns: StateVector) -> StateVector:
            """`unknowns` are the shares that are caught, and then the scaled memory."""
            share, scaled = jnp.split(unknowns, [count])
            state = self.from_vector(jnp.concatenate([jnp.log(population), scaled * scale]), like)
            catches = self.biomass(share * population)
            after, _ = self.step(state, dict(zip(names, catches, strict=True)))
            drift = self.to_vector(after)[count:] / scale - scaled
            return jnp.concatenate([after.population / population - 1, drift])

        root, solved = newton(change, jnp.concatenate([jnp.zeros(count), memory / scale]))
        return jnp.where(solved, root[:count] * population, jnp.nan)


def _same_kind_of_memory(state: State, inner: Model) -> bool:
    """Whether `state` is one of `inner`'s own, and not one that a wrapper has added to."""
    own = jax.eval_shape(lambda: inner.initial_state().memory)
    return jax.tree.structure(state.memory) == jax.tree.structure(own)
