"""The arithmetic of year classes: Baranov's catch, spawners, and reference points per recruit.

With numbers `N` as a year opens, natural mortality `M`, selectivity `s` and `Z = M + F s`:

    catch       sum N wc (F s / Z) (1 - exp(-Z))
    spawners    sum N ws exp(-t Z)

The last age is a plus group. Numbers times weights are biomass: thousands of fish, for kg and t.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import jvp, lax
from jaxtyping import Array, ArrayLike, Float

from jaxbio.core.model import Model

ByAge = Float[Array, " ages"]
Scalar = Float[Array, ""]

MOST_MORTALITY = 3.0
"""The highest fishing mortality with which a quota is pursued."""

_SPR_STEPS = 25


class Schedule(NamedTuple):
    """What happens to a fish at each age."""

    mortality: ByAge
    """From all but the fleet that has this `selectivity`, per year."""
    selectivity: ByAge
    catch_weight: ByAge
    spawning_weight: ByAge
    """Weight times maturity, times the share that is female."""
    spawning_time: Float[ArrayLike, ""]

    @classmethod
    def of(cls, model: Model, species: str) -> "Schedule":
        """That of a species that has ages, under its own fleet."""

        def get(kind: str) -> Any:
            return model.get(f"{species}.{kind}")

        def weight(kind: str) -> ByAge:
            return get(kind if model.parameters.given(f"{species}.{kind}") else "body_weight")

        return cls(
            mortality=get("natural_mortality"),
            selectivity=get("selectivity"),
            catch_weight=weight("catch_weight"),
            spawning_weight=get("female_share") * get("maturity") * weight("spawning_weight"),
            spawning_time=get("spawning_time"),
        )

    def total_mortality(self, fishing: ArrayLike) -> ByAge:
        return self.mortality + fishing * self.selectivity

    def catch(self, numbers: ByAge, fishing: ArrayLike) -> Scalar:
        """Baranov's catch, as biomass."""
        present = mean_share_alive(self.total_mortality(fishing))
        return total(numbers * (self.catch_weight * self.selectivity * present)) * fishing

    def spawners(self, numbers: ByAge, fishing: ArrayLike) -> Scalar:
        """Female spawning biomass."""
        alive = jnp.exp(-self.total_mortality(fishing) * self.spawning_time)
        return total(numbers * (self.spawning_weight * alive))

    def survivors(self, fishing: ArrayLike) -> ByAge:
        """The steady numbers at age, for each recruit."""
        mortality = self.total_mortality(fishing)
        reached = jnp.exp(mortality - jnp.cumsum(mortality))
        return reached.at[-1].divide(-jnp.expm1(-mortality[-1]))

    def spawners_per_recruit(self, fishing: ArrayLike) -> Scalar:
        return self.spawners(self.survivors(fishing), fishing)

    def mortality_for_catch(self, numbers: ByAge, catch: ArrayLike) -> Scalar:
        """The `F` that takes a `catch`, which must be within the reach of `MOST_MORTALITY`.

        It takes three steps of Newton's method. The last two are differentiated, since a filter's
        gradient needs the root's second derivative.
        """
        selected = numbers * self.catch_weight * self.selectivity

        def improved(fishing: Scalar) -> Scalar:
            mortality = self.total_mortality(fishing)
            alive = jnp.exp(-mortality)
            inverse = 1 / mortality
            present = (1 - alive) * inverse
            change = (alive - present) * inverse * self.selectivity
            slope = total(selected * (present + fishing * change))
            return fishing + (catch - fishing * total(selected * present)) / (slope + 1e-300)

        # The hyperbola that has the curve's slope at no fishing, and meets it at the most.
        slope = total(selected * mean_share_alive(self.mortality))
        reached = catch / (self.catch(numbers, MOST_MORTALITY) + 1e-300)
        guess = jnp.divide(catch, slope * (1 - reached) + catch / MOST_MORTALITY + 1e-300)
        return improved(improved(lax.stop_gradient(improved(guess))))

    def mortality_for_spawners(self, share: float) -> Scalar:
        """The `F` that leaves a `share` of the unfished spawners per recruit: 0.4 gives F40%.

        It is NaN if none does, as when fish spawn for years before they can be caught.
        """

        def excess(fishing: Scalar) -> Scalar:
            return jnp.log(self.spawners_per_recruit(fishing) / unfished / share)

        def improved(_: Array, fishing: Scalar) -> Scalar:
            value, slope = jvp(excess, (fishing,), (jnp.ones(()),))
            return fishing - value / slope

        unfished = self.spawners_per_recruit(0.0)
        fishing = lax.fori_loop(0, _SPR_STEPS, improved, jnp.zeros(()))
        return jnp.where(jnp.abs(excess(fishing)) < 1e-9, fishing, jnp.nan)


def mean_share_alive(mortality: ByAge) -> ByAge:
    """Over a year, of the fish that opened it."""
    return (1 - jnp.exp(-mortality)) / mortality


def a_year_older(survivors: ByAge, recruits: Scalar) -> ByAge:
    """Next year's opening numbers. The plus group keeps its own survivors."""
    moved = jnp.concatenate([recruits[None], survivors[:-1]])
    return moved + jnp.where(jnp.arange(len(moved)) == len(moved) - 1, survivors, 0.0)


def total(values: ByAge) -> Scalar:
    """The sum over ages, as a product: in a batch that is faster than a reduction."""
    return values @ jnp.ones(len(values))
