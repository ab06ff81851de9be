"""The parameters and switches of a biomass model."""

from jaxbio.biomass import published, two_sectors
from jaxbio.core.columns import (
    NON_NEGATIVE,
    POSITIVE,
    REAL,
    SHARE,
    Column,
    Switch,
    common_columns,
)
from jaxbio.core.web import Web

STEPS = tuple(str(2**power) for power in range(11))

# fmt: off
SWITCHES = (
    Switch("time", "continuous", ("continuous", "yearly"),
           "differential equations, or one step a year"),
    Switch("steps", "8", STEPS, "Runge-Kutta steps in a year of continuous time"),
    *published.SWITCHES,
)


def parameter_columns(web: Web) -> tuple[Column, ...]:
    species = web.species
    links = web.links
    pairwise = "per population unit and year"
    return (
        *common_columns(species, fisheries=web.fisheries),
        Column("growth_rate", species, REAL, None, "per year",
               "growth when rare and alone, r; negative for a predator that must eat"),
        Column("capacity", species, POSITIVE, None, "population units",
               "carrying capacity K, besides what prey support"),
        Column("depletion", species, POSITIVE, 1.0, "",
               "starting population over capacity, where no start is given"),
        Column("predation", links, NON_NEGATIVE, 0.0, pairwise,
               "mortality of the food from each unit of the eater"),
        Column("gain", links, NON_NEGATIVE, 0.0, pairwise,
               "growth of the eater from each unit of the food"),
        Column("support", links, NON_NEGATIVE, 0.0, "eaters per unit of food",
               "capacity of the eater that each unit of the food adds"),
        Column("competition", links, NON_NEGATIVE, 0.0, pairwise,
               "growth that the second species loses to each unit of the first"),
        Column("stock_exponent", species, SHARE, 1.0, "",
               "how catch per effort follows the stock: 1 in proportion, 0 not at all"),
        Column("reference_stock", species, POSITIVE, None, "population units",
               "the stock at which catchability was measured, if not the benchmark"),
        *two_sectors.parameter_columns(web),
        *published.parameter_columns(web),
    )


def observation_columns(web: Web) -> tuple[Column, ...]:
    species = web.species
    return (
        Column("population", species, POSITIVE, None, "population units",
               "mean stock, from which growth_rate is derived"),
        Column("catch", species, NON_NEGATIVE, 0.0, "biomass", "mean yearly catch"),
        Column("growth", species, REAL, 0.0, "per year", "trend in the logarithm of the stock"),
    )
# fmt: on
