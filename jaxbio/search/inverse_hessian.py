"""The memory of L-BFGS: an inverse Hessian, learnt from the steps that a search has taken."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
import optax

from jaxbio.core.backend import on_host
from jaxbio.core.tracing import compiled_in_haste
from jaxbio.search.tasks import Vector


class InverseHessian:
    """optax's L-BFGS, fed only the steps that the caller chooses, so it can outlive an objective.

    Args:
        memory: How many steps it remembers.
        of_order_one: L-BFGS takes untried directions to be as steep as the last step, which may
            have met the wall of a penalty. If true, they are taken to be no steeper than 1.
    """

    def __init__(self, memory: int, of_order_one: bool = False) -> None:
        self._memory = memory
        self._of_order_one = of_order_one
        self.forget()

    def forget(self) -> None:
        self._step: tuple[Vector, Vector] | None = None
        self._before: Any = None  # optax's state and position, without the last step and with it
        self._after: Any = None

    @property
    def blank(self) -> bool:
        """Whether it knows of no step, and so cannot be applied."""
        return self._step is None

    def learn(self, move: Vector, change: Vector) -> None:
        """Remember that `move` changed the gradient by `change`. It must curve upwards."""
        start = _starter(self._memory)
        with on_host():
            self._before = self._after or self._before or (start(move), np.zeros(move.size))
        self._step = (move, change)
        self._after = None

    def times(self, gradient: Vector) -> Vector:
        assert self._step is not None
        move, change = self._step
        state, position = self._before
        scaled = not self._of_order_one or bool(move @ change > change @ change)
        update = _updater(self._memory, scaled)
        with on_host():
            product, state = update(state, position, move, change, gradient)
        self._after = (state, position + move)
        return np.asarray(product)


def _lbfgs(memory: int, scaled: bool = True) -> optax.GradientTransformation:
    return optax.scale_by_lbfgs(2 * memory, scale_init_precond=scaled)  # two updates to a step


@functools.cache
def _starter(memory: int) -> Callable[..., Any]:
    return compiled_in_haste(_lbfgs(memory).init)


@functools.cache
def _updater(memory: int, scaled: bool) -> Callable[..., Any]:
    lbfgs = _lbfgs(memory, scaled)

    @jax.numpy_dtype_promotion("standard")  # optax adds its own 32-bit count to 64-bit indices
    def update(state: Any, position: Any, move: Any, change: Any, gradient: Any) -> Any:
        # optax learns from the differences between calls. The first call does not move, so it
        # teaches nothing, and only sets the gradient from which the second one differs.
        with jax.numpy_dtype_promotion("standard"):  # optax adds its int32 count to int64s
            _, state = lbfgs.update(gradient - change, state, position)
            return lbfgs.update(gradient, state, position + move)

    return compiled_in_haste(update)
