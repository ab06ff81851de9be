"""An economy behind the model interface: a model that wraps the model of an ecosystem.

Each year it looks at the opening stocks, solves its markets, and then steps the ecosystem with
the catch and the side effects that those imply.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int, PyTree

from jaxbio.core.errors import InputError
from jaxbio.core.model import Model, Output, Outputs
from jaxbio.core.names import Name
from jaxbio.core.parameters import Parameters
from jaxbio.core.rule import Controls
from jaxbio.core.state import Population, State, StateVector, WarmStart
from jaxbio.core.tracing import select
from jaxbio.core.wrapping import NOT_WRAPPED
from jaxbio.economy.general import columns, results
from jaxbio.economy.general.accounts import Accounts
from jaxbio.economy.general.attribution import attributed
from jaxbio.economy.general.beliefs import Beliefs
from jaxbio.economy.general.equilibrium import Allocation, Markets, first_guess
from jaxbio.economy.general.results import Welfare
from jaxbio.economy.general.sectors import BySector, Resources
from jaxbio.economy.general.wildlife import enjoyment

_MORE_THAN_ALL = 10.0  # times the stock: the request that shows how much could be caught


class EconomyMemory(NamedTuple):
    """Of this, only the ecosystem's memory and the beliefs that are learned are dynamic."""

    ecosystem: PyTree
    started: Bool[Array, ""]
    guess: WarmStart  # last year's prices and levels
    capacity: BySector  # as believed
    first: Welfare
    last: Welfare


