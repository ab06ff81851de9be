"""95% limits by profile likelihood, found in few steps, to set beside those of the Hessian."""

from functools import partial
from typing import NamedTuple

import numpy as np

from jaxbio.inference.objective import drive, evaluate
from jaxbio.inference.problem import FitProblem
from jaxbio.search.lbfgs import minimise
from jaxbio.search.tasks import Matrix, Point, Task, Vector

Z95 = 1.959963984540054

AGREEMENT = 0.15
"""Two limits agree if their distances from the estimate differ by less than this share."""

_MOST_PASSES = 3
_MOST_STEPS = 25
_RESOLUTION = 0.01  # of a refit, in log likelihood


class Peak(NamedTuple):
    """An optimum, and what its curvature says. All is on the working scale."""

    problem: FitProblem
    z: Vector
    hessian: Matrix
    covariance: Matrix
    lower: Vector
    upper: Vector


def profile_limits(peak: Peak, indices: list[int]) -> list[tuple[float, float]]:
    """For each of these unknowns. Where the data set no limit, it is the end of its range."""
    best, _ = evaluate(peak.problem, peak.z)
    plausible = [best]
    limits = {(index, way): -way * np.inf for index in indices for way in (-1, 1)}
    for _ in range(_MOST_PASSES):
        # A walk can stop in a hollow, beyond which another unknown's walk has been.
        starts = {side: max(plausible, key=partial(_reach, *side)) for side in limits}
        passed = [(i, way) for i, way in limits if way * (starts[i, way].z[i] - limits[i, way]) > 0]
        tasks = [_limit(peak, plausible, starts[side], *side) for side in passed]
        limits |= zip(passed, drive([peak.problem] * len(tasks), tasks), strict=True)
    return [(limits[index, -1], limits[index, 1]) for index in indices]


def _reach(index: int, way: int, point: Point) -> float:
    return way * point.z[index]


def _limit(peak: Peak, plausible: list[Point], inside: Point, index: int, way: int) -> Task[float]:
    """Step out one `way`, refitting the rest, until the root of twice the rise is `Z95`.

    That root is nearly straight, so the first step goes to the Hessian's limit and is often the
    last. A step that lands far beyond may only have lost the valley, and is taken again, shorter.
    `plausible` starts with the optimum, and gains every point that is found within the limits.
    """
    best = plausible[0]
    centre = best.z[index]
    end = peak.upper[index] if way > 0 else peak.lower[index]
    unit = peak.problem.unknowns.unit(best.z)[index]
    variance = peak.covariance[index, index]
    step = min(Z95 * np.sqrt(variance), unit)
    follow = peak.covariance[index] / variance
    height = np.sqrt(2 * max(inside.value - best.value, 0.0))
    for _ in range(_MOST_STEPS):
        here = inside.z[index]
        if here == end:
            break
        step = min(step, abs(end - here))
        value = end if step == abs(end - here) else here + way * step
        point = yield from _refit(peak, inside, index, value, follow)
        reached = np.sqrt(2 * max(point.value - best.value, 0.0))
        if reached < Z95:
            plausible.append(point)
        needed = (Z95 - height) / (reached - height) if reached > height else np.inf
        close = abs(needed - 1) * step < AGREEMENT * abs(value - centre)
        if close or (needed < 1 and step < AGREEMENT * abs(here - centre)):
            return float(here + way * min(needed * step, abs(end - here)))
        if needed < 1:
            step = step * max(needed, 0.3)
            continue
        follow = (point.z - inside.z) / (value - here)
        inside = point
        height = reached
        step = step * min(needed - 1, 2.0)
    return float(inside.z[index])


def _refit(peak: Peak, last: Point, index: int, value: float, follow: Vector) -> Task[Point]:
    """The best point with one unknown held, searched from where the `last` one leads."""
    held = np.arange(last.z.size) == index
    lower, upper = np.where(held, value, [peak.lower, peak.upper])
    along = yield np.clip(last.z + follow * (value - last.z[index]), lower, upper)
    across = yield np.clip(last.z, lower, upper)
    start = along if along.value < across.value else across
    point, _ = yield from minimise(start.z, lower, upper, peak.hessian, _RESOLUTION)
    return point
