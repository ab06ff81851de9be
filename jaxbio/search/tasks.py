"""Searches as generators, so that many can share one compiled objective.

A `Task` yields a point, and is sent the objective and its gradient there. `run_together` runs any
number of tasks side by side, and asks for all of their points at once.
"""

from collections import defaultdict
from collections.abc import Callable, Generator, Sequence
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np
from jaxtyping import Bool, Float

from jaxbio.core.progress import Progress, silent

T = TypeVar("T")
Asked = TypeVar("Asked")
Reply = TypeVar("Reply")
Vector = Float[np.ndarray, " unknowns"]
Matrix = Float[np.ndarray, "unknowns unknowns"]
Mask = Bool[np.ndarray, " unknowns"]


class Point(NamedTuple):
    """The objective at `z`. Its value is infinite wherever the run or its gradient failed."""

    z: Vector
    value: float
    gradient: Vector


class PointLike(Protocol):
    """A `Point`, or a caller's own record that holds more."""

    @property
    def z(self) -> Vector: ...
    @property
    def value(self) -> float: ...
    @property
    def gradient(self) -> Vector: ...


AnyPoint = TypeVar("AnyPoint", bound=PointLike)
Task = Generator[Vector, Point, T]


Answer = Callable[[dict[int, Vector]], dict[int, Point]]
"""Gives the objective at the point that each task asks for, by the task's place in the list."""


def run_together(
    tasks: Sequence[Generator[Asked, Reply, T]],
    answer: Callable[[dict[int, Asked]], dict[int, Reply]],
    progress: Progress = silent,
    label: str = "Searching",
) -> list[T]:
    """Run every task to its end, and return what each returns.

    `answer` may leave some tasks waiting. They come first when it is next asked.
    """
    results: dict[int, T] = {}
    asked: dict[int, Asked] = {}
    replies: dict[int, Any] = dict.fromkeys(range(len(tasks)))
    rounds = 0
    while len(results) < len(tasks):
        if len(tasks) > 1:
            progress(label, len(results), len(tasks))
        else:
            progress(label, rounds, None)
        for lane, reply in replies.items():
            try:
                asked[lane] = tasks[lane].send(reply)
            except StopIteration as finished:
                results[lane] = finished.value
        replies = answer(asked) if asked else {}
        asked = {lane: request for lane, request in asked.items() if lane not in replies}
        rounds += 1
    return [results[lane] for lane in range(len(tasks))]


def in_batches(
    evaluate: Callable[[list[Asked]], list[Reply]], width: int
) -> Callable[[dict[int, list[Asked]]], dict[int, list[Reply]]]:
    """An `answer` for tasks that ask for lists, which fills each call of `evaluate` to `width`."""
    gathered: defaultdict[int, list[Reply]] = defaultdict(list)

    def answer(asked: dict[int, list[Asked]]) -> dict[int, list[Reply]]:
        waiting = [(lane, one) for lane in asked for one in asked[lane][len(gathered[lane]) :]]
        batch = waiting[:width]
        for (lane, _), reply in zip(batch, evaluate([one for _, one in batch]), strict=True):
            gathered[lane].append(reply)
        done = [lane for lane in asked if len(gathered[lane]) == len(asked[lane])]
        return {lane: gathered.pop(lane) for lane in done}

    return answer


def relayed(
    task: Generator[Any, Any, T], ask: Callable[[Any], Asked], reply: Callable[[Reply], Any]
) -> Generator[Asked, Reply, T]:
    """`task`, with each request put through `ask`, and each answer through `reply`."""
    answer = None
    while True:
        try:
            request = task.send(answer)
        except StopIteration as finished:
            return finished.value
        answer = reply((yield ask(request)))
