"""Minimising within a box, from values and gradients alone.

Fisheries likelihoods have long thin valleys, so when L-BFGS is slow the Hessian is measured, and
the search goes on in the coordinates that make it round.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from jaxbio.search.curvature import rough_curvature
from jaxbio.search.inverse_hessian import InverseHessian
from jaxbio.search.line_search import line_search
from jaxbio.search.tasks import Mask, Matrix, Point, Task, Vector

_SOLVED = 1e-4  # the gradient's length, per standard error
_NEAR = 0.05  # the same, where rounding or a kink lets no step do better
_NO_GAIN = 1e-6
_FLATTEST = 1e-2
_MAX_HESSIANS = 25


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
    start: Vector,
    lower: Vector,
    upper: Vector,
    hessian: Matrix | None = None,
    resolution: float = 0.0,
) -> Task[Minimum]:
    """Find a local minimum. Equal bounds hold an unknown; a nearby `hessian` saves steps.

    For a rough answer, give as `resolution` a gain in the objective too small to look for.
    """
    box = _Box(lower, upper)
    tolerance = _tolerance(resolution)
    point = yield np.clip(start, lower, upper)
    if not np.isfinite(point.value):
        return Minimum(point, False)
    held = box.pins(point)
    measured = 0
    last_value = np.inf
    for _ in range(_MAX_HESSIANS + 20 * start.size):
        basis = _whitening(hessian, ~held)
        point, blocked = yield from _descend(point, basis, box, resolution)
        if blocked.any():
            held = held | blocked
            continue
        held = box.pins(point)
        if _steepness(point, _whitening(hessian, ~held)) < tolerance:
            return Minimum(point, True)
        if _steepness(point, basis) < tolerance:
            continue  # solved but for an unknown that has now left its bound
        hessian = yield from rough_curvature(point, lower < upper)
        measured += 1
        if last_value - point.value < max(_NO_GAIN, resolution) or measured == _MAX_HESSIANS:
            return Minimum(point, _steepness(point, _whitening(hessian, ~held)) < _NEAR)
        last_value = point.value
    return Minimum(point, False)


def _tolerance(resolution: float) -> float:
    """The steepness at which no more than `resolution` is left to gain."""
    return max(_SOLVED, np.sqrt(2 * resolution))


def _whitening(hessian: Matrix | None, moving: Mask) -> Matrix:
    """Columns one standard error long, that move only the `moving` unknowns."""
    basis = np.diag(moving.astype(float))
    if hessian is not None:
        steep, axes = np.linalg.eigh(hessian[np.ix_(moving, moving)])
        basis[np.ix_(moving, moving)] = axes / np.sqrt(np.maximum(np.abs(steep), _FLATTEST))
    return basis


def _steepness(point: Point, basis: Matrix) -> float:
    return float(np.linalg.norm(point.gradient @ basis))


def _descend(point: Point, basis: Matrix, box: _Box, resolution: float) -> Task[tuple[Point, Mask]]:
    """L-BFGS along `basis` until it is solved, slow, stuck, or blocked by the bounds it returns."""
    size = point.z.size
    memory = InverseHessian(memory=20)
    for _ in range(max(20, 2 * size)):
        steepness = _steepness(point, basis)
        if steepness < _tolerance(resolution):
            break
        gradient = point.gradient @ basis
        direction = -gradient / max(steepness, 1.0) if memory.blank else -memory.times(gradient)
        move = basis @ direction
        if not move @ point.gradient < 0:
            break
        room = box.room(point.z, move)
        if room.min() < 1e-12:
            return point._replace(z=box.step(point.z, move, 1e-12)), room < 1e-12
        place = partial(box.step, point.z, move)
        step = yield from line_search(
            point, move, room=room.min(), place=place, resolution=resolution
        )
        if step.length == 0 or step.length == room.min():
            return step.point, room == step.length
        change = step.point.gradient - point.gradient
        if change @ move > 0:
            memory.learn(step.length * direction, change @ basis)
        else:
            memory.forget()  # L-BFGS can only remember upward curvature
        point = step.point
    return point, np.zeros(size, bool)
