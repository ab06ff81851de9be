"""The parameters under which a benchmark year is an equilibrium.

The markets give `d` and the pools' supplies. Then each species has two conditions, `dR/dx = 0` and
`R = 0`, which give either its respiration and prices, from its metabolism (Finnoff and Tschirhart
2001), or its respiration and metabolism, from its prices (Go 2018).
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxbio.core.parameters import Parameters
from jaxbio.core.roots import fixed_point, newton
from jaxbio.core.state import Population
from jaxbio.core.web import Web
from jaxbio.geem.arithmetic import TINY
from jaxbio.geem.columns import PRICED, SHARED
from jaxbio.geem.energy import Energetics
from jaxbio.geem.growth import UPDATES, Budget
from jaxbio.geem.layout import layout_for
from jaxbio.geem.markets import Trades
from jaxbio.geem.year import grow

Links = Float[Array, " links"]


class Solution(NamedTuple):
    parameters: Parameters
    price: Links
    solved: Bool[Array, ""]


class Benchmark:
    """Populations and intakes that were observed together."""

    def __init__(self, web: Web, population: Population, intake: Links) -> None:
        self.web = web
        self.population = population
        self.x = intake
        self.layout = layout_for(web, "general")
        self.eaters = self.layout.of_eater([population], 0)

    def clear_markets(self, p: Parameters) -> Parameters:
        """Set `d` and the supplies so that what is offered is what was eaten."""
        p = self._species(p, "respiration", jnp.ones_like(self.population))
        energy = self._energy(p)
        eaten = self.eaters * self.x
        exposure = energy.exposure(energy.total([self.x], 0), 0)
        d = eaten / self.layout.of_food([self.population * exposure], 0)
        return self._links(self._links(p, "predation", d), "supply", eaten / self._level(p))

    def given_metabolism(self, p: Parameters, free: np.ndarray | bool = True) -> Solution:
        """The respiration of the `free` species, and prices, from the top of the web down."""
        given = p["respiration"]
        # A trial value of the right size, whatever the units, so that no digits cancel.
        size = p["metabolism"] / self.layout.over_diet([self.x], 0) ** p["respiration_exponent"]
        without, p = (self._species(p, "respiration", r) for r in (0 * size, size))

        def with_respiration(above: Links) -> Parameters:
            """Net energy at an eater's own best price is linear in `r`."""
            none, unit = (self._optimum(trial, self.x, above)[1] for trial in (without, p))
            return self._species(
                p, "respiration", jnp.where(free, size * none / (none - unit), given)
            )

        price, solved = self._settle(p, lambda a: self._optimum(with_respiration(a), self.x, a)[0])
        return Solution(with_respiration(price), price, solved)

    def given_prices(self, p: Parameters, price: Links, reweighted: tuple[str, ...]) -> Solution:
        """Respiration, and its weights where there are several foods; then metabolism."""
        energy = self._energy(p)
        over_diet = self.layout.over_diet
        total, loss = self._marginal_loss(energy, self.x, price)
        margin = energy.E[0] - energy.markup[0] * price - loss
        unit = energy.marginal_respiration(self.x, total, 0)
        rate = over_diet([self.x * margin], 0) / over_diet([self.x * unit], 0)
        gamma = energy.link_gamma[0]
        curved = gamma * energy.c[0] * self.x ** (gamma - 1)
        scaling = 1 + (margin / self.layout.of_eater([rate], 0) - unit) / curved
        p = self._links(p, "respiration_weight", p["respiration_weight"] * scaling, reweighted)
        p = self._species(self._species(p, "respiration", rate), "metabolism", 0 * rate)
        metabolism = self._optimum(p, self.x, price)[1]
        return Solution(self._species(p, "metabolism", metabolism), price, jnp.array(True))

    def paying(self, p: Parameters, price: Links, links: tuple[str, ...]) -> Parameters:
        """Move the weight of these `links` in respiration, so that their eaters pay `price`."""
        energy = self._energy(p)
        gamma = energy.link_gamma[0]
        curved = gamma * energy.c[0] * self.x ** (gamma - 1)
        scaling = 1 + (self._optimum(p, self.x, price)[0] - price) * energy.markup[0] / curved
        return self._links(p, "respiration_weight", p["respiration_weight"] * scaling, links)

    def assumed_prices(self, p: Parameters) -> tuple[Parameters, Links]:
        """A mass balance has no prices: take a share of the most that each eater would pay."""
        energy = self._energy(p)
        evasion = p.get("evasion")
        total = energy.total([self.x], 0)
        toll = (1 + evasion) * self.layout.over_predators(energy.base_toll, 0)
        loss = energy.marginal_loss(total, energy.exposure(total, 0), toll, 0)
        most = (energy.E[0] - self.layout.of_eater([loss], 0)) / energy.markup[0]
        price = p.get("price_share") * most
        return self._links(p, "prey_tax", evasion / price), price

    def at_rest(self, p: Parameters, x: Links, price: Links, target: Population) -> Parameters:
        """Set what the update measures against, from intakes and prices at rest.

        An update with a birth rate takes the one that gives the `target` gain, catch included.
        """
        budget = Budget(self._energy(p), [self.population], Trades([x], [price]))
        values = {
            "rest_respiration": lambda: budget.respiration[0],
            "rest_predation": lambda: budget.predation_rate[0] + 0 * self.population,
            "rest_intake": lambda: budget.total[0],
            "birth_rate": lambda: target - 1,
        }
        for kind in UPDATES[p.get("update")].at_rest:
            p = self._species(p, kind, values[kind]())
        return p

    def rest_hunting(self, p: Parameters, price: Links) -> Parameters:
        """Set `F_rest`. It is 0 where the benchmark is off the demand curve of an elastic link."""
        energy = self._energy(p)
        _, loss = self._marginal_loss(energy, self.x, price)
        bearable = energy.bearable_loss(self.layout.best_in_diet([energy.worth(0.0, 0)], 0), 0)
        on_curve = (price > 0) & (loss <= self.layout.of_eater([bearable], 0))
        return self._links(p, "rest_hunting", jnp.where(on_curve, self.eaters * price * self.x, 0))

    def predation_rate(self, p: Parameters, price: Links) -> Population:
        budget = Budget(self._energy(p), [self.population], Trades([self.x], [price]))
        return budget.predation_rate[0] + jnp.zeros_like(self.population)

    def deaths(self, p: Parameters, price: Links) -> Population:
        budget = Budget(self._energy(p), [self.population], Trades([self.x], [price]))
        return p["other_mortality"] + budget.eaten_rate[0]

    def growing(
        self, steady: Solution, unknown: str, gain: Population, fished: Bool[Array, " species"]
    ) -> Solution:
        """Move `unknown`, species by species, until the update gives `gain` in place of `R = 0`.

        The state of rest, against which the update measures, is then where each species would have
        `R = 0` on the same diet. As in the first step of Finnoff and Tschirhart (2001), the prey
        of a fished species are calibrated at the price that it pays in the benchmark.
        """
        held = self.layout.of_eater([fished.astype(float)], 0) > 0
        first = steady.parameters

        def trial(u: Float[Array, " 2*species"]) -> tuple[Solution, Array]:
            factor, diet = jnp.exp(u).reshape(2, -1)
            p = self._species(first, unknown, first[unknown] * factor)
            price, solved = self._settle(p, lambda above: self._optimum(p, self.x, above)[0])
            x = self.x * self.layout.of_eater([diet], 0)
            rest, _ = self._settle(p, lambda a: jnp.where(held, price, self._optimum(p, x, a)[0]))
            p = self.at_rest(p, x, rest, gain)
            grown, _ = grow(Budget(self._energy(p), [self.population], Trades([self.x], [price])))
            gaps = (grown / self.population - gain, self._optimum(p, x, rest)[1] / p["metabolism"])
            return Solution(p, price, solved), jnp.concatenate(gaps)

        u, solved = newton(lambda u: trial(u)[1], jnp.zeros(2 * gain.size), max_move=0.5)
        result, _ = trial(u)
        return result._replace(solved=result.solved & solved & steady.solved)

    def post_prices(
        self, p: Parameters, price: Links, setting: np.ndarray | bool = True
    ) -> tuple[Parameters, Links]:
        """Make pools ask the prices that their eaters pay.

        A shared pool has one price, the mean on the links that are `setting` it. What each of its
        eaters absorbs from it is moved so that it is no better or worse off.
        """
        if self.web.pool_links(PRICED):
            exponent = p.gather("price_exponent", self.web.links)
            p = self._links(p, "price_scale", price / (self.eaters / self._level(p)) ** exponent)
        shared = self.web.pool_links(SHARED)
        if shared:
            energy = self._energy(p)
            eaten = self.eaters * self.x * np.where(setting, 1.0, TINY)
            _, pool = np.unique(self.web.foods, return_inverse=True)
            paid, drawn = (jnp.zeros_like(eaten).at[pool].add(v) for v in (eaten * price, eaten))
            mean = paid[pool] / drawn[pool]
            net = energy.E[0] - energy.markup[0] * price
            scaling = (net + mean) / (1 - energy.g[0] * mean) / energy.E[0]
            p = self._links(p, "energy", p.gather("energy", self.web.links, 1.0) * scaling, shared)
            price = jnp.where(np.isin(self.web.links, shared), mean, price)
        return p, price

    def _optimum(self, p: Parameters, x: Links, above: Links) -> tuple[Links, Population]:
        """The prices at which `x` is best, and net energy there, when predators pay `above`."""
        energy = self._energy(p)
        total, loss = self._marginal_loss(energy, x, above)
        price = energy.willingness_to_pay(x, total, loss, 0)
        budget = Budget(energy, [self.population], Trades([x], [above]))
        own_gain = self.layout.over_diet([energy.markup[0] * (above - price) * x], 0)
        return price, budget.net_energy[0] + own_gain

    def _marginal_loss(self, energy: Energetics, x: Links, above: Links) -> tuple[Links, Links]:
        """The eater's total intake and marginal loss, on each link."""
        total = energy.total([x], 0)
        toll = self.layout.over_predators([energy.toll_on(above, 0)], 0)
        loss = energy.marginal_loss(total, energy.exposure(total, 0), toll, 0)
        return self.layout.of_eater([total], 0), self.layout.of_eater([loss], 0)

    def _settle(
        self, p: Parameters, prices: Callable[[Links], Links]
    ) -> tuple[Links, Bool[Array, ""]]:
        worth = self._energy(p).E[0]
        return fixed_point(prices, jnp.zeros_like(self.x), lambda price: jnp.abs(price) + worth)

    def _energy(self, p: Parameters) -> Energetics:
        return Energetics(self.layout, p)

    def _level(self, p: Parameters) -> Links:
        return p.gather("level", self.web.foods)

    def _species(self, p: Parameters, kind: str, values: Population) -> Parameters:
        return p.put(kind, self.web.species, values)

    def _links(
        self, p: Parameters, kind: str, values: Links, only: tuple[str, ...] | None = None
    ) -> Parameters:
        """Set a column from values for all links: for those that have it, or `only` some."""
        owners = p.columns[kind].owners if only is None else only
        position = {link: index for index, link in enumerate(self.web.links)}
        return p.put(kind, owners, values[np.array([position[k] for k in owners], dtype=int)])
