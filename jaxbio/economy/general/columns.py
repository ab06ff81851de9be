"""The parameters and switches of an economy, and which of them must go together."""

from typing import Any

from jaxbio.core.columns import (
    MODEL_WIDE,
    NON_NEGATIVE,
    OPEN_SHARE,
    POSITIVE,
    REAL,
    SHARE,
    Column,
    Domain,
    Switch,
)
from jaxbio.core.model import Model
from jaxbio.core.names import Link
from jaxbio.core.parameters import Parameters
from jaxbio.economy.general import published
from jaxbio.economy.general.accounts import FACTOR, IMPORT, SECTOR, Accounts

COMPETITIVE, OPEN_ACCESS, SUSTAINED = CONDUCTS = ("competitive", "open-access", "sustained")
"""A sector with a stock hires until the last input just pays; or until no rent is left; or it
catches the growth of a stock that it aims to sustain."""

WILDLIFE_KINDS = ("existence_value", "viewing_value", "benchmark_stock")
"""The parameters that a `household:species` may have."""

_BELOW_ONE = Domain("below 1", upper=1.0)
_ABOVE_MINUS_ONE = Domain("above -1", lower=-1.0)


def extended(parameters: Parameters, accounts: Accounts) -> Parameters:
    """An ecosystem's parameters, with places for an economy's."""
    species = parameters.columns["start"].owners
    return parameters.extend(columns(accounts, species), switches(accounts))


def columns(accounts: Accounts, species: tuple[str, ...]) -> tuple[Column, ...]:
    sectors = accounts.sectors
    households = accounts.households
    users = tuple(accounts.stock)
    admirers = tuple(str(Link(household, name)) for household in households for name in species)
    # fmt: off
    return (
        Column("substitution", sectors + households, NON_NEGATIVE, 1.0, "",
               "elasticity of substitution; 1 is Cobb-Douglas"),
        Column("productivity", sectors, POSITIVE, 1.0, "", "multiplies what the inputs yield"),
        Column("endowment", accounts.named(FACTOR), POSITIVE, 1.0, "",
               "multiplies the supply of the factor"),
        Column("world_price", accounts.named(SECTOR, IMPORT), POSITIVE, None, "benchmark = 1",
               "price at which any amount of the good can be traded"),
        Column("output_tax", sectors, _BELOW_ONE, 0.0, "", "share of revenue that is taxed"),
        Column("input_tax", sectors, _ABOVE_MINUS_ONE, 0.0, "", "tax on the cost of every input"),
        Column("stock_elasticity", users, OPEN_SHARE, None, "",
               "elasticity of output with respect to the stock, at the benchmark"),
        Column("benchmark_stock", users + admirers, POSITIVE, None, "population units",
               "the stock in the year of the accounts"),
        Column("catch_per_output", users, POSITIVE, None, "biomass per unit of output",
               "what the sector takes from its stock"),
        Column("quota", users, SHARE, 1.0, "",
               "largest share of the opening stock that the sector may take; 0 closes it"),
        Column("ownership", users, SHARE, 1.0, "",
               "1 if a sustained sector acts as a sole owner, and 0 if access is open"),
        published.column(users),
        Column("believed_growth", users, POSITIVE, None, "per year",
               "logistic growth rate by which the sector plans"),
        Column("believed_capacity", users, POSITIVE, None, "population units",
               "carrying capacity by which the sector first plans, if not that year's true one"),
        Column("learning", users, SHARE, 0.0, "",
               "share of the gap to the true capacity that the belief closes each year"),
        Column("emissions", sectors, NON_NEGATIVE, 0.0, "per unit of output", "pollution made"),
        Column("background_pollution", MODEL_WIDE, NON_NEGATIVE, 0.0, "",
               "pollution that no sector makes"),
        Column("benchmark_pollution", MODEL_WIDE, POSITIVE, 1.0, "",
               "the pollution at which utility is measured in money"),
        Column("pollution_aversion", households, NON_NEGATIVE, 0.0, "",
               "elasticity with which pollution lowers utility"),
        Column("existence_value", admirers, REAL, 0.0, "money a year",
               "100 times what the household would pay for 1% more of the stock, at any level"),
        Column("viewing_value", admirers, REAL, 0.0, "money a year",
               "what the household would pay for sightings, which are in proportion to the stock"),
        Column("rent_share", households, NON_NEGATIVE, None, "",
               "claim on the rents of sectors that paid none in the benchmark year"),
        Column("tax_share", households, NON_NEGATIVE, None, "", "claim on the taxes"),
        Column("effect", tuple(effect.name for effect in accounts.effects), POSITIVE, 1.0, "",
               "multiplies the ecosystem's parameter, by the sector's share of the input"),
    )
    # fmt: on


