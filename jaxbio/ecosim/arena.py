"""The foraging arena. With `y` a food's relative abundance and `x` its eater's, a link carries

    Q = Q0  x V / (V - 1 + x)  y^h D / (D - 1 + y^h)

An option that no group uses is left out when the model is traced.
"""

import jax.numpy as jnp
from jaxtyping import Array

from jaxbio.core.parameters import Parameters
from jaxbio.ecosim.ages import power
from jaxbio.ecosim.links import ByEater, ByFood, links_of
from jaxbio.ecosim.structure import Structure

_VULNERABILITIES = (
    "vulnerability",
    "link_vulnerability",
    "predator_vulnerability",
    "prey_vulnerability",
)
_OTHER_OPTIONS = ("handling", "switching", "shared_handling", "shared_arena")


def vulnerabilities(groups: Structure, parameters: Parameters) -> Array:
    """Each link's, with the factors of the link, its predator and its prey."""
    excess = parameters["vulnerability"] - 1
    for kind, owners, index in (
        ("link_vulnerability", groups.web.links, slice(None)),
        ("predator_vulnerability", groups.web.species, groups.eater_index),
        ("prey_vulnerability", groups.foods, groups.food_index),
    ):
        if parameters.owners(kind):
            excess = excess * parameters.gather(kind, owners)[index]
    return 1 + excess


class Arena:
    """The flows on a web's links. What does not change within a year is worked out once."""

    def __init__(self, groups: Structure, parameters: Parameters) -> None:
        separable = not any(map(parameters.owners, _VULNERABILITIES + _OTHER_OPTIONS))
        links = self._links = links_of(groups, separable=separable)
        self._count = len(groups.web.species)

        def by_link(kind: str) -> Array | None:
            default = parameters.columns[kind].default or 0.0
            return links.laid_out(parameters[kind], default) if parameters.owners(kind) else None

        def by_eater(kind: str) -> Array | None:
            used = parameters.owners(kind)
            return links.of_eater(parameters.gather(kind, groups.web.species)) if used else None

        self._flow = links.laid_out(parameters["flow"], 0.0)
        self._excess = None
        if any(map(parameters.owners, _VULNERABILITIES)):
            self._excess = links.laid_out(vulnerabilities(groups, parameters) - 1, 1.0)
        self._ceiling = self._flow * (2.0 if self._excess is None else 1 + self._excess)
        self._usual_handling = parameters.columns["handling"].default or 0.0
        self._handling = by_link("handling")
        self._switching = by_link("switching")
        self._shared_handling = by_eater("shared_handling")
        self._shared_arena = by_eater("shared_arena")

    def flows(self, offered: ByFood, seeking: ByEater) -> tuple[ByEater, ByEater]:
        """What each species eats, and what is eaten of it, given `y` and `x`."""
        links = self._links
        rate = self._ceiling
        if self._excess is None and self._shared_arena is None:
            seeking = seeking / (1 + seeking)
        else:
            rate = rate / ((1.0 if self._excess is None else self._excess) + self._crowd(seeking))
        if self._handling is None and self._switching is None and self._shared_handling is None:
            offered = offered * self._usual_handling / (self._usual_handling - 1 + offered)
        else:
            rate = rate * self._handled(offered)
            offered = jnp.ones_like(offered)
        eaten = offered * links.by_food(rate, seeking)
        return seeking * links.by_eater(rate, offered), eaten[: self._count]

    def _crowd(self, seeking: ByEater) -> Array:
        """The eaters in each link's arena. Light and imports are one food, as in Rpath."""
        links = self._links
        own = links.of_eater(seeking)
        if self._shared_arena is None:
            return own
        sums = (links.by_food(self._flow, x) for x in (seeking, jnp.ones_like(seeking)))
        weighted, total = (one.at[self._count :].set(one[self._count :].sum()) for one in sums)
        everyone = links.of_food(weighted / jnp.where(total > 0, total, 1.0))
        return own + self._shared_arena * (everyone - own)

    def _handled(self, offered: ByFood) -> Array:
        links = self._links
        own = busy = links.of_food(offered)
        if self._shared_handling is not None:
            total = links.by_eater(self._flow, jnp.ones_like(offered))
            mean = links.by_eater(self._flow, offered) / jnp.where(total > 0, total, 1.0)
            busy = own + self._shared_handling * (links.of_eater(mean) - own)
        if self._switching is not None:
            own = power(own, self._switching)
            busy = own if self._shared_handling is None else power(busy, self._switching)
        limit = self._usual_handling if self._handling is None else self._handling
        return own * limit / (limit - 1 + busy)
