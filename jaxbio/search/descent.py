"""L-BFGS on a budget, for an objective of order one that has many unknowns, or kinks everywhere.

It is `lbfgs.minimise` without the measured Hessians, and so it stops when it no longer gains, and
not when the gradient is small.
"""

from collections.abc import Generator
from dataclasses import dataclass
from typing import Generic

import numpy as np

from jaxbio.search.inverse_hessian import InverseHessian
from jaxbio.search.line_search import line_search
from jaxbio.search.tasks import AnyPoint, Vector

_FIRST_MOVE = 0.3
_MOST_CALLS = 12  # in one line search
_PATIENCE = 3


@dataclass(frozen=True)
class Descent(Generic[AnyPoint]):
    """Where a descent ended."""

    point: AnyPoint
    converged: bool
    steepest: float = 0.0  # the largest slope, in any one unknown, that it met


def fresh_memory() -> InverseHessian:
    """A memory for `descend`. It may be carried from one objective to a like one."""
    return InverseHessian(memory=40, of_order_one=True)


def descend(
    start: Vector,
    memory: InverseHessian,
    *,
    budget: int,
    tolerance: float,
    stretch: Vector | float = 1.0,
) -> Generator[Vector, AnyPoint, Descent[AnyPoint]]:
    """Go downhill from `start`.

    Args:
        start: The unknowns, on a scale in which 1 is a large move.
        memory: What is known of the curvature. It learns as the search goes.
        budget: Roughly the most calls of the objective.
        tolerance: The gain in one step below which the search is idle.
        stretch: The root of a first guess at the inverse Hessian's diagonal.
    """
    here = yield start
    calls = 1
    idle = 0
    steepest = 0.0
    while calls < budget and idle < _PATIENCE:
        move = _downhill(here.gradient, memory, stretch)
        slope = here.gradient @ move
        least = tolerance * max(1.0, here.value)
        step = None
        if slope < 0:
            step = yield from line_search(here, move, most_calls=_MOST_CALLS, resolution=least / 10)
            calls += step.calls
            steepest = max(steepest, step.steepest)
        if step is None or step.length == 0:
            if -slope < least or memory.blank:
                return Descent(here, True, steepest)
            memory.forget()
            continue
        idle = idle + 1 if here.value - step.point.value < least else 0
        moved = step.length * move / stretch
        change = (step.point.gradient - here.gradient) * stretch
        if moved @ change > 1e-10 * np.linalg.norm(moved) * np.linalg.norm(change):
            memory.learn(moved, change)
        here = step.point
    return Descent(here, idle == _PATIENCE, steepest)


def _downhill(gradient: Vector, memory: InverseHessian, stretch: Vector | float) -> Vector:
    if not memory.blank:
        return -memory.times(gradient * stretch) * stretch
    uphill = gradient * stretch**2
    return -_FIRST_MOVE * uphill / (np.abs(uphill).max() or 1.0)
