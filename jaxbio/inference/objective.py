"""The one compiled function of a fit, and the driver that feeds it.

Data, masks, priors and fixed values are its arguments, so the optimiser, the Hessian, restarts,
profiles, peels and hindcasts all share one compilation. Each of those is a `Task`: a generator that
yields a point and is sent the objective there. `drive` runs any number of them side by side.
"""

from collections.abc import Sequence
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxbio.core.backend import tuning
from jaxbio.core.progress import Progress, silent
from jaxbio.core.tracing import compiled_lightly
from jaxbio.inference.integration import Track
from jaxbio.inference.problem import FitProblem
from jaxbio.search.tasks import Answer, Point, Task, Vector, run_together

T = TypeVar("T")

LANES = 32
"""So many tasks or more repay a second compilation, vmapped to this width."""


def objective(z: Float[Array, " unknowns"], problem: FitProblem) -> tuple[Float[Array, ""], Track]:
    """The negative log of the likelihood times the prior."""
    trial = problem.trial(z)
    track = problem.integration.follow(problem, trial)
    needed = problem.data.used & (problem.years[:, None] > track.status.year)
    computed = trial.started & (track.status.ok | ~needed.any())
    value = problem.unknowns.penalty(z) - track.log_density.sum()
    return jnp.where(computed, value, jnp.inf), track


def evaluate(problem: FitProblem, z: Vector) -> tuple[Point, Track]:
    """The objective at `z`, and the pass through the data that gave it."""
    packed, track = _value_and_gradient(z, problem)
    return _point(z, np.asarray(packed)), jax.tree.map(np.asarray, track)


def drive(
    problems: Sequence[FitProblem],
    tasks: Sequence[Task[T]],
    progress: Progress = silent,
    label: str = "Fitting",
) -> list[T]:
    """Run each task on its problem, and return what each returns."""
    together = _side_by_side if tuning().cache_blocks else _all_at_once
    answer = together(problems) if batches(problems) else _one_by_one(problems)
    return run_together(tasks, answer, progress, label)


def _one_by_one(problems: Sequence[FitProblem]) -> Answer:
    placed = [jax.tree.map(_on_device, problem) for problem in problems]
    return lambda asked: {
        lane: _point(z, np.asarray(_value_and_gradient(z, placed[lane])[0]))
        for lane, z in asked.items()
    }


def _side_by_side(problems: Sequence[FitProblem]) -> Answer:
    """Full batches are vmapped. The rest go singly, so that one slow search costs only itself."""
    stacked = jax.tree.map(lambda *leaves: np.stack(leaves), *problems)
    singly = _one_by_one(problems)

    def answer(asked: dict[int, Vector]) -> dict[int, Point]:
        batched, rest = np.split(np.array(list(asked), int), [len(asked) // LANES * LANES])
        replies = singly({lane: asked[lane] for lane in rest.tolist()})
        for lanes in batched.reshape(-1, LANES):
            chosen = jax.tree.map(lambda leaf, lanes=lanes: leaf[lanes], stacked)
            packed = np.asarray(_vmapped(np.stack([asked[lane] for lane in lanes]), chosen))
            for lane, row in zip(lanes.tolist(), packed, strict=True):
                replies[lane] = _point(asked[lane], row)
        return replies

    return answer


def _all_at_once(problems: Sequence[FitProblem]) -> Answer:
    """One call for every task, even those that have ended: on a GPU it is the calls that cost."""
    stacked = jax.device_put(jax.tree.map(lambda *leaves: np.stack(leaves), *problems))

    def answer(asked: dict[int, Vector]) -> dict[int, Point]:
        spare = next(iter(asked.values()))
        points = np.stack([asked.get(lane, spare) for lane in range(len(problems))])
        packed = np.asarray(_vmapped(points, stacked))
        return {lane: _point(z, packed[lane]) for lane, z in asked.items()}

    return answer


def batches(problems: Sequence[FitProblem]) -> bool:
    """Whether there are enough problems, and they differ only in their numbers."""
    if len(problems) < LANES:
        return False
    forms = {(jax.tree.structure(one), *map(np.shape, jax.tree.leaves(one))) for one in problems}
    numeric = all(np.asarray(leaf).dtype.kind in "bif" for leaf in jax.tree.leaves(problems[0]))
    return len(forms) == 1 and numeric


def _on_device(leaf: Any) -> Any:
    return jax.device_put(leaf) if isinstance(leaf, np.ndarray) else leaf


def _point(z: Vector, packed: Float[np.ndarray, " 1+unknowns"]) -> Point:
    return Point(z, float(packed[0]) if np.isfinite(packed).all() else np.inf, packed[1:])


def _differentiated(z: Any, problem: FitProblem) -> tuple[Float[Array, " 1+unknowns"], Track]:
    def twice(z: Array) -> tuple[Array, tuple[Array, Track]]:
        value, track = objective(z, problem)
        return value, (value, track)

    derivative = jax.jacfwd if z.size <= problem.integration.most_forward else jax.grad
    gradient, (value, track) = derivative(twice, has_aux=True)(z)
    return jnp.append(value, gradient), track


_value_and_gradient = compiled_lightly(_differentiated)


@compiled_lightly
def _vmapped(z: Any, problems: FitProblem) -> Float[Array, "lanes 1+unknowns"]:
    return jax.vmap(_differentiated)(z, problems)[0]
