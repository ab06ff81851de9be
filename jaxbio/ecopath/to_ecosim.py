"""From a mass balance to the tables of an Ecosim model, whose blanks stay blank."""

from collections.abc import Iterator

import numpy as np

from jaxbio.core.names import canonical
from jaxbio.core.parameters import Parameters
from jaxbio.core.tabular import FLEETS
from jaxbio.core.web import Web
from jaxbio.ecopath.balance import Balance
from jaxbio.ecopath.conversion import unused_name
from jaxbio.ecopath.fishing import Fisheries
from jaxbio.ecopath.groups import EWE, PerGroup
from jaxbio.ecopath.source import EcopathSource
from jaxbio.ecosim.derivation import balanced
from jaxbio.ecosim.model import Ecosim
from jaxbio.ecosim.structure import (
    DISCARD_FATES,
    FATES,
    IMPORT,
    LIGHT,
    STANZAS,
    Structure,
    structure_of,
)

_LEAST_VULNERABILITY = 1 + 1e-6  # EwE allows 1, which is the limit of ours
_QUICK = 6.0
"""The yearly rate of relaxation past which a group of EwE's is fast, whatever Rpath's rule says."""


def ecosim_inputs(
    source: EcopathSource, balance: Balance, fisheries: Fisheries
) -> tuple[Web, Parameters]:
    groups = balance.groups
    links, pools = _links(source, balance)
    fates = dict(_fates(balance, groups.named(~groups.fleets)))
    discard_fates = dict(_fates(balance, fisheries.fleets))
    tables = {
        FLEETS.name: fisheries.names,
        FATES.name: tuple(fates),
        DISCARD_FATES.name: tuple(discard_fates),
        STANZAS.name: tuple(_stanza_rows(source, balance)),
    }
    filled = tuple((name, owners) for name, owners in tables.items() if owners)
    web = Web(tuple(groups.named(~groups.fleets)), tuple(links), tuple(pools.items()), filled)

    values = {f"{owner}.fate": share for owner, share in (fates | discard_fates).items()}
    values |= {f"{link}.{kind}": v for link, row in links.items() for kind, v in row.items()}
    for kind, column in _by_group(source, balance).items():
        values |= {
            f"{groups.names[i]}.{kind}": column[i] for i in np.flatnonzero(~np.isnan(column))
        }
    inputs = Ecosim.declare_inputs(web).set(values)
    inputs = inputs.put("landings", fisheries.names, fisheries.landings)
    inputs = inputs.put("discards", fisheries.names, fisheries.discards)
    return web, _with_fast(structure_of(web), inputs, groups.program)


def _links(source: EcopathSource, balance: Balance) -> tuple[dict[str, dict], dict[str, str]]:
    """Each link's cells, and the kind of each pool."""
    groups = balance.groups
    light, outside = (unused_name(name, groups.names) for name in (LIGHT, IMPORT))
    given = source.vulnerabilities
    links: dict[str, dict] = {}

    def vulnerability(food: int, eater: int) -> dict[str, float]:
        value = 0.0 if given is None else given[food, eater]
        return {} if value in (0, 2) else {"vulnerability": max(value, _LEAST_VULNERABILITY)}

    for eater in np.flatnonzero(groups.living).tolist():
        name = groups.names[eater]
        for food in np.flatnonzero(balance.diets.shares[:, eater]).tolist():
            share = balance.diets.shares[food, eater]
            links[f"{name}:{groups.names[food]}"] = {"diet": share, **vulnerability(food, eater)}
        if balance.diets.imported[eater]:
            links[f"{name}:{outside}"] = {"diet": balance.diets.imported[eater]}
        if groups.type[eater]:
            links[f"{name}:{light}"] = (
                {} if groups.consumers[eater] else vulnerability(eater, eater)
            )
    pools = {light: LIGHT} if groups.type[groups.living].any() else {}
    return links, pools | ({outside: IMPORT} if balance.diets.imported.any() else {})


