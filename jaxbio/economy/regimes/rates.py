"""The best fishing rates by direct search, for where no root of a regime's conditions marks them.

That is so at a *bound*, where no more can be caught, and at a *cliff*, past which a stock has no
steady state. Each rate in turn is moved for as long as that gains, with the steady state followed
from one rate to the next, and the step is halved whenever it does not.

With `x` the state, `b` the yearly benefit and `f` the yearly change, the shadow prices solve
`discount_rate mu = db/dx + mu df/dx`, and a lasting rise in a rate gains `db/dr + mu df/dr`.
"""

import abc
from collections.abc import Sequence
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, ArrayLike, Bool, Float

from jaxbio.core.implicit import implicit_root
from jaxbio.core.model import COLLAPSE, Model
from jaxbio.core.roots import dense_solver, newton
from jaxbio.core.state import Population
from jaxbio.core.tracing import as_float, compiled_in_haste
from jaxbio.economy.regimes.conditions import RegimeEquations, RegimePoint, RegimeProblem
from jaxbio.economy.regimes.dynamics import MemoryScale, MemoryVector, YearlyChange, year_at
from jaxbio.economy.regimes.fishery import LEAST_STOCK, effort_per_catch

BOUND = "bound"
CLIFF = "cliff"

NUDGE = 1.02
"""A stock is at a cliff if this multiple of its rate would halve it."""

_FIRST_RATES = (0.01, 0.1, 0.001, 0.3)
_LONGEST_STEP = 0.05  # of a rate of one, or of any higher rate
_SHORTEST_STEP = 1e-10
_MOST_STEPS = 400
_MOST_SWEEPS = 40
_SETTLED = 1e-7

Point = Float[Array, " species+memory"]
"""Log stocks and then the memory, on the scales of `dynamics`."""


class Benefit(eqx.Module):
    """What fishing an ecosystem brings each year, in the money of its problem's equations."""

    model: Model
    problem: RegimeProblem

    @abc.abstractmethod
    def year(
        self, system: RegimeEquations, stock: Population, memory: MemoryVector, rate: Population
    ) -> tuple[YearlyChange, Float[Array, ""]]: ...


class FleetRent(Benefit):
    """Revenue less the cost of effort or, without prices, the weighted catch."""

    def year(
        self, system: RegimeEquations, stock: Population, memory: MemoryVector, rate: Population
    ) -> tuple[YearlyChange, Float[Array, ""]]:
        year = year_at(self.model, system.scale, stock, memory, rate * stock)
        effort = effort_per_catch(self.model, stock * system.size, year.catch / stock)
        cost = jnp.where(system.cost > 0, system.cost * effort, 0.0)
        return year, (system.price - cost) @ year.catch


class RateTrial(NamedTuple):
    """The steady state at some rates."""

    point: Point
    rate: Population
    taken: Population  # the rates that are really caught, which may be lower
    gain: Population  # from a lasting rise in each rate
    value: Point  # the shadow prices
    solved: Bool[Array, ""]

    def as_point(self) -> RegimePoint:
        count = len(self.rate)
        stock = jnp.exp(self.point[:count])
        return RegimePoint(
            stock, self.taken, self.value[:count], self.point[count:], self.value[count:]
        )


