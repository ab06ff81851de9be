"""The parameters of an Ecosim model: Ecopath's inputs, what they imply, the arena and forcing."""

from jaxbio.core.columns import (
    ABOVE_ONE,
    NON_NEGATIVE,
    OPEN_SHARE,
    POSITIVE,
    REAL,
    SHARE,
    Column,
    Switch,
    common_columns,
)
from jaxbio.core.web import Web
from jaxbio.ecosim.structure import MONTHS, Structure, structure_of

ADAMS_BASHFORTH = "adams-bashforth"
RK4 = "rk4"
INTEGRATOR = Switch("integrator", ADAMS_BASHFORTH, (ADAMS_BASHFORTH, RK4), "how a month is stepped")

FLOW = "population units per year"


def parameter_columns(web: Web) -> tuple[Column, ...]:
    groups = structure_of(web)
    common = common_columns(web.species, tuple(web.pool_kind), web.fisheries)
    return (
        *(column for column in common if column.name != "max_take"),
        *balance_columns(groups),
        *_derived_columns(groups),
        *_arena_columns(groups),
        *_forcing_columns(groups),
    )


# fmt: off
def balance_columns(groups: Structure) -> tuple[Column, ...]:
    """Ecopath's inputs. Setting one balances the model again."""
    species = groups.web.species
    fisheries = groups.web.fisheries
    stanzas = tuple(stanza.species for stanza in groups.stanzas)
    return (
        Column("base_biomass", species, POSITIVE, None, "population units", "Ecopath's biomass"),
        Column("pb", species, POSITIVE, None, "per year", "production over biomass"),
        Column("qb", groups.consumers, POSITIVE, None, "per year", "consumption over biomass"),
        Column("ee", groups.living, POSITIVE, None, "", "ecotrophic efficiency"),
        Column("accumulation", groups.living, REAL, 0.0, FLOW, "biomass accumulation"),
        Column("immigration", species, NON_NEGATIVE, 0.0, FLOW,
               "what arrives from outside, as detritus' import does"),
        Column("emigration", species, NON_NEGATIVE, 0.0, FLOW, "what leaves, at the balance"),
        Column("unassimilated", groups.consumers, SHARE, 0.0, "", "share of food sent to detritus"),
        Column("producer_share", groups.mixotrophs, OPEN_SHARE, None, "",
               "share of a mixotroph's qb that is light"),
        Column("diet", groups.diet_links, POSITIVE, None, "", "share of the eater's food"),
        Column("landings", fisheries, NON_NEGATIVE, 0.0, FLOW, "landings at an effort of 1"),
        Column("discards", fisheries, NON_NEGATIVE, 0.0, FLOW, "discards at an effort of 1"),
        Column("fate", groups.fates, SHARE, 0.0, "", "share of dead matter that goes there"),
        Column("total_mortality", stanzas, POSITIVE, None, "per year", "a stanza's Z, if not pb"),
        Column("growth_k", groups.oldest, POSITIVE, None, "per year", "von Bertalanffy's K"),
        Column("growth_exponent", groups.oldest, OPEN_SHARE, 2 / 3, "",
               "power of weight by which consumption rises"),
        Column("maturity_weight", groups.oldest, SHARE, None, "",
               "weight at maturity, over the asymptotic weight"),
        Column("stock_accumulation", groups.oldest, REAL, 0.0, "per year",
               "the stock's biomass accumulation over its biomass"),
    )


def _derived_columns(groups: Structure) -> tuple[Column, ...]:
    species = groups.web.species
    stanzas = tuple(stanza.species for stanza in groups.stanzas)
    return (
        Column("flow", groups.web.links, NON_NEGATIVE, None, FLOW, "what is eaten at the balance"),
        Column("other_mortality", species, NON_NEGATIVE, None, "per year",
               "deaths other than by predators and fleets"),
        Column("respired_share", groups.consumers, REAL, 0.0, "", "share of food respired"),
        Column("base_intake", groups.living, POSITIVE, None, FLOW,
               "consumption at the balance, or a producer's production"),
        Column("inflow", species, NON_NEGATIVE, 0.0, FLOW, "constant gain from outside"),
        Column("emigration_rate", species, NON_NEGATIVE, 0.0, "per year", "rate of leaving"),
        Column("recruits", groups.oldest, POSITIVE, None, "", "monthly recruits at the balance"),
        Column("spawners", groups.oldest, POSITIVE, None, "population units",
               "weight beyond that at maturity, at the balance"),
        Column("base_appetite", stanzas, POSITIVE, None, "",
               "sum of numbers times weight to the growth exponent, at the balance"),
    )


