"""The parameters of species that have ages, and what is wrong with a table of them."""

import functools

import numpy as np

from jaxbio.core.columns import NON_NEGATIVE, POSITIVE, SHARE, Column, Domain
from jaxbio.core.names import Link, at_age, split_age
from jaxbio.core.parameters import Parameters
from jaxbio.core.tabular import AGES
from jaxbio.core.tracing import is_concrete
from jaxbio.core.web import Web

_REQUIRED = ("natural_mortality", "maturity", "body_weight")
_FEMALES = Domain("from 0.01 to 1", lower=0.01, upper=1.0, closed=True)


@functools.lru_cache(maxsize=64)
def ages_in(web: Web) -> dict[str, tuple[int, ...]]:
    """The ages of each species that has rows in the table of ages."""
    rows = [split_age(owner) for owner in web.owners(AGES.name)]
    ages = {name: sorted(age for own, age in rows if own == name) for name in web.species}
    return {name: tuple(own) for name, own in ages.items() if own}


def recruits_of(species: str) -> str:
    """The owner of a species' recruitment, which is shocked and forced as a pool is."""
    return f"{species}_recruits"


def recruit_pools(web: Web) -> tuple[str, ...]:
    return tuple(map(recruits_of, ages_in(web)))


def selectivity_of(fleet: str) -> str:
    """The column that holds a named fleet's selectivity."""
    return f"{fleet}_selectivity"


def age_columns(web: Web) -> tuple[Column, ...]:
    """None at all, for a web without ages."""
    ages = ages_in(web)
    if not ages:
        return ()
    species = tuple(ages)
    by_fleet: dict[str, dict[str, tuple[int, ...]]] = {}
    for fleet, name in map(Link.parse, web.fisheries):
        if name in ages:
            by_fleet.setdefault(fleet, {})[name] = ages[name]
    # fmt: off
    return (
        Column.by_age("natural_mortality", ages, POSITIVE, None, "per year",
                      "deaths from all but fishing, at rest: M"),
        Column.by_age("maturity", ages, SHARE, None, "", "share of the females that spawn"),
        Column.by_age("body_weight", ages, POSITIVE, None, "kg",
                      "weight of one animal: with biomass in t, numbers are in thousands"),
        Column.by_age("catch_weight", ages, POSITIVE, None, "kg",
                      "weight in the catch, if not the body weight"),
        Column.by_age("spawning_weight", ages, POSITIVE, None, "kg",
                      "weight at spawning, if not the body weight"),
        Column.by_age("selectivity", ages, NON_NEGATIVE, 1.0, "",
                      "fishing mortality at this age, divided by F"),
        *(Column.by_age(selectivity_of(fleet), own, NON_NEGATIVE, None, "",
                        f"selectivity of {fleet}, if not the species' own")
          for fleet, own in by_fleet.items()),
        Column("spawning_time", species, SHARE, 0.0, "", "share of the year before spawning"),
        Column("female_share", species, _FEMALES, 0.5, "", "share of the animals that are female"),
        Column("start_mortality", species, NON_NEGATIVE, 0.0, "per year",
               "steady F that has thinned the ages with which a run starts"),
        Column("start_sd", species, NON_NEGATIVE, 0.7, "log scale",
               "in a fit by the Kalman filter, the sd of each first number at age"),
        Column("mean_recruitment", species, POSITIVE, None, "",
               "mean recruitment divided by that at rest, for B100%; a fit sets it, and by "
               "default it is the mean under the noise"),
    )
    # fmt: on


def required(web: Web, inputs: Parameters) -> list[str]:
    """A species must have the essential columns, and any other at all of its ages or at none."""
    names = []
    for column in age_columns(web):
        given = set(inputs.owners(column.name))
        for owners in column.ages_of.values():
            if column.name in _REQUIRED or given.intersection(owners):
                names += map(column.parameter, owners)
    return names


def problems(web: Web, inputs: Parameters) -> dict[str, str]:
    """What is wrong besides missing values, by the row or the cell to look at."""
    found = {}
    for name, ages in ages_in(web).items():
        first = at_age(name, ages[0])
        gaps = sorted(set(range(1, ages[-1])) - set(ages))
        if ages[0] == 0:
            found[first] = f"the ages of {name} must start at 1, when recruits join: drop age 0."
        elif gaps:
            found[first] = f"{name} has no row for age {gaps[0]}: give each from 1 to {ages[-1]}."
        if recruits_of(name) in (*web.species, *web.pool_kind):
            found[name] = f"{recruits_of(name)} names the recruits of {name}: rename the other."
        for kind, fault in (("maturity", "never spawns"), ("selectivity", "cannot be caught")):
            values = inputs.gather(kind, tuple(at_age(name, age) for age in ages))
            if is_concrete(values) and not np.asarray(values).any():
                found[f"{first}.{kind}"] = f"{name} {fault}: its {kind} is 0 at every age."
    return found
