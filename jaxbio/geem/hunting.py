"""Elastic supply, which is ours and not the papers': prey give up more when they are hunted harder.

All the energy spent hunting on a link is `F = N_eater p x`. With the link's `hunting_exponent`:

    phi = (F / F_rest)^eps            1 at the benchmark, so calibration is as for a fixed supply
    x = s phi                         `s` is the fixed offer to a unit of the eater
    m = u p + gamma c x^(gamma - 1)   `dR/dx = 0`, where `m` is what the first kg is worth

So the worth of a kg is split between its price and respiration. The unknown is the *odds* of that
split, `u p / (m - u p)`: any positive odds give a positive price and an intake below the appetite.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool

from jaxbio.core import fastmath
from jaxbio.core.errors import Problems
from jaxbio.core.parameters import Parameters
from jaxbio.core.tracing import is_concrete
from jaxbio.geem.arithmetic import TINY, is_, power, times
from jaxbio.geem.columns import SHARED
from jaxbio.geem.energy import Energetics
from jaxbio.geem.layout import Grouped, Value

_LEAST_ODDS = 1e-25  # a price of nothing
_MOST_ODDS = 1e60  # an intake of nothing


class Catch(NamedTuple):
    """The market of one link group, where it is `elastic`."""

    elastic: Value
    x: Value
    price: Value
    success: Value
    """`phi`."""
    odds: Value
    all_prey: bool = False
    """Whether it is known to be elastic on all of the group's links to a prey."""


