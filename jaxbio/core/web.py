"""Who eats what: the static shape of a model that is built from tables."""

import graphlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from jaxbio.core.errors import InputError, Problems, unknown
from jaxbio.core.limits import MAX_LINKS, MAX_SPECIES, check_count
from jaxbio.core.names import Link


@dataclass(frozen=True)
class Web:
    """Species, links named `eater:food`, and pools: foods that are not species, each of a kind."""

    species: tuple[str, ...]
    links: tuple[str, ...]
    pools: tuple[tuple[str, str], ...] = ()
    tables: tuple[tuple[str, tuple[str, ...]], ...] = ()
    """For each of the engine's other tables that has rows, its name and their owners."""

    def __post_init__(self) -> None:
        check_count("the number of species", len(self.species), MAX_SPECIES)
        check_count("the number of links", len(self.links), MAX_LINKS, least=0)
        problems = Problems()
        names = self.species + tuple(self.pool_kind)
        for name in names:
            if not name or set(name) & set(".:*"):
                problems.add(f"'{name}' cannot be a name: it is empty, or has one of . : *")
        for listed in (names, self.links):
            if len(set(listed)) < len(listed):
                twice = sorted({name for name in listed if listed.count(name) > 1})
                problems.add(f"listed twice: {', '.join(twice)}.")
        for link in self.links:
            with problems.gather():
                self._check(link)
        for fleet, species in map(Link.parse, self.fisheries):
            if fleet in self.index:
                problems.add(f"the fleet {fleet} has a species' name: rename the fleet.")
            if species not in self.index:
                problems.add(str(unknown("species", species, self.species, f"{fleet}:{species}")))
        problems.raise_any()

    def _check(self, link: str) -> None:
        eater, food = Link.parse(link)
        if not food:
            raise InputError(f"a link is written eater:food, not '{link}'.")
        if eater not in self.index:
            raise unknown("species", eater, self.species, link)
        if food not in self.index and food not in self.pool_kind:
            raise unknown("species or pool", food, (*self.species, *self.pool_kind), link)

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple[Any, ...]:
        return Web, (self.species, self.links, self.pools, self.tables)  # a hash is for one process

    @cached_property
    def _hash(self) -> int:
        return hash((self.species, self.links, self.pools, self.tables))

    def owners(self, table: str) -> tuple[str, ...]:
        """The owners of the rows of one of the engine's other tables, such as `fleets`."""
        return dict(self.tables).get(table, ())

    @property
    def fisheries(self) -> tuple[str, ...]:
        """What the named fleets take, as `fleet:species`."""
        return self.owners("fleets")

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.species)}

    @cached_property
    def pool_kind(self) -> dict[str, str]:
        return dict(self.pools)

    @cached_property
    def eaters(self) -> tuple[str, ...]:
        """The eater of each link."""
        return tuple(Link.parse(link).eater for link in self.links)

    @cached_property
    def foods(self) -> tuple[str, ...]:
        """The food of each link."""
        return tuple(Link.parse(link).food for link in self.links)

    @cached_property
    def prey_links(self) -> tuple[str, ...]:
        """The links whose food is a species."""
        return tuple(
            k for k, food in zip(self.links, self.foods, strict=True) if food in self.index
        )

    def pool_links(self, *kinds: str) -> tuple[str, ...]:
        """The links to pools of these kinds."""
        pairs = zip(self.links, self.foods, strict=True)
        return tuple(link for link, food in pairs if self.pool_kind.get(food) in kinds)

    @cached_property
    def bottom_up(self) -> tuple[str, ...] | None:
        """The species with every prey before its predators, or None if the web has a cycle."""
        prey: dict[str, list[str]] = {name: [] for name in self.species}
        for eater, food in zip(self.eaters, self.foods, strict=True):
            if food in prey:
                prey[eater].append(food)
        try:
            return tuple(graphlib.TopologicalSorter(prey).static_order())
        except graphlib.CycleError:
            return None
