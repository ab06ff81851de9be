"""Minimising within a box, from values and gradients alone.

Directions come from optax's L-BFGS. The line search runs on the host, since a compiled one would
hold its own copies of the likelihood. Fisheries likelihoods have long thin valleys, so when L-BFGS
is slow the Hessian is measured, and the search goes on in the coordinates that make it round.
"""

from typing import Any, NamedTuple

import numpy as np
import optax

from jaxbio.core.tracing import compiled_in_haste
from jaxbio.search.curvature import rough_curvature
from jaxbio.search.tasks import Mask, Matrix, Point, Task, Vector

_SOLVED = 1e-4  # the gradient's length, per standard error
_NEAR = 0.05  # the same, where rounding or a kink lets no step do better
_NO_GAIN = 1e-6
_FLATTEST = 1e-2
_LONGEST_MOVE = 2.0
_MAX_HESSIANS = 25
_MAX_TRIALS = 20
_LBFGS = optax.scale_by_lbfgs(memory_size=20)
_remember = compiled_in_haste(_LBFGS.init)
_turn = compiled_in_haste(_LBFGS.update)


class Minimum(NamedTuple):
    point: Point
    converged: bool


class _Box(NamedTuple):
    lower: Vector
    upper: Vector

    def pins(self, point: Point) -> Mask:
        """The unknowns that the gradient presses against a bound."""
        z = point.z
        gradient = point.gradient
        return ((z <= self.lower) & (gradient >= 0)) | ((z >= self.upper) & (gradient <= 0))

    def room(self, z: Vector, move: Vector) -> Vector:
        """How many times `move` each unknown can go."""
        gap = np.where(move > 0, self.upper, self.lower) - z
        return np.divide(gap, move, out=np.full(z.size, np.inf), where=move != 0)

    def step(self, z: Vector, move: Vector, length: float) -> Vector:
        """`z + length * move`, and exactly on any bound that it reaches."""
        bound = np.where(move > 0, self.upper, self.lower)
        return np.where(self.room(z, move) <= length, bound, z + length * move)


def minimise(
    start: Vector, lower: Vector, upper: Vector, hessian: Matrix | None = None
) -> Task[Minimum]:
    """Find a local minimum. Equal bounds hold an unknown; a nearby `hessian` saves steps."""
    box = _Box(lower, upper)
    point = yield np.clip(start, lower, upper)
    if not np.isfinite(point.value):
        return Minimum(point, False)
    held = box.pins(point)
    measured = 0
    last_value = np.inf
    for _ in range(_MAX_HESSIANS + 20 * start.size):
        basis = _whitening(hessian, ~held)
        point, blocked = yield from _descend(point, basis, box)
        if blocked.any():
            held = held | blocked
            continue
        held = box.pins(point)
        if _steepness(point, _whitening(hessian, ~held)) < _SOLVED:
            return Minimum(point, True)
        if _steepness(point, basis) < _SOLVED:
            continue  # solved but for an unknown that has now left its bound
        hessian = yield from rough_curvature(point, lower < upper)
        measured += 1
        if last_value - point.value < _NO_GAIN or measured == _MAX_HESSIANS:
            return Minimum(point, _steepness(point, _whitening(hessian, ~held)) < _NEAR)
        last_value = point.value
    return Minimum(point, False)


def _whitening(hessian: Matrix | None, moving: Mask) -> Matrix:
    """Columns one standard error long, that move only the `moving` unknowns."""
    basis = np.diag(moving.astype(float))
    if hessian is not None:
        steep, axes = np.linalg.eigh(hessian[np.ix_(moving, moving)])
        basis[np.ix_(moving, moving)] = axes / np.sqrt(np.maximum(np.abs(steep), _FLATTEST))
    return basis


def _steepness(point: Point, basis: Matrix) -> float:
    return float(np.linalg.norm(point.gradient @ basis))


def _descend(point: Point, basis: Matrix, box: _Box) -> Task[tuple[Point, Mask]]:
    """L-BFGS along `basis` until it is solved, slow, stuck, or blocked by the bounds it returns."""
    u = np.zeros(point.z.size)
    memory: Any = _remember(u)
    for _ in range(max(20, 2 * u.size)):
        if _steepness(point, basis) < _SOLVED:
            break
        uphill, memory = _turn(point.gradient @ basis, memory, u)
        direction = -np.asarray(uphill)
        move = basis @ direction
        if not move @ point.gradient < 0:
            break
        room = box.room(point.z, move)
        if room.min() < 1e-12:
            return point._replace(z=box.step(point.z, move, 1e-12)), room < 1e-12
        after, length = yield from _line_search(point, move, box)
        if length == 0 or length == room.min():
            return after, room == length
        if (after.gradient - point.gradient) @ move <= 0:
            memory = _remember(u)  # L-BFGS can only remember upward curvature
        point = after
        u = u + length * direction
    return point, np.zeros(u.size, bool)


def _line_search(start: Point, move: Vector, box: _Box) -> Task[tuple[Point, float]]:
    """Bracket a step that meets the weak Wolfe conditions, which a kink also allows."""
    slope = start.gradient @ move
    longest = float(min(box.room(start.z, move).min(), _LONGEST_MOVE / np.abs(move).max()))
    best = start
    short = 0.0
    long = np.inf
    length = min(1.0, longest)
    for _ in range(_MAX_TRIALS):
        point = yield box.step(start.z, move, length)
        if point.value <= start.value + 1e-4 * length * slope:
            best = point
            short = length
            if point.gradient @ move >= 0.9 * slope or length == longest:
                break
            length = min(4 * length, longest) if np.isinf(long) else (short + long) / 2
        else:
            long = length
            width = length - short
            falling = best.gradient @ move
            parabola = -falling * width / (2 * (point.value - best.value - falling * width))
            length = short + width * float(np.clip(parabola, 0.1, 0.5))
            if -slope * length < 1e-14 * abs(start.value):
                break
    return best, short