class Hunting:
    """The links that have a hunting exponent.

    Three methods give a link group's `Catch`. Each takes the fixed offer `s`, the `worth` of the
    first kg, and the last sweep's odds.
    """

    def __init__(self, energy: Energetics, eaters: Grouped) -> None:
        self.energy = energy
        layout = energy.layout
        web = layout.web
        given = set(energy.parameters.owners("hunting_exponent"))
        shared = given & set(web.pool_links(SHARED))
        self.any_shared = bool(shared)
        self.given = layout.constant([link in given - shared for link in web.links])
        self.links = [k for k in energy.links if self.given[k] is not False]
        """The link groups that have an exponent and a market of their own."""
        self._all_prey = given >= set(web.prey_links)
        self.exponent = energy.on("hunting_exponent", 0.0)
        self.rest: dict[int, Value] = {}
        """`F_rest`, for each unit of the eater that there is now."""
        rest = energy.on("rest_hunting")
        for k in energy.links if shared else self.links:
            impossible = jnp.where(self.exponent[k] > 0, jnp.nan, 1.0)
            self.rest[k] = jnp.where(rest[k] > 0, rest[k], impossible) / eaters[k]

    @property
    def quadratic(self) -> bool:
        """Whether respiration is known to be quadratic on every elastic link."""
        return all(is_(self.energy.link_gamma[k], 2) for k in self.links)

    @property
    def all_halves(self) -> Bool[Array, ""]:
        """Whether `in_closed_form` is the answer on every link."""
        parameters = self.energy.parameters
        links = parameters.owners("hunting_exponent")
        exponents = parameters.gather("hunting_exponent", links)
        to_pools = ~np.isin(links, self.energy.layout.web.prey_links)
        return ((exponents == 0.5) | (to_pools & (exponents == 0))).all()

    def in_closed_form(self, offer: Value, worth: Value, _: Value, k: int) -> Catch:
        """Exact for an exponent of 1/2 and quadratic respiration, and a good guess for another."""
        energy = self.energy
        elastic = self.given[k] & (self.exponent[k] > 0)
        respiring = 2 * energy.c[k] * offer * offer
        paying = times(energy.markup[k], self.rest[k])
        scale = jnp.maximum(worth, 0.0) / (respiring + paying)
        odds = jnp.where(elastic, paying, worth * offer - respiring) / respiring
        success = scale * offer
        price = scale * self.rest[k]
        return Catch(elastic, success * offer, price, success, _bounded(odds), self._all_prey)

    def improved(self, offer: Value, worth: Value, odds: Value, k: int) -> Catch:
        """After one Newton step on `ln(x / (s phi)) = 0`, in the log of the odds.

        That function falls, bends one way only, and is straight at both ends: no step goes astray.
        """
        energy = self.energy
        eps = self.exponent[k]
        edible = jnp.where(worth > 0, worth, energy.E[k])
        appetite = energy.appetite(edible, 0.0, k)
        steepness = 1 / (energy.link_gamma[k] - 1)
        share = odds / (1 + odds)
        log_x = fastmath.log(appetite) - steepness * fastmath.log(1 + odds)
        log_price = fastmath.log(share * edible / times(energy.markup[k], self.rest[k]))
        gap = (1 - eps) * log_x - eps * log_price - fastmath.log(offer)
        step = gap / ((1 - eps) * steepness * share + eps / (1 + odds))
        return self.at_odds(offer, worth, _bounded(odds * jnp.exp(jnp.clip(step, -200, 200))), k)

    def at_odds(self, offer: Value, worth: Value, odds: Value, k: int) -> Catch:
        """The point of the demand curve that these odds stand for."""
        energy = self.energy
        eaten = worth > 0
        respired = jnp.where(eaten, worth, energy.E[k]) / (1 + odds)
        x = jnp.where(eaten, energy.appetite(respired, 0.0, k), 0.0)
        price = jnp.where(eaten, respired * odds * energy.inverse_markup[k], 0.0)
        # At an exponent of 0 a market that clears is the same in both forms. Only this one has the
        # derivative in the exponent.
        clears = eaten & (odds > _LEAST_ODDS)
        elastic = self.given[k] & ((self.exponent[k] > 0) | clears)
        return Catch(elastic, x, price, x / offer, odds)

    def steadied(self, old: Grouped, new: Grouped, best_energy: Grouped) -> Grouped:
        """Each species' marginal loss, moved only part of the way if sweeps would overshoot.

        With an exponent above `1 - mu`, a prey that eats more is caught more than in proportion,
        and so eats less in the next sweep. `gain` is the most that this can amplify a change.
        """
        energy = self.energy
        steepest = energy.parameters.gather("hunting_exponent", energy.layout.web.prey_links)
        elasticity = 1 / (1 - jnp.max(steepest, initial=0.0))

        def one(s: int) -> Value:
            most = energy.bearable_loss(best_energy[s], s)
            loss = jnp.clip(jnp.maximum(old[s], new[s]), 0.0, most)
            gain = jnp.maximum(energy.mu[s] * elasticity - 1, 0.0) * loss / (best_energy[s] - loss)
            gain = lax.stop_gradient(gain / (energy.gamma[s] - 1))
            return old[s] + (new[s] - old[s]) / (1 + gain)

        return [one(s) for s in energy.species]

    def pool_success(self, offer: Value, price: Value) -> Value:
        """`phi` on the links to shared pools, as a function of the pool's one price."""
        eps = self.exponent[0]
        return power(jnp.maximum(price, TINY) * offer / self.rest[0], eps / (1 - eps))


def _bounded(odds: Value) -> Value:
    return jnp.where(
        odds < _LEAST_ODDS, _LEAST_ODDS, jnp.where(odds > _MOST_ODDS, _MOST_ODDS, odds)
    )


def check_hunted(p: Parameters) -> None:
    """Refuse an exponent on a link that has no hunting at rest to measure hunting against."""
    links = p.owners("hunting_exponent")
    if not links or not is_concrete(p):
        return
    with jax.ensure_compile_time_eval():  # the caller may be tracing something else
        exponent = np.asarray(p.gather("hunting_exponent", links))
        rest = np.asarray(p.gather("rest_hunting", links))
    problems = Problems()
    for link in np.array(links)[(exponent > 0) & (rest <= 0)]:
        problems.add(
            f"{link}.hunting_exponent must be 0: in the benchmark that link's energy price is not "
            "positive, or its eater loses too much to predators for its diet to be its best."
        )
    problems.raise_any()
