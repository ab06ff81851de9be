"""Two ways downhill, and the test that chooses between them.

Each is a generator that yields the points it wants read, and is sent the readings. So any number of
searches share one batched call, and the merit is compiled once, outside every loop.
"""

import math
from collections.abc import Generator
from dataclasses import dataclass
from typing import Any, TypeVar

import jax
import numpy as np
import optax
from jaxtyping import Float

from jaxbio.core.tracing import select
from jaxbio.policy.optimization.merit import Goal, Reading

T = TypeVar("T")
Point = Float[np.ndarray, " size"]
Steps = Generator[list[tuple[Point, Goal]], list[Reading], T]

PROBE = 0.1
_FIRST_MOVE = 0.3
_LONGEST_MOVE = 2.0
_TRIALS = 12
_PATIENCE = 3
_LBFGS, _UNSCALED = (optax.scale_by_lbfgs(40, scale_init_precond=on) for on in (True, False))


@dataclass
class Curvature:
    """The memory of optax's L-BFGS, fed only steps that curve upwards, and kept between rounds.

    It starts from an inverse Hessian of `stretch` squared.
    """

    stretch: Point | float = 1.0
    _state: Any = None  # as it was before the last step went in
    _next: Any = None
    _last: tuple[Point, Point] | None = None

    def learn(self, move: Point, change: Point) -> None:
        move = move / self.stretch
        change = change * self.stretch
        if move @ change > 1e-10 * np.linalg.norm(move) * np.linalg.norm(change):
            self._state = self._next or _blank(move)
            self._last = (move, change)
            self._next = None

    def forget(self) -> bool:
        """Whether there was anything to forget."""
        knew = self._last is not None
        self._last = None
        self._next = None
        return knew

    def direction(self, gradient: Point) -> Point:
        gradient = gradient * self.stretch
        if self._last is None:
            direction = gradient * self.stretch
            return -_FIRST_MOVE * direction / (np.abs(direction).max() or 1.0)
        direction, self._next = _precondition(self._state, gradient, *self._last)
        return -np.asarray(direction) * self.stretch


@jax.jit
def _blank(like: Point) -> Any:
    return _LBFGS.update(like, _LBFGS.init(like), like)[1]


@jax.jit
def _precondition(state: Any, gradient: Point, move: Point, change: Point) -> tuple[Any, Any]:
    """L-BFGS takes untried directions to be as steep as the last step, which has often met the wall
    of a penalty. A merit is of order one, so they are taken to be no steeper than that."""
    given = (gradient, state._replace(params=0 * move, updates=gradient - change), move)
    gentle = move @ change > change @ change
    return select(gentle, _LBFGS.update(*given), _UNSCALED.update(*given))


@dataclass(frozen=True)
class Descent:
    point: Point
    reading: Reading
    converged: bool
    steepest: float = 0.0  # the largest gradient met on the way


def quasi_newton(
    point: Point, goal: Goal, curvature: Curvature, budget: int, tolerance: float
) -> Steps[Descent]:
    """L-BFGS with a weak Wolfe line search, which copes with kinks (Lewis and Overton)."""
    (here,) = yield [(point, goal)]
    calls = 1
    idle = 0
    steepest = 0.0
    while calls < budget and idle < _PATIENCE:
        direction = curvature.direction(here.gradient)
        slope = here.gradient @ direction
        least = tolerance * max(1.0, here.merit)
        longest = _LONGEST_MOVE / (np.abs(direction).max() or 1.0)
        length = min(1.0, longest)
        short = 0.0
        long = math.inf
        found = None
        for _ in range(_TRIALS if slope < 0 else 0):
            (there,) = yield [(point + length * direction, goal)]
            calls = calls + 1
            steepest = max(steepest, np.abs(there.gradient).max())
            gain = here.merit - there.merit
            if gain >= -1e-4 * length * slope:
                short = length
                found = there
                if there.gradient @ direction >= 0.9 * slope or length >= longest:
                    break
                length = min(4 * length, longest, (short + long) / 2)
            else:
                vertex = slope * length / (2 * (gain + slope * length))  # of the parabola
                long = length
                share = np.clip(np.nan_to_num(vertex), 0.1, 0.5)
                length = short + share * (long - short)
            if -slope * (long - short) < least / 10:
                break
        if found is None:
            if -slope < least or not curvature.forget():
                return Descent(point, here, True, steepest)
            continue
        idle = idle + 1 if here.merit - found.merit < least else 0
        curvature.learn(short * direction, found.gradient - here.gradient)
        point = point + short * direction
        here = found
    return Descent(point, here, idle == _PATIENCE, steepest)


def probe(point: Point, goal: Goal, here: Reading) -> Steps[tuple[float, bool]]:
    """How much the merit changes over a unit move from `point`, and whether gradients explode.

    In chaos a gradient grows exponentially with the horizon, and soon promises far more than a step
    of any size delivers. At a cliff it does so at one point only; in chaos, on either side too.
    """
    direction = here.gradient / (np.abs(here.gradient).max() or 1.0)
    direction /= np.linalg.norm(direction) or 1.0
    readings = [here, *(yield [(point + side * PROBE * direction, goal) for side in (-1, 1)])]
    readings = [one for one in readings if np.isfinite(one.merit)]
    found = float(np.ptp([one.merit for one in readings])) / (2 * PROBE)
    promised = np.median([abs(one.gradient @ direction) for one in readings])
    return found, bool(here.blind > 0.5 or (len(readings) == 3 and promised > 10 * found))


def evolve(
    point: Point, goal: Goal, moving: slice, reach: float, random: np.random.Generator
) -> Steps[Descent]:
    """Adam on the merit averaged over a cloud of nearby rules, which is smooth even in chaos.

    That average's gradient comes from mirrored pairs of values, and needs no derivative.
    """
    size = point[moving].size
    pairs = min(2 * size, 8)
    steps = min(30 + 3 * size, 150)
    (start,) = yield [(point, goal)]
    state = _ADAM.init(point)
    moved = point
    for left in np.linspace(1.0, 0.1, steps):
        cloud = np.zeros((pairs, point.size))
        cloud[:, moving] = reach * (0.25 + 0.75 * left) * random.standard_normal((pairs, size))
        readings = yield [(moved + side * offset, goal) for offset in cloud for side in (1, -1)]
        merits = np.array([one.merit for one in readings])
        merits = np.where(np.isfinite(merits), merits, np.nanmax([start.merit, *merits]) + 1)
        gaps = merits[::2] - merits[1::2]
        update, state = _adam(gaps @ cloud / (np.linalg.norm(gaps) or 1.0), state)
        moved = moved - reach * left**2 * np.asarray(update)
    (end,) = yield [(moved, goal)]
    return Descent(moved, end, True) if end.merit <= start.merit else Descent(point, start, True)


_ADAM = optax.scale_by_adam(b1=0.7, b2=0.9)
_adam = jax.jit(_ADAM.update)
