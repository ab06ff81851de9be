"""An equilibrium as a model's outputs, with welfare and the two equivalent variations."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxbio.core.model import About, Output, Outputs
from jaxbio.core.parameters import Parameters
from jaxbio.economy.general.accounts import Accounts
from jaxbio.economy.general.columns import SUSTAINED, with_conduct
from jaxbio.economy.general.equilibrium import Allocation, ByHousehold, Markets


class Welfare(NamedTuple):
    """How the households fare in a year."""

    income: ByHousehold
    utility: (
        ByHousehold  # the income that would be as good at benchmark prices, pollution and stocks
    )

    def loss_from(self, before: "Welfare") -> Float[Array, ""]:
        """What the households of `before` would pay to avoid this: Go (2018), (4.10)-(4.13)."""
        return jnp.sum(before.income * (1 - self.utility / before.utility))


def pollution(parameters: Parameters, allocation: Allocation) -> Float[Array, ""]:
    made = parameters["emissions"] @ allocation.activity.production
    return made + parameters.get("background_pollution")


def welfare(
    parameters: Parameters, allocation: Allocation, wildlife: ByHousehold | None
) -> Welfare:
    """`wildlife` is the factor that wild stocks put on utility, if households value any."""
    utility = allocation.real_income if wildlife is None else allocation.real_income * wildlife
    if is_polluted(parameters) and parameters.owners("pollution_aversion"):
        level = pollution(parameters, allocation) / parameters.get("benchmark_pollution")
        utility = utility * level ** -parameters["pollution_aversion"]
    return Welfare(allocation.income, utility)


def is_polluted(parameters: Parameters) -> bool:
    return bool(parameters.owners("emissions") or parameters.owners("background_pollution"))


def outputs(
    markets: Markets, one: Allocation, now: Welfare, last: Welfare, first: Welfare
) -> Outputs:
    accounts = markets.accounts
    parameters = markets.parameters
    sectors = markets.sectors
    values = {
        "production": one.activity.production,
        "market_price": one.price,
        "input": one.activity.inputs[accounts.flows(accounts.sectors)[1]],
        "consumption": one.consumption[accounts.flows(accounts.households)[1]],
        "rent": one.rent,
        "tax_revenue": one.tax.sum(),
        "income": now.income,
        "utility": now.utility,
        "gdp": now.income.sum(),
        "welfare": now.utility.sum(),
        "base_ev": now.loss_from(first),
        "rolling_ev": now.loss_from(last),
        "walras_error": markets.walras_error(one),
    }
    if markets.traded.any():
        values["net_exports"] = (one.supply - one.demand)[np.flatnonzero(markets.traded)]
    if is_polluted(parameters):
        values["pollution"] = pollution(parameters, one)
    planned = np.flatnonzero(sectors.sustained)
    if planned.size:
        values["target_stock"] = sectors.target(one.level)[planned]
        values["planned_capacity"] = sectors.resources.capacity[planned]
    return values


def describe(accounts: Accounts, parameters: Parameters, about: About) -> dict[str, Output]:
    """A real amount is valued at benchmark prices."""
    money = about.money_unit
    real = f"real {about.money_unit}"
    planned = with_conduct(parameters, SUSTAINED)
    return {
        "production": Output(real, accounts.sectors),
        "market_price": Output("benchmark = 1", accounts.commodities),
        "input": Output(real, accounts.flows(accounts.sectors)[0]),
        "consumption": Output(real, accounts.flows(accounts.households)[0]),
        "net_exports": Output(real, parameters.owners("world_price")),
        "rent": Output(money, accounts.sectors),
        "income": Output(money, accounts.households),
        "utility": Output(real, accounts.households),
        "welfare": Output(real),
        "walras_error": Output("share of GDP"),
        "pollution": Output(),
        "target_stock": Output(about.population_unit, planned),
        "planned_capacity": Output(about.population_unit, planned),
    } | dict.fromkeys(("tax_revenue", "gdp", "base_ev", "rolling_ev"), Output(money))
