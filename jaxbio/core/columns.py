"""What a parameter is: its name, its owners, its range and its meaning."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

from jaxbio.core.errors import InputError
from jaxbio.core.names import Link, at_age, split_age

MODEL_WIDE = ("",)
"""The owners of a column whose one parameter has a bare name, such as `discount_rate`."""


@dataclass(frozen=True)
class Domain:
    """The values that a parameter may take. A `closed` domain includes its finite ends."""

    wording: str
    lower: float = -math.inf
    upper: float = math.inf
    closed: bool = False

    def check(self, name: str, value: float) -> None:
        at_end = self.closed and value in (self.lower, self.upper)
        if not (math.isfinite(value) and (self.lower < value < self.upper or at_end)):
            raise InputError(f"{name} must be {self.wording}, not {value:g}.")


REAL = Domain("a finite number")
POSITIVE = Domain("positive", lower=0.0)
NON_NEGATIVE = Domain("zero or more", lower=0.0, closed=True)
ABOVE_ONE = Domain("above 1", lower=1.0)
SHARE = Domain("from 0 to 1", lower=0.0, upper=1.0, closed=True)
OPEN_SHARE = Domain("between 0 and 1", lower=0.0, upper=1.0)
CORRELATION = Domain("between -1 and 1", lower=-1.0, upper=1.0)


@dataclass(frozen=True)
class Column:
    """One kind of parameter, such as `respiration`, for each of the species or links that have it.

    An owner without a value of its own takes `default`, which stays a Python float: compiled code
    is specialised to it, so an option that a model does not use costs nothing.
    """

    name: str
    owners: tuple[str, ...]
    domain: Domain = POSITIVE
    default: float | None = None
    unit: str = ""
    meaning: str = ""
    has_ages: bool = False

    @classmethod
    def by_age(cls, name: str, ages: Mapping[str, Iterable[int]], *rest: Any, **more: Any) -> Self:
        """A column with a value at each of some species' `ages`; the rest is as for `Column`.

        `cod@3.maturity` is then one number, and `cod.maturity` all of them.
        """
        owners = tuple(at_age(species, age) for species, own in ages.items() for age in own)
        return cls(name, owners, *rest, **more, has_ages=True)

    @cached_property
    def ages_of(self) -> dict[str, tuple[str, ...]]:
        """For each species that has ages here, the owners that stand for them."""
        found: dict[str, tuple[str, ...]] = {}
        for owner in self.owners if self.has_ages else ():
            species, _ = split_age(owner)
            found[species] = (*found.get(species, ()), owner)
        return found

    def parameter(self, owner: str) -> str:
        return f"{owner}.{self.name}" if owner else self.name

    @cached_property
    def position(self) -> dict[str, int]:
        return {owner: index for index, owner in enumerate(self.owners)}


@dataclass(frozen=True)
class Switch:
    """A model-wide choice between equations. Changing one recompiles."""

    name: str
    value: bool | str
    choices: tuple[bool | str, ...] = (False, True)
    meaning: str = ""

    def parse(self, value: object) -> bool | str:
        """The choice that `value` spells."""
        text = str(value).strip().lower()
        words = {str(choice).lower(): choice for choice in self.choices}
        if True in self.choices:
            words |= dict.fromkeys(("on", "yes", "1", "1.0"), True)
            words |= dict.fromkeys(("off", "no", "0", "0.0"), False)
        if text not in words:
            choices = " or ".join(str(choice).lower() for choice in self.choices)
            raise InputError(f"{self.name} must be {choices}, not '{value}'.")
        return words[text]


def common_columns(
    species: tuple[str, ...], pools: tuple[str, ...] = (), fisheries: tuple[str, ...] = ()
) -> tuple[Column, ...]:
    """The parameters that every model has, whatever its equations.

    Args:
        species: The model's species.
        pools: Anything else that can be shocked or forced, through its `level`.
        fisheries: What the named fleets take, each as `fleet:species`.
    """
    shocked = species + pools
    fleets = species + tuple(dict.fromkeys(Link.parse(one).eater for one in fisheries))
    fished = species + fisheries
    taken = tuple(dict.fromkeys(Link.parse(one).food for one in fisheries))
    # fmt: off
    return (
        Column("start", species, POSITIVE, None, "population units", "starting population"),
        Column("benchmark", species, POSITIVE, None, "population units",
               "typical population, if not the starting one"),
        Column("tonnes", species, POSITIVE, 1.0, "biomass per population unit",
               "converts population to biomass"),
        Column("level", pools, POSITIVE, 1.0, "", "multiplies what the pool offers"),
        Column("max_take", MODEL_WIDE, SHARE, 0.9, "",
               "largest share of what is available that a year's catch may take"),
        Column("noise_sd", shocked, NON_NEGATIVE, 0.0, "log scale", "sd of each year's new shock"),
        Column("noise_autocorrelation", shocked, CORRELATION, 0.0, "",
               "share of a shock that carries into the next year"),
        Column("noise_loading", shocked, CORRELATION, 0.0, "",
               "correlation of the shock with a shock that all share"),
        Column("survey_sd", species, NON_NEGATIVE, 0.0, "log scale", "sd of the survey's error"),
        Column("survey_bias", species, POSITIVE, 1.0, "", "mean survey over true biomass"),
        Column("survey_median", species, SHARE, 0.0, "",
               "1 if the survey's error has a median of one, as in a fit; 0 if a mean of one"),
        Column("implementation_sd", fleets, NON_NEGATIVE, 0.0, "log scale",
               "sd of the gap between advice and fishing"),
        Column("price", fished, REAL, None, "money per unit of biomass", "price of the landings"),
        Column("discard_share", fished, SHARE, 0.0, "", "share of the catch that is not landed"),
        Column("catchability", fished, POSITIVE, None, "per unit of effort",
               "fishing mortality from one unit of effort"),
        Column("fleet_access", taken, SHARE, 1.0, "",
               "multiplies the named fleets' catch of it: 0 where its catch is set otherwise"),
        Column("effort_cost", fleets, NON_NEGATIVE, None, "money per unit of effort",
               "cost of fishing"),
        Column("vessel_cost", species, POSITIVE, None, "money per vessel and year",
               "fixed cost of a vessel"),
        Column("discount_rate", MODEL_WIDE, NON_NEGATIVE, 0.05, "per year", "discounts money"),
    )
    # fmt: on
