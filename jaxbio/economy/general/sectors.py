"""What each sector makes and buys at given prices, and how far that is from what it would choose.

With `v` the bought inputs and `z` the stock, each over its benchmark, output over its benchmark is

    q = productivity ((1 - theta) v^rho + theta z^rho)^(1/rho),     rho = 1 - 1/substitution

Every conduct spends a share `m` of its revenue on inputs. `m` is the elasticity of `q` to `v` for a
competitive sector, and one under open access. A *planned* sector weighs cost against revenue at a
sustained stock `N*`, where it catches the growth `F(N*)` that it believes in, and then hires what
that catch really needs (Finnoff and Tschirhart, "Merging economics and ecology", (1)-(5)).
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxbio.core.parameters import Parameters
from jaxbio.economy.general import columns
from jaxbio.economy.general.accounts import Accounts
from jaxbio.economy.general.ces import blend, cheapest_bundle

BySector = Float[Array, " sectors"]

_FIRST_TARGET = 1.2  # logit of N*/K; above half of capacity, where a sole owner's must be
_LEAST_SUBSTITUTION = 1e-3  # fixed proportions, which a sector with a stock can only approach


class Resources(NamedTuple):
    """What the ecosystem offers each sector. One without a stock has ones."""

    stock: BySector
    tonnes: BySector
    capacity: BySector  # as believed
    allowed: BySector  # the largest catch, as biomass


class Activity(NamedTuple):
    production: BySector
    inputs: Float[Array, "sectors commodities"]
    target: BySector  # N*, for a planned sector
    residual: BySector


class Sectors:
    """One year's sectors. Each has one unknown, its *level*.

    That is `ln v`; or `logit(N*/K)` for a planned sector; or `v - 1` for one that may shut down,
    as any does that sells at a world price and has no stock to give it decreasing returns.
    """

    def __init__(self, accounts: Accounts, parameters: Parameters, resources: Resources) -> None:
        self.accounts, self.parameters, self.resources = accounts, parameters, resources
        self.conduct = np.array([columns.conduct(parameters, name) for name in accounts.sectors])
        self.planned = np.isin(self.conduct, columns.PLANNED)
        self.harvests = np.isin(accounts.sectors, parameters.owners("catch_per_output"))
        self.may_idle = np.isin(accounts.sectors, parameters.owners("world_price"))
        self.may_idle &= ~np.isin(accounts.sectors, list(accounts.stock))

        self.theta = self.column("stock_elasticity", 0.0)
        self.rho = 1 - 1 / jnp.maximum(self.column("substitution"), _LEAST_SUBSTITUTION)
        self.rho *= np.isin(accounts.sectors, list(accounts.stock))
        self.z = jnp.log(resources.stock / self.column("benchmark_stock"))
        self.scale = accounts.production * self.column("productivity")
        self.catch_at_scale = self.scale * self.column("catch_per_output")

        # With close substitutes a stock yields something unaided. A limit below that closes.
        most, close = resources.allowed / self.catch_at_scale, self.rho > 0
        unaided = jnp.exp(self.z) * self.theta ** (1 / jnp.where(close, self.rho, 1.0)) * close
        self.closed = self.harvests & (most <= unaided)
        self.limited = self.harvests & ~self.closed
        self.most, self.log_most = most, jnp.log(jnp.where(self.limited, most, 1.0))

    def column(self, kind: str, missing: float = 1.0) -> BySector:
        return self.parameters.gather(kind, self.accounts.sectors, missing)

    @staticmethod
    def first_levels(accounts: Accounts, parameters: Parameters) -> Float[np.ndarray, " sectors"]:
        planned = [columns.conduct(parameters, one) in columns.PLANNED for one in accounts.sectors]
        return _FIRST_TARGET * np.array(planned)

    def act(self, level: BySector, log_price: Float[Array, " commodities"]) -> Activity:
        accounts, theta, rho = self.accounts, self.theta, self.rho
        v = jnp.where(self.may_idle | self.planned, 0.0, level)
        z, q, target = self.z, blend(theta, v, self.z, rho), self.resources.stock
        hired, share = v, 1.0
        if self.planned.any():
            target, planned_q = self._plan(level)
            z = jnp.where(self.planned, jnp.log(target / self.column("benchmark_stock")), z)
            q = jnp.where(self.planned, planned_q, q)
            v, hired = (self._needed(q, stock, v) for stock in (z, self.z))
        elasticity = (1 - theta) * jnp.exp(rho * (v - q))
        share = jnp.where(self.conduct == columns.COMPETITIVE, elasticity, share)
        if (owned := self.planned & (self.conduct != columns.SUSTAINED_OPEN_ACCESS)).any():
            share = jnp.where(owned, elasticity * self._restraint(target, elasticity), share)

        index, bundle = cheapest_bundle(accounts.inputs, log_price, self.column("substitution"))
        cost = accounts.inputs.sum(axis=1) * (1 + self.column("input_tax"))
        revenue = self.scale * (1 - self.column("output_tax")) * share
        loss = jnp.log(cost / revenue) + index + v - log_price[: len(level)] - q

        # A sector stops at its limit if it still gains there, and shuts if it loses at any size.
        size = jnp.where(self.may_idle, 1 + level, jnp.where(self.closed, 0.0, 1.0))
        residual = jnp.where(self.limited, jnp.maximum(loss, q - self.log_most), loss)
        residual = jnp.where(self.may_idle, _complementary(size + ~self.may_idle, loss), residual)
        made = self.scale * jnp.where(self.closed, self.most, size * jnp.exp(q))
        return Activity(made, bundle * (size * jnp.exp(hired))[:, None], target, residual)

    def idle(self, level: BySector) -> Bool[Array, " sectors"]:
        """The sectors that have shut down, given the levels that solve the year."""
        return self.may_idle & (1 + level < 1e-9)

    def _plan(self, level: BySector) -> tuple[BySector, BySector]:
        """`N*`, and the log output that takes its growth."""
        level = jnp.where(self.planned, level, 0.0)
        target = self.resources.capacity * jax.nn.sigmoid(level)
        growth = self.column("believed_growth") * target * jax.nn.sigmoid(-level)
        return target, jnp.log(growth * self.resources.tonnes / self.catch_at_scale)

    def _needed(self, q: BySector, z: BySector, otherwise: BySector) -> BySector:
        """The log inputs with which planned sectors make `q` from `z`: a mean, extrapolated."""
        weight = self.planned * -self.theta / (1 - self.theta)
        return jnp.where(self.planned, blend(weight, q, z, self.rho), otherwise)

    def _restraint(self, target: BySector, elasticity: BySector) -> BySector:
        """`F' / (F' - g)`: a sole owner leaves fish in the sea, where they make fishing cheaper.

        The paper's appendix drops the growth rate from a term of `F'`, and its Table 3 needs the
        opposite sign on `g` as well.
        """
        rate, filled = self.column("believed_growth"), target / self.resources.capacity
        slope = rate - 2 * filled * jnp.where(self.conduct == columns.SOLE_OWNER, rate, 1.0)
        g = (1 - elasticity) * rate * (1 - filled)
        sign = np.where(self.conduct == columns.TABLE_3, -1.0, 1.0)
        return 1 + sign * g / jnp.where(self.planned, slope - g, 1.0)


def _complementary(a: Array, b: Array) -> Array:
    """Fischer's function: zero just where neither is negative, and one of them is zero."""
    return a + b - jnp.sqrt(a**2 + b**2)
