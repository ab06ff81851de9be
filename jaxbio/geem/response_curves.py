"""A predator's functional and numerical responses to one prey: Tschirhart (2004), (21)-(31).

The predator is isolated. Every other species keeps its benchmark intake and population, and the
predator's own enemies keep their benchmark prices, so each of its links is a fixed offer. Only the
offer of the chosen prey moves, with that prey's density.
"""

from typing import TYPE_CHECKING, ClassVar, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from jaxbio.core.roots import newton
from jaxbio.core.state import Population
from jaxbio.core.tracing import compiled_in_haste
from jaxbio.display.notebook import Tabulated
from jaxbio.geem.energy import Energetics
from jaxbio.geem.growth import Budget, logistic_imbalance
from jaxbio.geem.layout import Grouped, layout_for
from jaxbio.geem.markets import Guess, Hunt, Market, Trades
from jaxbio.geem.model import Geem
from jaxbio.geem.year import feed, grow

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

Scalar = Float[Array, ""]

CASES: tuple[str, ...] = ("fed", "sharing", "adjusting", "settled")
"""The paper's cases i to iv. Each prey eats as much as before; or the prey share the food that
they had; and then the predators have some years to respond; or come to rest."""


class Response(eqx.Module, Tabulated):
    """Curves against the density of one prey, for each of the four cases. NaN if none was found."""

    DIMENSIONS: ClassVar = ("case", "density", "food")

    density: Float[Array, " densities"]
    """Of the prey, over its benchmark."""
    intake: dict[str, Float[Array, "densities foods"]]
    """The functional response: kg a year for a unit of the predator, in the order of `foods`."""
    price: dict[str, Float[Array, "densities foods"]]
    """The energy spent on a kg of each food. It is zero where the predator is satiated."""
    predators: dict[str, Float[Array, " densities"]]
    """The numerical response: the predator's population, over its benchmark."""
    predator: str = eqx.field(static=True)
    prey: str = eqx.field(static=True)
    foods: tuple[str, ...] = eqx.field(static=True)

    def to_frame(self) -> "DataFrame":
        """One row for each case, density and food."""
        from jaxbio.geem.response_plots import response_frame

        return response_frame(self)

    def plot(self) -> "Figure":
        """The intake of each food, and the number of predators."""
        from jaxbio.display.panels import plot_panels
        from jaxbio.geem.response_plots import response_panels

        return plot_panels(response_panels(self))


class _Year(NamedTuple):
    intake: Float[Array, " foods"]
    price: Float[Array, " foods"]
    gain: Scalar
    imbalance: Scalar


class _HeldMarket(Market):
    """Markets in which one species feeds on what the others offer at given total intakes."""

    def __init__(
        self,
        energy: Energetics,
        population: Population,
        free: np.ndarray,
        total: Population,
        toll: Grouped,
    ) -> None:
        super().__init__(energy, [population], energy.parameters.get("price_floor"))
        self._free = free
        self._total = total
        self._held_toll = toll

    def sweep(self, guess: Guess, floor: bool, hunt: Hunt) -> tuple[Guess, Trades]:
        total = [jnp.where(self._free, one, self._total) for one in guess.total]
        exposure = jnp.where(self._free, guess.exposure[0], self.energy.exposure(self._total, 0))
        held = guess._replace(total=total, exposure=[exposure], toll=self._held_toll)
        return super().sweep(held, floor, hunt)

    def _toll(self, on_links: Grouped) -> Grouped:
        return self._held_toll


