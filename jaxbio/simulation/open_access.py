"""The regulated open-access fleet of Finnoff and Tschirhart (2001), their equation (40).

A regulator closes the season once the catch `H` has been taken from the opening stock `B`, and
vessels enter until there is no rent. With `E` vessels and a season of `T` days,

    E T = ln(B / (B - H)) / catchability
    price H (1 - discard_share) = vessel_cost E + effort_cost E T
"""

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jaxbio.core.model import COLLAPSE, Model
from jaxbio.core.tracing import compiled

DAYS_IN_A_YEAR = 365


class Fleet(eqx.Module):
    """The fleet that takes each catch, for the `species` that have one."""

    vessels: Float[Array, "... fished"]
    season: Float[Array, "... fished"]
    """In days: zero without a catch, and NaN where the fishery is `unprofitable`."""
    unprofitable: Bool[Array, "... fished"]
    """The catch does not pay for the days at sea, so no vessel can break even."""
    species: tuple[str, ...] = eqx.field(static=True)

    @property
    def overlong(self) -> Bool[Array, "... fished"]:
        """The vessels that can break even are too few to take the catch in a year."""
        return self.season > DAYS_IN_A_YEAR


def with_fleet(model: Model) -> tuple[str, ...]:
    """The species whose fishery has a price, a catchability and both costs."""
    return tuple(name for name in model.priced if model.parameters.given(f"{name}.vessel_cost"))


@compiled
def fleet(
    model: Model, biomass: Float[Array, "... species"], catch: Float[Array, "... species"]
) -> Fleet:
    """Vessels and season length at zero rent, from opening stocks and realised catches."""
    species = with_fleet(model)
    index = jnp.array([model.index(name) for name in species], int)
    stock = biomass[..., index]
    catch = catch[..., index]
    price, catchability, effort_cost, vessel_cost, discard_share = (
        jnp.broadcast_to(model.parameters.gather(kind, species), catch.shape)
        for kind in ("price", "catchability", "effort_cost", "vessel_cost", "discard_share")
    )
    days = -jnp.log1p(-jnp.minimum(catch / stock, 1 - COLLAPSE)) / catchability
    landings = catch * (1 - discard_share)
    vessels = (price * landings - effort_cost * days) / vessel_cost
    idle = vessels <= 0
    unprofitable = idle & (catch > 0)
    season = jnp.where(unprofitable, jnp.nan, days / jnp.where(idle, 1.0, vessels))
    return Fleet(jnp.where(idle, 0.0, vessels), season, unprofitable, species)
