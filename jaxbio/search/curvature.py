"""The Hessian, by differences of the gradient that allow for kinks."""

import numpy as np

from jaxbio.search.tasks import Mask, Matrix, Point, Task, Vector

_KINK = 0.2  # how far the curvatures ahead and behind may differ, relatively
_ROUNDING = 1e-10


def curvature(point: Point, moving: Mask) -> Task[Matrix]:
    """The Hessian among the `moving` unknowns, by differences of the gradient.

    They are taken along the axes of a first estimate, so that the rounding error of steep
    directions does not drown the flat ones. A direction that cannot be measured counts as flat.
    """
    rough = yield from rough_curvature(point, moving)
    hessian, kinked = yield from _refined(point, moving, rough)
    if kinked:  # the first estimate, and so the axes, took the kink for curvature
        hessian, _ = yield from _refined(point, moving, hessian)
    return hessian


def _refined(point: Point, moving: Mask, rough: Matrix) -> Task[tuple[Matrix, bool]]:
    """The Hessian, measured along the axes of `rough`, and whether any of them met a kink."""
    steep, axes = np.linalg.eigh(rough[np.ix_(moving, moving)])
    axes = np.eye(moving.size)[:, moving] @ axes
    steps = 1e-2 / np.sqrt(np.maximum(np.abs(steep), 1e2))
    bends = np.zeros((steps.size, steps.size))
    kinks = np.zeros(steps.size, bool)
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
    near = changes[side]
    far = changes[-side]
    if abs((far - near) @ move) <= _KINK * abs(near @ move) + _ROUNDING:
        return (near + far) / 2, False
    further = yield point.z + 2 * side * move
    second_order = 2 * near - side * (further.gradient - point.gradient) / 2
    return (second_order if np.isfinite(further.value) else near), True


def rough_curvature(point: Point, moving: Mask) -> Task[Matrix]:
    hessian = np.zeros((moving.size, moving.size))
    step = 1e-6
    for index in np.flatnonzero(moving):
        nearby = yield point.z + step * np.eye(moving.size)[index]
        if np.isfinite(nearby.value):
            hessian[index] = (nearby.gradient - point.gradient) / step
    return (hessian + hessian.T) / 2
