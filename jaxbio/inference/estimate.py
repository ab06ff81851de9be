"""From a problem to its optimum: starting values, the search, restarts and the curvature there."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxbio.core.errors import InputError, NumericalError
from jaxbio.core.model import COLLAPSED
from jaxbio.core.progress import Progress, silent
from jaxbio.inference.anchoring import ROUGH, anchored, settle
from jaxbio.inference.data import Data
from jaxbio.inference.objective import batches, drive, evaluate
from jaxbio.inference.observations import TINY
from jaxbio.inference.priors import is_spread
from jaxbio.inference.problem import FitProblem
from jaxbio.inference.unknowns import Unknowns
from jaxbio.search.curvature import curvature
from jaxbio.search.lbfgs import Minimum, minimise
from jaxbio.search.tasks import Matrix, Point, Task, Vector

SAME_OPTIMUM = 0.01
"""Two searches whose objectives differ by less than this have done equally well."""

MAX_RESTARTS = 10_000

_JITTER = 0.3


class FitOptimum(NamedTuple):
    problem: FitProblem
    """As it was posed, but with any anchor at the estimates."""
    z: Vector
    objective: float
    hessian: Matrix
    converged: bool


def estimate(
    problems: Sequence[FitProblem], restarts: int = 0, seed: int = 0, progress: Progress = silent
) -> list[FitOptimum]:
    """Fit each problem. A search that fails, or ends in a collapse, is restarted unasked."""
    progress("Compiling the likelihood")
    starts = [_informed_start(problem) for problem in problems]
    problems = [_first_anchored(p, z) for p, z in zip(problems, starts, strict=True)]
    guide = _pilot(problems[0], starts[0]) if batches(problems) else None
    searches = [_first_search(p, z, guide) for p, z in zip(problems, starts, strict=True)]
    minima = drive(problems, searches, progress)
    for index, start in enumerate(starts):
        problem, minimum = settle(problems[index], minima[index], progress)
        count = max(restarts, _rescues(problem, minimum))
        best = _best([minimum, *restart(problem, start, count, seed, progress)])
        if best is not minimum:
            # Far from its anchor, Laplace's objective is rough: what seems better must prove it.
            moved, best = settle(problem, best, progress)
            if _best([minimum, best]) is best:
                problem, minimum = moved, best
        if not np.isfinite(minimum.point.value):
            raise _cannot_start(problem, start)
        problems[index], minima[index] = problem, minimum
    tasks = [_measure(p.unknowns, m.point) for p, m in zip(problems, minima, strict=True)]
    measured = drive(problems, tasks, progress, "Measuring uncertainty")
    return [
        FitOptimum(problem, point.z, point.value, hessian, minimum.converged)
        for problem, minimum, (point, hessian) in zip(problems, minima, measured, strict=True)
    ]


def restart(
    problem: FitProblem, centre: Vector, count: int, seed: int, progress: Progress = silent
) -> list[Minimum]:
    """Searches from `count` points scattered about `centre`, by some 30% in each unknown."""
    unknowns = problem.unknowns
    moves = np.random.default_rng(seed).normal(0, _JITTER, (count, centre.size))
    tasks = [_scattered(unknowns, centre, move * unknowns.unit(centre)) for move in moves]
    return drive([problem] * count, tasks, progress, "Restarting")


def _first_anchored(problem: FitProblem, start: Vector) -> FitProblem:
    return problem if problem.anchor is None else anchored(problem, start, problem.anchor.effects)


def _first_search(problem: FitProblem, start: Vector, guide: Matrix | None) -> Task[Minimum]:
    resolution = 0.0 if problem.anchor is None else ROUGH
    return minimise(start, problem.unknowns.lower, problem.unknowns.upper, guide, resolution)


def _search(unknowns: Unknowns, start: Vector) -> Task[Minimum]:
    return minimise(start, unknowns.lower, unknowns.upper)


def _pilot(problem: FitProblem, start: Vector) -> Matrix | None:
    """The Hessian of one problem in a batch, which shortens the search for all that are like it."""
    ((point, converged),) = drive([problem], [_search(problem.unknowns, start)])
    if not converged:
        return None
    return drive([problem], [curvature(point, np.ones(start.size, bool))])[0]


def _scattered(unknowns: Unknowns, centre: Vector, move: Vector) -> Task[Minimum]:
    """Search from `centre + move`, or from nearer if no run can be made there."""
    for shrink in (1.0, 0.5, 0.25):
        point = yield np.clip(centre + shrink * move, unknowns.lower, unknowns.upper)
        if np.isfinite(point.value):
            break
    return (yield from _search(unknowns, point.z))  # pyright: ignore[reportPossiblyUnbound]


def _best(minima: Sequence[Minimum]) -> Minimum:
    """The lowest; of those that tie, the first that converged."""
    lowest = min(minima, key=lambda minimum: minimum.point.value)
    ties = (m for m in minima if m.converged and m.point.value < lowest.point.value + SAME_OPTIMUM)
    return next(ties, lowest)


def _rescues(problem: FitProblem, minimum: Minimum) -> int:
    """How many restarts a search needs: many after a collapse, whose likelihood has no slope."""
    point = minimum.point
    if np.isinf(point.value) or evaluate(problem, point.z)[1].capped.any():
        return 8
    return 0 if minimum.converged or problem.anchor is not None else 2


def _measure(unknowns: Unknowns, point: Point) -> Task[tuple[Point, Matrix]]:
    """The Hessian, once any sd that was only creeping towards zero has been put there."""
    for index, name in enumerate(unknowns.names):
        if is_spread(name):
            lowered = yield np.where(np.arange(point.z.size) == index, unknowns.lower, point.z)
            point = lowered if lowered.value < point.value + 1e-7 else point
    inside = (unknowns.lower < point.z) & (point.z < unknowns.upper)
    return point, (yield from curvature(point, inside))


def _informed_start(problem: FitProblem) -> Vector:
    """The given start, but with each catchability and error sized by a run that sees no data."""
    unknowns = problem.unknowns
    data = problem.data
    _, track = evaluate(replace(problem, data=data.until(-np.inf)), unknowns.start)
    species = problem.model.species
    stocks = track.state[:, : len(species)]
    alive = dict(zip(species, (stocks > stocks[0] + np.log(COLLAPSED)).T, strict=True))
    ran = track.status.ok | (problem.years <= track.status.year)
    expected = data.natural(np.asarray(track.predictor))
    _check_expected(data, expected[1:][ran[1:]])
    telling = data.used & (data.value > 0) & (expected > 0) & ran[:, None]
    start = unknowns.start.copy()
    for column, name in enumerate(data.names):
        rows = telling[:, column] & alive.get(data.sources[column].species, True)
        misses = np.log(data.value[rows, column] / expected[rows, column])
        if misses.size == 0 or not np.isfinite(misses).all():
            continue
        if f"{name}.q" in unknowns.names:
            start[unknowns.names.index(f"{name}.q")] += np.median(misses)
            misses = misses - np.median(misses)
        if f"{name}.observation_sd" in unknowns.names:
            spread = np.clip(np.sqrt(np.mean(misses**2)), 0.05, 1.0)
            start[unknowns.names.index(f"{name}.observation_sd")] = np.log(spread)
    return np.clip(start, unknowns.lower, unknowns.upper)


def _check_expected(data: Data, expected: Float[np.ndarray, "rows series"]) -> None:
    """A log of zero has no slope, so such a series would only distort the fit."""
    never = ((expected < 2 * TINY).all(axis=0) & data.on_logs)[: data.singles]
    if expected.size and never.any():
        source = data.sources[never.argmax()]
        raise InputError(
            f"the model expects no {source.kind} of {source.species} in any year, so it cannot fit "
            f"{source.name}. Drop that series; or for a fishery, give its effort in forcing."
        )


def _cannot_start(problem: FitProblem, start: Vector) -> NumericalError:
    status = evaluate(problem, start)[1].status
    cause = "The likelihood or its gradient is not finite there."
    if not status.ok:
        cause = status.explain()
    elif problem.unfished:
        cause = "It may have no unfished steady state near its starting populations."
    return NumericalError(
        f"The model cannot be run at the fit's starting values, or near them. {cause} "
        "Set values at which it can be simulated under this catch."
    )
