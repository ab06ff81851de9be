"""Net energy, and what follows from maximising it at given prices.

For one unit of a species with intakes `x` at prices `p`, and total intake `X`:

    R = sum (E (1 - g p) - p) x  -  T X^mu  -  V  -  beta                        net energy
    T = sum over its predators' links of  e (1 + h p) d phi                      toll
    V = M r (sum l x + sum c x^gamma + k sum over pairs x x')  +  j X^gamma_j    respiration

`E` is the usable energy of the food and `e` the species' own. `phi` is 1 unless the supply is
elastic: see `hunting.py`. The papers are special cases:
Finnoff and Tschirhart (2001), equations (19)-(26), has `g = t` and `h = -t`; Tschirhart (2004),
(1), (5) and (1'), and Go (2018), (4.1), have `g = 0` and `h = t`.
"""

import jax.numpy as jnp

from jaxbio.core.parameters import Parameters
from jaxbio.geem.arithmetic import TINY, choose, is_, over, plus, power, times
from jaxbio.geem.layout import Grouped, Layout, Value


class Energetics:
    """A web's parameters, laid out in groups, and the equations in them.

    In each method `s` is a species group and `k` a link group.
    """

    def __init__(self, layout: Layout, parameters: Parameters) -> None:
        self.layout = layout
        self.parameters = parameters
        web = layout.web
        self.links = range(len(layout.constant(web.links)))
        self.species = range(len(layout.upward))
        self.from_prey = layout.constant([food in web.index for food in web.foods])

        self.mu, self.gamma = self.of("supply_exponent"), self.of("respiration_exponent")
        self.joint, self.joint_exponent = self.of("joint_respiration"), self.of("joint_exponent")
        self.d, self.g = self.on("predation", 0.0), self.on("predator_tax")
        self.h = self.on("prey_tax")
        rate = list(map(times, self.of("respiration"), self.of("respiration_multiplier")))
        cross = list(map(times, rate, self.of("cross_respiration")))
        own = self.of("energy", 0.0)
        pooled = self.on("energy", 0.0)
        assimilation = self.of("assimilation")
        weight = self.on("respiration_weight")
        linear = self.on("linear_respiration")

        eater = layout.of_eater
        food = layout.of_food
        content = [choose(self.from_prey[k], food(own, k), pooled[k]) for k in self.links]
        self.E = [times(eater(assimilation, k), content[k]) for k in self.links]
        self.markup = [plus(1.0, times(self.E[k], self.g[k])) for k in self.links]
        self.base_toll = [times(content[k], self.d[k]) for k in self.links]
        self.c = [times(eater(rate, k), weight[k]) for k in self.links]
        self.linear = [times(eater(rate, k), linear[k]) for k in self.links]
        self.cross = [eater(cross, k) for k in self.links]
        self.link_gamma = [eater(self.gamma, k) for k in self.links]
        # Divisions are the dearest part of a sweep, and these are the same in every one.
        self.inverse_markup = [1 / markup for markup in self.markup]
        self._inverse_slope = [1 / (self.link_gamma[k] * self.c[k]) for k in self.links]

    def of(self, kind: str, missing: float = 1.0) -> Grouped:
        """A parameter of the species."""
        return self.layout.column(self.parameters, kind, self.layout.web.species, missing)

    def on(self, kind: str, missing: float = 1.0) -> Grouped:
        """A parameter of the links."""
        return self.layout.column(self.parameters, kind, self.layout.web.links, missing)

    def total(self, x: Grouped, s: int) -> Value:
        """`X`."""
        return self.layout.over_diet(x, s) + TINY

    def exposure(self, total: Value, s: int) -> Value:
        """`X^mu`: feeding exposes an animal to its predators."""
        return power(total, self.mu[s])

    def toll_on(self, price: Value, k: int, success: Value = 1.0) -> Value:
        """One link's part of its prey's toll: `e (1 + h p) d phi`."""
        return times(self.base_toll[k], plus(1.0, times(self.h[k], price)), success)

    def marginal_loss(self, total: Value, exposure: Value, toll: Value, s: int) -> Value:
        """What one more kg of any food adds to predation and to the joint term."""
        joint = times(self.joint_exponent[s], self._joint(total, s))
        return over(plus(times(self.mu[s], toll, exposure), joint), total)

    def marginal_respiration(self, x: Value, total: Value, k: int) -> Value:
        """`dV/dx`, but for the joint term."""
        gamma = self.link_gamma[k]
        curved = times(gamma, self.c[k], power(x, gamma - 1))
        return plus(curved, self.linear[k], self.crowding(x, total, k))

    def willingness_to_pay(self, x: Value, total: Value, loss: Value, k: int) -> Value:
        """The price at which `dR/dx = 0`, given the marginal `loss`."""
        cost = plus(loss, self.marginal_respiration(x, total, k))
        return times(self.E[k] - cost, self.inverse_markup[k])

    def worth(self, price: Value, k: int) -> Value:
        """What the first kg on a link is worth at `price`."""
        return plus(self.E[k], -times(self.markup[k], price), -self.linear[k])

    def appetite(self, worth: Value, loss: Value, k: int) -> Value:
        """The intake at which `dR/dx = 0`; negative for a food that is not worth eating."""
        margin = (worth - loss) * self._inverse_slope[k]
        if is_(self.link_gamma[k], 2):
            return margin
        size = power(jnp.abs(margin), 1 / (self.link_gamma[k] - 1))
        return jnp.where(margin > 0, size, -size)

    def bearable_loss(self, best_worth: Value, s: int) -> Value:
        """The marginal loss past which `dR/dx = 0` is a minimum of `R`, and not a maximum.

        With one food the two roots meet where the marginal loss is this share of the food's worth.
        Capping the loss here leaves the larger root, the appetite, as the only one.
        """
        return (self.gamma[s] - 1) / (self.gamma[s] - self.mu[s]) * best_worth

    def respiration(self, x: Grouped, total: Grouped) -> Grouped:
        """`V`."""

        def on_link(k: int) -> Value:
            crossed = times(0.5, self.crowding(x[k], self.layout.of_eater(total, k), k))
            curved = times(self.c[k], power(x[k], self.link_gamma[k]))
            return plus(curved, times(plus(self.linear[k], crossed), x[k]))

        parts = [on_link(k) for k in self.links]
        return [
            plus(self.layout.over_diet(parts, s), self._joint(total[s], s)) for s in self.species
        ]

    def surplus(self, x: Grouped, price: Grouped, exposure: Grouped, toll: Grouped) -> Grouped:
        """`R + V + beta`: the energy gained, less that lost to predators."""
        gains = [(self.E[k] - times(self.markup[k], price[k])) * x[k] for k in self.links]
        return [
            plus(self.layout.over_diet(gains, s), -times(toll[s], exposure[s]))
            for s in self.species
        ]

    def crowding(self, x: Value, total: Value, k: int) -> Value:
        """What the other foods in the diet add to the cost of one more kg of this one."""
        return 0.0 if is_(self.cross[k], 0) else self.cross[k] * (total - x)

    def _joint(self, total: Value, s: int) -> Value:
        if is_(self.joint[s], 0):
            return 0.0
        return self.joint[s] * power(total, self.joint_exponent[s])
