"""Finite differences, against which derivatives are checked."""

import numpy as np


def central(function, point, step=1e-5):
    """The Jacobian of `function` at a vector, with the inputs along the last axis."""
    point = np.asarray(point, float)
    columns = [
        (np.asarray(function(point + move)) - np.asarray(function(point - move))) / (2 * step)
        for move in step * np.eye(point.size)
    ]
    return np.stack(columns, axis=-1)
