"""For gradients that explode: a test for them, and a way downhill that needs none.

These tasks ask for several points at a time.
"""

from collections.abc import Generator

import jax
import numpy as np
import optax

from jaxbio.core.backend import on_host
from jaxbio.search.descent import Descent
from jaxbio.search.tasks import AnyPoint, Vector

_PROBE = 0.1
_ADAM = optax.scale_by_adam(b1=0.7, b2=0.9)
_adam = jax.jit(_ADAM.update)


def probe(here: AnyPoint) -> Generator[list[Vector], list[AnyPoint], tuple[float, bool]]:
    """How much the objective changes over a unit move from `here`, and whether gradients explode.

    In chaos a gradient grows exponentially with the horizon, and soon promises far more than a step
    of any size delivers. At a cliff it does so at one point only; in chaos, on either side too.
    """
    direction = here.gradient / (np.abs(here.gradient).max() or 1.0)
    direction /= np.linalg.norm(direction) or 1.0
    sides = yield [here.z + side * _PROBE * direction for side in (-1, 1)]
    points = [one for one in (here, *sides) if np.isfinite(one.value)]
    found = float(np.ptp([one.value for one in points])) / (2 * _PROBE)
    promised = np.median([abs(one.gradient @ direction) for one in points])
    return found, bool(len(points) == 3 and promised > 10 * found)


def smoothed_adam(
    start: Vector, moving: slice, reach: float, random: np.random.Generator
) -> Generator[list[Vector], list[AnyPoint], Descent[AnyPoint]]:
    """Adam on the objective averaged over a cloud of nearby points, which is smooth even in chaos.

    That average's gradient comes from mirrored pairs of values, and needs no derivative. Only the
    `moving` unknowns change, and `reach` is the first size of both the cloud and the steps.
    """
    size = start[moving].size
    pairs = min(2 * size, 8)
    steps = min(30 + 3 * size, 150)
    (first,) = yield [start]
    with on_host():
        state = _ADAM.init(start)
    z = start
    for left in np.linspace(1.0, 0.1, steps):
        cloud = np.zeros((pairs, start.size))
        cloud[:, moving] = reach * (0.25 + 0.75 * left) * random.standard_normal((pairs, size))
        points = yield [z + side * offset for offset in cloud for side in (1, -1)]
        values = np.array([one.value for one in points])
        finite = np.isfinite(values)
        values = np.where(finite, values, max([first.value, *values[finite]]) + 1)
        gaps = values[::2] - values[1::2]
        with on_host(), jax.numpy_dtype_promotion("standard"):  # which optax's Adam relies on
            update, state = _adam(gaps @ cloud / (np.linalg.norm(gaps) or 1.0), state)
        z = z - reach * left**2 * np.asarray(update)
    (last,) = yield [z]
    return Descent(last if last.value <= first.value else first, converged=True)
