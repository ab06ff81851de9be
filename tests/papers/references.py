"""Reference values, and what the tests of the GEEM papers do with them."""

import json
from pathlib import Path

import numpy as np


def reference(name):
    return json.loads((Path(__file__).parent / "reference" / f"{name}.json").read_text())


def assert_matches(ours, expected, rtol, atol=0.0):
    """By name, for every name that is expected."""
    for name, value in expected.items():
        np.testing.assert_allclose(ours[name], value, rtol=rtol, atol=atol, err_msg=name)


def at(paths, year):
    return {name: path[year] for name, path in paths.items()}


def eigenvalues(run_from, state, step=1e-6):
    """Of a year's update, ascending, by differences of a run that is compiled already."""

    def after(factor):
        return np.log(np.asarray(run_from(state * factor).population)[1])

    moves = np.exp(step * np.eye(len(state)))
    jacobian = [(after(move) - after(1 / move)) / (2 * step) for move in moves]
    return np.sort_complex(np.linalg.eigvals(jacobian))