def _fates(balance: Balance, sources: tuple[str, ...] | list[str]) -> Iterator[tuple[str, float]]:
    groups = balance.groups
    for name in sources:
        shares = groups.fate[groups.names.index(name)]
        for pool, share in zip(groups.named(groups.detritus), shares, strict=True):
            if share and pool != name:
                yield f"{name}{FATES.joint}{pool}", share


def _stanza_rows(source: EcopathSource, balance: Balance) -> Iterator[str]:
    names = [canonical(stock.name) for stock in source.stocks]
    for number, (name, stock) in enumerate(zip(names, source.stocks, strict=True), start=1):
        name = name if name and names.count(name) == 1 else f"stock_{number}"
        for stanza in stock.stanzas(balance.groups):
            yield STANZAS.joint.join(map(str, (name, *stanza)))


def _by_group(source: EcopathSource, balance: Balance) -> dict[str, PerGroup]:
    """Ecopath's inputs, with NaN for a cell that is to be blank."""
    groups = balance.groups
    blank = np.full(len(groups.names), np.nan)
    from_ratio = (groups.prodcons > 0) & ~np.isnan(groups.qb)
    pb = np.where(np.isnan(groups.pb) & ~from_ratio, np.nan, balance.pb)
    mixotroph = groups.consumers & (groups.type > 0)
    qb = balance.qb
    share = groups.type
    if groups.program == EWE:  # its mixotroph eats all of its QB, and produces besides
        qb = balance.qb + groups.type * balance.pb
        share = groups.type * balance.pb / qb
    columns = {
        "base_biomass": np.where(groups.detritus, groups.detritus_biomass, groups.biomass),
        "pb": np.where(groups.detritus & np.isnan(groups.detritus_biomass), groups.detritus_pb, pb),
        "qb": np.array(qb),
        "ee": np.where(np.isnan(groups.biomass * pb), groups.ee, np.nan),
        "producer_share": np.where(mixotroph, share, np.nan),
        **{kind: values.copy() for kind, values in source.by_group.items()},
    }
    for kind, values in {
        "unassimilated": np.nan_to_num(groups.unassimilated * (balance.qb / qb)),
        "accumulation": groups.accumulation,
        "immigration": groups.immigration + groups.detritus_input,
        "emigration": groups.emigration,
    }.items():
        columns[kind] = np.where(values == 0, np.nan, values)

    def column(kind: str) -> PerGroup:
        return columns.setdefault(kind, blank.copy())

    for stock in source.stocks:
        for kind, leader in zip(("base_biomass", "qb"), stock.leaders, strict=True):
            column(kind)[np.delete(stock.members, leader)] = np.nan
        own = np.where(stock.mortality == pb[stock.members], np.nan, stock.mortality)
        column("total_mortality")[stock.members] = own
        for kind, value in {
            "growth_k": stock.k,
            "growth_exponent": stock.d,
            "maturity_weight": stock.maturity,
            "recruitment_power": stock.recruitment_power,
            "stock_accumulation": stock.accumulation,
        }.items():
            column(kind)[stock.members[-1]] = value
    return columns


def _with_fast(groups: Structure, inputs: Parameters, program: str) -> Parameters:
    """Fix which groups are fast. EwE leaves their foraging time alone, and so do we."""
    derived = {kind: values for kind, (_, values) in balanced(groups, inputs).derived.items()}
    species = groups.web.species
    eaten = np.bincount(groups.food_index, derived["flow"], len(groups.foods))[: len(species)]
    losses = derived["other_mortality"] + eaten / derived["benchmark"]
    relaxation = np.where(groups.mask(groups.living), losses / 2, losses)
    stanza = groups.mask([one.species for one in groups.stanzas])
    unstable = (relaxation > _QUICK) & ~stanza & (program == EWE)
    fast = (derived["fast"] > 0) | unstable
    inputs = inputs.put("fast", species, 1.0 * fast)
    still = [name for name in inputs.owners("foraging_adjustment") if fast[groups.web.index[name]]]
    return inputs.put("foraging_adjustment", tuple(still), np.zeros(len(still)))
