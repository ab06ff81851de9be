"""The year's equilibrium: intakes and prices at which every market clears, or has a zero price.

A link offers each unit of its eater `s = N_food d X_food^mu / N_eater`, or its pool's supply over
`N_eater`. With the price floor, the eater takes the smaller of that and its appetite:

    0 <= p  complementary to  s - x >= 0          a price falls to zero: the eater is satiated
    0 <= x  complementary to  -dR/dx >= 0         a food drops out of the diet

One *sweep* finds intakes from the bottom up and then prices from the top down. In a web without
cycles where no one is satiated, that is the answer. Otherwise sweeps repeat to a fixed point.
They always repeat where the supply is elastic (`hunting.py`): the toll then depends on the catch.
"""

import functools
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool

from jaxbio.core.lanes import in_every_run
from jaxbio.core.roots import KEEP_ROOTS, converge, fixed_point
from jaxbio.geem.arithmetic import TINY, choose, is_, plus, power, times
from jaxbio.geem.columns import PRICED, SHARED
from jaxbio.geem.energy import Energetics
from jaxbio.geem.hunting import Catch, Hunting
from jaxbio.geem.layout import Grouped, Ordered, Value

Hunt = Callable[[Value, Value, Value, int], Catch]
"""One of the methods of `Hunting`."""
Margins = tuple[Grouped, Grouped]
"""What each link is worth, and each species' marginal loss as far as it can bear it."""


class Trades(NamedTuple):
    """An intake and a price for each link."""

    x: Grouped
    price: Grouped
    success: Grouped | None = None
    """`phi`, if any link has an elastic supply of its own."""


class Guess(NamedTuple):
    """What a sweep takes from the one before it. What it has no need of is left empty."""

    loss: Grouped  # each species' marginal loss, which sets its appetite
    total: Grouped
    exposure: Grouped  # a sweep that began with `total` would take its root anew for every link
    toll: Grouped
    x: Grouped
    price: Grouped
    odds: dict[int, Value]  # of the elastic link groups