class _Isolated:
    """The predator, in a web that is otherwise held at its benchmark."""

    def __init__(self, model: Geem, predator: str, prey: str) -> None:
        self.model = model
        self.prey = prey
        self.index = model.index(predator)
        self.layout = layout_for(model.web, "general")
        web = model.web
        self.is_predator, self.is_prey = (np.array(web.species) == s for s in (predator, prey))
        self.in_diet = np.array(web.eaters) == predator
        self.link = web.links.index(f"{predator}:{prey}")
        self.benchmark, self.solved = feed(self.layout, model.parameters, model.benchmark)
        self.year = jax.jit(self._year)  # traced once for all its uses

    def _year(self, density: Scalar, ration: Scalar, predators: Scalar) -> _Year:
        """The predator's year. The prey's `density` and `ration`, and `predators`, are relative."""
        model = self.model
        parameters = self.model.parameters
        if self.prey not in model.species:
            level = f"{self.prey}.level"
            parameters = parameters.set({level: model.get(level) * density})
        scale = jnp.where(self.is_predator, predators, jnp.where(self.is_prey, density, 1.0))
        rations = self.benchmark.total[0] * jnp.where(self.is_prey, ration, 1.0)
        energy = Energetics(self.layout, parameters)
        market = _HeldMarket(
            energy, model.benchmark * scale, self.is_predator, rations, self.benchmark.toll
        )
        trades, solved = market.solve()

        own = jax.tree.map(
            lambda new, old: jnp.where(self.in_diet, new, old), trades, self.benchmark.trades
        )
        budget = Budget(energy, [model.benchmark], own)
        grown, thinning = grow(budget)
        gain = grown / thinning / model.benchmark
        logistic = model.get("update") == "logistic"
        imbalance = logistic_imbalance(budget, [1.0])[0] if logistic else gain - 1
        diet = np.flatnonzero(self.in_diet)
        year = _Year(own.x[0][diet], own.price[0][diet], gain[self.index], imbalance[self.index])
        return jax.tree.map(lambda value: jnp.where(solved & self.solved, value, jnp.nan), year)

    def adjusted(self, density: Scalar, years: int) -> Scalar:
        """The predators after some years of prey that share their food."""

        def advance(predators: Scalar, _: None) -> tuple[Scalar, None]:
            predators = predators * self.year(density, 1 / density, predators).gain
            return jnp.where(predators > 0, predators, jnp.nan), None

        return lax.scan(advance, jnp.ones_like(density), length=years)[0]

    def settled(self, density: Scalar) -> Scalar:
        """The predators at rest. The search starts where each eats as much as in the benchmark."""
        exponent = self.model.get(f"{self.prey}.supply_exponent") if self.is_prey.any() else 0.0
        share = self.benchmark.trades.x[0][self.link] / self.benchmark.total[0][self.index]
        guess = jnp.log1p(share * (density ** (1 - exponent) - 1))
        root, solved = newton(
            lambda u: self.year(density, 1 / density, jnp.exp(u[0])).imbalance[None], guess[None]
        )
        return jnp.where(solved, jnp.exp(root[0]), jnp.nan)


def response(
    model: Geem, predator: str, prey: str, density: Float[Array, " densities"], years: int
) -> Response:
    """The curves; `jaxbio.response` documents and checks the arguments."""
    curves = _curves(model, predator, prey, density, years)
    intake, price, predators = (dict(zip(CASES, one, strict=True)) for one in curves)
    web = model.web
    foods = tuple(
        food for eater, food in zip(web.eaters, web.foods, strict=True) if eater == predator
    )
    return Response(density, intake, price, predators, predator, prey, foods)


@compiled_in_haste
def _curves(
    model: Geem, predator: str, prey: str, density: Float[Array, " densities"], years: int
) -> tuple[list[Array], list[Array], list[Array]]:
    isolated = _Isolated(model, predator, prey)

    def cases(n: Scalar) -> tuple[Array, Array, Array]:
        ration = jnp.array([1.0, 1 / n, 1 / n, 1 / n])
        predators = jnp.array([1.0, 1.0, isolated.adjusted(n, years), isolated.settled(n)])
        year = lax.map(lambda case: isolated.year(n, *case), (ration, predators))
        return year.intake, year.price, predators

    intake, price, predators = (list(jnp.unstack(x, axis=1)) for x in lax.map(cases, density))
    return intake, price, predators
