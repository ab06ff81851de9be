"""How long work reports on itself without printing."""

from typing import Protocol


class Progress(Protocol):
    """Called as work goes on. `total` is None while the amount of work is not known."""

    def __call__(self, task: str, done: int = 0, total: int | None = None) -> None: ...


def silent(task: str, done: int = 0, total: int | None = None) -> None:
    """The `Progress` that shows nothing."""
