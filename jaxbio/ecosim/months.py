"""One month of Ecosim, by either of Rpath's integrators."""

from dataclasses import replace
from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float

from jaxbio.core.parameters import Parameters
from jaxbio.core.state import Population, State
from jaxbio.ecosim.arena import vulnerabilities
from jaxbio.ecosim.budget import Budgets, BySpecies, Flows
from jaxbio.ecosim.columns import RK4
from jaxbio.ecosim.forcing import Forcing
from jaxbio.ecosim.stanzas import Cohorts, Stocks, scaled
from jaxbio.ecosim.structure import MONTHS, Structure

BOUND = 1e15
"""Biomass stays within this factor of the balance."""
RK4_STEPS = 4

_ZIGZAG = 0.02  # of biomass, from month to month
_STIFFEST = 2.5  # the rate of relaxation times the step; RK4 is stable to 2.78
_OVERSHOT = 1e6


class EcosimMemory(eqx.Module):
    foraging_time: BySpecies
    last_change: BySpecies
    """Last month's derivative, for Adams-Bashforth."""
    started: Bool[Array, ""]
    """Whether any month has been run."""
    cohorts: Cohorts | None


class MonthTotals(NamedTuple):
    """What a month leaves for the year's outputs."""

    biomass: BySpecies
    """The mean, on which the fleets fish."""
    forced: BySpecies
    refused: BySpecies
    strain: BySpecies
    """How hard the integrator was pressed, which `Months.instability` reads."""


