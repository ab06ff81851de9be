"""From a mass balance to a GEEM whose benchmark it is. The recipe is our own.

Each living group is a species, counted in t/km2, and every food holds one unit of energy. Light,
imports and detritus are pools that offer each eater a fixed amount.
"""

from collections.abc import Iterable

import numpy as np

from jaxbio.core.parameters import Parameters
from jaxbio.core.tabular import FLEETS
from jaxbio.core.web import Web
from jaxbio.ecopath.balance import Balance
from jaxbio.ecopath.fishing import Fisheries
from jaxbio.geem.columns import LIGHT, SEPARATE
from jaxbio.geem.model import Geem

RECIPE = {
    "calibration": "mass-balance",
    "update": "production",
    "catch_timing": "after",
    "effort_takes": "proportional",
    "max_take": 1.0,
}
ELASTIC = {"price_share": 0.5, "evasion": 0.0}
HUNTING_EXPONENT = 0.5


def geem_inputs(
    balance: Balance, fisheries: Fisheries, *, area: float, accumulation: bool, elastic: bool
) -> tuple[Web, Parameters]:
    groups = balance.groups
    intakes, pools = _links(balance)
    tables = ((FLEETS.name, fisheries.names),) if fisheries.names else ()
    web = Web(tuple(groups.named(groups.living)), tuple(intakes), tuple(pools.items()), tables)
    columns = {
        "population": balance.biomass,
        "catch": groups.catch * area,
        "assimilation": 1 - groups.unassimilated,
        "other_mortality": balance.other_mortality,
        "energy": np.ones_like(groups.type),
    }
    if accumulation:
        columns["growth"] = groups.accumulation / balance.biomass

    inputs = Geem.declare_inputs(web)
    inputs = inputs.set(RECIPE | {name: inputs.get(name) for name in Geem.ASSUMPTIONS})
    for kind, values in columns.items():
        inputs = inputs.put(kind, web.species, values[groups.living])
    from_pools = web.pool_links(LIGHT, SEPARATE)
    inputs = inputs.put("energy", from_pools, np.ones(len(from_pools)))
    inputs = inputs.put("intake", web.links, np.array(list(intakes.values())))
    inputs = inputs.put("catchability", fisheries.names, fisheries.catchability)
    discarded = fisheries.discards / (fisheries.landings + fisheries.discards)
    inputs = inputs.put("discard_share", fisheries.names, discarded)
    if elastic:
        exponents = np.full(len(web.prey_links), HUNTING_EXPONENT)
        inputs = inputs.set(ELASTIC).put("hunting_exponent", web.prey_links, exponents)
    return web, inputs


def _links(balance: Balance) -> tuple[dict[str, float], dict[str, str]]:
    """The intake on each link, and the kind of each pool. A producer's intake is its production."""
    groups = balance.groups
    intakes = {}
    light, outside = (unused_name(name, groups.names) for name in ("light", "import"))
    foods = (*groups.names, outside, light)
    eaten = np.vstack([balance.intake, balance.imported, groups.type * balance.pb])
    for eater in np.flatnonzero(groups.living):
        for food in np.flatnonzero(eaten[:, eater]):
            intakes[f"{groups.names[eater]}:{foods[food]}"] = eaten[food, eater]
    pools = {light: LIGHT} if groups.type[groups.living].any() else {}
    pools |= {outside: SEPARATE} if balance.imported.any() else {}
    return intakes, pools | dict.fromkeys(groups.named(groups.detritus), SEPARATE)


def unused_name(name: str, taken: Iterable[str]) -> str:
    return unused_name(f"{name}_pool", taken) if name in taken else name
