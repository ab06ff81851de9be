"""The lumped biomass model behind the model interface."""

from collections.abc import Mapping
from typing import Any, Self

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from jaxbio.biomass import calibration, columns, published
from jaxbio.biomass.accuracy import step_cautions
from jaxbio.biomass.ecology import Ecology
from jaxbio.biomass.year import FASTEST, Fishing, Scheme, euler, runge_kutta
from jaxbio.core.declaring import fisheries_in
from jaxbio.core.errors import InputError
from jaxbio.core.model import COLLAPSE, Outputs
from jaxbio.core.names import Link, Name
from jaxbio.core.parameters import Parameters
from jaxbio.core.rule import Controls
from jaxbio.core.state import Population, State
from jaxbio.core.tabular import TabularModel
from jaxbio.core.tracing import is_concrete
from jaxbio.core.web import Web


class Biomass(TabularModel):
    """Any number of stocks that grow logistically, eat one another and compete."""

    @classmethod
    def create(cls, parameters: Mapping[str, Any], **fields: Any) -> Self:
        """A model from named numbers and switches. Its species are those with a `growth_rate`.

        cod = Biomass.create({"cod.growth_rate": 0.4, "cod.capacity": 4e6, "time": "yearly"})
        """
        names = list(map(Name.parse, parameters))
        sized = (name.owner for name in names if name.kind in ("growth_rate", "population"))
        species = tuple(dict.fromkeys(sized))
        if not species:
            raise InputError("give each species a growth rate, as in {'cod.growth_rate': 0.4}.")
        fisheries = fisheries_in(parameters, species)
        pairs = (name.owner for name in names if Link.parse(name.owner).food)
        links = tuple(dict.fromkeys(pair for pair in pairs if pair not in fisheries))
        web = Web(species, links, tables=(("fleets", fisheries),) if fisheries else ())
        return cls.build(web, cls.declare_inputs(web).set(parameters), **fields)

    @classmethod
    def declare(cls, web: Web) -> Parameters:
        return Parameters.declare(columns.parameter_columns(web), columns.SWITCHES)

    @classmethod
    def declare_inputs(cls, web: Web) -> Parameters:
        return cls.declare(web).extend(columns.observation_columns(web))

    @classmethod
    def adjusted(cls, web: Web, inputs: Parameters) -> list[str]:
        observed = inputs.owners("population")
        unstarted = [name for name in observed if not inputs.given(f"{name}.start")]
        return [f"{name}.growth_rate" for name in observed] + [f"{n}.start" for n in unstarted]

    @classmethod
    def derive(cls, web: Web, inputs: Parameters) -> Parameters:
        parameters = super().derive(web, inputs)
        if not inputs.owners("population"):
            return parameters
        return calibration.calibrate(web, inputs, parameters)

    @classmethod
    def required(cls, web: Web, inputs: Parameters) -> list[str]:
        if any(inputs.owners(column.name) for column in columns.observation_columns(web)):
            return [f"{name}.population" for name in web.species]
        unsized = [name for name in web.species if not inputs.given(f"{name}.capacity")]
        return [f"{name}.growth_rate" for name in web.species] + [f"{n}.start" for n in unsized]

    @classmethod
    def problems(cls, web: Web, inputs: Parameters) -> dict[str, str]:
        return super().problems(web, inputs) | _too_fast(inputs)

    def set(self, changes: Mapping[str, Any]) -> Self:
        model = super().set(changes)
        paced = any(name.endswith(("growth_rate", "steps", "time")) for name in changes)
        problems = _too_fast(model.parameters) if paced else {}
        if problems:
            raise InputError(*problems.values())
        return model

    @property
    def links(self) -> tuple[str, ...]:
        """The feeding links: a row that holds only competition is not one."""
        given = self.parameters.owners
        rivals = {*given("competition")} - {*given("predation"), *given("gain"), *given("support")}
        return tuple(link for link in self.web.links if link not in rivals)

    def initial_state(self) -> State:
        p = self.parameters
        if p.owners("start") == self.species:
            return State(p["start"])
        stocked = p["depletion"] * p.gather("capacity", self.species, missing=1.0)
        return State(self._given_or("start", stocked))

    @property
    def benchmark(self) -> Population:
        return self._given_or("benchmark", self.initial_state().population)

    @property
    def ecology(self) -> Ecology:
        return Ecology.of(self.web, self.parameters, COLLAPSE * self.benchmark)

    def growth(self, population: Population) -> Population:
        """The yearly rate of growth before any catch, in population units."""
        return self.ecology.growth(jnp.asarray(population))

    @property
    def continuous(self) -> bool:
        return self.get("time") != "yearly"

    def catch_per_effort(self, population: Population) -> Population:
        """In population units a year. A species without a catchability is given one of 1."""
        p = self.parameters
        catchability = p.gather("catchability", self.species, missing=1.0)
        if not p.owners("stock_exponent"):
            return catchability * population
        reference = self._given_or("reference_stock", self.benchmark)
        return catchability * reference * (population / reference) ** p["stock_exponent"]

    def step(self, state: State, controls: Controls) -> tuple[State, Outputs]:
        scheme = self._scheme
        fishing = self._fishing(controls, interpolated=scheme.interpolates_catch)
        population, take = scheme.integrate(self.ecology, fishing, state.population, scheme.steps)

        requested = self._by_species(controls, "catch") + self.biomass(take.beyond_quota)
        catch = jnp.where(take.shortfall > 0, self.biomass(take.catch), requested)
        outputs = {"catch": catch, "requested_catch": requested}
        priced = self.priced
        if priced:
            known = np.isin(self.species, priced)
            price, cost = (
                self.parameters.gather(kind, self.species, missing=0.0)
                for kind in ("price", "effort_cost")
            )
            outputs["effort"] = jnp.where(known, take.effort, 0.0)
            outputs["profit"] = jnp.where(known, price * catch - cost * take.effort, 0.0)
        return State(population), outputs

    def diagnose_run(
        self,
        years: Int[Array, " years+1"],
        population: Float[Array, "years+1 species"],
        outputs: Outputs,
    ) -> tuple[str, ...]:
        """Whether the Runge-Kutta steps were too long for this run, and how many to take."""
        if self._scheme.integrate is not runge_kutta or not is_concrete((self, outputs["catch"])):
            return ()
        return step_cautions(self, population, outputs["catch"])

    @property
    def _scheme(self) -> Scheme:
        if not self.continuous:
            return Scheme(euler, steps=1)
        return published.scheme(self.parameters) or Scheme(runge_kutta, int(self.get("steps")))

    def _fishing(self, controls: Controls, *, interpolated: bool) -> Fishing:
        for name in self.species:
            if f"{name}.effort" in controls:
                self.get(f"{name}.catchability")  # refuses an effort that has no meaning
        quota = self._by_species(controls, "catch")
        closing = self._by_species(controls, "next_catch", "catch") if interpolated else quota
        tonnes = self.parameters["tonnes"]
        effort = self._by_species(controls, "effort")
        if self.fleets.at_sea(controls):  # as the effort of each species' own fleet that equals it
            mortality = self.fleets.by_species(self.fleets.mortality(controls))
            effort += mortality / self.parameters.gather("catchability", self.species, missing=1.0)
        return Fishing(
            quota=quota / tonnes,
            trend=(closing - quota) / tonnes,
            effort=effort,
            catch_per_effort=self.catch_per_effort,
            max_take=self.get("max_take"),
        )

    def _by_species(self, controls: Controls, *kinds: str) -> Population:
        """For each species, the first of these `kinds` of control that it has, or else zero."""
        names = ((f"{name}.{kind}" for kind in kinds) for name in self.species)
        values = [next((controls[n] for n in own if n in controls), 0.0) for own in names]
        return jnp.array(values, dtype=float)

    def _given_or(self, kind: str, otherwise: Population) -> Population:
        owners = self.parameters.owners(kind)
        if not owners:
            return otherwise
        given = self.parameters.gather(kind, self.species, missing=0.0)
        return jnp.where(np.isin(self.species, owners), given, otherwise)


def _too_fast(parameters: Parameters) -> dict[str, str]:
    """The growth rates that the integrator's step is too long for."""
    owners = parameters.owners("growth_rate")
    steps = int(parameters.get("steps"))
    rates = parameters.gather("growth_rate", owners)
    if parameters.get("time") == "yearly" or not is_concrete(rates):
        return {}
    problems = {}
    for name, rate in zip(owners, np.asarray(rates), strict=True):
        if rate > FASTEST * steps:
            enough = next((n for n in columns.STEPS if int(n) >= 4 * rate), columns.STEPS[-1])
            way_out = f"set steps={enough}" if int(enough) >= rate else "check its unit"
            problems[f"{name}.growth_rate"] = (
                f"{name}.growth_rate is {rate:g} a year, too fast for steps={steps}: {way_out}."
            )
    return problems