def switches(accounts: Accounts) -> tuple[Switch, ...]:
    meaning = "how the sector decides what to make from its stock"
    return (
        *(Switch(f"{sector}.conduct", COMPETITIVE, CONDUCTS, meaning) for sector in accounts.stock),
        Switch("single_species", False, meaning="the stocks grow as believed, and no other moves"),
    )


def implied(accounts: Accounts, ecosystem: Model, given: Parameters) -> dict[str, Any]:
    """The values that the accounts and the ecosystem imply, for those that are not `given`."""
    values: dict[str, Any] = {f"{good}.world_price": 1.0 for good in accounts.traded}
    for sector, species in accounts.stocks:
        values[f"{sector}.benchmark_stock"] = ecosystem.benchmark[ecosystem.index(species)]
    for pair in valued(given):
        index = ecosystem.index(Link.parse(pair).food)
        values[f"{pair}.benchmark_stock"] = ecosystem.benchmark[index]
    incomes = accounts.consumption.sum(axis=1)
    for kind in ("rent_share", "tax_share"):
        shares = 0 * incomes if given.owners(kind) else incomes / incomes.sum()
        values |= {f"{n}.{kind}": s for n, s in zip(accounts.households, shares, strict=True)}
    if given.owners("emissions"):
        made = given["emissions"] @ accounts.production
        values["benchmark_pollution"] = made + given.get("background_pollution")
    return {name: value for name, value in values.items() if not given.given(name)}


def valued(parameters: Parameters) -> tuple[str, ...]:
    """Each `household:species` that has an existence or a viewing value."""
    owners = (*parameters.owners("existence_value"), *parameters.owners("viewing_value"))
    return tuple(dict.fromkeys(owners))


def with_conduct(parameters: Parameters, conduct: str) -> tuple[str, ...]:
    users = parameters.columns["stock_elasticity"].owners
    return tuple(sector for sector in users if parameters.get(f"{sector}.conduct") == conduct)


def gaps(accounts: Accounts, parameters: Parameters) -> dict[str, str]:
    """The parameters that the economy needs and lacks, or has and cannot use, by name."""
    found = {}
    taken = {}
    for pair in set(parameters.owners("benchmark_stock")) - {*accounts.stock, *valued(parameters)}:
        found[f"{pair}.benchmark_stock"] = f"{pair} needs an existence_value or a viewing_value."
    sustained = with_conduct(parameters, SUSTAINED)
    for sector, species in accounts.stocks:
        needs = {"stock_elasticity": "uses a stock"}
        if sector in sustained:
            needs |= dict.fromkeys(("catch_per_output", "believed_growth"), f"is {SUSTAINED}")
        if parameters.given(f"{sector}.quota"):
            needs["catch_per_output"] = "has a quota"
        name = f"{sector}.catch_per_output"
        if parameters.given(name):
            if taken.setdefault(species, sector) != sector:
                found[name] = f"{taken[species]} already harvests {species}: merge the sectors."
            if parameters.get("single_species") and sector not in sustained:
                found[f"{sector}.conduct"] = (
                    f"single_species needs what {sector} believes about its stock: "
                    f"set {sector}.conduct to {SUSTAINED}."
                )
        unread = (f"{sector}.{kind}" for kind in ("ownership", "slips", "believed_capacity"))
        for name in filter(parameters.given, () if sector in sustained else unread):
            found[name] = f"{name} acts only if {sector}.conduct is {SUSTAINED}."
        for kind, reason in needs.items():
            name = f"{sector}.{kind}"
            if not parameters.given(name):
                meaning = parameters.columns[kind].meaning
                found[name] = f"{sector} {reason}, so {name} needs a value ({meaning})."
    return found
