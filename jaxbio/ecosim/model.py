"""Ecosim behind the model interface."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar, Self

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, Int

from jaxbio.core.errors import InputError
from jaxbio.core.model import Output, Outputs
from jaxbio.core.names import Name
from jaxbio.core.parameters import Parameters
from jaxbio.core.rule import Controls
from jaxbio.core.state import Population, State, StateVector
from jaxbio.core.tabular import FLEETS, TabularModel
from jaxbio.core.tracing import is_concrete, select
from jaxbio.core.web import Web
from jaxbio.ecosim import columns, requirements
from jaxbio.ecosim.derivation import balanced
from jaxbio.ecosim.diagnosis import cautions
from jaxbio.ecosim.forcing import YearOfForcing
from jaxbio.ecosim.months import EcosimMemory, Months, MonthTotals
from jaxbio.ecosim.stanzas import Stocks, scaled
from jaxbio.ecosim.structure import (
    DISCARD_FATES,
    FATES,
    IMPORT,
    LIGHT,
    MONTHS,
    STANZAS,
    Structure,
    structure_of,
)


class Ecosim(TabularModel):
    """An Ecopath model that runs month by month, with detritus, fleets and age stanzas.

    Make one with `import_ewe` or `import_ecopath`. Setting one of Ecopath's inputs, such as
    `cod.pb`, balances the model again, differentiably. The equations are Rpath's.

    Besides catches, a year's outputs are `mean_biomass`; `midyear_population`, after six months;
    `refused_catch`, the part of a forced catch that was past its limit; and `instability`, which
    is above 1 for a group that has left the integrator's stable range.
    """

    TABLES: ClassVar = (FLEETS, FATES, DISCARD_FATES, STANZAS)
    POOL_KINDS: ClassVar = (LIGHT, IMPORT)

    @classmethod
    def declare(cls, web: Web) -> Parameters:
        return Parameters.declare(columns.parameter_columns(web), [columns.INTEGRATOR])

    @classmethod
    def declare_inputs(cls, web: Web) -> Parameters:
        return cls.declare(web).extend(columns.observation_columns(web))

    @classmethod
    def required(cls, web: Web, inputs: Parameters) -> list[str]:
        return requirements.required(structure_of(web))

    @classmethod
    def derived(cls, web: Web, inputs: Parameters) -> list[str]:
        return requirements.derived(structure_of(web), inputs)

    @classmethod
    def adjusted(cls, web: Web, inputs: Parameters) -> list[str]:
        return [f"{name}.start" for name in web.species]

    @classmethod
    def problems(cls, web: Web, inputs: Parameters) -> dict[str, str]:
        found = super().problems(web, inputs)
        for name in (f"{one}.catchability" for one in web.fisheries):
            if not inputs.given(name):  # it follows from the landings and discards
                del found[name]
        return found | requirements.undetermined(structure_of(web), inputs)

    @classmethod
    def derive(cls, web: Web, inputs: Parameters) -> Parameters:
        parameters = cls.declare(web).adopt(inputs)
        try:
            derived = balanced(structure_of(web), inputs).derived
        except np.linalg.LinAlgError:
            raise InputError("the blank biomasses have no single solution: give one.") from None
        for kind, (owners, values) in derived.items():
            if kind in ("benchmark", "spawners") and is_concrete(values) and not values.min() > 0:
                raise InputError(
                    f"the balance gives {owners[values.argmin()]}.{kind} a value of "
                    f"{values.min():.4g}, which is not positive: check that group's inputs."
                )
            parameters = parameters.put(kind, owners, values)
        return parameters

    @property
    def structure(self) -> Structure:
        return structure_of(self.web)

    def set(self, changes: Mapping[str, Any]) -> Self:
        kinds = {column.name: column for column in columns.balance_columns(self.structure)}
        inputs = {}
        for pattern, value in changes.items():
            column = kinds.get(Name.parse(pattern).kind)
            for name in self.parameters.match(pattern) if column else ():
                if column and column.name in _SOLVED and not self.parameters.given(name):
                    raise InputError(
                        f"{name} is solved for by the mass balance: set one of the group's "
                        "other inputs, or edit the model's tables."
                    )
                inputs[name] = value
        return super(Ecosim, self._reassumed(inputs) if inputs else self).set(changes)

    def initial_state(self) -> State:
        ones = jnp.ones(len(self.species))
        stocks = Stocks(self.structure, self.parameters) if self.structure.stocks else None
        cohorts = None if stocks is None else stocks.at_balance()
        state = State(self.benchmark, EcosimMemory(ones, 0 * ones, jnp.array(False), cohorts))
        return self.with_population(state, self.parameters["start"])

    def with_population(self, state: State, population: Population) -> State:
        memory = state.memory
        if memory.cohorts is not None:
            places = self.structure.places([one.species for one in self.structure.stanzas])
            # A stanza is never scaled to nothing, since its ages could not be scaled back.
            factor = jnp.maximum(population, _LEAST) / jnp.maximum(state.population, _LEAST)
            memory = replace(memory, cohorts=scaled(self.structure, memory.cohorts, factor[places]))
        return State(population, memory)

    def to_vector(self, state: State) -> StateVector:
        """Logs of biomass, of any foraging time that adjusts, and of each stanza's two rates.

        The rates stand for the ages, which they determine at rest.
        """
        memory = state.memory
        parts = [state.population, memory.foraging_time[self._adjusting]]
        if memory.cohorts is not None:
            parts += [memory.cohorts.mortality, jnp.maximum(memory.cohorts.ration, _LEAST)]
        return jnp.log(jnp.concatenate(parts))

    def from_vector(self, vector: StateVector, like: State) -> State:
        """The ages are `like`'s if it has been run, and else those at rest under the rates."""
        sizes = np.cumsum([len(self.species), len(self._adjusting)])
        population, time, rates = jnp.split(jnp.exp(vector), sizes)
        memory = like.memory
        memory = replace(memory, foraging_time=memory.foraging_time.at[self._adjusting].set(time))
        if memory.cohorts is not None:
            stocks = Stocks(self.structure, self.parameters)
            mortality, ration = jnp.split(rates, 2)
            own = replace(memory.cohorts, mortality=mortality, ration=ration)
            cohorts = select(memory.started, own, stocks.at_rest(mortality, ration))
            factor = population[stocks.places] / stocks.biomass(cohorts)
            memory = replace(memory, cohorts=scaled(self.structure, cohorts, factor))
        return State(population, memory)

    @property
    def _adjusting(self) -> np.ndarray:
        return self.structure.places(self.parameters.owners("foraging_adjustment"))

    def step(self, state: State, controls: Controls) -> tuple[State, Outputs]:
        forcing = YearOfForcing(self.structure, self.parameters, controls)
        months = Months(self.structure, self.parameters)

        def month(
            state: State, by_month: dict[str, Array]
        ) -> tuple[State, tuple[MonthTotals, Array]]:
            state, record = months.step(state, forcing.steady | by_month)
            return state, (record, state.population)

        state, (record, ends) = lax.scan(month, state, forcing.by_month, length=MONTHS)
        return state, self._outputs(record, forcing) | {
            "midyear_population": ends[MONTHS // 2 - 1],
            "instability": lax.stop_gradient(months.instability(record.strain)),
        }

    def _outputs(self, record: MonthTotals, forcing: YearOfForcing) -> Outputs:
        tonnes = self.parameters["tonnes"]
        fleets = self.fleets
        stock, catch, refused = (tonnes * _mean(one) for one in record[:-1])
        catch = catch + forcing.steady.get("own_f", 0.0) * stock
        outputs = {"fleet_catch": jnp.zeros(len(fleets.fisheries))} if fleets.names else {}
        if forcing.fleet_mortality is not None:
            fished = fleets.species_index
            if len(forcing.fleet_mortality) == 1:
                outputs["fleet_catch"] = forcing.fleet_mortality[0] * stock[fished]
            else:
                monthly = forcing.fleet_mortality * (tonnes[None] * record.biomass)[:, fished]
                outputs["fleet_catch"] = _mean(monthly)
            catch = catch + fleets.by_species(outputs["fleet_catch"])
        if self.priced:
            priced = self.structure.mask(self.priced)
            price, catchability, cost = (
                self.parameters.gather(kind, self.species, missing=1.0)
                for kind in ("price", "catchability", "effort_cost")
            )
            outputs["effort"] = jnp.where(priced, catch / (catchability * stock), 0.0)
            outputs["profit"] = jnp.where(priced, price * catch - cost * outputs["effort"], 0.0)
        return outputs | {
            "catch": catch,
            "requested_catch": catch + refused,
            "refused_catch": refused,
            "mean_biomass": stock,
        }

    def describe_outputs(self) -> dict[str, Output]:
        return super().describe_outputs() | {
            "mean_biomass": Output(self.about.biomass_unit, self.species),
            "midyear_population": Output(self.about.population_unit, self.species),
            "refused_catch": Output(self.about.biomass_unit, self.species),
            "instability": Output("", self.species),
        }

    def diagnose(self, outputs: Outputs) -> tuple[str, ...]:
        return cautions(self.structure, self.parameters, outputs)

    def diagnose_run(
        self,
        years: Int[Array, " years+1"],
        population: Float[Array, "years+1 species"],
        outputs: Outputs,
    ) -> tuple[str, ...]:
        if np.ndim(population) > 2 or len(years) < 2:
            return ()
        return cautions(self.structure, self.parameters, outputs, np.asarray(years))


_SOLVED = ("base_biomass", "pb", "qb", "ee")
_LEAST = 1e-100


def _mean(monthly: Float[Array, "months values"]) -> Float[Array, " values"]:
    """As a product, which in a batch is several times faster than a reduction."""
    return jnp.full(MONTHS, 1 / MONTHS) @ monthly
