"""Fleets: who takes the catch, and how much of it is landed and sold.

Every species has a fleet of its own name, which takes `<species>.catch` and `<species>.effort`. A
model may add named fleets, each of which takes several species with one effort, `<fleet>.effort`:

    fishing mortality   F[species] = sum over fleets of catchability[fleet:species] * effort[fleet]
    landings            catch * (1 - discard_share)
    profit              price * landings - effort_cost * effort

A `fleet:species` pair is called a fishery. The catch is all that the stock loses. A species' own
fleet adds to the named ones, unless its `fleet_access` is 0, as it is under a catch history.
"""

from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxbio.core.names import Link
from jaxbio.core.parameters import Parameters
from jaxbio.core.rule import Controls

BySpecies = Float[Array, "... species"]
ByFishery = Float[Array, " fisheries"]


class Fleets:
    """The named fleets that a model's parameters declare."""

    def __init__(self, species: tuple[str, ...], parameters: Parameters) -> None:
        self._species = species
        self._parameters = parameters
        self.fisheries = parameters.columns["catchability"].owners[len(species) :]
        self._pairs = [Link.parse(name) for name in self.fisheries]
        self.names = tuple(dict.fromkeys(pair.eater for pair in self._pairs))

    def taken_by(self, fleet: str) -> tuple[str, ...]:
        """The species that a named fleet, or a species' own, takes."""
        if fleet in self._species:
            return (fleet,)
        return tuple(pair.food for pair in self._pairs if pair.eater == fleet)

    def at_sea(self, controls: Controls) -> bool:
        """Whether any named fleet is given an effort."""
        return any(f"{name}.effort" in controls for name in self.names)

    def efforts(self, controls: Controls) -> Float[Array, " fleets"]:
        return jnp.array([controls.get(f"{name}.effort", 0.0) for name in self.names], dtype=float)

    def mortality(self, controls: Controls) -> ByFishery:
        """The fishing mortality from each fishery, per year."""
        mortality = self._by_fishery("catchability") * self.efforts(controls)[self.fleet_index]
        if "fleet_access" in self._parameters.columns and self._parameters.owners("fleet_access"):
            mortality *= self._parameters.gather("fleet_access", self._species)[self.species_index]
        return mortality

    def giving_way(
        self, forcing: Mapping[str, Array], fishing: Controls, settings: Controls
    ) -> Controls:
        """The `fleet_access` of each species with a forced catch, a year of which is all it loses.

        A species' own forced effort stands for all of its fishing in the same way.
        """
        if not self.at_sea(fishing):
            return {}
        access = {}
        for species in dict.fromkeys(pair.food for pair in self._pairs):
            name = f"{species}.fleet_access"
            for control in (f"{species}.catch", f"{species}.effort"):
                if control in forcing:
                    usual = access.get(name, settings.get(name, self._parameters.get(name)))
                    access[name] = jnp.where(jnp.isnan(forcing[control]), usual, 0.0)
        return access

    def discarded(self) -> ByFishery:
        """The share of each fishery's catch that is not landed."""
        return self._by_fishery("discard_share")

    def by_species(self, values: ByFishery) -> BySpecies:
        """Sum over the fleets that take each species."""
        return jnp.zeros(len(self._species)).at[self.species_index].add(values)

    def by_fleet(self, values: ByFishery) -> Float[Array, " fleets"]:
        """Sum over the species that each fleet takes."""
        return jnp.zeros(len(self.names)).at[self.fleet_index].add(values)

    def with_landings(self, controls: Controls, outputs: Mapping[str, Any]) -> dict[str, Any]:
        """A year's outputs, with its catch divided among fleets, and into landings and discards.

        A model with neither named fleets nor discards gets no more outputs, and pays nothing.
        """
        outputs = dict(outputs)
        if not (self.names or self._parameters.owners("discard_share")):
            return outputs
        catch = outputs["catch"]
        own_catch = catch
        discards = jnp.zeros_like(catch)
        if self.names:
            outputs |= self._fleet_outputs(controls, outputs)
            own_catch = catch - self.by_species(outputs["fleet_catch"])
            discards = self.by_species(outputs["fleet_catch"] - outputs["fleet_landings"])
        own_discards = own_catch * self._parameters.gather("discard_share", self._species)
        outputs["discards"] = discards + own_discards
        outputs["landings"] = catch - outputs["discards"]
        if "profit" in outputs:  # it was reckoned as if the species' own fleet sold the whole catch
            own_share = _share(own_catch, catch) if self.names else 1.0
            price = self._parameters.gather("price", self._species, missing=0.0)
            unsold = jnp.where(outputs["effort"] > 0, price * own_discards, 0.0)
            outputs["profit"] = own_share * outputs["profit"] - unsold
            outputs["effort"] = own_share * outputs["effort"]
        return outputs

    def _fleet_outputs(self, controls: Controls, outputs: Mapping[str, Any]) -> dict[str, Array]:
        catch = outputs.get("fleet_catch")
        if catch is None:
            catch = self._shared_catch(controls, outputs)
        efforts = self.efforts(controls)
        landings = catch * (1 - self.discarded())
        found = {"fleet_effort": efforts, "fleet_catch": catch, "fleet_landings": landings}
        if self.priced:
            revenue = self.by_fleet(self._by_fishery("price") * landings)
            cost = self._parameters.gather("effort_cost", self.names, missing=0.0)
            found["fleet_profit"] = revenue - cost * efforts
        return found

    @property
    def priced(self) -> bool:
        """Whether a named fleet has a price, of its own or of the species, for what it takes."""
        given = self._parameters.given
        return any(given(f"{pair}.price") or given(f"{pair.food}.price") for pair in self._pairs)

    def _shared_catch(self, controls: Controls, outputs: Mapping[str, Any]) -> ByFishery:
        """What effort took, shared by fishing mortality. A shortfall falls on all alike."""
        quota, own_effort = (
            jnp.array([controls.get(f"{name}.{kind}", 0.0) for name in self._species], dtype=float)
            for kind in ("catch", "effort")
        )
        requested = outputs["requested_catch"]
        by_effort = outputs["catch"] * _share(requested - quota, requested)
        mortality = self.mortality(controls)
        own_mortality = own_effort * self._parameters.gather("catchability", self._species, 0.0)
        total = self.by_species(mortality) + own_mortality
        return mortality * _share(by_effort, total)[self.species_index]

    def _by_fishery(self, kind: str) -> ByFishery:
        """A fishery without a price or a discard share of its own has its species'."""
        parameters = self._parameters
        own = parameters.gather(kind, self.fisheries, missing=0.0)
        if kind == "catchability":
            return own
        given = np.isin(self.fisheries, parameters.owners(kind))
        shared = parameters.gather(kind, self._species, missing=0.0)[self.species_index]
        return jnp.where(given, own, shared)

    @property
    def fleet_index(self) -> np.ndarray:
        """The place of each fishery's fleet among `names`."""
        return np.array([self.names.index(pair.eater) for pair in self._pairs], int)

    @property
    def species_index(self) -> np.ndarray:
        """The place of each fishery's species in the model."""
        return np.array([self._species.index(pair.food) for pair in self._pairs], int)


def landings(outputs: Mapping[str, Any]) -> BySpecies:
    """The landings in any model's outputs: without discards, the whole catch."""
    return outputs.get("landings", outputs["catch"])


def _share(part: Array, whole: Array) -> Array:
    return part / jnp.where(whole > 0, whole, 1.0)
