"""A fit's history at other values of its unknowns: run again, or approximated linearly."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Float

from jaxbio.inference.integration import Smoothed, Track
from jaxbio.inference.objective import evaluate
from jaxbio.search.tasks import Matrix, Point, Vector

if TYPE_CHECKING:
    from jaxbio.inference.result import Fit

MOST_REPLAYED = 15
"""With more unknowns a pass for each draw takes minutes, and one is made for each unknown."""

_STEP = 1e-4
_COVARIANCES_AT_ONCE = 2000  # for each year, over the passes that are smoothed together


class Replay(NamedTuple):
    """The history at one value of the unknowns."""

    z: Vector
    last: Vector
    """The model's `to_vector` of the last state, and then the shocks."""
    log_population: Float[np.ndarray, "rows species"]
    possible: bool
    """Whether it could be computed, and supplied every catch."""
    root: Matrix
    """The covariance of `last` is `root @ root.T`."""
    sd: Float[np.ndarray, "rows species"]

    def drawn(self, seed: tuple[int, ...]) -> Replay:
        """With a draw in the place of each mean.

        Each year's population has its own distribution, at the percentile of the last year's.
        """
        if not (self.possible and self.root.any()):
            return self
        error = self.root @ np.random.default_rng(seed).normal(size=self.last.size)
        scores = error[: self.sd.shape[1]] / np.where(self.sd[-1] > 0, self.sd[-1], np.inf)
        return self._replace(
            last=self.last + error, log_population=self.log_population + self.sd * scores
        )


class Replayer:
    """Gives the `Replay` of a fit at any values of its unknowns."""

    def __init__(self, fit: Fit) -> None:
        self.problem = fit.problem
        self.z = fit.z
        self.linear = fit.z.size > MOST_REPLAYED
        model = fit.model
        self._size = model.to_vector(model.initial_state()).size + len(fit.problem.noise)

    def __call__(self, zs: Float[np.ndarray, "draws unknowns"]) -> list[Replay]:
        return list(map(self._along_slopes, zs)) if self.linear else self._run(zs)

    @cached_property
    def estimated(self) -> Replay:
        return self._run(self.z[None])[0]

    def _along_slopes(self, z: Vector) -> Replay:
        best = self.estimated
        last, logs = (np.tensordot(z - self.z, slopes, 1) for slopes in self._slopes)
        return best._replace(z=z, last=best.last + last, log_population=best.log_population + logs)

    @cached_property
    def _slopes(self) -> tuple[np.ndarray, np.ndarray]:
        """Of `last` and of `log_population`, by unknown."""
        best = self.estimated
        moved = self._run(self.z + _STEP * np.eye(self.z.size))
        return (
            np.array([one.last - best.last for one in moved]) / _STEP,
            np.array([one.log_population - best.log_population for one in moved]) / _STEP,
        )

    def _run(self, zs: Float[np.ndarray, "draws unknowns"]) -> list[Replay]:
        problem = self.problem
        placed = jax.tree.map(_on_device, problem)
        block = max(1, _COVARIANCES_AT_ONCE // self._size**2)
        replays = []
        for first in range(0, len(zs), block):
            points, tracks = zip(*(evaluate(placed, z) for z in zs[first:][:block]), strict=True)
            with np.errstate(invalid="ignore", over="ignore"):
                smoothed = problem.integration.smooth_each(problem, tracks)
            replays += map(self._replay, points, tracks, smoothed)
        return replays

    def _replay(self, point: Point, track: Track, smoothed: Smoothed) -> Replay:
        count = len(self.problem.model.species)
        size = self._size
        covariance = smoothed.last_covariance[:size, :size]
        ran = track.status.ok or track.status.year >= self.problem.years[-1]
        computed = ran and np.isfinite(point.value) and np.isfinite(covariance).all()
        variances, axes = np.linalg.eigh(covariance if computed else np.zeros((size, size)))
        return Replay(
            point.z,
            last=smoothed.mean[-1, :size],
            log_population=smoothed.mean[:, :count],
            possible=bool(computed and not track.capped[:-1].any()),
            root=axes * np.sqrt(np.maximum(variances, 0.0)),
            sd=np.sqrt(smoothed.variance[:, :count]),
        )


def _on_device(leaf: Any) -> Any:
    return jax.device_put(leaf) if isinstance(leaf, np.ndarray) else leaf
