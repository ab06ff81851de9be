"""The parameters, switches and observations of a GEEM."""

import math

from jaxbio.core.columns import (
    ABOVE_ONE,
    MODEL_WIDE,
    NON_NEGATIVE,
    OPEN_SHARE,
    POSITIVE,
    REAL,
    SHARE,
    Column,
    Domain,
    Switch,
    common_columns,
)
from jaxbio.core.web import Web

SEPARATE, LIGHT, SHARED, PRICED = POOL_KINDS = ("separate", "light", "shared", "priced")
"""Each eater of a pool has its own supply; the same, for a producer whose production is what is
known; all share one supply at one price; or each pays a price that rises with its population."""

BELOW_ONE = Domain("from 0 to below 1", lower=0.0, upper=math.nextafter(1, 0), closed=True)

# fmt: off
SWITCHES = (
    Switch("price_floor", True, meaning="prices stop at zero, where the eater is satiated"),
    Switch("as_published", False, meaning="repeat a paper's errors of method; no GEEM has any"),
    Switch("update", "lifespan", ("lifespan", "fixed-births", "logistic", "production"),
           "how net energy becomes population growth"),
    Switch("catch_timing", "before", ("before", "after"),
           "whether the catch is taken before feeding or after growth"),
    Switch("effort_takes", "exponential", ("exponential", "proportional"),
           "whether a named fleet takes 1 - exp(-q E) of the opening stock, or q E"),
    Switch("solver", "auto", ("auto", "ordered", "general"),
           "sweep species by species, or over all links at once"),
)

CALIBRATION = Switch(
    "calibration", "respiration", ("respiration", "metabolism", "mass-balance", "none"),
    "what the benchmark determines: respiration and prices, given metabolism; or the reverse",
)


def parameter_columns(web: Web, recruits: tuple[str, ...] = ()) -> tuple[Column, ...]:
    species = web.species
    links = web.links
    prey = web.prey_links
    supplied = web.pool_links(SEPARATE, LIGHT, SHARED)
    priced = web.pool_links(PRICED)
    hunted = tuple(link for link in links if link not in priced)
    return (
        *common_columns(species, (*web.pool_kind, *recruits), web.fisheries),
        Column("energy", species + web.pool_links(*POOL_KINDS), POSITIVE, None, "kcal/kg",
               "energy in a kg of the species, or of what is drawn from the pool"),
        Column("assimilation", species, SHARE, 1.0, "", "share of the energy eaten that is used"),
        Column("metabolism", species, POSITIVE, None, "kcal per unit and year",
               "resting metabolism, beta"),
        Column("respiration", species, POSITIVE, None, "kcal/kg^gamma",
               "scale of variable respiration, r"),
        Column("respiration_exponent", species, ABOVE_ONE, 2.0, "", "gamma"),
        Column("respiration_multiplier", species, POSITIVE, 1.0, "",
               "multiplies respiration, as salinity does"),
        Column("respiration_weight", links, POSITIVE, 1.0, "", "the link's weight on x^gamma"),
        Column("linear_respiration", links, REAL, 0.0, "", "the link's weight on x"),
        Column("cross_respiration", species, REAL, 0.0, "", "weight on each pair of intakes"),
        Column("joint_respiration", species, REAL, 0.0, "kcal", "signed cost of total intake"),
        Column("joint_exponent", species, POSITIVE, 0.5, "", "exponent of the joint term"),
        Column("predation", prey, POSITIVE, None, "kg^(1 - mu)",
               "biomass that a unit of prey offers, per X^mu: d"),
        Column("supply_exponent", species, OPEN_SHARE, 0.5, "", "mu"),
        Column("hunting_exponent", hunted, BELOW_ONE, 0.0, "",
               "how the catch rises with the energy spent hunting; ours, and 0 in the papers"),
        Column("rest_hunting", hunted, NON_NEGATIVE, None, "kcal a year",
               "energy that all the eaters spend on the link at rest, F_rest"),
        Column("predator_tax", links, REAL, 0.0, "kg/kcal",
               "g: the eater gains e (1 - g p) - p from a kg"),
        Column("prey_tax", prey, REAL, 0.0, "kg/kcal", "h: the prey loses e (1 + h p) with a kg"),
        Column("supply", supplied, POSITIVE, None, "kg a year", "what the pool offers the link"),
        Column("price_scale", priced, NON_NEGATIVE, None, "kcal/kg", "a in p = a N^b"),
        Column("price_exponent", priced, NON_NEGATIVE, 0.0, "", "b in p = a N^b"),
        Column("weight", species, POSITIVE, None, "kg per unit", "weight of a population unit"),
        Column("turnover", species, POSITIVE, 1.0, "per year",
               "times that the standing weight is renewed, for the predation rate"),
        Column("lifespan", species, POSITIVE, None, "years", "lifespan, s"),
        Column("rest_respiration", species, POSITIVE, None, "kcal per unit and year",
               "variable respiration at rest, V_rest"),
        Column("rest_intake", species, POSITIVE, None, "kg per unit and year",
               "total intake at rest"),
        Column("rest_predation", species, NON_NEGATIVE, None, "per year", "predation rate at rest"),
        Column("max_growth", species, POSITIVE, None, "per year",
               "ceiling on the relative growth in a year, before any catch; ours"),
        Column("growth_rate", species, POSITIVE, None, "per year", "logistic growth rate"),
        Column("capacity_range", MODEL_WIDE, OPEN_SHARE, 0.3, "",
               "how far net energy can move capacity from the population"),
        Column("capacity_response", MODEL_WIDE, POSITIVE, 0.1, "per kcal",
               "how fast net energy moves capacity"),
        Column("capacity_jump", MODEL_WIDE, NON_NEGATIVE, 0.0, "",
               "how far the least net energy moves capacity"),
        Column("birth_rate", species, POSITIVE, None, "per year", "births at the intake at rest"),
        Column("other_mortality", species, NON_NEGATIVE, 0.0, "per year",
               "deaths from neither predators nor fishing"),
        Column("price_share", MODEL_WIDE, OPEN_SHARE, 0.4, "",
               "mass balance: benchmark price over the most that an eater would pay"),
        Column("evasion", MODEL_WIDE, NON_NEGATIVE, 0.2, "",
               "mass balance: energy spent on evasion over energy eaten, at the benchmark"),
        Column("producer_efficiency", MODEL_WIDE, OPEN_SHARE, 0.35, "",
               "mass balance: production over light taken"),
    )


def observation_columns(web: Web) -> tuple[Column, ...]:
    species = web.species
    links = web.links
    return (
        Column("population", species, POSITIVE, None, "population units",
               "population in the benchmark year"),
        Column("area", species, POSITIVE, None, "km2", "area, where population is per km2"),
        Column("catch", species, NON_NEGATIVE, 0.0, "biomass", "catch in the benchmark year"),
        Column("growth", species, Domain("above -1", lower=-1.0), 0.0, "per year",
               "relative change in population in the benchmark year"),
        Column("pool_code", species, POSITIVE, None, "",
               "the group's number in Ecopath, by which Ecosim's series name it"),
        Column("intake", links, POSITIVE, None, "kg per unit and year",
               "what a unit of the eater takes in the benchmark year"),
        Column("energy_price", links, NON_NEGATIVE, None, "kcal/kg",
               "energy spent on a kg of the food in the benchmark year"),
    )
# fmt: on
