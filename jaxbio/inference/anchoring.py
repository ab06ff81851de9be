"""Moving Laplace's anchor after the search, until the search no longer leaves it."""

from dataclasses import replace

import jax
import numpy as np
from jaxtyping import Float

from jaxbio.core.progress import Progress, silent
from jaxbio.inference.laplace import measure
from jaxbio.inference.objective import drive, evaluate
from jaxbio.inference.problem import FitProblem
from jaxbio.search.curvature import rough_curvature
from jaxbio.search.lbfgs import Minimum, minimise
from jaxbio.search.tasks import Vector

ROUGH = 0.05
"""A gain in log likelihood that is not worth a search, while the anchor is still to move."""

_FINE = 1e-4  # and once it is near
_MOST_ROUNDS = 30
_NEAR = 0.5  # gains in log likelihood: a move of one standard error,
_SETTLED = 5e-4  # and of a thirtieth
_STILL = 0.01  # in a log shock
_LEAST_SHARE = 0.01
_MODE_STEPS = 3
_MOST_TO_BEND = 1500  # unknowns times effects
_STEP = 1e-5


def anchored(problem: FitProblem, z: Vector, effects: Float[np.ndarray, "rows n"]) -> FitProblem:
    """`problem` with its anchor measured here; or unchanged, if the run has no derivative."""
    anchor = jax.device_get(measure(replace(problem, anchor=None), z, effects))
    finite = all(np.isfinite(part).all() for part in jax.tree.leaves(anchor))
    return replace(problem, anchor=anchor) if finite else problem


def likeliest_effects(problem: FitProblem, z: Vector) -> Float[np.ndarray, "rows n"]:
    """Gauss-Newton steps from the anchor's effects, towards those that the data favour at `z`.

    A step is taken only if it leaves a shorter one to take.
    """

    def step_from(effects: np.ndarray) -> np.ndarray:
        point, track = evaluate(
            replace(problem, anchor=replace(problem.anchor, effects=effects)), z
        )
        return np.where(np.isfinite(point.value), track.kept.mean.reshape(effects.shape), np.nan)

    effects = problem.anchor.effects
    step = step_from(effects)
    for _ in range(_MODE_STEPS):
        for length in (1.0, 0.5, 0.2, 0.05):
            onward = step_from(effects + length * step)
            if np.linalg.norm(onward) < np.linalg.norm(step):
                effects = effects + length * step
                step = onward
                break
        else:
            break
    return effects


def settle(
    problem: FitProblem, minimum: Minimum, progress: Progress = silent
) -> tuple[FitProblem, Minimum]:
    """Anchor at the minimum and search again, until that changes nothing.

    Only a share of each move is made after one that overshot, or that made the likelihood worse.
    A problem that has no anchor is settled already.
    """
    if problem.anchor is None or np.isinf(minimum.point.value):
        return problem, minimum
    unknowns = problem.unknowns
    z = minimum.point.z
    (hessian,) = drive([problem], [rough_curvature(minimum.point, np.ones(z.size, bool))])
    steep, axes = np.linalg.eigh(hessian)
    in_errors = np.sqrt(np.abs(steep))[:, None] * axes.T
    share = 1.0
    move = np.zeros_like(z)
    value = np.inf
    near = False
    for turn in range(_MOST_ROUNDS):
        progress("Following the shocks", turn, None)
        tried = z + share * move
        moved = anchored(problem, tried, likeliest_effects(problem, tried))
        start, track = evaluate(moved, tried)
        if start.value > value + _NEAR and share > _LEAST_SHARE:
            share = share / 4
            continue
        if np.isinf(start.value):
            break
        z = tried
        value = start.value
        problem = _bent(moved) if near else moved
        search = minimise(z, unknowns.lower, unknowns.upper, hessian, _FINE if near else ROUGH)
        (minimum,) = drive([problem], [search])
        gain = value - minimum.point.value
        if near and gain < _SETTLED and np.abs(track.kept.mean).max() < _STILL:
            return problem, minimum
        near = gain < _NEAR
        last = in_errors @ move
        move = minimum.point.z - z
        overshot = last @ in_errors @ move < -(last @ last) / 2
        share = share / 2 if overshot else min(1.0, 2 * share)
    return problem, minimum._replace(converged=False)


def _bent(problem: FitProblem) -> FitProblem:
    """`problem` with the curvature that a held `J` leaves out, if that is cheap to measure.

    It takes an anchor for each unknown on which `J` depends.
    """
    anchor = problem.anchor
    moving = np.abs(anchor.slope) > 1e-9
    if moving.sum() * anchor.effects.size > _MOST_TO_BEND:
        return problem
    bend = np.zeros_like(anchor.bend)
    departure = evaluate(problem, anchor.z)[1].kept.mean
    for index in np.flatnonzero(moving):
        z = anchor.z + _STEP * np.eye(moving.size)[index]
        held, track = evaluate(problem, z)
        effects = anchor.effects + (track.kept.mean - departure).reshape(anchor.effects.shape)
        renewed, _ = evaluate(anchored(problem, z, effects), z)
        if np.isfinite(held.value + renewed.value):
            bend[index] = (renewed.gradient - held.gradient) / _STEP
    bend = (bend + bend.T) / np.where(np.outer(moving, moving), 2, 1)
    return replace(problem, anchor=replace(anchor, bend=bend))