class Market:
    """The markets of one year, at given populations."""

    def __init__(
        self, energy: Energetics, population: Grouped, floor: bool, rounding: float = 0.0
    ) -> None:
        self.energy = energy
        self.floor = floor
        self.rounding = rounding
        self.layout = layout = energy.layout
        self.ordered = isinstance(layout, Ordered)
        web = layout.web
        links = energy.links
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
        scale = energy.on("price_scale", 0.0)
        exponent = energy.on("price_exponent")
        self.set_price = [
            times(scale[k], power(self.eaters[k] / level[k], exponent[k])) for k in links
        ]
        self.hunting = Hunting(energy, self.eaters)
        self.worth = self._worth(self.set_price)
        self.best_energy = [layout.best_in_diet(energy.E, s) for s in energy.species]
        self.base_toll = [layout.over_predators(energy.base_toll, s) for s in energy.species]

    def solve(self) -> tuple[Trades, Bool[Array, ""]]:
        """The year's trades, and whether they could be found."""
        guess = self._hungry_guess()
        exact = jnp.array(False)
        hunting = self.hunting
        if hunting.links:
            guess, exact = self._hunting_guess(guess)
        elif self.ordered and not self.any_posted:
            guess, trades = self.sweep(guess, False, hunting.at_odds)
            if not self.floor:
                return trades, jnp.array(True)
            if not self.rounding:
                return self._unless_satiated(guess, trades)
        return self._iterated(guess, exact)

    def _unless_satiated(self, guess: Guess, trades: Trades) -> tuple[Trades, Bool[Array, ""]]:
        """The `trades` of a sweep without the floor, if no price in the batch is below it."""
        exact = functools.reduce(jnp.minimum, trades.price) >= 0

        # Without a checkpoint, a gradient fills this branch's residuals even where it is not taken.
        @functools.partial(jax.checkpoint, prevent_cse=False, policy=KEEP_ROOTS)
        def iterated() -> tuple[Trades, Bool[Array, ""]]:
            return self._iterated(guess, exact)

        return lax.cond(in_every_run(exact), lambda: (trades, exact), iterated)

    def _iterated(self, guess: Guess, exact: Bool[Array, ""]) -> tuple[Trades, Bool[Array, ""]]:
        guess, solved = fixed_point(self._next, guess, self._scale, exact=exact)
        return self.sweep(guess, self.floor, self.hunting.at_odds)[1], solved

    def _next(self, old: Guess) -> Guess:
        new, _ = self.sweep(old, self.floor, self.hunting.improved)
        if not self.hunting.links:
            return new
        return new._replace(loss=self.hunting.steadied(old.loss, new.loss, self.best_energy))

    def _hunting_guess(self, guess: Guess) -> tuple[Guess, Bool[Array, ""]]:
        """A guess with odds, and whether it is the answer, as it is if the closed form holds.

        Derivatives never come from the closed form, which has none in the exponent.
        """
        hunting = self.hunting
        if not hunting.quadratic:
            odds = {k: jnp.ones_like(self.offer[k]) for k in hunting.links}
            return guess._replace(odds=odds), jnp.array(False)

        @jax.jit  # traced once, for the loop and for the odds
        def sweep(guess: Guess) -> Guess:
            return lax.stop_gradient(self.sweep(guess, self.floor, hunting.in_closed_form)[0])

        halves = hunting.all_halves
        guess, solved = converge(
            lambda guess: sweep(guess)._replace(odds={}), guess, self._scale, exact=~halves
        )
        return sweep(guess), halves & solved

    def sweep(self, guess: Guess, floor: bool, hunt: Hunt) -> tuple[Guess, Trades]:
        """Intakes from the bottom up, then prices from the top down."""
        energy = self.energy
        layout = self.layout
        margins = self._margins(guess, guess.price or self.set_price)
        wanted = self._demand(guess, margins)
        x: Grouped = [0.0 for _ in energy.links]
        price = x.copy()
        tolls = x.copy()
        cleared: dict[int, Value] = {}
        caught: dict[int, Catch] = {}
        success: Grouped = [1.0 for _ in energy.links]
        loss, total, toll, exposure = ([0.0 for _ in energy.species] for _ in range(4))
        if not self.ordered:
            exposure = list(guess.exposure)
            toll = list(guess.toll)

        for s in layout.upward:
            for k in layout.diet[s]:
                offered = times(self.offer[k], layout.of_food(exposure, k))
                cleared[k] = wanted[k] >= offered
                taken = self._smaller(offered, jnp.maximum(wanted[k], 0.0)) if floor else offered
                x[k] = choose(self.posted[k], jnp.maximum(wanted[k], 0.0), taken)
                if k in self.hunting.links:
                    caught[k] = catch = self._catch(hunt, guess, margins, offered, k)
                    x[k] = jnp.where(catch.elastic, catch.x, x[k])
                    success[k] = jnp.where(catch.elastic, catch.success, 1.0)
            total[s] = energy.total(x, s)
            exposure[s] = energy.exposure(total[s], s)

        for s in reversed(layout.upward):
            if self.ordered:
                toll[s] = layout.over_predators(tolls, s)
            loss[s] = energy.marginal_loss(total[s], exposure[s], toll[s], s)
            for k in layout.diet[s]:
                paid = energy.willingness_to_pay(
                    x[k], layout.of_eater(total, k), layout.of_eater(loss, k), k
                )
                if floor:
                    paid = jnp.where((paid > 0) & (cleared[k] | bool(self.rounding)), paid, 0.0)
                if guess.price:
                    paid = choose(self.shared[k], self._pool_price(guess, floor), paid)
                price[k] = choose(self.priced[k], self.set_price[k] + jnp.zeros_like(paid), paid)
                if k in caught:
                    price[k] = jnp.where(caught[k].elastic, caught[k].price, price[k])
                if k in caught and caught[k].all_prey:  # the same toll, without the fixed price
                    tolls[k] = energy.toll_on(caught[k].price, k, caught[k].success)
                else:
                    tolls[k] = energy.toll_on(price[k], k, success[k])
        toll = self._toll(tolls)
        if not self.ordered:  # the newest toll saves a sweep in five
            loss = [energy.marginal_loss(total[0], exposure[0], toll[0], 0)]
        odds = {k: catch.odds for k, catch in caught.items()}
        guess = self._guess(loss, total, toll, x, price)._replace(odds=odds)
        return guess, Trades(x, price, success if caught else None)

    def _toll(self, on_links: Grouped) -> Grouped:
        return [self.layout.over_predators(on_links, s) for s in self.energy.species]

    def _catch(self, hunt: Hunt, guess: Guess, margins: Margins, offered: Value, k: int) -> Catch:
        """An elastic link's market, given the rest of the web as it is in `guess`."""
        worth, loss = margins
        own_loss = self.layout.of_eater(guess.loss, k)
        catch = hunt(offered, worth[k] - self._cost(guess, loss, k), guess.odds.get(k), k)
        # A fixed supply is priced at the whole loss, even past what the eater can bear.
        alike = (own_loss == self.layout.of_eater(loss, k)) & (not self.rounding)
        elastic = catch.elastic & ((self.hunting.exponent[k] > 0) | alike)
        return catch._replace(elastic=elastic, x=self._damped(guess, catch.x, k))

    def _guess(
        self, loss: Grouped, total: Grouped, toll: Grouped, x: Grouped, price: Grouped
    ) -> Guess:
        crossed = not all(is_(cross, 0) for cross in self.energy.cross)
        return Guess(
            [plus(jnp.zeros_like(size), value) for size, value in zip(total, loss, strict=True)],
            total if crossed else [],
            [] if self.ordered else [jnp.ones_like(total[0]) * self.energy.exposure(total[0], 0)],
            [] if self.ordered else toll,
            x if crossed else [],
            [] if is_(self.shared[0], False) else price,
            {},
        )

    def _worth(self, price: Grouped) -> tuple[Grouped, Grouped]:
        """What each link is worth at its posted price, and the loss that each species can bear."""
        energy = self.energy
        worth = [energy.worth(choose(self.posted[k], price[k], 0.0), k) for k in energy.links]
        best = [self.layout.best_in_diet(worth, s) for s in energy.species]
        return worth, [energy.bearable_loss(best[s], s) for s in energy.species]

    def _margins(self, guess: Guess, price: Grouped) -> Margins:
        worth, bearable = self._worth(price) if guess.price else self.worth
        loss = [
            jnp.where(loss < most, loss, jnp.maximum(most, 0))
            for loss, most in zip(guess.loss, bearable, strict=True)
        ]
        return worth, loss

    def _cost(self, guess: Guess, loss: Grouped, k: int) -> Value:
        """What predators and the rest of the diet add to the cost of a kg."""
        eater = self.layout.of_eater
        if is_(self.energy.cross[k], 0):
            return eater(loss, k)
        return eater(loss, k) + self.energy.crowding(guess.x[k], eater(guess.total, k), k)

    def _damped(self, guess: Guess, x: Value, k: int) -> Value:
        """Foods that crowd each other out would overshoot in turn, if each moved all the way."""
        if is_(self.energy.cross[k], 0):
            return x
        return guess.x[k] + self.damping[k] * (x - guess.x[k])

    def _demand(self, guess: Guess, margins: Margins) -> Grouped:
        """What each eater wants: at the posted price of a pool that has one, or else for free."""
        worth, loss = margins
        return [
            self._damped(guess, self.energy.appetite(worth[k], self._cost(guess, loss, k), k), k)
            for k in self.energy.links
        ]

    def _smaller(self, offered: Value, wanted: Value) -> Value:
        """The minimum or, rounded, `(offered^-n + wanted^-n)^(-1/n)` with `n = 1/rounding`."""
        low = jnp.where(offered <= wanted, offered, wanted)
        if not self.rounding:
            return low
        ratio = low / (jnp.where(offered <= wanted, wanted, offered) + TINY)
        n = max(2, round(1 / self.rounding))
        return low * jnp.exp(-jnp.log1p(ratio**n) / n)

    def _pool_price(self, guess: Guess, floor: bool) -> Value:
        """One Newton step towards the price at which each shared pool is just used up."""
        _, pool = np.unique(self.layout.web.foods, return_inverse=True)
        (price,) = guess.price
        (eaters,) = self.eaters
        (shared,) = self.shared

        def in_pool(values: Value) -> Value:
            return jax.ops.segment_sum(values, pool, pool.max() + 1)[pool]

        # Each link has a copy of the price. Were they not tied, the sweep would not contract.
        price = in_pool(price) / np.bincount(pool)[pool].astype(float)
        hunting = self.hunting

        def demand_and_supply(price: Value) -> tuple[Value, Value]:
            success = hunting.pool_success(self.offer[0], price) if hunting.any_shared else 1.0
            return self._demand(guess, self._margins(guess, [price]))[0], self.supply[0] * success

        (wanted, supply), (slope, rise) = jax.jvp(
            demand_and_supply, (price,), (jnp.where(shared, jnp.ones_like(price), 0.0),)
        )
        excess = in_pool(eaters * jnp.maximum(wanted, 0.0) - supply)
        buying = (wanted > 0) | (in_pool((wanted > 0).astype(float)) == 0)
        new = price - excess / (
            choose(shared, in_pool(jnp.where(buying, eaters * slope, 0.0) - rise), -1.0) - TINY
        )
        if hunting.any_shared:  # an elastic supply has a positive price, so never step past zero
            new = jnp.where(
                (in_pool(hunting.exponent[0]) > 0) & (new < price / 10), price / 10, new
            )
        return jnp.where(new > 0, new, 0.0) if floor else new

    def _hungry_guess(self) -> Guess:
        """What each would eat if nothing ate it, at no price but those that are set."""
        energy = self.energy
        (worth, _) = self.worth
        none = [jnp.zeros_like(offer) for offer in self.offer]
        x = [jnp.abs(energy.appetite(worth[k], none[k], k)) for k in energy.links]
        total = [energy.total(x, s) for s in energy.species]
        price = [none[k] + self.set_price[k] for k in energy.links]
        if self.hunting.any_shared:
            price = [choose(self.shared[0], self.hunting.rest[0] / self.offer[0], price[0])]
        return self._guess([0.0 for _ in total], total, self.base_toll, x, price)

    def _scale(self, guess: Guess) -> Guess:
        energy = self.energy
        layout = self.layout
        return Guess(
            [jnp.abs(loss) + self.best_energy[s] for s, loss in enumerate(guess.loss)],
            guess.total,
            guess.exposure,
            [jnp.abs(toll) + self.base_toll[s] + TINY for s, toll in enumerate(guess.toll)],
            [layout.of_eater(guess.total, k) for k, _ in enumerate(guess.x)],
            [jnp.abs(price) + energy.E[k] for k, price in enumerate(guess.price)],
            {k: 100 * (1 + odds) for k, odds in guess.odds.items()},  # Newton's last step is small
        )