class Months:
    """Steps a state through the months of one year."""

    def __init__(self, groups: Structure, parameters: Parameters) -> None:
        species = groups.web.species
        self._groups = groups
        self._parameters = parameters
        self._budgets = Budgets(groups, parameters)
        self._stocks = Stocks(groups, parameters) if groups.stocks else None
        self._is_stanza = groups.mask([stanza.species for stanza in groups.stanzas])
        self._benchmark = parameters["benchmark"]
        self._fast = parameters["fast"] > 0.5
        self._adjusts = bool(parameters.owners("foraging_adjustment"))
        self._base_rate = parameters.gather("base_intake", species, 0.0) / self._benchmark
        self._by_rk4 = parameters.get("integrator") == RK4
        self.step = self._rk4 if self._by_rk4 else self._adams_bashforth

    def instability(self, strain: Float[Array, "months species"]) -> BySpecies:
        """Above 1 where the integrator left its stable range in a year.

        Unstable, Adams-Bashforth swings up and down in turn; or it overshoots to below zero.
        """
        if self._by_rk4:
            return strain.max(axis=0) / _STIFFEST
        swing = jnp.abs((-1.0) ** np.arange(MONTHS) / MONTHS @ strain) / _ZIGZAG
        return jnp.where(strain.max(axis=0) >= _OVERSHOT, _OVERSHOT, swing)

    def _adams_bashforth(self, state: State, forcing: Forcing) -> tuple[State, MonthTotals]:
        """A fast group moves half way to where its gains would meet its losses."""
        biomass = state.population
        memory = state.memory
        flows = self._flows(biomass, memory, forcing)
        change = flows.change
        last = jnp.where(memory.started, memory.last_change, change)
        loss = flows.removed + flows.waste
        settling = biomass * (1 + flows.gain / jnp.where(loss > 0, loss, 1.0)) / 2
        after = jnp.where(self._fast, settling, biomass + (3 * change - last) / (2 * MONTHS))

        size = self._size(biomass, memory)
        eating = biomass if size is None else self._benchmark * size
        time = self._foraging_time(memory.foraging_time, eating, flows.food, 1)
        strain = jnp.where(after < 0, _OVERSHOT, (change - last) / (2 * MONTHS * biomass))
        strain = jnp.where(self._fast | self._is_stanza, 0.0, strain)
        record = _record(biomass, jnp.where(self._is_stanza, biomass, after), flows, strain)
        memory = replace(memory, foraging_time=time, last_change=change)
        return self._month_end(biomass, after, memory, flows, forcing), record

    def _rk4(self, state: State, forcing: Forcing) -> tuple[State, MonthTotals]:
        length = 1 / (MONTHS * RK4_STEPS)
        excess = mean_vulnerability(self._groups, self._parameters) - 1

        def step(carry: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], MonthTotals]:
            biomass, time = carry
            memory = replace(state.memory, foraging_time=time)
            flows = self._flows(biomass, memory, forcing)
            slope = total = flows.change
            for reach, weight in ((0.5, 2), (0.5, 2), (1.0, 1)):
                slope = self._flows(biomass + reach * length * slope, memory, forcing).change
                total = total + weight * slope
            after = biomass + length * total / 6
            time = self._foraging_time(time, biomass, flows.food, RK4_STEPS)
            # The rate of relaxation is -d(dB/dt)/dB, with the other groups held still.
            response = excess / (excess + biomass / self._benchmark)
            relaxation = (flows.removed - response * (flows.food - flows.waste)) / biomass
            return (self._bounded(after), time), _record(biomass, after, flows, relaxation * length)

        first = (state.population, state.memory.foraging_time)
        (biomass, time), steps = lax.scan(step, first, length=RK4_STEPS)
        memory = replace(state.memory, foraging_time=time)
        record = MonthTotals(*(one.mean(axis=0) for one in steps))._replace(
            strain=steps.strain.max(axis=0)
        )
        flows = self._flows(biomass, memory, forcing)
        return self._month_end(biomass, biomass, memory, flows, forcing), record

    def _month_end(
        self,
        seen: Population,
        after: Population,
        memory: EcosimMemory,
        flows: Flows,
        forcing: Forcing,
    ) -> State:
        """Update the stanzas from the `flows` at the biomass `seen`; then force any biomass."""
        stocks = self._stocks
        cohorts = memory.cohorts
        if stocks is not None and cohorts is not None:
            mortality = ((flows.removed - self._budgets.inflow) / seen)[stocks.places]
            recruitment = forcing.get("recruitment", 1.0)
            cohorts = stocks.month_on(cohorts, mortality, flows.food[stocks.places], recruitment)
            after = self._with_stanzas(stocks.biomass(cohorts), after)
        after = self._bounded(after)
        if "forced_biomass" in forcing:
            forced = jnp.where(forcing["forced_biomass"] > 0, forcing["forced_biomass"], after)
            if stocks is not None and cohorts is not None:
                cohorts = scaled(self._groups, cohorts, (forced / after)[stocks.places])
            after = forced
        return State(after, replace(memory, started=jnp.array(True), cohorts=cohorts))

    def _flows(self, biomass: Population, memory: EcosimMemory, forcing: Forcing) -> Flows:
        time = memory.foraging_time if self._adjusts else None
        return self._budgets(biomass, self._size(biomass, memory), time, forcing)

    def _size(self, biomass: Population, memory: EcosimMemory) -> BySpecies | None:
        """Relative abundance as an eater, which for a stanza follows its appetite."""
        if self._stocks is None or memory.cohorts is None:
            return None
        appetite = memory.cohorts.appetite / self._stocks.base_appetite
        return self._with_stanzas(appetite, biomass / self._benchmark)

    def _with_stanzas(self, stanzas: Array, others: BySpecies) -> BySpecies:
        assert self._stocks is not None
        slot = np.zeros(len(others), int)
        slot[self._stocks.places] = np.arange(len(stanzas))
        return jnp.where(self._is_stanza, stanzas[slot], others)

    def _foraging_time(self, time: Array, biomass: Population, food: Array, steps: int) -> Array:
        """A group that gets less than its usual ration forages for longer."""
        if not self._adjusts:
            return time
        species = self._groups.web.species
        speed = self._parameters.gather("foraging_adjustment", species) / steps
        hunger = self._base_rate * biomass / jnp.where(food > 0, food, 1.0)
        adjusted = 0.1 + 0.9 * time * (1 - speed + speed * hunger)
        limit = self._parameters.gather("foraging_limit", species)
        return jnp.where(food > 0, jnp.minimum(adjusted, limit), time)

    def _bounded(self, biomass: Population) -> Population:
        return jnp.clip(biomass, self._benchmark / BOUND, self._benchmark * BOUND)


def _record(before: Population, after: Population, flows: Flows, strain: BySpecies) -> MonthTotals:
    mean = (before + after) / 2
    return MonthTotals(mean, flows.forced * mean / before, flows.refused, strain)


def mean_vulnerability(groups: Structure, parameters: Parameters) -> BySpecies:
    """Of each eater's links, weighted by their flows, as a harmonic mean. Detritus has 2."""
    nothing = jnp.zeros(len(groups.web.species))
    flow = parameters["flow"]
    total = nothing.at[groups.eater_index].add(flow)
    weighted = nothing.at[groups.eater_index].add(flow / vulnerabilities(groups, parameters))
    return jnp.where(total > 0, total / jnp.where(total > 0, weighted, 1.0), 2.0)
