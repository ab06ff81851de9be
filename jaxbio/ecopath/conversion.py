"""From a mass balance to a GEEM whose benchmark it is. The recipe is our own.

Each living group is a species, counted in t/km2, and every food holds one unit of energy. Light,
imports and detritus are pools that offer each eater a fixed amount.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from jaxbio import rules
from jaxbio.core.errors import located
from jaxbio.core.model import About
from jaxbio.core.rule import Rule
from jaxbio.core.web import Web
from jaxbio.ecopath.balance import Balance
from jaxbio.ecopath.caveats import ASSUMED, DIFFERENCES, UNVALIDATED
from jaxbio.folders.models import calibrated
from jaxbio.geem.columns import LIGHT, SEPARATE
from jaxbio.geem.model import Geem
from jaxbio.tables.ecosim_layouts import DENSITY

RECIPE = {
    "calibration": "mass-balance",
    "update": "production",
    "catch_timing": "after",
    "max_take": 1.0,
}


def convert(
    balance: Balance,
    name: str,
    *,
    area: float | None = None,
    accumulation: bool = False,
    changes: Mapping[str, Any] | None = None,
) -> Geem:
    """The calibrated model. `changes` are to its inputs, such as `price_share`."""
    groups = balance.groups
    (intakes, pools) = _links(balance)
    web = Web(tuple(groups.named(groups.living)), tuple(intakes), tuple(pools.items()))
    columns = {
        "population": balance.biomass,
        "catch": groups.catch * (area or 1.0),
        "assimilation": 1 - groups.unassimilated,
        "other_mortality": balance.other_mortality,
        "energy": np.ones_like(groups.type),
        "pool_code": np.arange(len(groups.names)) + 1.0,
    }
    if area:
        columns["tonnes"] = np.full_like(groups.type, area)
    if accumulation:
        columns["growth"] = groups.accumulation / balance.biomass

    inputs = Geem.declare_inputs(web)
    inputs = inputs.set(RECIPE | {name: inputs.get(name) for name in Geem.ASSUMPTIONS})
    for kind, values in columns.items():
        inputs = inputs.put(kind, web.species, values[groups.living])
    discarded = groups.living & (groups.discards.sum(axis=1) > 0)
    shares = groups.discards.sum(axis=1)[discarded] / groups.catch[discarded]
    inputs = inputs.put("discard_share", tuple(groups.named(discarded)), shares)
    from_pools = web.pool_links(LIGHT, SEPARATE)
    inputs = inputs.put("energy", from_pools, np.ones(len(from_pools)))
    inputs = inputs.put("intake", web.links, np.array(list(intakes.values())))
    with located("--set"):
        inputs = inputs.set(changes or {})
    with located(groups.table.source):
        parameters = calibrated(Geem, web, inputs)
    about = replace(_ABOUT, name=name, biomass_unit="t" if area else DENSITY)
    return Geem(web.species, parameters, web, inputs, rules=_rules(balance), about=about)


_ABOUT = About(
    title="A food web imported from Ecopath",
    notes=(UNVALIDATED, *(f"{heading}. {text}" for heading, text in DIFFERENCES.items())),
    population_unit=DENSITY,
    assumed=tuple(ASSUMED.items()),
)


def _links(balance: Balance) -> tuple[dict[str, float], dict[str, str]]:
    """The intake on each link, and the kind of each pool. A producer's intake is its production."""
    groups = balance.groups
    intakes = {}
    light, outside = (_unused(name, groups.index) for name in ("light", "import"))
    foods = (*groups.names, outside, light)
    eaten = np.vstack([balance.intake, balance.imported, groups.type * balance.pb])
    for eater in np.flatnonzero(groups.living):
        for food in np.flatnonzero(eaten[:, eater]):
            intakes[f"{groups.names[eater]}:{foods[food]}"] = eaten[food, eater]
    pools = {light: LIGHT} if groups.type[groups.living].any() else {}
    pools |= {outside: SEPARATE} if balance.imported.any() else {}
    return intakes, pools | dict.fromkeys(groups.named(groups.detritus), SEPARATE)


def _unused(name: str, taken: Iterable[str]) -> str:
    return _unused(f"{name}_pool", taken) if name in taken else name


def _rules(balance: Balance) -> dict[str, Rule]:
    fished = balance.groups.living & (balance.groups.catch > 0)
    if not fished.any():
        return {"benchmark": rules.NoFishing()}
    species = tuple(balance.groups.named(fished))
    rates = balance.fishing_rate[fished]
    return {"benchmark": rules.ConstantRates(species, rates)}
