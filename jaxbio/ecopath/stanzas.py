"""Stocks with age stanzas, from Rpath's two stanza tables, and the cells that they determine.

In a stable age distribution, an animal of age `a` years weighs `w = (1 - exp(-3 K (1 - d) a))^(1 /
(1 - d))` and eats in proportion to `w^d`, while numbers fall at the rate `Z + BAB`. Summing over
months gives each stanza's biomass and consumption as multiples of the leading stanza's.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jaxbio.core.columns import NON_NEGATIVE, OPEN_SHARE, POSITIVE, REAL, Domain
from jaxbio.core.errors import InputError, unknown
from jaxbio.core.names import canonical
from jaxbio.ecopath.groups import Groups, checked_numbers
from jaxbio.ecosim.ages import AgeGrid, last_month, stable_ages
from jaxbio.ecosim.structure import OLDEST_MONTH, Stanza
from jaxbio.tables.reader import InputTable, raise_problems, read_table


@dataclass(frozen=True)
class StanzaStock:
    """Its stanzas are rows of the groups, the youngest first."""

    name: str
    where: str
    members: np.ndarray
    first: np.ndarray
    """Each stanza's first month."""
    mortality: np.ndarray
    leading: int | None
    """Which of the stanzas has its biomass given, if one is marked."""
    k: float
    d: float
    accumulation: float
    maturity: float
    recruitment_power: float
    leading_qb: int | None = None
    """Which has its QB given, if that is another."""

    @property
    def leaders(self) -> tuple[int, int]:
        """The stanzas whose biomass, and whose QB, the others follow."""
        biomass = len(self.members) - 1 if self.leading is None else self.leading
        return biomass, biomass if self.leading_qb is None else self.leading_qb

    def stanzas(self, groups: Groups, last: int | None = None) -> tuple[Stanza, ...]:
        """With the plus group at `last`, or where Rpath puts it."""
        first = [int(month) for month in self.first]
        if last is None:
            last = last_month(first[-1], self.mortality[-1] + self.accumulation, self.k, self.d)
        names = [groups.names[row] for row in self.members]
        return tuple(map(Stanza, names, first, [*(month - 1 for month in first[1:]), last]))


def read_stocks(groups: Groups, stanzas: Any, stanza_groups: Any) -> list[StanzaStock]:
    table = read_table(stanzas, ("stgroupnum", "group", "leading"))
    growth = _growth(stanza_groups)
    stock, first, z = _columns(table, stgroupnum=REAL, first=NON_NEGATIVE, z=POSITIVE)
    marks = table.text("leading") if "leading" in table.columns else [""] * len(table)
    leading = np.isin(list(map(canonical, marks)), ("true", "t", "1", "yes"))
    members = np.array([_group(table, row, groups) for row in range(len(table))], int)
    stocks = []
    for number in np.unique(stock):
        rows = np.flatnonzero(stock == number)
        rows = rows[np.argsort(first[rows])]
        where = table.where(int(rows[0]))
        own = members[rows]
        if number not in growth:
            raise InputError(f"{where}: StGroupNum {number:g} is not among the stanza groups.")
        whole = not np.isnan(groups.biomass[own] * groups.qb[own]).any()
        if leading[rows].sum() > 1 or not (leading[rows].any() or whole):
            raise InputError(f"{where}: exactly one stanza of this stock must have Leading TRUE.")
        lead = int(leading[rows].argmax()) if leading[rows].any() else None
        stocks.append(
            StanzaStock(
                where=where,
                members=own,
                first=first[rows],
                mortality=z[rows],
                leading=lead,
                **growth[number],
            )
        )
    return stocks


def fill_stanzas(groups: Groups, stanzas: Any, stanza_groups: Any) -> Groups:
    """`groups` with the blank `Biomass`, `PB` and `QB` of stanzas filled. Given values stay."""
    return with_stanzas(groups, read_stocks(groups, stanzas, stanza_groups), afresh=False)


def with_stanzas(groups: Groups, stocks: Sequence[StanzaStock], *, afresh: bool) -> Groups:
    """Fill the stanzas' blanks; or, as Ecosim needs, work out their `Biomass` and `QB` `afresh`."""
    biomass = groups.biomass.copy()
    pb = groups.pb.copy()
    qb = groups.qb.copy()
    for stock in stocks:
        own = stock.members
        lead, lead_qb = stock.leaders
        if (np.diff([*stock.first, OLDEST_MONTH - 24]) < 1).any():
            raise InputError(f"{stock.where}: each stanza of this stock needs its own First month.")
        if np.isnan(biomass[own[lead]] * qb[own[lead_qb]]):
            raise InputError(f"{groups.where(own[lead])}: a leading stanza needs Biomass and QB.")
        if afresh and (stock.first[0] or np.isnan(stock.maturity)):
            raise InputError(f"{stock.where}: Ecosim needs a stanza from month 0, and a Wmat.")
        weight, food = _stable(stock, groups) if afresh else _unbounded(stock)
        ration = food / weight
        found = (
            biomass[own[lead]] * weight / weight[lead],
            qb[own[lead_qb]] * ration / ration[lead_qb],
        )
        for column, values in zip((biomass, qb), found, strict=True):
            column[own] = np.where(np.isnan(column[own]) | afresh, values, column[own])
        pb[own] = np.where(np.isnan(pb[own]), stock.mortality, pb[own])
    return replace(groups, biomass=biomass, pb=pb, qb=qb)


def _stable(stock: StanzaStock, groups: Groups) -> tuple[np.ndarray, ...]:
    """Each stanza's biomass and consumption up to a factor, as Ecosim has them."""
    grid = AgeGrid((stock.stanzas(groups),))
    mortality = stock.mortality + stock.accumulation
    ages = stable_ages(grid, mortality, np.array([stock.k]), np.array([stock.d]), np)
    return ages.biomass, ages.appetite


def _unbounded(stock: StanzaStock) -> tuple[np.ndarray, ...]:
    """The same with no plus group, and from any first month."""
    month = np.arange(int(stock.first[0]), OLDEST_MONTH)
    stanza = np.searchsorted(stock.first, month, side="right") - 1
    deaths = (stock.mortality[stanza] + stock.accumulation) / 12
    numbers = np.exp(deaths - np.cumsum(deaths))
    weight = (-np.expm1(-3 * stock.k * (1 - stock.d) * month / 12)) ** (1 / (1 - stock.d))
    return np.bincount(stanza, numbers * weight), np.bincount(stanza, numbers * weight**stock.d)


def _growth(source: Any) -> dict[float, dict[str, Any]]:
    """The fields of each `StanzaStock` that the table of stanza groups gives, by its number."""
    table = read_table(source, ("stgroupnum", "vbgf_ksp", "vbgf_d"))
    stock, k, d = _columns(table, stgroupnum=REAL, vbgf_ksp=POSITIVE, vbgf_d=OPEN_SHARE)

    def optional(column: str, blank: float) -> np.ndarray:
        values = table.numbers(column) if column in table.columns else np.nan * k
        return np.where(np.isnan(values), blank, values)

    fields = {
        "name": table.text("stanzagroup" if "stanzagroup" in table.columns else "stgroupnum"),
        "k": k,
        "d": d,
        "accumulation": optional("bab", 0.0),
        "maturity": optional("wmat", np.nan),
        "recruitment_power": optional("recpower", 1.0),
    }
    return {
        number: {field: values[row] for field, values in fields.items()}
        for row, number in enumerate(stock.tolist())
    }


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
    if groups.name_for(written) not in living:
        raise unknown("living group", written, living, table.where(row))
    return groups.index[groups.name_for(written)]
