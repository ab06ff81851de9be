"""Minimising within a box, and measuring curvature, from values and gradients alone.

Directions come from optax's L-BFGS. The line search runs on the host, since a compiled one would
hold its own copies of the likelihood. Fisheries likelihoods have long thin valleys, so when L-BFGS
is slow the Hessian is measured, and the search goes on in the coordinates that make it round.
"""

from typing import Any, NamedTuple

import numpy as np
import optax
from jaxtyping import Bool, Float

from jaxbio.core.tracing import compiled_in_haste
from jaxbio.inference.likelihood import Point, Task
from jaxbio.inference.unknowns import Vector

Matrix = Float[np.ndarray, "unknowns unknowns"]
Mask = Bool[np.ndarray, " unknowns"]

_SOLVED = 1e-4  # the gradient's length, per standard error
_NEAR = 0.05  # the same, where rounding or a kink lets no step do better
_NO_GAIN = 1e-6
_FLATTEST = 1e-2
_LONGEST_MOVE = 2.0
_MAX_HESSIANS = 25
_MAX_TRIALS = 20
_KINK = 0.2  # how far the curvatures ahead and behind may differ, relatively
_ROUNDING = 1e-10

_LBFGS = optax.scale_by_lbfgs(memory_size=20)
_remember, _turn = compiled_in_haste(_LBFGS.init), compiled_in_haste(_LBFGS.update)


class Minimum(NamedTuple):
    point: Point
    converged: bool


class _Box(NamedTuple):
    lower: Vector
    upper: Vector

    def pins(self, point: Point) -> Mask:
        """The unknowns that the gradient presses against a bound."""
        z, gradient = point.z, point.gradient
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
    held, measured, last_value = box.pins(point), 0, np.inf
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
        hessian = yield from _rough_curvature(point, lower < upper)
        measured += 1
        if last_value - point.value < _NO_GAIN or measured == _MAX_HESSIANS:
            return Minimum(point, _steepness(point, _whitening(hessian, ~held)) < _NEAR)
        last_value = point.value
    return Minimum(point, False)


def curvature(point: Point, moving: Mask) -> Task[Matrix]:
    """The Hessian among the `moving` unknowns, by differences of the gradient.

    They are taken along the axes of a first estimate, so that the rounding error of steep
    directions does not drown the flat ones. A direction that cannot be measured counts as flat.
    """
    rough = yield from _rough_curvature(point, moving)
    hessian, kinked = yield from _refined(point, moving, rough)
    if kinked:  # the first estimate, and so the axes, took the kink for curvature
        hessian, _ = yield from _refined(point, moving, hessian)
    return hessian


def _refined(point: Point, moving: Mask, rough: Matrix) -> Task[tuple[Matrix, bool]]:
    """The Hessian, measured along the axes of `rough`, and whether any of them met a kink."""
    steep, axes = np.linalg.eigh(rough[np.ix_(moving, moving)])
    axes = np.eye(moving.size)[:, moving] @ axes
    steps = 1e-2 / np.sqrt(np.maximum(np.abs(steep), 1e2))
    bends, kinks = np.zeros((steps.size, steps.size)), np.zeros(steps.size, bool)
    for index, (axis, step) in enumerate(zip(axes.T, steps, strict=True)):
        change, kinks[index] = yield from _gradient_change(point, step * axis)
        bends[index] = change @ axes / step
    # Each cross term was measured twice: trust the step along the steeper axis.
    weight = steps**2 / (steps[:, None] ** 2 + steps**2)
    return axes @ (weight * bends + (weight * bends).T) @ axes.T, bool(kinks.any())


def _gradient_change(point: Point, move: Vector) -> Task[tuple[Vector, bool]]:
    """The Hessian times `move`, and whether a kink lies within `move` of the point.

    An optimum often rests on a kink, such as the onset of satiation in one year. A difference
    across it would pass a small jump in slope off as a steep wall, and give confident intervals
    along a flat valley. So it is then taken on the point's own side.
    """
    ahead = yield point.z + move
    behind = yield point.z - move
    if not np.isfinite(ahead.value + behind.value):
        return np.zeros(move.size), False
    changes = {1: ahead.gradient - point.gradient, -1: point.gradient - behind.gradient}
    side = min(changes, key=lambda sign: float(changes[sign] @ changes[sign]))
    near, far = changes[side], changes[-side]
    if abs((far - near) @ move) <= _KINK * abs(near @ move) + _ROUNDING:
        return (near + far) / 2, False
    further = yield point.z + 2 * side * move
    second_order = 2 * near - side * (further.gradient - point.gradient) / 2
    return (second_order if np.isfinite(further.value) else near), True


def _rough_curvature(point: Point, moving: Mask) -> Task[Matrix]:
    hessian, step = np.zeros((moving.size, moving.size)), 1e-6
    for index in np.flatnonzero(moving):
        nearby = yield point.z + step * np.eye(moving.size)[index]
        if np.isfinite(nearby.value):
            hessian[index] = (nearby.gradient - point.gradient) / step
    return (hessian + hessian.T) / 2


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
        point, u = after, u + length * direction
    return point, np.zeros(u.size, bool)


def _line_search(start: Point, move: Vector, box: _Box) -> Task[tuple[Point, float]]:
    """Bracket a step that meets the weak Wolfe conditions, which a kink also allows."""
    slope = start.gradient @ move
    longest = float(min(box.room(start.z, move).min(), _LONGEST_MOVE / np.abs(move).max()))
    best, short, long, length = start, 0.0, np.inf, min(1.0, longest)
    for _ in range(_MAX_TRIALS):
        point = yield box.step(start.z, move, length)
        if point.value <= start.value + 1e-4 * length * slope:
            best, short = point, length
            if point.gradient @ move >= 0.9 * slope or length == longest:
                break
            length = min(4 * length, longest) if np.isinf(long) else (short + long) / 2
        else:
            long, width, falling = length, length - short, best.gradient @ move
            parabola = -falling * width / (2 * (point.value - best.value - falling * width))
            length = short + width * float(np.clip(parabola, 0.1, 0.5))
            if -slope * length < 1e-14 * abs(start.value):
                break
    return best, short
