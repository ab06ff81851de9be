"""Sustainable yields along a curve: of one fishery by its rate, and the frontier between two."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import equinox as eqx
import numpy as np
from jaxtyping import Float

from jaxbio.core.errors import InputError
from jaxbio.core.limits import check_count
from jaxbio.core.model import COLLAPSE, Model
from jaxbio.core.state import Population
from jaxbio.core.tracing import as_float, compiled_in_haste
from jaxbio.economy.regimes.classical import at_rates, fisheries, msy
from jaxbio.economy.regimes.fishery import bare, is_published

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

_MOST_POINTS = 10_000
_SAME = 1e-5
_LEAST_ANGLE = 1e-6  # a species of no worth at all would have no best catch


class Curve(eqx.Module):
    """Steady states in order. One that could not be found is NaN."""

    fisheries: tuple[str, ...] = eqx.field(static=True)
    held: tuple[str, ...] = eqx.field(static=True)
    model: Model
    population: Float[np.ndarray, "points species"]
    catch: Float[np.ndarray, "points species"]

    def to_frame(self) -> "DataFrame":
        """One row for each point and species."""
        import pandas as pd

        from jaxbio.economy.regimes.report import curve_table

        return pd.DataFrame(curve_table(self))

    def plot(self) -> "Figure":
        """The catch against its stock, or against the other catch."""
        from jaxbio.economy.regimes.plots import plot_curve

        return plot_curve(self)


def yield_curve(model: Model, species: str | None = None, *, points: int = 41) -> Curve:
    """The steady states at fishing rates from zero to 2.5 times that of the maximum yield."""
    names = fisheries(model, species)
    points = check_count("points", points, _MOST_POINTS, least=3)
    if len(names) != 1:
        raise InputError(f"a yield curve is of one species: name one of {', '.join(names)}.")
    best = float(np.asarray(msy(model, names).rate)[model.index(names[0])])
    rising = np.linspace(0, 1, (points + 1) // 2)
    shares = np.append(rising, np.linspace(1, 2.5, points // 2 + 1)[1:])
    states = [at_rates(model, {names[0]: share * best}, throw=False) for share in shares]
    return _curve(model, names, (), states)


class _Point(NamedTuple):
    angle: float  # the two catches are weighted by its cosine and its sine
    population: np.ndarray
    catch: np.ndarray


def yield_frontier(
    model: Model,
    species: Sequence[str] | None = None,
    *,
    held: Mapping[str, Any] | None = None,
    points: int = 41,
) -> Curve:
    """The most that can be caught of one species, for each catch of another.

    Each point has the largest weighted sum of the two catches, so a stretch of the frontier that
    bends towards the origin is left as a gap.

    Args:
        model: Any model. With `as_published`, the stocks are chosen as if the `held` species were
            absent, and what those eat is then taken from the yields.
        species: The two species: by default, the first two that have a catchability.
        held: Populations at which to keep other species. The rest go unfished.
        points: How many points to find, at most.
    """
    held = dict(held or {})
    points = check_count("points", points, _MOST_POINTS, least=2)
    pair = fisheries(model, species)
    pair = tuple(name for name in pair if name not in held)[:2] if species is None else pair
    if len(pair) != 2:
        raise InputError("a frontier is between two species: name two.")
    index = list(map(model.index, pair))
    gross = bool(held) and is_published(model)

    def point(angle: float) -> _Point:
        weights = dict(zip(pair, (math.cos(angle), math.sin(angle)), strict=True))
        state = msy(model, weights, held=dict.fromkeys(held, 0.0) if gross else held)
        return _Point(angle, np.asarray(state.population), np.asarray(state.catch))

    def net(point: _Point) -> _Point:
        return _net_of(model, point, held) if gross else point

    first = point(_LEAST_ANGLE)
    last = point(math.pi / 2 - _LEAST_ANGLE)
    if net(last).catch[index[0]] < 0 < net(first).catch[index[0]]:
        from scipy.optimize import brentq

        cut: Any = brentq(lambda angle: net(point(angle)).catch[index[0]], first.angle, last.angle)
        last = point(cut)
    size = np.abs([first.catch[index], last.catch[index]]).max(axis=0) + COLLAPSE
    found = [first, last]
    while len(found) < points and (gaps := _gaps(found, index, size)):
        _, slot, angle = max(gaps)
        new = point(angle)
        apart = [np.abs((new.catch - one.catch)[index] / size).max() for one in found[slot:][:2]]
        if min(apart) > _SAME:
            found.insert(slot + 1, new)
        else:  # a corner of the frontier, which a range of weights leads to
            found[slot + int(np.argmin(apart))] = new
    return _curve(model, pair, tuple(held), list(map(net, found)))


def _gaps(
    found: list[_Point], index: list[int], size: np.ndarray
) -> list[tuple[float, int, float]]:
    """Each gap's length and place, and the weights that are normal to its chord."""
    gaps = []
    for slot, (left, right) in enumerate(pairwise(found)):
        lost, gained = chord = (right.catch - left.catch)[index]
        angle = math.atan2(-lost, gained)
        if not left.angle + _SAME < angle < right.angle - _SAME:
            angle = (left.angle + right.angle) / 2
        length = float(np.hypot(*chord / size))
        if min(length, right.angle - left.angle) > 10 * _SAME:
            gaps.append((length, slot, angle))
    return gaps


def _net_of(model: Model, point: _Point, held: Mapping[str, Any]) -> _Point:
    population = point.population.copy()
    for name, stock in held.items():
        population[model.index(name)] = stock
    return _Point(point.angle, population, np.asarray(_yields(bare(model), as_float(population))))


@compiled_in_haste
def _yields(model: Model, population: Population) -> Population:
    return model.biomass(model.growth(population))


def _curve(
    model: Model, names: tuple[str, ...], held: tuple[str, ...], states: Sequence[Any]
) -> Curve:
    population, catch = ([getattr(s, kind) for s in states] for kind in ("population", "catch"))
    return Curve(names, held, model, np.array(population), np.array(catch))
