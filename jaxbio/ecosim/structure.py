"""What is fixed about an Ecosim model: which groups are detritus, and which are age stanzas.

Every group is a species, and one that eats nothing is detritus. Light and imports are pools.
"""

import functools
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from jaxbio.core.errors import InputError, Problems, unknown
from jaxbio.core.names import Link
from jaxbio.core.tabular import EngineTable
from jaxbio.core.web import Web

LIGHT = "light"
IMPORT = "import"
MONTHS = 12
OLDEST_MONTH = 6000

FATES = EngineTable("fates", keys=("species", "detritus"), joint=">")
DISCARD_FATES = EngineTable("discard_fates", keys=("fleet", "detritus"), joint=">")
STANZAS = EngineTable("stanzas", keys=("stock", "species", "first_month", "last_month"), joint="/")


class Stanza(NamedTuple):
    """A group that is the ages `first` to `last` of a stock, in months."""

    species: str
    first: int
    last: int


class Structure:
    """A web's groups by their roles, and its links and fisheries as positions."""

    def __init__(self, web: Web) -> None:
        self.web = web
        eaters = set(web.eaters)
        self.living = tuple(name for name in web.species if name in eaters)
        self.detritus = tuple(name for name in web.species if name not in eaters)
        self.light_links = web.pool_links(LIGHT)
        self.diet_links = tuple(link for link in web.links if link not in self.light_links)
        consumers = {Link.parse(link).eater for link in self.diet_links}
        self.consumers = tuple(name for name in self.living if name in consumers)
        lit = {Link.parse(link).eater for link in self.light_links}
        self.mixotrophs = tuple(name for name in self.consumers if name in lit)
        self.fleets = tuple(dict.fromkeys(Link.parse(one).eater for one in web.fisheries))
        self.fates = web.owners(FATES.name) + web.owners(DISCARD_FATES.name)
        self.stocks = _stocks(web, self.consumers)
        self.stanzas = tuple(stanza for stock in self.stocks.values() for stanza in stock)
        self.oldest = tuple(stock[-1].species for stock in self.stocks.values())

        self.foods = web.species + tuple(web.pool_kind)
        place = {name: index for index, name in enumerate(self.foods)}
        self.food_index = np.array([place[name] for name in web.foods], int)
        self.eater_index = self.places(web.eaters)
        pairs = [Link.parse(one) for one in web.fisheries]
        self.fished_index = self.places([pair.food for pair in pairs])
        self.fleet_index = np.array([self.fleets.index(pair.eater) for pair in pairs], int)
        self._check_fates()

    def places(self, names: tuple[str, ...] | list[str]) -> np.ndarray:
        return np.array([self.web.index[name] for name in names], int)

    def mask(self, names: tuple[str, ...] | list[str]) -> np.ndarray:
        """Which species are among `names`."""
        return np.isin(self.web.species, names)

    def fate_owners(self, sources: tuple[str, ...]) -> tuple[str, ...]:
        """The owners of a matrix of fates, with a row for each source."""
        return tuple(f"{one}{FATES.joint}{pool}" for one in sources for pool in self.detritus)

    def _check_fates(self) -> None:
        problems = Problems()
        for table in (FATES, DISCARD_FATES):
            for owner in self.web.owners(table.name):
                source, pool = table.cells(owner).values()
                where = f"{table.name}.csv"
                if pool not in self.detritus:
                    problems.add(str(unknown("detritus group", pool, self.detritus, where)))
                elif table is DISCARD_FATES and source not in self.fleets:
                    problems.add(str(unknown("fleet", source, self.fleets, where)))
                elif source == pool:
                    problems.add(f"{where}: {pool} cannot pass to itself: remove that row.")
        problems.raise_any()


@functools.lru_cache(maxsize=64)
def structure_of(web: Web) -> Structure:
    return Structure(web)


def _stocks(web: Web, consumers: tuple[str, ...]) -> dict[str, tuple[Stanza, ...]]:
    """Each stock's stanzas, the youngest first."""
    stocks: dict[str, list[Stanza]] = {}
    seen = set()
    for owner in web.owners(STANZAS.name):
        stock, species, first, last = STANZAS.cells(owner).values()
        if not (first.isdigit() and last.isdigit() and int(first) <= int(last) < OLDEST_MONTH):
            raise InputError(
                f"stanzas.csv: {species} needs a first and a last month, as whole numbers in that "
                f"order and below {OLDEST_MONTH}."
            )
        if species not in consumers or species in seen:
            raise InputError(f"stanzas.csv: {species} must be a consumer, and be listed once.")
        seen.add(species)
        stocks.setdefault(stock, []).append(Stanza(species, int(first), int(last)))
    for stock, stanzas in stocks.items():
        stanzas.sort(key=lambda stanza: stanza.first)
        joined = all(young.last + 1 == old.first for young, old in pairwise(stanzas))
        if stanzas[0].first or not joined or stanzas[-1].first == stanzas[-1].last:
            raise InputError(
                f"the stanzas of {stock} must cover every month from 0, each month once, and the "
                "oldest at least two months."
            )
    return {stock: tuple(stanzas) for stock, stanzas in stocks.items()}
