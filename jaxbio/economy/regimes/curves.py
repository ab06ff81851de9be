"""Sustainable yields along a curve: of one fishery by its rate, and the frontier between two."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import equinox as eqx
import numpy as np
from jaxtyping import Float

from jaxbio.core.errors import InputError
from jaxbio.core.limits import check_count
from jaxbio.core.model import COLLAPSE, Model
from jaxbio.display.notebook import Tabulated
from jaxbio.economy.regimes.classical import at_rates, fisheries, msy

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

_MOST_POINTS = 10_000
_SAME = 1e-5
LEAST_ANGLE = 1e-6  # a species of no worth at all would have no best catch


class Curve(eqx.Module, Tabulated):
    """Steady states in order. One that could not be found is NaN."""

    DIMENSIONS: ClassVar = ("point", "species")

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
    """The steady states at fishing rates from zero to 2.5 times that of the maximum yield.

    Args:
        model: Any model.
        species: The one that is fished, if the model has several fisheries.
        points: How many steady states to find.
    """
    names = fisheries(model, species)
    points = check_count("points", points, _MOST_POINTS, least=3)
    if len(names) != 1:
        raise InputError(f"a yield curve is of one species: name one of {', '.join(names)}.")
    top = msy(model, names)
    best = float(np.asarray(top.rate)[model.index(names[0])])
    rising = np.linspace(0, 1, (points + 1) // 2)
    shares = np.append(rising, np.linspace(1, 2.5, points // 2 + 1)[1:])
    if top.found_limits:  # there are no states beyond a bound or a cliff
        shares = np.linspace(0, 1, points)
    states = [at_rates(model, {names[0]: share * best}, throw=False) for share in shares]
    return curve_of(model, names, (), states)


class FrontierPoint(NamedTuple):
    """The steady state with the largest weighted sum of two catches."""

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
        model: Any model.
        species: The two species: by default, the first two that have a catchability.
        held: Stocks, in population units, at which to keep other species. The rest go unfished.
        points: How many points to find, at most.
    """
    held = dict(held or {})
    pair = frontier_pair(model, species, held, points)
    point = functools.partial(frontier_point, model, pair, held)
    ends = [point(LEAST_ANGLE), point(math.pi / 2 - LEAST_ANGLE)]
    found = filled_in(ends, point, list(map(model.index, pair)), points)
    return curve_of(model, pair, tuple(held), found)


def frontier_pair(
    model: Model, species: Sequence[str] | None, held: Mapping[str, Any], points: int
) -> tuple[str, ...]:
    """The two species of a frontier, once the request for it has been checked."""
    check_count("points", points, _MOST_POINTS, least=2)
    pair = fisheries(model, species)
    pair = tuple(name for name in pair if name not in held)[:2] if species is None else pair
    if len(pair) != 2:
        raise InputError("a frontier is between two species: name two.")
    return pair


def frontier_point(
    model: Model, pair: tuple[str, ...], held: Mapping[str, Any], angle: float
) -> FrontierPoint:
    weights = dict(zip(pair, (math.cos(angle), math.sin(angle)), strict=True))
    state = msy(model, weights, held=held)
    return FrontierPoint(angle, np.asarray(state.population), np.asarray(state.catch))


def filled_in(
    ends: list[FrontierPoint],
    point: Callable[[float], FrontierPoint],
    index: list[int],
    points: int,
) -> list[FrontierPoint]:
    """Split the longest gap between `ends` until there are enough `points`, or no gaps."""
    size = np.abs([end.catch[index] for end in ends]).max(axis=0) + COLLAPSE
    found = list(ends)
    while len(found) < points:
        gaps = _gaps(found, index, size)
        if not gaps:
            break
        _, slot, angle = max(gaps)
        new = point(angle)
        apart = [np.abs((new.catch - one.catch)[index] / size).max() for one in found[slot:][:2]]
        if min(apart) > _SAME:
            found.insert(slot + 1, new)
        else:  # a corner of the frontier, which a range of weights leads to
            found[slot + int(np.argmin(apart))] = new
    return found


def _gaps(
    found: list[FrontierPoint], index: list[int], size: np.ndarray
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


def curve_of(
    model: Model, names: tuple[str, ...], held: tuple[str, ...], states: Sequence[Any]
) -> Curve:
    population, catch = ([getattr(s, kind) for s in states] for kind in ("population", "catch"))
    return Curve(names, held, model, np.array(population), np.array(catch))
