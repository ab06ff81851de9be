"""A weak Wolfe line search, which copes with kinks (Lewis and Overton).

It runs on the host, since a compiled one would hold its own copies of the objective.
"""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Generic

import numpy as np

from jaxbio.search.tasks import AnyPoint, Vector

LONGEST_MOVE = 2.0
"""The farthest that any unknown goes in one step."""


@dataclass(frozen=True)
class LineStep(Generic[AnyPoint]):
    """Where a line search ended. Its `length` is 0 if it found nothing better than its start."""

    point: AnyPoint
    length: float
    calls: int
    steepest: float  # the largest slope, in any one unknown, that it met


def line_search(
    start: AnyPoint,
    move: Vector,
    *,
    room: float = np.inf,
    place: Callable[[float], Vector] | None = None,
    most_calls: int = 20,
    resolution: float = 0.0,
) -> Generator[Vector, AnyPoint, LineStep[AnyPoint]]:
    """Bracket a multiple of `move` that meets the weak Wolfe conditions.

    Args:
        start: Where to begin.
        move: A direction that leads downhill.
        room: The largest multiple that is allowed.
        place: The unknowns at a multiple, if they are not just `start.z + length * move`.
        most_calls: Of the objective.
        resolution: A gain in the objective that is too small to look for.
    """
    slope = start.gradient @ move
    longest = float(min(room, LONGEST_MOVE / np.abs(move).max()))
    best = start
    short = 0.0
    long = np.inf
    length = min(1.0, longest)
    calls = 0
    steepest = 0.0
    while calls < most_calls and -slope * (long - short) >= resolution:
        point = yield place(length) if place else start.z + length * move
        calls += 1
        steepest = max(steepest, float(np.abs(point.gradient).max()))
        if point.value <= start.value + 1e-4 * length * slope:
            best = point
            short = length
            if point.gradient @ move >= 0.9 * slope or length == longest:
                break
            length = min(4 * length, longest, (short + long) / 2)
        else:
            long = length
            width = length - short
            falling = best.gradient @ move
            parabola = -falling * width / (2 * (point.value - best.value - falling * width))
            length = short + width * float(np.clip(parabola, 0.1, 0.5))
            if -slope * length < 1e-14 * abs(start.value):
                break
    return LineStep(best, short, calls, steepest)
