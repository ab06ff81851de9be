"""The year's equilibrium: intakes and prices at which every market clears, or has a zero price.

A link offers each unit of its eater `s = N_food d X_food^mu / N_eater`, or its pool's supply over
`N_eater`. With the price floor, the eater takes the smaller of that and its appetite:

    0 <= p  complementary to  s - x >= 0          a price falls to zero: the eater is satiated
    0 <= x  complementary to  -dR/dx >= 0         a food drops out of the diet

One *sweep* finds intakes from the bottom up and then prices from the top down. In a web without
cycles where no one is satiated, that is the answer. Otherwise sweeps repeat to a fixed point.
"""

import functools
from collections import Counter
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool

from jaxbio.core.roots import fixed_point
from jaxbio.geem.arithmetic import TINY, choose, is_, power, times
from jaxbio.geem.columns import PRICED, SHARED
from jaxbio.geem.energy import Energetics
from jaxbio.geem.layout import Grouped, Ordered, Value


class Trades(NamedTuple):
    """The unknowns: an intake and a price for each link."""

    x: Grouped
    price: Grouped


class Market:
    """The markets of one year, at given populations."""

    def __init__(
        self, energy: Energetics, population: Grouped, floor: bool, rounding: float = 0.0
    ) -> None:
        self.energy, self.floor, self.rounding = energy, floor, rounding
        self.layout = layout = energy.layout
        web, links = layout.web, energy.links
        kinds = [web.pool_kind.get(food) for food in web.foods]
        self.priced = layout.constant([kind == PRICED for kind in kinds])
        self.shared = layout.constant([kind == SHARED for kind in kinds])
        self.posted = layout.constant([kind in (PRICED, SHARED) for kind in kinds])
        self.any_posted = PRICED in kinds or SHARED in kinds
        diet_size = Counter(web.eaters)
        self.damping = layout.constant([2 / (1 + diet_size[eater]) for eater in web.eaters])

        level = layout.column(energy.parameters, "level", web.foods, 1.0)
        self.supply = list(map(times, energy.on("supply"), level))
        self.eaters = [layout.of_eater(population, k) for k in links]
        prey = [times(energy.d[k], layout.of_food(population, k)) for k in links]
        self.offer = [
            choose(energy.from_prey[k], prey[k], self.supply[k]) / self.eaters[k] for k in links
        ]
        scale, exponent = energy.on("price_scale", 0.0), energy.on("price_exponent")
        self.set_price = [
            times(scale[k], power(self.eaters[k] / level[k], exponent[k])) for k in links
        ]
        self.free_worth = self._worth([0.0 for _ in links])

    def solve(self) -> tuple[Trades, Bool[Array, ""]]:
        guess, exact = self._hungry_guess(), jnp.array(False)
        if isinstance(self.layout, Ordered) and not self.any_posted:
            guess = self.sweep(guess, floor=False)
            if not self.floor:
                return guess, jnp.array(True)
            if not self.rounding:
                exact = functools.reduce(jnp.minimum, guess.price) >= 0
            guess = guess._replace(price=[jnp.maximum(price, 0.0) for price in guess.price])
        sweep = functools.partial(self.sweep, floor=self.floor)
        return fixed_point(sweep, guess, self._scale, exact=exact)

    def sweep(self, trades: Trades, floor: bool) -> Trades:
        """Intakes from the bottom up, then prices from the top down."""
        energy, layout = self.energy, self.layout
        x, price = list(trades.x), list(trades.price)
        total = [energy.total(x, s) for s in energy.species]
        exposure = [energy.exposure(total[s], s) for s in energy.species]
        tolls = [energy.toll_on(price[k], k) for k in energy.links]
        loss = [
            energy.marginal_loss(total[s], exposure[s], layout.over_predators(tolls, s), s)
            for s in energy.species
        ]
        demand = functools.partial(self._demand, trades.x, list(total), list(loss))
        wanted = demand(price) if floor or self.any_posted else x
        cleared = list(x)

        for s in layout.upward:
            for k in layout.diet[s]:
                offered = times(self.offer[k], layout.of_food(exposure, k))
                cleared[k] = wanted[k] >= offered
                taken = self._smaller(offered, jnp.maximum(wanted[k], 0.0)) if floor else offered
                x[k] = choose(self.posted[k], jnp.maximum(wanted[k], 0.0), taken)
            total[s] = energy.total(x, s)
            exposure[s] = energy.exposure(total[s], s)

        for s in reversed(layout.upward):
            loss[s] = energy.marginal_loss(
                total[s], exposure[s], layout.over_predators(tolls, s), s
            )
            for k in layout.diet[s]:
                paid = energy.willingness_to_pay(
                    x[k], layout.of_eater(total, k), layout.of_eater(loss, k), k
                )
                if floor:
                    paid = jnp.where((paid > 0) & (cleared[k] | bool(self.rounding)), paid, 0.0)
                if not is_(self.shared[k], False):
                    paid = choose(self.shared[k], self._pool_price(demand, price[k], floor), paid)
                price[k] = choose(self.priced[k], self.set_price[k] + jnp.zeros_like(paid), paid)
                tolls[k] = energy.toll_on(price[k], k)
        return Trades(x, price)

    def _worth(self, price: Grouped) -> tuple[Grouped, Grouped]:
        """What each link is worth at its posted price, and the loss that each species can bear."""
        energy = self.energy
        worth = [energy.worth(choose(self.posted[k], price[k], 0.0), k) for k in energy.links]
        best = [self.layout.best_in_diet(worth, s) for s in energy.species]
        return worth, [energy.bearable_loss(best[s], s) for s in energy.species]

    def _demand(self, x: Grouped, total: Grouped, loss: Grouped, price: Grouped) -> Grouped:
        """What each eater wants: at the posted price of a pool that has one, or else for free."""
        energy, eater = self.energy, self.layout.of_eater
        worth, bearable = self._worth(price) if self.any_posted else self.free_worth
        loss = [
            loss[s] if is_(loss[s], 0) else jnp.where(loss[s] < most, loss[s], jnp.maximum(most, 0))
            for s, most in enumerate(bearable)
        ]

        def on_link(k: int) -> Value:
            wanted = energy.appetite(worth[k], eater(loss, k), x[k], eater(total, k), k)
            # Foods that crowd each other out would overshoot in turn, if each moved all the way.
            return wanted if is_(energy.cross[k], 0) else x[k] + self.damping[k] * (wanted - x[k])

        return [on_link(k) for k in energy.links]

    def _smaller(self, offered: Value, wanted: Value) -> Value:
        """The minimum or, rounded, `(offered^-n + wanted^-n)^(-1/n)` with `n = 1/rounding`."""
        low = jnp.where(offered <= wanted, offered, wanted)
        if not self.rounding:
            return low
        ratio = low / (jnp.where(offered <= wanted, wanted, offered) + TINY)
        n = max(2, round(1 / self.rounding))
        return low * jnp.exp(-jnp.log1p(ratio**n) / n)

    def _pool_price(self, demand: functools.partial[Grouped], price: Value, floor: bool) -> Value:
        """One Newton step towards the price at which a shared pool is just used up."""
        _, pool = np.unique(self.layout.web.foods, return_inverse=True)

        def in_pool(values: Value) -> Value:
            return jax.ops.segment_sum(values, pool, pool.max() + 1)[pool]

        (wanted,), (slope,) = jax.jvp(
            demand, ([price],), ([jnp.ones_like(price) * self.shared[0]],)
        )
        eaters = self.eaters[0]
        excess = in_pool(eaters * jnp.maximum(wanted, 0.0) - self.supply[0])
        buying = (wanted > 0) | (in_pool(1.0 * (wanted > 0)) == 0)
        response = choose(self.shared[0], in_pool(eaters * slope * buying), -1.0)
        price = price - excess / (response - TINY)
        return jnp.where(price > 0, price, 0.0) if floor else price

    def _hungry_guess(self) -> Trades:
        """What each would eat if nothing ate it, at no price but those that are set."""
        energy, (worth, _) = self.energy, self.free_worth
        none = [jnp.zeros_like(offer) for offer in self.offer]
        x = [jnp.abs(energy.appetite(worth[k], 0.0, 0.0, 0.0, k)) + none[k] for k in energy.links]
        return Trades(x, [none[k] + self.set_price[k] for k in energy.links])

    def _scale(self, trades: Trades) -> Trades:
        energy = self.energy
        total = [energy.total(trades.x, s) for s in energy.species]
        return Trades(
            [self.layout.of_eater(total, k) for k in energy.links],
            [jnp.abs(trades.price[k]) + energy.E[k] for k in energy.links],
        )
