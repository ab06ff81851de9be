"""What an engine needs so that any of its species can have ages."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar, Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxbio.ages import columns, outputs
from jaxbio.ages.stock import AgedStock, Surroundings
from jaxbio.core.cohorts import ByAge, Scalar
from jaxbio.core.errors import InputError
from jaxbio.core.model import COLLAPSE, Output, Outputs
from jaxbio.core.names import split_age
from jaxbio.core.parameters import Parameters
from jaxbio.core.rule import Controls
from jaxbio.core.state import Population, State, StateVector, WarmStart
from jaxbio.core.tabular import AGES, FLEETS, TabularModel
from jaxbio.core.web import Web


class YearClasses(eqx.Module):
    """What `State.memory` holds for each species that has ages."""

    numbers: ByAge
    per_recruit: WarmStart
    """Of the model before any forcing, so that a year's weights do not move the state at rest."""


class Aged(TabularModel):
    """An engine whose species may have rows in `ages.csv`. Without any, it adds nothing.

    The population of such a species is its biomass, in population units. The engine's `step`
    hands its own result to `with_ages`, with what the year did to each of them.
    """

    TABLES: ClassVar = (FLEETS, AGES)

    @classmethod
    def problems(cls, web: Web, inputs: Parameters) -> dict[str, str]:
        missing = [name for name in columns.required(web, inputs) if not inputs.given(name)]
        return (
            super().problems(web, inputs)
            | {
                name: f"{name} needs a value ({inputs.locate(name)[0].meaning})."
                for name in missing
            }
            | columns.problems(web, inputs)
        )

    @property
    def stocks(self) -> list[AgedStock]:
        """The species that have ages."""
        return [AgedStock(self, name) for name in columns.ages_in(self.web)]

    def set(self, changes: Mapping[str, Any]) -> Self:
        model = super().set(changes)
        for name in (name for name in changes if "@" in name and "*" not in name):
            column, owner = model.parameters.locate(name)
            whole = column.parameter(split_age(owner)[0])
            if column.default is None and not model.parameters.given(whole):
                raise InputError(f"{name} cannot be set alone: first set {whole}, at every age.")
        return model

    def unfished_recruits(self, stock: AgedStock, biomass_per_recruit: Scalar) -> Scalar:
        """`R0`: by default, as many as keep up the benchmark."""
        return self.benchmark[stock.index] * stock.get("tonnes") / biomass_per_recruit

    def with_ages(
        self,
        opening: State,
        controls: Controls,
        surroundings: Mapping[str, Surroundings],
        closing: Population,
        without_ages: Outputs,
    ) -> tuple[State, Outputs]:
        """The year's result, with that of each species that has ages put in place of the lumped."""
        years = []
        memory = {}
        for stock in self.stocks:
            classes = opening.memory[stock.species]
            biomass, spawners = classes.per_recruit.value
            recruits = self.unfished_recruits(stock, biomass)
            year = stock.year(
                classes.numbers,
                controls,
                surroundings[stock.species],
                recruits,
                recruits * spawners,
            )
            numbers = jnp.maximum(year.closing, COLLAPSE**2 * recruits)
            memory[stock.species] = replace(classes, numbers=numbers)
            closing = outputs.put(closing, stock.index, stock.population(numbers))
            years.append((stock, classes.numbers, year))
        return State(closing, memory), outputs.with_ages(self, controls, without_ages, years)

    def initial_state(self) -> State:
        state = super().initial_state()
        numbers = {s.species: s.first_numbers(self._first_population(s)) for s in self.stocks}
        return self._weighed(state, numbers)

    def with_population(self, state: State, population: Population) -> State:
        """Every age of a stock changes in proportion."""
        numbers = {
            stock.species: state.memory[stock.species].numbers
            * (population[stock.index] / state.population[stock.index])
            for stock in self.stocks
        }
        return self._with_numbers(super().with_population(state, population), numbers)

    def scattered(self, state: State, normals: Float[Array, " memory"]) -> State:
        numbers = {
            stock.species: state.memory[stock.species].numbers
            * jnp.exp(stock.get("start_sd") * own)
            for stock, own in self._by_stock(normals)
        }
        return self._weighed(state, numbers)

    def to_vector(self, state: State) -> StateVector:
        """The log populations, and then the log numbers at age."""
        if not self.stocks:
            return super().to_vector(state)
        numbers = [state.memory[stock.species].numbers for stock in self.stocks]
        return jnp.log(jnp.concatenate([state.population, *numbers]))

    def from_vector(self, vector: StateVector, like: State) -> State:
        if not self.stocks:
            return super().from_vector(vector, like)
        population, rest = jnp.split(jnp.exp(vector), [len(self.species)])
        numbers = {stock.species: own for stock, own in self._by_stock(rest)}
        return self._weighed(replace(like, population=population), numbers)

    def measures(self, state: State) -> dict[str, Array]:
        """`numbers_at_age`; and `spawning_biomass`, as it would be if nothing were caught first."""
        found = {}
        for stock in self.stocks:
            numbers = state.memory[stock.species].numbers
            found[f"{stock.species}.numbers_at_age"] = numbers
            found[f"{stock.species}.spawning_biomass"] = stock.schedule.spawners(numbers, 0.0)
        return found

    def unfished_measures(self) -> dict[str, Array]:
        return {
            f"{stock.species}.spawning_biomass": stock.per_recruit.spawning_biomass
            * self.unfished_recruits(stock, stock.per_recruit.biomass)
            for stock in self.stocks
        }

    def reference_points(self) -> dict[str, Array]:
        """`spawners_per_recruit`, `f40`, `f35`, `b100` and `b40`, all of female spawners."""
        return {
            f"{stock.species}.{name}": value
            for stock in self.stocks
            for name, value in stock.reference_points(
                self.unfished_recruits(stock, stock.per_recruit.biomass)
            ).items()
        }

    def describe_outputs(self) -> dict[str, Output]:
        return super().describe_outputs() | outputs.described(self.about, self.stocks)

    def _first_population(self, stock: AgedStock) -> Scalar:
        given = self.parameters.given(f"{stock.species}.start")
        return stock.get("start") if given else self.benchmark[stock.index]

    def _by_stock(self, values: Float[Array, " memory"]) -> list[tuple[AgedStock, ByAge]]:
        stocks = self.stocks
        ends = np.cumsum([len(stock.owners) for stock in stocks], dtype=int)
        return list(zip(stocks, jnp.split(values, ends)[:-1], strict=True))

    def _weighed(self, state: State, numbers: Mapping[str, ByAge]) -> State:
        """`state` with these numbers at age, and with the populations that they add up to."""
        population = state.population
        for stock in self.stocks:
            population = outputs.put(
                population, stock.index, stock.population(numbers[stock.species])
            )
        return self._with_numbers(replace(state, population=population), numbers)

    def _with_numbers(self, state: State, numbers: Mapping[str, ByAge]) -> State:
        memory = {
            stock.species: YearClasses(numbers[stock.species], WarmStart(stock.per_recruit))
            for stock in self.stocks
        }
        return replace(state, memory=memory) if memory else state
