"""The year's general equilibrium: the prices and levels at which every market clears.

A good with a world price has that price, and its surplus is exported. Without any, prices are
scaled so that the factors on offer are together worth what they would be at benchmark prices, as in
(A.8) of Finnoff and Tschirhart's "Merging economics and ecology". Either way one condition is left
out, the balance of trade or the last factor's market. Walras' law says that it holds by itself,
and a year in which it does not has no equilibrium.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxbio.core.implicit import implicit_root
from jaxbio.core.parameters import Parameters
from jaxbio.core.roots import dense_solver, newton
from jaxbio.economy.general import published
from jaxbio.economy.general.accounts import Accounts
from jaxbio.economy.general.ces import cheapest_bundle
from jaxbio.economy.general.sectors import (
    Activity,
    BySector,
    Producers,
    Resources,
    first_levels,
    sole_owners_restraint,
)

Unknowns = Float[Array, " commodities+sectors"]
ByHousehold = Float[Array, " households"]

WALRAS_TOLERANCE = 1e-8
"""Of GDP."""


class Allocation(NamedTuple):
    """Who makes, earns and buys what, at some prices and levels."""

    price: Float[Array, " commodities"]
    level: BySector
    activity: Activity
    rent: BySector
    tax: BySector
    income: ByHousehold
    real_income: ByHousehold  # at benchmark prices
    consumption: Float[Array, "households commodities"]
    supply: Float[Array, " commodities"]
    demand: Float[Array, " commodities"]


def first_guess(accounts: Accounts, parameters: Parameters) -> Unknowns:
    """The benchmark."""
    levels = first_levels(accounts, parameters)
    return jnp.asarray(np.append(np.zeros(len(accounts.commodities)), levels))


class Markets:
    """One year's economy. Its unknowns are the log prices, then the sectors' levels."""

    def __init__(self, accounts: Accounts, parameters: Parameters, resources: Resources) -> None:
        self.accounts = accounts
        self.parameters = parameters
        restraint = published.restraint(parameters, accounts.sectors) or sole_owners_restraint
        self.sectors = Producers(accounts, parameters, resources, restraint)
        names = accounts.commodities
        self.traded = np.isin(names, parameters.owners("world_price"))
        self.left_out = self.traded if self.traded.any() else np.equal(names, names[-1])
        self.world_price = parameters.gather("world_price", names, 1.0)
        self.endowments = parameters.gather("endowment", names)[None] * accounts.endowments
        self.tax_share = _shares(parameters["tax_share"])
        has_owners = accounts.rents.any(axis=1, keepdims=True)
        claims = jnp.where(has_owners, accounts.rents, parameters["rent_share"][None])
        self.owners = _shares(claims)

    def solve(self, guess: Unknowns) -> tuple[Unknowns, Allocation, Bool[Array, ""]]:
        """The equilibrium nearest to `guess`, and whether one was found."""
        prices, levels = jnp.split(guess, [len(self.traded)])
        root, solved = newton(self.residual, jnp.append(prices, self.sectors.within_limits(levels)))
        allocation = self._settled(root)
        return root, allocation, solved & (self.walras_error(allocation) < WALRAS_TOLERANCE)

    def at_root(self, root: Unknowns) -> Allocation:
        """An equilibrium that is already known, with the derivatives of these markets."""
        return self._settled(implicit_root(self.residual, root, dense_solver))

    def allocate(self, unknowns: Unknowns) -> Allocation:
        accounts = self.accounts
        column = self.sectors.column
        log_price, level = jnp.split(unknowns, [len(self.traded)])
        price = jnp.exp(log_price)
        activity = self.sectors.act(level, log_price)
        revenue = price[: len(level)] * activity.production
        cost = activity.inputs @ price
        tax = column("output_tax") * revenue + column("input_tax") * cost
        rent = revenue - cost - tax

        income = self.endowments @ price + rent @ self.owners + tax.sum() * self.tax_share
        elasticity = self.parameters.gather("substitution", accounts.households)
        index, basket = cheapest_bundle(accounts.consumption, log_price, elasticity)
        real_income = income / jnp.exp(index)
        consumption = basket * (real_income / accounts.consumption.sum(axis=1))[:, None]

        supply = self.endowments.sum(axis=0).at[: len(level)].add(activity.production)
        demand = activity.inputs.sum(axis=0) + consumption.sum(axis=0)
        return Allocation(
            price, level, activity, rent, tax, income, real_income, consumption, supply, demand
        )

    def residual(self, unknowns: Unknowns) -> Unknowns:
        one = self.allocate(unknowns)
        if self.traded.any():
            anchor = one.price / self.world_price
        else:
            factors = self.endowments.sum(axis=0)
            anchor = factors @ one.price / factors.sum()
        wanted = jnp.where(self.left_out, anchor, one.demand)
        offered = jnp.where(self.left_out, 1.0, one.supply)
        return jnp.concatenate([jnp.log(wanted / offered), one.activity.residual])

    def walras_error(self, one: Allocation) -> Float[Array, ""]:
        """How far from holding the condition is that was left out, as a share of GDP."""
        surplus = jnp.sum(one.price * (one.supply - one.demand), where=self.left_out)
        return jnp.abs(surplus / one.income.sum())

    def _settled(self, root: Unknowns) -> Allocation:
        """The allocation in which a sector that has shut down makes exactly nothing."""
        prices, levels = jnp.split(root, [len(self.traded)])
        return self.allocate(jnp.append(prices, jnp.where(self.sectors.shut(levels), -1, levels)))


def _shares(claims: Float[Array, "... households"]) -> Float[Array, "... households"]:
    return claims / claims.sum(axis=-1, keepdims=True)
