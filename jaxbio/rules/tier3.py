"""The North Pacific Fishery Management Council's Tier 3 rule.

With `b` the female spawning biomass divided by B40%, fishing mortality is

    F = F40%                        b >= 1
    F = F40% (b - 0.05) / 0.95      0.05 < b < 1

Directed fishing on the Steller sea lion's prey also stops below 20% of B100%, where `b` is 0.5.
"""

from typing import Any

import jax.numpy as jnp
from jaxtyping import PyTree

from jaxbio.core.cohorts import ByAge, Scalar, Schedule
from jaxbio.core.columns import POSITIVE, SHARE, Domain
from jaxbio.core.errors import InputError
from jaxbio.core.model import Model
from jaxbio.core.rule import Controls, Survey
from jaxbio.core.tracing import is_concrete
from jaxbio.rules.base import Number, OneStock, figure, number, percent

_FOOT = 0.05
_ITERATIONS = 3
_BY_AGE = ("natural_mortality", "selectivity", "catch_weight", "spawning_weight")
_BELOW_ONE = Domain("from 0 to 0.99", lower=0.0, upper=0.99, closed=True)


class Tier3(OneStock):
    """Fish at F40%, less below B40%, and not at all below a cut-off. The stock must have ages.

    The rule holds the biology that its manager assumes, which by default is the model's.

    Attributes:
        fishing_mortality: The most `F`, per year: F40%. The overfishing limit has F35%.
        target: The female spawning biomass below which `F` falls: B40%.
        cutoff: The share of `target` below which fishing stops: 0.5 protects sea lions' prey.
        cap: The largest catch, as biomass. There is none unless it is given.
        natural_mortality: At each age, per year.
        selectivity: At each age, as a multiple of `F`.
        catch_weight: At each age, in kg.
        spawning_weight: At each age: kg, times maturity, times the share that is female.
        spawning_time: The share of the year that passes before spawning.
    """

    fishing_mortality: Number = number(intensity=True)
    target: Number = number(POSITIVE)
    cutoff: Number = number(_BELOW_ONE, tuned=False)
    cap: Number = number(POSITIVE, tuned=False, optional=True)
    natural_mortality: Number = number(POSITIVE, tuned=False, array=True)
    selectivity: Number = number(tuned=False, array=True)
    catch_weight: Number = number(tuned=False, array=True)
    spawning_weight: Number = number(tuned=False, array=True)
    spawning_time: Number = number(SHARE, tuned=False)

    def advise(self, survey: Survey, memory: PyTree) -> tuple[Controls, PyTree]:
        numbers = survey.measure(f"{self.species}.numbers_at_age")
        catch = self._schedule.catch(numbers, self.mortality(numbers))
        if self.cap is not None:
            catch = jnp.maximum(catch - self._positive_part(catch - self.cap, self.cap), 0.0)
        return {f"{self.species}.catch": catch}, memory

    def mortality(self, numbers: ByAge) -> Scalar:
        """The `F` that is allowed before any cap. Fish die before they spawn, so `b` follows it."""
        fishing = self.fishing_mortality
        stock = jnp.ones(())
        for _ in range(_ITERATIONS):
            stock = self._schedule.spawners(numbers, fishing) / self.target
            fishing = self.fishing_mortality * self._ramp(stock, jnp.array(_FOOT), jnp.array(1.0))
        if not self.rounding:
            return jnp.where(stock < self.cutoff, 0.0, fishing)
        return fishing * (1 + jnp.tanh((stock - self.cutoff) / self.rounding)) / 2

    @property
    def _schedule(self) -> Schedule:
        return Schedule(*(getattr(self, name) for name in (*_BY_AGE, "spawning_time")))

    def check_names(self, model: Model) -> None:
        super().check_names(model)
        if f"{self.species}.maturity" not in model.parameters:
            raise InputError(
                f"{self.species} has no ages, which this rule needs: try a hockey stick, or a "
                "model such as alaska:ages."
            )
        count = len(model.get(f"{self.species}.maturity"))
        for name in _BY_AGE:
            values = getattr(self, name)
            if values is not None and values.shape != (count,):
                raise InputError(
                    f"{name} has {values.size} ages, but the model's {self.species} has {count}."
                )

    def suggested(self, model: Model) -> dict[str, Any]:
        schedule = Schedule.of(model, self.species)
        points = model.reference_points()
        f40 = points[f"{self.species}.f40"]
        if self.fishing_mortality is None and is_concrete(f40) and jnp.isnan(f40):
            raise InputError(
                f"{self.species} has no F40%, since too many spawn before any can be caught: "
                "give a fishing_mortality."
            )
        return dict(zip((*_BY_AGE, "spawning_time"), schedule, strict=True)) | {
            "fishing_mortality": f40,
            "target": points[f"{self.species}.b40"],
            "cutoff": 0.5,
        }

    def describe(self) -> str:
        cutoff = None if self.cutoff is None else max(float(self.cutoff), _FOOT)
        cap = "" if self.cap is None else f" Catch no more than {figure(self.cap)}."
        return (
            f"Fish {self.species} at F = {figure(self.fishing_mortality)} while its female "
            f"spawning biomass is above {figure(self.target)}, at less in proportion below that, "
            f"and not at all below {percent(cutoff)} of it.{cap}"
        )
