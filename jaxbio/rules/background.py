"""A web's fisheries as they stand. Combined with other rules, they give way where those fish."""

import abc
from collections.abc import Collection
from dataclasses import replace

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import PyTree

from jaxbio.core.errors import InputError
from jaxbio.core.loop import check_control
from jaxbio.core.model import Model
from jaxbio.core.names import Link
from jaxbio.core.rule import Controls, Survey
from jaxbio.core.tracing import unstacked
from jaxbio.rules.base import BuiltIn, Number, figure, names, number


class Background(BuiltIn):
    """Many fisheries, each held at one number. Beside other rules it is not tuned or scaled."""

    @property
    def is_background(self) -> bool:
        return True

    @abc.abstractmethod
    def giving_way(self, owners: Collection[str], model: Model) -> "Background | None":
        """What is left, if anything, beside rules for these species and named fleets."""


class ConstantRates(Background):
    """Catch fixed shares of the surveyed opening stocks of many species."""

    species: tuple[str, ...] = eqx.field(static=True, converter=names)
    rates: Number = number(array=True, tuned=False)

    def advise(self, survey: Survey, memory: PyTree) -> tuple[Controls, PyTree]:
        catches = unstacked(self.rates * survey.biomasses(self.species))
        return {f"{n}.catch": catch for n, catch in zip(self.species, catches, strict=True)}, memory

    def named_species(self) -> tuple[str, ...]:
        return self.species

    def giving_way(self, owners: Collection[str], model: Model) -> "ConstantRates | None":
        fleets = [name for name in model.fleets.names if name in owners]
        taken = {species for fleet in fleets for species in model.fleets.taken_by(fleet)}
        kept = [index for index, name in enumerate(self.species) if name not in taken]
        if len(kept) == len(self.species):
            return self
        rest = [self.species[index] for index in kept]
        return ConstantRates(rest, jnp.take(self.rates, jnp.array(kept))) if kept else None

    def check(self) -> None:
        _check_one_each(self.species, self.rates, "rate", "species")
        super().check()

    def describe(self) -> str:
        return f"Catch fixed shares of {len(self.species)} species."


class ConstantEfforts(Background):
    """Hold the efforts of many fleets, in the model's own units.

    Attributes:
        fleets: Named fleets, or species for their own.
        efforts: One for each fleet.
        closed: Species that no named fleet may take. One that has a rule of its own beside this
            is closed, so that its catch is that rule's.
    """

    fleets: tuple[str, ...] = eqx.field(static=True, converter=names)
    efforts: Number = number(array=True, tuned=False)
    closed: tuple[str, ...] = eqx.field(static=True, default=(), converter=names)

    def advise(self, survey: Survey, memory: PyTree) -> tuple[Controls, PyTree]:
        closures = {f"{species}.fleet_access": jnp.zeros(()) for species in self.closed}
        return self.constants() | closures, memory

    def constants(self) -> Controls:
        efforts = zip(self.fleets, unstacked(self.efforts), strict=True)
        return {f"{fleet}.effort": effort for fleet, effort in efforts}

    def giving_way(self, owners: Collection[str], model: Model) -> "ConstantEfforts":
        taken = dict.fromkeys(Link.parse(fishery).food for fishery in model.fleets.fisheries)
        more = [name for name in taken if name in owners and name not in self.closed]
        return replace(self, closed=(*self.closed, *more)) if more else self

    def check_names(self, model: Model) -> None:
        for fleet in self.fleets:
            check_control(model, f"{fleet}.effort")
        for species in self.closed:
            check_control(model, f"{species}.fleet_access")

    def check(self) -> None:
        _check_one_each(self.fleets, self.efforts, "effort", "fleets")
        super().check()

    def describe(self) -> str:
        levels = {figure(effort) for effort in self.efforts}
        level = f"at {levels.pop()}" if len(levels) == 1 else "fixed"
        who = f"the {self.fleets[0]} fleet" if len(self.fleets) == 1 else "each of the fleets"
        closed = ", ".join(self.closed)
        return f"Hold the effort of {who} {level}{f', but not on {closed}' if closed else ''}."


def _check_one_each(owners: tuple[str, ...], values: Number, value: str, plural: str) -> None:
    if values is not None and values.shape != (len(owners),):
        raise InputError(f"give a list of one {value} for each of {len(owners)} {plural}.")
    repeated = [name for name in owners if owners.count(name) > 1]
    if repeated:
        raise InputError(f"{repeated[0]} is listed twice: keep one.")
