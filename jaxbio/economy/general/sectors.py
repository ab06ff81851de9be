"""What each sector makes and buys at given prices, and how far that is from what it would choose.

With `v` the bought inputs and `z` the stock, each over its benchmark, output over its benchmark is

    q = productivity ((1 - theta) v^rho + theta z^rho)^(1/rho),     rho = 1 - 1/substitution

Every conduct spends some share of its revenue on inputs: the elasticity of `q` to `v` for a
competitive sector, and all of it under open access. A *sustained* sector weighs cost against
revenue at a target stock `N*`, where it catches the growth `F(N*)` that it believes in, and then
hires what that catch really needs (Finnoff and Tschirhart, "Merging economics and ecology").

In the code, `v`, `z` and `q` are logarithms.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxbio.core.parameters import Parameters
from jaxbio.economy.general.accounts import Accounts
from jaxbio.economy.general.ces import blend, cheapest_bundle
from jaxbio.economy.general.columns import OPEN_ACCESS, SUSTAINED, with_conduct

BySector = Float[Array, " sectors"]

_FIRST_TARGET = 1.2  # logit of N*/K; above half of capacity, where a sole owner's must be
_LEAST_SUBSTITUTION = 1e-3  # fixed proportions, which a sector with a stock can only approach
_SHUT = 1e-9  # of its benchmark size


class Resources(NamedTuple):
    """What the ecosystem offers each sector. One without a stock has ones."""

    stock: BySector
    tonnes: BySector
    capacity: BySector  # as believed
    allowed: BySector  # the largest catch, as biomass
    landed: BySector | float = 1.0  # the share of its catch that is not discarded


class Activity(NamedTuple):
    production: BySector
    inputs: Float[Array, "sectors commodities"]
    residual: BySector


def first_levels(accounts: Accounts, parameters: Parameters) -> Float[np.ndarray, " sectors"]:
    return _FIRST_TARGET * np.isin(accounts.sectors, with_conduct(parameters, SUSTAINED))


def sole_owners_restraint(rate: Array, filled: Array, g: Array) -> tuple[Array, Array]:
    """`g` and `F' - g`, for logistic growth at `rate` and a stock that is `filled` of capacity."""
    slope = rate - 2 * filled * rate
    return g, slope - g


class Producers:
    """One year's sectors. Each has one unknown, its *level*.

    That is `ln v`; or `logit(N*/K)` for a sustained sector; or `v - 1` for one that may shut down,
    as any does that sells at a world price and has no stock to give it decreasing returns.
    """

    def __init__(
        self,
        accounts: Accounts,
        parameters: Parameters,
        resources: Resources,
        restraint: Callable[[Array, Array, Array], tuple[Array, Array]],
    ) -> None:
        self.restraint = restraint
        self.accounts = accounts
        self.parameters = parameters
        self.resources = resources
        names = accounts.sectors
        column = self.column
        has_stock = np.isin(names, list(accounts.stock))
        self.sustained = np.isin(names, with_conduct(parameters, SUSTAINED))
        self.open_access = np.isin(names, with_conduct(parameters, OPEN_ACCESS))
        self.may_shut = np.isin(names, parameters.owners("world_price")) & ~has_stock

        self.substitution = column("substitution")
        self.theta = column("stock_elasticity", 0.0)
        rho = 1 - 1 / jnp.maximum(self.substitution, _LEAST_SUBSTITUTION)
        self.rho = jnp.where(has_stock, rho, 0.0)
        self.z = jnp.log(resources.stock / column("benchmark_stock"))
        # Discards are caught with the same inputs, and are not sold.
        self.scale = column("productivity") * accounts.production * resources.landed
        self.catch_per_output = column("catch_per_output") / resources.landed
        cost = accounts.inputs.sum(axis=1) * (1 + column("input_tax"))
        self.wedge = jnp.log(cost / (self.scale * (1 - column("output_tax"))))
        self.catch_at_scale = self.scale * self.catch_per_output

        # With close substitutes a stock yields something unaided. A limit below that closes.
        harvests = np.isin(names, parameters.owners("catch_per_output"))
        close = self.rho > 0
        power = 1 / jnp.where(close, self.rho, 1.0)
        unaided = jnp.where(close, jnp.exp(self.z) * self.theta**power, 0.0)
        self.most = resources.allowed / self.catch_at_scale
        self.closed = harvests & (self.most <= unaided)
        self.limited = harvests & ~self.closed
        self.ceiling = jnp.log(jnp.where(self.limited, self.most, 1.0))

    def column(self, kind: str, missing: float = 1.0) -> BySector:
        return self.parameters.gather(kind, self.accounts.sectors, missing)

    def act(self, level: BySector, log_price: Float[Array, " commodities"]) -> Activity:
        v = hired = jnp.where(self.may_shut | self.sustained, 0.0, level)
        q = blend(self.theta, v, self.z, self.rho)
        if self.sustained.any():
            q = jnp.where(self.sustained, self._growth(level), q)
            at_target = jnp.log(self.target(level) / self.column("benchmark_stock"))
            v, hired = (self._needed(q, z, v) for z in (at_target, self.z))
        elasticity = (1 - self.theta) * jnp.exp(self.rho * (v - q))
        share = jnp.where(self.open_access, 1.0, elasticity)
        if self.sustained.any():
            share = jnp.where(self.sustained, self._planned_share(level, elasticity), share)

        index, bundle = cheapest_bundle(self.accounts.inputs, log_price, self.substitution)
        loss = self.wedge + index + v - jnp.log(share) - log_price[: len(level)] - q

        # A sector stops at its limit if it still gains there, and shuts if it loses at any size.
        size = jnp.where(self.may_shut, 1 + level, 1.0)
        residual = jnp.where(self.limited, jnp.maximum(loss, q - self.ceiling), loss)
        residual = jnp.where(self.may_shut, _complementary(size, loss), residual)
        made = self.scale * jnp.where(self.closed, self.most, size * jnp.exp(q))
        bought = jnp.where(self.closed, 0.0, size * jnp.exp(hired))
        return Activity(made, bundle * bought[:, None], residual)

    def within_limits(self, level: BySector) -> BySector:
        """A first guess. Last year's catch from a stock that has crashed could cost all of GDP."""
        if not self.sustained.any():
            return level
        excess = self._growth(level) - self.ceiling
        safe = excess + jax.nn.softplus(level) + jax.nn.softplus(-level)
        return jnp.where(self.sustained & self.limited & (excess > _SHUT), safe, level)

    def shut(self, level: BySector) -> Bool[Array, " sectors"]:
        """The sectors that have shut down, given the levels that solve the year."""
        return (1 + level < _SHUT) & self.may_shut

    def target(self, level: BySector) -> BySector:
        """`N*`."""
        return self.resources.capacity * jax.nn.sigmoid(level)

    def _growth(self, level: BySector) -> BySector:
        """The log output that takes `F(N*)`."""
        growth = self.column("believed_growth") * self.target(level) * jax.nn.sigmoid(-level)
        return jnp.log(growth * self.resources.tonnes / self.catch_at_scale)

    def _needed(self, q: BySector, z: BySector, otherwise: BySector) -> BySector:
        """The log inputs with which sustained sectors make `q` from `z`: a mean, extrapolated."""
        weight = jnp.where(self.sustained, self.theta / (self.theta - 1), 0.0)
        return jnp.where(self.sustained, blend(weight, q, z, self.rho), otherwise)

    def _planned_share(self, level: BySector, elasticity: BySector) -> BySector:
        """One under open access. A sole owner spends `elasticity F' / (F' - g)`, with `g` the
        catch that one more fish would add.
        """
        rate = self.column("believed_growth")
        filled = jax.nn.sigmoid(level)
        g = (1 - elasticity) * rate * (1 - filled)
        above, below = self.restraint(rate, filled, g)
        restraint = above / jnp.where(self.sustained, below, 1.0)
        return 1 + self.column("ownership") * (elasticity * (1 + restraint) - 1)


def _complementary(a: Array, b: Array) -> Array:
    """Fischer's function: zero just where neither is negative, and one of them is zero."""
    return a + b - jnp.sqrt(a**2 + b**2)