class Economy(Model):
    """Sectors, factors and households in general equilibrium, living off an ecosystem.

    Its parameters are the ecosystem's and its own. A catch that a rule or a history gives for a
    species that a sector harvests is that sector's quota.
    """

    accounts: Accounts = eqx.field(static=True)
    _hollow: Model = eqx.field(metadata=NOT_WRAPPED)
    """The ecosystem without its numbers, which are all in `parameters`."""
    attributes: bool = eqx.field(static=True, default=False, kw_only=True)
    """Whether a year also has the outputs of `attribution`, for shadow prices."""

    @classmethod
    def join(cls, ecosystem: Model, accounts: Accounts, values: Mapping[str, Any]) -> Self:
        """An economy around `ecosystem`, with these `values` for its parameters and switches."""
        misfits = accounts.misfits(ecosystem.species)
        if misfits:
            raise InputError(*(f"{name}: {problem}" for name, problem in misfits.items()))
        own = ecosystem.parameters
        given = columns.extended(own, accounts).set(values)
        for effect in accounts.effects:
            own.get(effect.parameter)
        return cls(
            ecosystem.species,
            given.fill(columns.implied(accounts, ecosystem, given)),
            accounts,
            replace(ecosystem, parameters=_blank(own)),
            rules=ecosystem.rules,
            about=ecosystem.about,
        )._checked()

    @property
    def ecosystem(self) -> Model:
        """The model without its economy."""
        return replace(self._hollow, parameters=self._hollow.parameters.adopt(self.parameters))

    @property
    def harvested(self) -> dict[str, str]:
        """The species that each harvesting sector takes."""
        return {s: self.accounts.stock[s] for s in self.parameters.owners("catch_per_output")}

    def step(self, state: State, controls: Controls) -> tuple[State, Outputs]:
        memory: EconomyMemory = state.memory
        opening = _ecological(state)
        harvested = self.harvested
        others = self._left_to_the_ecosystem(controls)
        grow = jax.jit(lambda *year: self._inner.step(*year))  # traced once, for three uses

        def look_ahead(request: float) -> Outputs:
            stocks = request * self.biomass(state.population)
            catches = {f"{name}.catch": stocks[self.index(name)] for name in harvested.values()}
            return grow(opening, others | catches)[1]

        resources = Resources(
            stock=self._by_sector(state.population),
            tonnes=self._by_sector(self.parameters["tonnes"]),
            capacity=self._beliefs.learned(
                memory.capacity, lambda: self._capacity(look_ahead(0.0))
            ),
            allowed=self._allowed(state.population, controls, lambda: look_ahead(_MORE_THAN_ALL)),
            landed=self._landed,
        )
        markets = Markets(self.accounts, self.parameters, resources)
        guess, allocation, solved = markets.solve(memory.guess.value)

        catches = {f"{name}.catch": v for name, v in self._caught(markets, allocation).items()}
        effects = self._effects(allocation)
        if self.get("single_species"):
            after, outputs = self._as_believed(opening, others | catches, resources)
        elif effects:
            after, outputs = self._inner.set(effects).step(opening, others | catches)
        else:
            after, outputs = grow(opening, others | catches)

        now = self._welfare(allocation, state.population)
        first, last = (select(memory.started, one, now) for one in (memory.first, memory.last))
        outputs = outputs | results.outputs(markets, allocation, now, last, first)
        if self.attributes:
            outputs |= attributed(self, markets, guess, allocation, state.population)
        solved &= jnp.isfinite(now.utility).all()
        outputs["unsolved"] = ~solved | jnp.any(outputs.get("unsolved", False))
        memory = EconomyMemory(
            ecosystem=after.memory,
            started=jnp.array(True),
            guess=WarmStart(guess),
            capacity=resources.capacity,
            first=first,
            last=now,
        )
        return State(after.population, memory), outputs

    def at_quotas(self, population: Population, quotas: Population) -> tuple[Model, Outputs]:
        """The markets alone, with `quotas` of biomass as the only limits on the sectors' catches.

        Gives the ecosystem under that year's side effects, and the economy's outputs with the
        `catch`. All are NaN if there is no equilibrium. No sector may be `sustained`.
        """
        stock = self._by_sector(population)
        tonnes = self._by_sector(self.parameters["tonnes"])
        resources = Resources(stock, tonnes, stock, self._by_sector(quotas), self._landed)
        markets = Markets(self.accounts, self.parameters, resources)
        _, allocation, solved = markets.solve(first_guess(self.accounts, self.parameters))
        now = self._welfare(allocation, population)
        caught = self._caught(markets, allocation)
        outputs = results.outputs(markets, allocation, now, now, now)
        outputs["catch"] = jnp.array([caught.get(name, 0.0) for name in self.species])
        outputs = jax.tree.map(lambda x: jnp.where(solved, x, jnp.nan), outputs)
        return self._inner.set(self._effects(allocation)), outputs

    def with_parameters(self, parameters: Parameters) -> Self:
        """This economy with other values for its parameters, which are not checked."""
        return replace(self, parameters=parameters)

    def initial_state(self) -> State:
        return self.holding(self._inner.initial_state())

    def holding(self, state: State) -> State:
        """The economy's first state, around a `state` of its ecosystem."""
        accounts = self.accounts
        nobody = Welfare(*jnp.ones((2, len(accounts.households))))
        memory = EconomyMemory(
            ecosystem=state.memory,
            started=jnp.array(False),
            guess=WarmStart(first_guess(accounts, self.parameters)),
            capacity=jnp.zeros(len(accounts.sectors)),
            first=nobody,
            last=nobody,
        )
        return State(state.population, memory)

    def with_population(self, state: State, population: Population) -> State:
        return _with_ecological(state, self._inner.with_population(_ecological(state), population))

    def to_vector(self, state: State) -> StateVector:
        """The ecosystem's vector, and then the beliefs that are learned."""
        beliefs = self._beliefs.to_vector(state.memory.capacity, lambda: self._capacity_in(state))
        return jnp.concatenate([self._inner.to_vector(_ecological(state)), beliefs])

    def from_vector(self, vector: StateVector, like: State) -> State:
        beliefs = self._beliefs
        ecological, learned = jnp.split(vector, [len(vector) - beliefs.size])
        capacity = beliefs.from_vector(
            learned, like.memory.capacity, lambda: self._capacity_in(like)
        )
        state = _with_ecological(like, self._inner.from_vector(ecological, _ecological(like)))
        return State(state.population, state.memory._replace(capacity=capacity))

    def set(self, changes: Mapping[str, Any]) -> Self:
        return self._around(self._inner.set(changes))._checked()

    def smoothed(self, width: float) -> Self:
        return self._around(self._inner.smoothed(width))

    def compact(self) -> Self:
        return self._around(self._inner.compact())

    def describe_outputs(self) -> dict[str, Output]:
        own = results.describe(self.accounts, self.parameters, self.about)
        return self._inner.describe_outputs() | own

    def diagnose(self, outputs: Outputs) -> tuple[str, ...]:
        return () if self.get("single_species") else self._inner.diagnose(outputs)

    def diagnose_run(
        self,
        years: Int[Array, " years+1"],
        population: Float[Array, "years+1 species"],
        outputs: Outputs,
    ) -> tuple[str, ...]:
        if self.get("single_species"):
            return ()
        return self._inner.diagnose_run(years, population, outputs)

    @property
    def links(self) -> tuple[str, ...]:
        return self._hollow.links

    @property
    def benchmark(self) -> Population:
        return self._inner.benchmark

    def growth(self, population: Population) -> Population:
        return self._inner.growth(population)

    @property
    def explicit_growth(self) -> bool:
        return self._inner.explicit_growth

    @property
    def continuous(self) -> bool:
        return self._inner.continuous

    def catch_per_effort(self, population: Population) -> Population:
        return self._inner.catch_per_effort(population)

    @property
    def _beliefs(self) -> Beliefs:
        return Beliefs(self.accounts.sectors, self.parameters)

    @property
    def _landed(self) -> BySector | float:
        """The share of its catch that each sector lands."""
        if not self.parameters.owners("discard_share"):
            return 1.0
        landed = self._by_sector(1 - self.parameters.gather("discard_share", self.species))
        return jnp.where(np.isin(self.accounts.sectors, list(self.harvested)), landed, 1.0)

    @property
    def _inner(self) -> Model:
        return replace(self._hollow, parameters=self.parameters)

    def _around(self, inner: Model) -> Self:
        hollow = replace(inner, parameters=self._hollow.parameters)
        return replace(self, parameters=inner.parameters, _hollow=hollow)

    def _checked(self) -> Self:
        found = columns.gaps(self.accounts, self.parameters)
        if found:
            raise InputError(*found.values())
        return self

    def _by_sector(self, values: Population) -> BySector:
        """Each sector's stock's value, or one."""
        stocks = map(self.accounts.stock.get, self.accounts.sectors)
        index = np.array([self.index(name) if name else -1 for name in stocks])
        return jnp.append(values, 1.0)[index]

    def _caught(self, markets: Markets, allocation: Allocation) -> dict[str, Array]:
        """The biomass that is taken of each harvested species."""
        caught = allocation.activity.production * markets.sectors.catch_per_output
        place = self.accounts.sectors.index
        return {name: caught[place(sector)] for sector, name in self.harvested.items()}

    def _welfare(self, allocation: Allocation, population: Population) -> Welfare:
        wildlife = enjoyment(self, self.accounts, population)
        return results.welfare(self.parameters, allocation, wildlife)

    def _left_to_the_ecosystem(self, controls: Controls) -> Controls:
        for sector, name in self.harvested.items():
            if f"{name}.effort" in controls:
                raise InputError(
                    f"{name}.effort cannot be set, because {sector} chooses its own inputs. "
                    f"Limit it with {name}.catch or {sector}.quota, or tax it."
                )
        taken = self.harvested.values()
        return {name: v for name, v in controls.items() if Name.parse(name).owner not in taken}

    def _capacity(self, unfished: Outputs) -> BySector:
        """The true capacity of each sector's stock, from the outputs of an unfished year."""
        if "capacity" not in unfished:
            sector = self._beliefs.looking[0]
            raise InputError(
                f"{sector} plans by a carrying capacity, and this ecosystem has no output "
                f"'capacity': give {sector}.believed_capacity, and no learning."
            )
        return self._by_sector(unfished["capacity"])

    def _capacity_in(self, state: State) -> BySector:
        _, outputs = self._inner.step(_ecological(state), {})
        return self._capacity(outputs)

    def _allowed(
        self, population: Population, controls: Controls, greedy: Callable[[], Outputs]
    ) -> BySector:
        """The least of a sector's quotas, and of what its stock can give."""
        stocks = self.biomass(population)
        if self.get("single_species") or not self.harvested:
            most = self.get("max_take") * stocks
        else:
            most = greedy()["catch"]
        for name in self.harvested.values():
            if f"{name}.catch" in controls:
                most = most.at[self.index(name)].min(controls[f"{name}.catch"])
        quota = self.parameters.gather("quota", self.accounts.sectors)
        allowed = self._by_sector(most)
        share = quota * self._by_sector(stocks)
        return jnp.where((quota < 1) & (share < allowed), share, allowed)

    def _effects(self, allocation: Allocation) -> dict[str, Array]:
        """The ecosystem's parameters, each times its effects' mean, weighted by the inputs used."""
        accounts = self.accounts
        used = {}
        sized = {}
        for effect in accounts.effects:
            where = accounts.sectors.index(effect.sector), accounts.commodities.index(effect.input)
            amount = allocation.activity.inputs[where]
            name = effect.parameter
            used[name] = used.get(name, 0.0) + amount
            sized[name] = sized.get(name, 0.0) + amount * (self.get(f"{effect.name}.effect") - 1)
        return {
            name: self.get(name) * (1 + sized[name] / jnp.where(amount > 0, amount, 1.0))
            for name, amount in used.items()
        }

    def _as_believed(
        self, state: State, controls: Controls, resources: Resources
    ) -> tuple[State, Outputs]:
        """A year in which each harvested stock is logistic, and no other species moves."""
        grown = state.population
        for sector, name in self.harvested.items():
            own = self.accounts.sectors.index(sector)
            stock = resources.stock[own]
            capacity = resources.capacity[own]
            growth = self.get(f"{sector}.believed_growth") * stock * (1 - stock / capacity)
            grown = grown.at[self.index(name)].add(growth)
        left, outputs = self.harvest(state.population, controls, grown)
        return State(left, state.memory), outputs


def _ecological(state: State) -> State:
    """The ecosystem's own part of an economy's state."""
    return State(state.population, state.memory.ecosystem)


def _with_ecological(state: State, ecological: State) -> State:
    """An economy's state, with another state of its ecosystem."""
    return State(ecological.population, state.memory._replace(ecosystem=ecological.memory))


def _blank(parameters: Parameters) -> Parameters:
    return Parameters.declare(parameters.columns.values(), parameters.switches.values())