def _arena_columns(groups: Structure) -> tuple[Column, ...]:
    web = groups.web
    foods = set(web.foods)
    eaten = tuple(name for name in web.species if name in foods)
    return (
        Column("vulnerability", web.links, ABOVE_ONE, 2.0, "",
               "the most by which more eaters can multiply the flow"),
        Column("link_vulnerability", web.links, POSITIVE, 1.0, "", "multiplies vulnerability - 1"),
        Column("predator_vulnerability", groups.living, POSITIVE, 1.0, "",
               "multiplies vulnerability - 1 on every link to its foods"),
        Column("prey_vulnerability", eaten, POSITIVE, 1.0, "",
               "multiplies vulnerability - 1 on every link from its eaters"),
        Column("handling", web.links, ABOVE_ONE, 1000.0, "",
               "the most by which more food can multiply the flow"),
        Column("switching", web.links, POSITIVE, 1.0, "", "exponent on food; 2 is sigmoid"),
        Column("shared_handling", groups.living, SHARE, 0.0, "",
               "how far all its foods share one handling limit"),
        Column("shared_arena", groups.living, SHARE, 0.0, "",
               "how far it shares a food's arena with that food's other eaters"),
        Column("foraging_adjustment", groups.living, SHARE, 0.0, "",
               "monthly adjustment of foraging time"),
        Column("foraging_limit", groups.living, POSITIVE, 2.0, "", "longest foraging time"),
        Column("spawning_limit", groups.oldest, ABOVE_ONE, 10_000.0, "",
               "the most by which more spawners can multiply eggs"),
        Column("recruitment_power", groups.oldest, POSITIVE, 1.0, "", "exponent on eggs"),
        Column("fast", web.species, SHARE, 0.0, "",
               "1 if Adams-Bashforth moves it towards its equilibrium, and does not integrate it"),
    )


def _forcing_columns(groups: Structure) -> tuple[Column, ...]:
    """Each has a twin by month from 1, such as `cod@3.monthly_search`."""
    web = groups.web
    species = web.species
    pools = tuple(web.pool_kind)
    yearly = (
        Column("availability", species, NON_NEGATIVE, 1.0, "", "multiplies it as a food"),
        Column("search", groups.living, NON_NEGATIVE, 1.0, "", "multiplies its search for food"),
        Column("production", tuple(name for name in groups.living if name not in groups.consumers),
               NON_NEGATIVE, 1.0, "", "multiplies a producer's production"),
        Column("mortality", species, NON_NEGATIVE, 1.0, "",
               "multiplies its losses to predators and to other mortality"),
        Column("respiration", groups.consumers, NON_NEGATIVE, 1.0, "", "multiplies respiration"),
        Column("recruitment", groups.oldest, NON_NEGATIVE, 1.0, "", "multiplies the stock's eggs"),
        Column("migration", species, REAL, 0.0, "per year", "net emigration"),
        Column("forced_biomass", species, NON_NEGATIVE, 0.0, "population units",
               "replaces biomass at each month's end, unless it is 0"),
    )
    twinned = (
        *yearly,
        Column("level", pools, NON_NEGATIVE, 1.0, "", "multiplies what the pool offers"),
        Column("effort", groups.fleets, NON_NEGATIVE, 1.0, "", "multiplies the year's effort"),
    )
    return (
        *yearly,
        *map(_by_month, twinned),
        Column("forced_f", species, NON_NEGATIVE, 0.0, "per year",
               "fishing mortality on top of the fleets'"),
        Column("forced_catch", species, NON_NEGATIVE, 0.0, "biomass",
               "a year's catch on top of the fleets'"),
    )
# fmt: on


def observation_columns(web: Web) -> tuple[Column, ...]:
    return (Column("pool_code", web.species, POSITIVE, None, "", "its number in Ecopath"),)


def _by_month(column: Column) -> Column:
    months = dict.fromkeys(column.owners, range(1, MONTHS + 1))
    meaning = f"in one month: {column.meaning}"
    name = f"monthly_{column.name}"
    return Column.by_age(name, months, column.domain, column.default, column.unit, meaning)
