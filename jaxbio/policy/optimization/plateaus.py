"""Searches that start or end where a control does not bind, such as a quota above any catch.

The gradient there is zero, and says nothing of whether binding would do better. So the search looks
for the plateau's edges, and goes on from one at which the merit falls away.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool

from jaxbio.policy.optimization.lagrangian import Candidate, RoundOptions, Steps, search_from
from jaxbio.policy.optimization.merit import Goal, MeritPoint
from jaxbio.search.tasks import Vector

_FLAT = 1e-11  # a slope, or a change, in a merit of order one
_DISTANCES = (0.125, 0.5, 1.0, 1.5, 1.9, 4.0, 8.0)  # 1 is a large move; at 2, a number reaches zero
_HALVINGS = 6
_MOST_ALONE = 4
_MOST_LEAPS = 3


class _Edge(NamedTuple):
    """In one direction, the first point at which the control binds, and the lowest seen."""

    direction: Vector
    first: MeritPoint
    lowest: MeritPoint


def search_past_plateaus(
    point: Vector, goal: Goal, moving: slice, options: RoundOptions, random: np.random.Generator
) -> Steps[Candidate | None]:
    """`search_from`, and again from where they bind if it ends with numbers that have no slope."""
    tuned = np.zeros(point.size, bool)
    tuned[moving] = True
    found = yield from search_from(point, goal, moving, options, random)
    for _ in range(_MOST_LEAPS):
        if found is None:
            return None
        flat = tuned & (np.abs(found.gradient) <= _FLAT)
        if not flat.any():
            return found
        (here,) = yield [(found.point, found.goal)]
        edges = []
        level_nearby = False
        for direction in _directions(flat):
            distance, edge = yield from _edge(here, direction, found.goal)
            level_nearby |= distance > _DISTANCES[0]
            edges += [edge] if edge else []
        sloping = any(_slopes(edge.first, edge.direction) for edge in edges)
        if (flat == tuned).all():
            found = replace(found, on_plateau=level_nearby) if sloping else _blind(found)
        promising = [edge.lowest for edge in edges if edge.lowest.value < here.value - _FLAT]
        promising += [edge.first for edge in edges if edge.first.gradient @ edge.direction < -_FLAT]
        if not promising:
            return found
        start = min(promising, key=lambda one: one.value)
        again = yield from search_from(start.z, goal, moving, options, random)
        if again is None or again.rank >= found.rank:
            return found
        found = again
    return _blind(found) if found and np.abs(found.gradient[moving]).max() <= _FLAT else found


def _blind(found: Candidate) -> Candidate:
    return replace(found, converged=False, no_gradient=True)


def _directions(flat: Bool[np.ndarray, " size"]) -> list[Vector]:
    """The flat numbers down and up: all together, and each alone if they are few."""
    together = np.where(flat, 1.0, 0.0)
    alone = np.diag(together)[flat] if 1 < flat.sum() <= _MOST_ALONE else []
    return [sign * direction for direction in (together, *alone) for sign in (-1, 1)]


def _edge(here: MeritPoint, direction: Vector, goal: Goal) -> Steps[tuple[float, _Edge | None]]:
    """How far the plateau reaches from `here`, and its edge, if it has one in this direction."""

    def binds(point: MeritPoint) -> bool:
        moved = abs(point.value - here.value) > _FLAT or _slopes(point, direction)
        return bool(np.isfinite(point.value) and moved)

    seen = yield [(here.z + distance * direction, goal) for distance in _DISTANCES]
    rung = next((rung for rung, point in enumerate(seen) if binds(point)), None)
    if rung is None:
        return np.inf, None
    near = _DISTANCES[rung - 1] if rung else 0.0
    far = _DISTANCES[rung]
    first = seen[rung]
    for _ in range(_HALVINGS):
        middle = (near + far) / 2
        (point,) = yield [(here.z + middle * direction, goal)]
        seen.append(point)
        if binds(point):
            far = middle
            first = point
        else:
            near = middle
    return far, _Edge(direction, first, min(seen, key=lambda point: point.value))


def _slopes(point: MeritPoint, direction: Vector) -> bool:
    return bool(np.abs(point.gradient * direction).max() > _FLAT)
