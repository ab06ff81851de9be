"""What reaches a year from outside: forcing and fishing, for the year or month by month."""

import operator
from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxbio.core.fleets import Fleets
from jaxbio.core.names import at_age
from jaxbio.core.parameters import Parameters
from jaxbio.core.rule import Controls
from jaxbio.core.tracing import stacked
from jaxbio.ecosim.structure import MONTHS, Structure

Forcing = dict[str, Array]
"""One month's. A kind that is neutral for every group is left out."""


def _unless_zero(yearly: Array, monthly: Array) -> Array:
    return jnp.where(monthly > 0, monthly, yearly)


_COMBINED: dict[str, Callable[[Array, Array], Array]] = {
    **dict.fromkeys(("availability", "search", "production", "level"), operator.mul),
    **dict.fromkeys(("mortality", "respiration", "recruitment"), operator.mul),
    "migration": operator.add,
    "forced_biomass": _unless_zero,
}


class YearOfForcing:
    """`steady` holds for every month, and `by_month` has a leading axis of 12."""

    def __init__(self, groups: Structure, parameters: Parameters, controls: Controls) -> None:
        self._groups = groups
        self._parameters = parameters
        self.steady: Forcing = {}
        self.by_month: Forcing = {}
        species = groups.web.species
        special = {"level": tuple(groups.web.pool_kind), "recruitment": groups.oldest}
        for kind, combine in _COMBINED.items():
            owners = special.get(kind, species)
            if parameters.owners(f"monthly_{kind}"):
                yearly = parameters.gather(kind, owners)
                self.by_month[kind] = combine(yearly[None], self._monthly(kind, owners))
            elif parameters.owners(kind):
                self.steady[kind] = parameters.gather(kind, owners)

        self.fleet_mortality: Float[Array, "#months fisheries"] | None = None
        self._add_fleets(Fleets(species, parameters), controls)
        self._add_own_fishing(controls)

    def _monthly(self, kind: str, owners: tuple[str, ...]) -> Float[Array, "months owners"]:
        names = tuple(at_age(one, month + 1) for month in range(MONTHS) for one in owners)
        return self._parameters.gather(f"monthly_{kind}", names).reshape(MONTHS, len(owners))

    def _add_fleets(self, fleets: Fleets, controls: Controls) -> None:
        """`fleet_f` is by species, and `discarding` the rate at which each feeds each pool."""
        if not fleets.at_sea(controls):
            return
        groups = self._groups
        mortality = fleets.mortality(controls)[None]
        seasonal = bool(self._parameters.owners("monthly_effort"))
        if seasonal:
            mortality = mortality * self._monthly("effort", fleets.names)[:, fleets.fleet_index]
        self.fleet_mortality = mortality
        fate = self._parameters.gather("fate", groups.fate_owners(fleets.names))
        fate = fate.reshape(len(fleets.names), len(groups.detritus))[fleets.fleet_index]
        taken = 1.0 * (fleets.species_index[:, None] == np.arange(len(groups.web.species)))
        to_pools = fleets.discarded()[None] * fate.T
        rates = {
            "fleet_f": mortality @ taken,
            "discarding": (mortality[:, None] * to_pools[None]) @ taken,
        }
        if seasonal:
            self.by_month |= rates
        else:
            self.steady |= {kind: rate[0] for kind, rate in rates.items()}

    def _add_own_fishing(self, controls: Controls) -> None:
        """A species' own effort has no limit, like a fleet's. Its catch is a forced catch."""
        parameters = self._parameters
        species = self._groups.web.species

        def spread(kind: str) -> Array | None:
            names = [name for name in species if f"{name}.{kind}" in controls]
            if not names:
                return None
            values = stacked([controls[f"{name}.{kind}"] for name in names])
            if kind == "effort":
                values = values * stacked([parameters.get(f"{n}.catchability") for n in names])
            return jnp.zeros(len(species)).at[self._groups.places(names)].set(values)

        catch = spread("catch")
        own_f = spread("effort")
        if own_f is not None:
            self.steady["own_f"] = own_f
        if catch is not None or parameters.owners("forced_catch"):
            asked = parameters["forced_catch"] + (0.0 if catch is None else catch)
            self.steady["forced_catch"] = asked / parameters["tonnes"]
        if parameters.owners("forced_f"):
            self.steady["forced_f"] = parameters["forced_f"]
