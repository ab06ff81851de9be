"""One species' year classes: their state at rest, a year of fishing, and reference points."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike

from jaxbio.ages.columns import recruits_of, selectivity_of
from jaxbio.core.cohorts import (
    MOST_MORTALITY,
    ByAge,
    Scalar,
    Schedule,
    a_year_older,
    mean_share_alive,
    total,
)
from jaxbio.core.model import Model
from jaxbio.core.names import Link
from jaxbio.core.rule import Controls

Curve = Callable[[Scalar], ArrayLike]
"""Recruits from spawners, each as a share of its value at rest."""


class PerRecruit(NamedTuple):
    """The unfished stock, for each recruit."""

    biomass: Scalar
    spawning_biomass: Scalar


class Surroundings(NamedTuple):
    """What the rest of a model does to a stock in one year."""

    recruitment: Curve
    extra_mortality: ArrayLike = 0.0
    """Beyond the natural mortality at rest, at every age. It may be negative."""


class StockYear(NamedTuple):
    """What a year did to a stock."""

    closing: ByAge
    total_mortality: ByAge
    catch_at_age: ByAge
    spawning_biomass: Scalar
    catch: Scalar
    requested_catch: Scalar
    own_mortality: Scalar
    """The `F` of the species' own fleet."""
    fishing_mortality: Scalar
    """The sum of every fleet's `F`."""
    fleet_catch: dict[str, Scalar]
    """By `fleet:species`."""


class AgedStock:
    """A species that has ages, with a model's present parameters."""

    def __init__(self, model: Model, species: str) -> None:
        self.model = model
        self.species = species
        self.index = model.index(species)
        self.owners = model.parameters.columns["maturity"].ages_of[species]

    def get(self, kind: str) -> Any:
        return self.model.get(f"{self.species}.{kind}")

    @cached_property
    def schedule(self) -> Schedule:
        return Schedule.of(self.model, self.species)

    def selectivity(self, fleet: str) -> ByAge:
        """Of the species' own fleet, or of a named one that takes it."""
        own = selectivity_of(fleet)
        return self.get(
            own if self.model.parameters.given(f"{self.species}.{own}") else "selectivity"
        )

    def population(self, numbers: ByAge) -> Scalar:
        """The stock's biomass, in the model's population units."""
        return total(numbers * self.get("body_weight")) / self.get("tonnes")

    @cached_property
    def per_recruit(self) -> PerRecruit:
        survivors = self.schedule.survivors(0.0)
        biomass = total(survivors * self.get("body_weight"))
        return PerRecruit(biomass, self.schedule.spawners(survivors, 0.0))

    def first_numbers(self, population: Scalar) -> ByAge:
        """What the recruits of an unfished `population` keep up under `start_mortality`."""
        recruits = population * self.get("tonnes") / self.per_recruit.biomass
        return recruits * self.schedule.survivors(self.get("start_mortality"))

    def expected_catch(self, numbers: ByAge, controls: Controls) -> Scalar:
        """The year's catch if natural mortality is as at rest. A quota's needs no root."""
        if self._effort_mortality(controls):
            return self._fish(self.schedule, numbers, controls).catch
        return self._within_reach(self.schedule, numbers, controls)

    def year(
        self,
        numbers: ByAge,
        controls: Controls,
        surroundings: Surroundings,
        recruits: Scalar,
        spawners: Scalar,
    ) -> StockYear:
        """Fishing and other deaths act together all year, and the recruits join as it closes.

        `recruits` and `spawners` are those of the unfished stock.
        """
        mortality = self.schedule.mortality + surroundings.extra_mortality
        fished = self._fish(self.schedule._replace(mortality=mortality), numbers, controls)
        level = self.model.get(f"{recruits_of(self.species)}.level")
        share = surroundings.recruitment(fished.spawning_biomass / spawners)
        closing = a_year_older(fished.closing, recruits * share * level)
        return fished._replace(closing=closing)

    def reference_points(self, recruits: Scalar) -> dict[str, Scalar]:
        """By name. `recruits` are those at rest, of which `mean_recruitment` is a multiple."""
        if self.model.parameters.given(f"{self.species}.mean_recruitment"):
            mean = self.get("mean_recruitment")
        else:
            pool = recruits_of(self.species)
            lasting = 1 - self.model.get(f"{pool}.noise_autocorrelation") ** 2
            mean = jnp.exp(self.model.get(f"{pool}.noise_sd") ** 2 / lasting / 2)
        per_recruit = self.per_recruit.spawning_biomass
        unfished = per_recruit * recruits * mean
        return {
            "spawners_per_recruit": per_recruit,
            "f40": self.schedule.mortality_for_spawners(0.4),
            "f35": self.schedule.mortality_for_spawners(0.35),
            "b100": unfished,
            "b40": 0.4 * unfished,
        }

    def _fish(self, schedule: Schedule, numbers: ByAge, controls: Controls) -> StockYear:
        """A year with no ageing yet: `closing` holds the survivors of each age."""
        efforts = self._effort_mortality(controls)
        by_effort = {fleet: f * self.selectivity(fleet) for fleet, f in efforts.items()}
        schedule = schedule._replace(mortality=sum(by_effort.values(), schedule.mortality))
        requested = controls.get(f"{self.species}.catch", jnp.zeros(()))
        quota = requested
        for_quota = jnp.zeros(())
        if f"{self.species}.catch" in controls:
            quota = self._within_reach(schedule, numbers, controls)
            for_quota = schedule.mortality_for_catch(numbers, quota)

        mortality = schedule.total_mortality(for_quota)
        present = numbers * mean_share_alive(mortality)
        taken = {k: total(f * present * schedule.catch_weight) for k, f in by_effort.items()}
        fishing = sum(by_effort.values(), for_quota * schedule.selectivity)
        return StockYear(
            closing=numbers * jnp.exp(-mortality),
            total_mortality=mortality,
            catch_at_age=fishing * present,
            spawning_biomass=schedule.spawners(numbers, for_quota),
            catch=sum(taken.values(), quota),
            requested_catch=sum(taken.values(), requested),
            own_mortality=for_quota + efforts.get(self.species, 0.0),
            fishing_mortality=sum(efforts.values(), for_quota),
            fleet_catch={
                str(Link(fleet, self.species)): catch
                for fleet, catch in taken.items()
                if fleet != self.species
            },
        )

    def _within_reach(self, schedule: Schedule, numbers: ByAge, controls: Controls) -> Scalar:
        """The quota, or as much of it as `MOST_MORTALITY` and `max_take` allow."""
        quota = controls.get(f"{self.species}.catch", jnp.zeros(()))
        allowed = self.model.get("max_take") * total(numbers * self.get("body_weight"))
        most = jnp.minimum(schedule.catch(numbers, MOST_MORTALITY), allowed)
        return jnp.where(quota > most, most, quota)

    def _effort_mortality(self, controls: Controls) -> dict[str, Array]:
        """The `F` of each fleet that is given an effort. The species' own has its name."""
        fleets = self.model.fleets
        mortality = {
            fleet: fleets.mortality(controls)[index]
            for index, (fleet, species) in enumerate(map(Link.parse, fleets.fisheries))
            if species == self.species and f"{fleet}.effort" in controls
        }
        if f"{self.species}.effort" in controls:
            mortality[self.species] = self.get("catchability") * controls[f"{self.species}.effort"]
        return mortality
