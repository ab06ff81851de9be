"""Names, which are strings to users and are taken apart only here.

pollock.respiration           a species' parameter: its owner, and its kind
sea_lion:pollock.predation    a link's, owned by `eater:food`
trawl:pollock.catchability    a fishery's, owned by `fleet:species`
pollock@3.maturity            a species' at one age
discount_rate                 the whole model's, with no owner
"""

import functools
import re
from typing import NamedTuple

FISHING = ("catch", "effort")
"""The kinds of control that fish. Any other control sets a parameter."""


class Name(NamedTuple):
    """The name of a parameter, a control or a score. `str(name)` spells it again."""

    owner: str
    kind: str

    @staticmethod
    @functools.lru_cache(maxsize=2**16)
    def parse(text: str) -> "Name":
        owner, _, kind = text.rpartition(".")
        return Name(owner, kind)

    @property
    def is_fishing(self) -> bool:
        return self.kind in FISHING

    def __str__(self) -> str:
        return f"{self.owner}.{self.kind}" if self.owner else self.kind


class Link(NamedTuple):
    """An owner written `eater:food`. A fishery is one too: a fleet that takes a species."""

    eater: str
    food: str

    @staticmethod
    def parse(text: str) -> "Link":
        """The `food` is empty if `text` is not a link."""
        eater, _, food = text.partition(":")
        return Link(eater, food)

    def __str__(self) -> str:
        return f"{self.eater}:{self.food}"


def at_age(species: str, age: int) -> str:
    """The owner of a species' parameters at one age."""
    return f"{species}@{age}"


def split_age(owner: str) -> tuple[str, int]:
    """The inverse of `at_age`."""
    species, _, age = owner.rpartition("@")
    return species, int(age)


def own_name(text: str) -> str:
    """How a typed name is stored: `Sea lion` is `sea_lion`, and `Cod (juv)` is `cod_(juv)`."""
    return re.sub(r"[\s\-_.:*]+", "_", text.lower()).strip("_")


def canonical(name: str) -> str:
    """`own_name` without any signs, by which two spellings are matched: `cod_juv`."""
    return re.sub(r"[\W_]+", "_", own_name(str(name))).strip("_")
