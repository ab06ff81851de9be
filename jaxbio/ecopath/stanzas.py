"""Blank cells of age stanzas, from Rpath's two stanza tables.

In a stable age distribution, an animal of age `a` years weighs `w = (1 - exp(-3 K (1 - d) a))^(1 /
(1 - d))` and eats in proportion to `w^d`, while numbers fall at the rate `Z + BAB`. Summing over
months gives each stanza's biomass and consumption as multiples of the leading stanza's.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from jaxbio.core.columns import NON_NEGATIVE, OPEN_SHARE, POSITIVE, REAL, Domain
from jaxbio.core.errors import InputError, unknown
from jaxbio.core.names import canonical
from jaxbio.ecopath.groups import Groups, checked_numbers
from jaxbio.tables.reader import InputTable, raise_problems, read_table

_MONTHS = 12 * 500
"""The oldest stanza has no last age: this one leaves nothing uncounted."""


class _Growth(NamedTuple):
    k: float
    d: float
    accumulation: float


def fill_stanzas(groups: Groups, stanzas: Any, stanza_groups: Any) -> Groups:
    """`groups` with the blank `Biomass`, `PB` and `QB` of stanzas filled. Given values stay."""
    table = read_table(stanzas, ("stgroupnum", "group", "leading"))
    growth = _growth(stanza_groups)
    stock, first, z = _columns(table, stgroupnum=REAL, first=NON_NEGATIVE, z=POSITIVE)
    leading = np.isin(list(map(canonical, table.text("leading"))), ("true", "t", "1", "yes"))
    members = np.array([_group(table, row, groups) for row in range(len(table))], int)
    biomass = groups.biomass.copy()
    pb = groups.pb.copy()
    qb = groups.qb.copy()
    for number in np.unique(stock):
        rows = np.flatnonzero(stock == number)
        rows = rows[np.argsort(first[rows])]
        where = table.where(int(rows[0]))
        own = members[rows]
        if number not in growth:
            raise InputError(f"{where}: StGroupNum {number:g} is not among the stanza groups.")
        if leading[rows].sum() != 1:
            raise InputError(f"{where}: exactly one stanza of this stock must have Leading TRUE.")
        if (np.diff([*first[rows], _MONTHS]) < 1).any():
            raise InputError(f"{where}: each stanza of this stock needs its own First month.")
        lead = int(leading[rows].argmax())
        if np.isnan(biomass[own[lead]] * qb[own[lead]]):
            raise InputError(f"{groups.where(own[lead])}: a leading stanza needs Biomass and QB.")
        weight, food = _stable_ages(first[rows], z[rows], growth[number])
        found = (
            biomass[own[lead]] * weight / weight[lead],
            z[rows],
            qb[own[lead]] * (food / weight) / (food / weight)[lead],
        )
        for column, values in zip((biomass, pb, qb), found, strict=True):
            column[own] = np.where(np.isnan(column[own]), values, column[own])
    return replace(groups, biomass=biomass, pb=pb, qb=qb)


def _stable_ages(first: np.ndarray, z: np.ndarray, growth: _Growth) -> tuple[np.ndarray, ...]:
    """Each stanza's biomass and consumption, up to a factor."""
    month = np.arange(int(first[0]), _MONTHS)
    stanza = np.searchsorted(first, month, side="right") - 1
    deaths = (z[stanza] + growth.accumulation) / 12
    numbers = np.exp(deaths - np.cumsum(deaths))
    weight = (-np.expm1(-3 * growth.k * (1 - growth.d) * month / 12)) ** (1 / (1 - growth.d))
    return np.bincount(stanza, numbers * weight), np.bincount(stanza, numbers * weight**growth.d)


def _growth(source: Any) -> dict[float, _Growth]:
    table = read_table(source, ("stgroupnum", "vbgf_ksp", "vbgf_d"))
    stock, k, d = _columns(table, stgroupnum=REAL, vbgf_ksp=POSITIVE, vbgf_d=OPEN_SHARE)
    rate = np.nan_to_num(table.numbers("bab")) if "bab" in table.columns else 0 * k
    return dict(zip(stock.tolist(), map(_Growth, k, d, rate), strict=True))


def _columns(table: InputTable, **domains: Domain) -> list[np.ndarray]:
    """Columns that must have a number in every row."""
    problems: list[str] = []
    columns = [checked_numbers(table, name, domain, problems) for name, domain in domains.items()]
    raise_problems(problems)
    for name, values in zip(domains, columns, strict=True):
        for row in np.flatnonzero(np.isnan(values)):
            problems.append(f"{table.where(int(row), table.position(name))}: give a value.")
    raise_problems(problems)
    return columns


def _group(table: InputTable, row: int, groups: Groups) -> int:
    written = table.text("group")[row]
    living = groups.named(groups.living)
    if canonical(written) not in living:
        raise unknown("living group", written, living, table.where(row))
    return groups.index[canonical(written)]
