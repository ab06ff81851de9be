"""Searches as generators, so that many can share one compiled objective.

A `Task` yields a point, and is sent the objective and its gradient there. `run_together` runs any
number of tasks side by side, and asks for all of their points at once.
"""

from collections.abc import Callable, Generator, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
from jaxtyping import Bool, Float

from jaxbio.core.progress import Progress, silent

T = TypeVar("T")
Vector = Float[np.ndarray, " unknowns"]
Matrix = Float[np.ndarray, "unknowns unknowns"]
Mask = Bool[np.ndarray, " unknowns"]


class Point(NamedTuple):
    """The objective at `z`. Its value is infinite wherever the run or its gradient failed."""

    z: Vector
    value: float
    gradient: Vector


Task = Generator[Vector, Point, T]


Answer = Callable[[dict[int, Vector]], dict[int, Point]]
"""Gives the objective at the point that each task asks for, by the task's place in the list."""


def run_together(
    tasks: Sequence[Task[T]], answer: Answer, progress: Progress = silent, label: str = "Searching"
) -> list[T]:
    """Run every task to its end, and return what each returns."""
    results: dict[int, T] = {}
    replies: dict[int, Any] = dict.fromkeys(range(len(tasks)))
    rounds = 0
    while replies:
        if len(tasks) > 1:
            progress(label, len(results), len(tasks))
        else:
            progress(label, rounds, None)
        asked = {}
        for lane, reply in replies.items():
            try:
                asked[lane] = tasks[lane].send(reply)
            except StopIteration as finished:
                results[lane] = finished.value
        replies = answer(asked)
        rounds += 1
    return [results[lane] for lane in range(len(tasks))]