class RateSearch:
    """A search over the rates of the species at `places`. Its numbers must be concrete."""

    def __init__(self, benefit: Benefit, scale: MemoryScale | None, places: Sequence[int]) -> None:
        self.benefit = benefit
        self.scale = scale
        self.places = list(places)

    def best(self, *, greedy: bool = False) -> RateTrial | None:
        """The best steady state, if any was found. If `greedy`, the one with the highest rates."""
        trial = self._first()
        for _ in range(_MOST_SWEEPS):
            if trial is None:
                break
            before = trial.rate
            for place in self.places:
                trial = self._climb(trial, place, greedy)
            if len(self.places) == 1 or np.abs(trial.rate - before).max() < _SETTLED:
                return trial
        return None

    def limit(self, trial: RateTrial, place: int) -> str:
        """`BOUND`, `CLIFF`, or nothing if the rate at `place` could well be higher."""
        rate = np.array(trial.rate)
        rate[place] *= NUDGE
        beyond = self._at(trial.point, rate)
        if not rate[place]:
            return ""
        if not beyond.solved or beyond.point[place] < trial.point[place] - np.log(2):
            return CLIFF
        return BOUND if beyond.taken[place] < trial.rate[place] * (1 + 1e-6) else ""

    def _at(self, guess: ArrayLike, rate: ArrayLike) -> RateTrial:
        trial = _trial(self.benefit, self.scale, as_float(guess), as_float(rate))
        return jax.tree.map(np.asarray, trial)

    def _first(self) -> RateTrial | None:
        count = len(self.benefit.model.species)
        guess = np.append(np.zeros(count), () if self.scale is None else self.scale.typical)
        fished = np.isin(np.arange(count), self.places)
        for rate in _FIRST_RATES:
            trial = self._at(guess, rate * fished)
            if trial.solved and (trial.taken < trial.rate).any():
                trial = self._at(trial.point, np.minimum(trial.rate, 0.99 * trial.taken))
            if all(_reached(trial, place) for place in self.places):
                return trial
        return None

    def _climb(self, trial: RateTrial, place: int, greedy: bool) -> RateTrial:
        direction = 1.0 if greedy else np.sign(trial.gain[place])
        step = _LONGEST_STEP / 4
        overshot = False
        for _ in range(_MOST_STEPS):
            rate = np.array(trial.rate)
            rate[place] = max(rate[place] + direction * step, 0.0)
            if step < _SHORTEST_STEP or rate[place] == trial.rate[place]:
                break
            new = self._at(trial.point, rate)
            if _reached(new, place) and (greedy or direction * new.gain[place] > 0):
                trial = new
                longest = _LONGEST_STEP * max(rate[place], 1.0)
                step = step if overshot else min(2 * step, longest)
            else:
                step /= 2
                overshot = True
        return trial


def _reached(trial: RateTrial, place: int) -> bool:
    """Whether the species at `place` lives, and yields the rate that was asked for."""
    alive = trial.solved and trial.point[place] > np.log(LEAST_STOCK)
    return bool(alive and trial.taken[place] >= trial.rate[place] * (1 - 1e-9))


@compiled_in_haste
def differentiable(
    benefit: Benefit,
    scale: MemoryScale | None,
    found: RateTrial,
    bounded: Bool[np.ndarray, " species"],
) -> RateTrial:
    """`found`, as an implicit function of the model. A `bounded` rate asks for too much."""
    size = len(found.point)
    free = (found.rate > 0) & ~bounded
    asked = jnp.where(bounded, NUDGE * found.rate, found.rate)

    def conditions(unknowns: Array) -> Array:
        point, rate = jnp.split(unknowns, [size])
        gain = _valued(benefit, scale, point, rate).gain
        unrest = _unrest(benefit, scale, point, rate)
        return jnp.concatenate([unrest, jnp.where(free, gain, rate - asked)])

    root = implicit_root(conditions, jnp.concatenate([found.point, asked]), dense_solver)
    return _valued(benefit, scale, root[:size], root[size:])


@compiled_in_haste
def _trial(
    benefit: Benefit, scale: MemoryScale | None, guess: Point, rate: Population
) -> RateTrial:
    point, solved = newton(lambda x: _unrest(benefit, scale, x, rate), guess, max_move=1.0)
    trial = _valued(benefit, scale, lax.stop_gradient(point), rate)
    return trial._replace(solved=solved & trial.solved)


def _unrest(benefit: Benefit, scale: MemoryScale | None, point: Point, rate: Population) -> Point:
    """Zero at rest. A trickle of immigrants lets a stock die out smoothly."""
    stock = jnp.exp(point[: len(rate)])
    system = benefit.problem.equations(benefit.model, scale)
    year, _ = benefit.year(system, stock, point[len(rate) :], rate)
    return jnp.concatenate([year.imbalance + COLLAPSE / stock, year.drift])


def _valued(
    benefit: Benefit, scale: MemoryScale | None, point: Point, rate: Population
) -> RateTrial:
    count = len(rate)
    size = len(point)
    system = benefit.problem.equations(benefit.model, scale)

    def outcome(inputs: Array) -> tuple[Array, YearlyChange]:
        stock, memory, rates = jnp.split(inputs, [count, size])
        year, gained = benefit.year(system, stock, memory, rates)
        return jnp.concatenate([year.growth, year.drift, gained[None]]), year

    stock = jnp.exp(point[:count])
    inputs = jnp.concatenate([stock, point[count:], rate])
    slopes, year = jax.jacfwd(outcome, has_aux=True)(inputs)
    interest = system.discount_rate * jnp.eye(size)
    value = jnp.linalg.solve(interest - slopes[:size, :size].T, slopes[size, :size])
    gain = slopes[size, size:] + value @ slopes[:size, size:]
    solved = jnp.isfinite(value).all() & year.is_at_rest(stock)
    return RateTrial(point, rate, year.catch / stock, gain, value, solved)
