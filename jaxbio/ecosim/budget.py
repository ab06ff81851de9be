"""Each group's gains and losses at one instant, per year."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxbio.core.parameters import Parameters
from jaxbio.core.state import Population
from jaxbio.ecosim.arena import Arena
from jaxbio.ecosim.forcing import Forcing
from jaxbio.ecosim.structure import Structure

BySpecies = Float[Array, " species"]


class Flows(NamedTuple):
    food: BySpecies
    gain: BySpecies
    """Food, with what detritus receives and what arrives from outside."""
    removed: BySpecies
    """Eaten, dead, caught or gone."""
    waste: BySpecies
    """Unassimilated and respired."""
    forced: BySpecies
    """The forced catch, which is a part of what is removed."""
    refused: BySpecies
    """The forced catch that was asked for, and is past its limit."""

    @property
    def change(self) -> BySpecies:
        return self.gain - self.removed - self.waste


class Budgets:
    """The derivative of a web's biomasses."""

    def __init__(self, groups: Structure, parameters: Parameters) -> None:
        species = groups.web.species
        self._arena = Arena(groups, parameters)
        self._outside = jnp.ones(len(groups.web.pool_kind))
        self._per_benchmark = 1 / parameters["benchmark"]
        self._other_mortality = parameters["other_mortality"]
        self._unassimilated = parameters.gather("unassimilated", species)
        self._respired = parameters.gather("respired_share", species)
        self.inflow = parameters["inflow"]
        emigrating = parameters.owners("emigration_rate")
        self._emigration = parameters["emigration_rate"] if emigrating else None
        fate = parameters.gather("fate", groups.fate_owners(species))
        self._fate = fate.reshape(len(species), len(groups.detritus)).T
        self._pools = 1.0 * (groups.places(groups.detritus)[:, None] == np.arange(len(species)))

    def __call__(
        self, biomass: Population, size: BySpecies | None, time: BySpecies | None, forcing: Forcing
    ) -> Flows:
        """Args:
        biomass: Of each group.
        size: Its relative abundance as an eater, if that is not as a food, as for a stanza.
        time: Its foraging time, if any group adjusts that.
        forcing: The month's.
        """

        def forced(kind: str, values: Array) -> Array:
            return values * forcing[kind] if kind in forcing else values

        offered = biomass * self._per_benchmark
        seeking = offered if size is None else size
        if time is not None:
            offered = offered * time
            seeking = seeking * time
        foods = jnp.concatenate([forced("availability", offered), forced("level", self._outside)])
        food, eaten = self._arena.flows(foods, forced("search", seeking))
        food = forced("production", food)

        dead = forced("mortality", self._other_mortality * biomass)
        unassimilated = self._unassimilated * food
        waste = unassimilated + forced("respiration", self._respired) * food
        removed = forced("mortality", eaten) + dead
        for rate in (self._emigration, forcing.get("migration")):
            removed = removed if rate is None else removed + rate * biomass

        taken = refused = jnp.zeros_like(biomass)
        if "forced_catch" in forcing or "forced_f" in forcing:
            asked = forcing.get("forced_catch", 0.0) + forcing.get("forced_f", 0.0) * biomass
            limit = biomass + food - waste - removed
            taken = jnp.where(asked <= limit, asked, jnp.maximum(limit, 0.0))
            refused = asked - taken
            removed = removed + taken
        for kind in ("fleet_f", "own_f"):
            removed = removed + forcing[kind] * biomass if kind in forcing else removed

        gain = food + self.inflow
        if len(self._pools):
            sent = self._fate @ (dead + unassimilated)
            if "discarding" in forcing:
                sent = sent + forcing["discarding"] @ biomass
            gain = gain + sent @ self._pools
        return Flows(food, gain, removed, waste, taken, refused)
