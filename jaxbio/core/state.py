"""What a model carries from year to year, and which of it is dynamic."""

from collections.abc import Callable

import equinox as eqx
import jax
import jax.numpy as jnp
from jax.flatten_util import ravel_pytree
from jaxtyping import Array, Float, PyTree

Population = Float[Array, " species"]
StateVector = Float[Array, " state"]


class State(eqx.Module):
    """The populations, and anything else that a model carries from year to year.

    Attributes:
        population: One number for each species, in the model's population units.
        memory: Any pytree, such as numbers at age. Its floats are part of the dynamics, so steady
            states are solved for them and filters estimate them, unless they are in a `WarmStart`.
    """

    population: Population
    memory: PyTree = None


class WarmStart(eqx.Module):
    """Marks a part of `State.memory` that only saves work, such as a solver's last answer."""

    value: PyTree


def ravel_memory(memory: PyTree) -> tuple[Float[Array, " dynamic"], Callable[[Array], PyTree]]:
    """The dynamic part of `memory` as a vector, and a function that puts such a vector back."""
    dynamic, rest = eqx.partition(memory, _is_dynamic, is_leaf=_is_warm_start)
    if not jax.tree.leaves(dynamic):
        return jnp.zeros(0), lambda _: memory
    vector, unravel = ravel_pytree(dynamic)
    return vector, lambda values: eqx.combine(unravel(values), rest, is_leaf=_is_warm_start)


def _is_warm_start(node: PyTree) -> bool:
    return isinstance(node, WarmStart)


def _is_dynamic(node: PyTree) -> bool:
    return isinstance(node, float) or eqx.is_inexact_array(node)
