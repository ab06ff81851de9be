"""Checkpoints, as a journal of finished work.

Every evaluation and search is a deterministic function of its inputs. So to resume one is to run
it again, and to look up each costly step by a fingerprint of all that went into it.
"""

import functools
import hashlib
from collections.abc import Callable
from typing import Any, Protocol

import equinox as eqx
import jax
import numpy as np

from jaxbio._version import __version__
from jaxbio.ensemble.tally import Arrays


class Journal(Protocol):
    """Where finished steps are kept. A dictionary will do."""

    def __contains__(self, key: str, /) -> bool: ...

    def __getitem__(self, key: str, /) -> Arrays: ...

    def __setitem__(self, key: str, value: Arrays, /) -> None: ...


def fingerprint(function: Callable[..., Any], *arguments: Any) -> str:
    """Names what `function` computes from `arguments`, so it changes when a user's code does.

    It is of the program as it goes to the compiler, which spells out every constant at any depth.
    A printed jaxpr leaves out arrays, such as a table in a user's rule.
    """
    numbers, rest = eqx.partition(arguments, lambda x: eqx.is_array(x) or isinstance(x, float))
    leaves, structure = jax.tree.flatten(rest)
    program = _called.lower(function, numbers, tuple(leaves), structure).as_text()
    return digest(__version__ + program, numbers)


@functools.partial(jax.jit, static_argnums=(0, 2, 3), keep_unused=True)
def _called(function: Callable[..., Any], numbers: Any, leaves: Any, structure: Any) -> Any:
    return function(*eqx.combine(numbers, structure.unflatten(leaves)))


def digest(text: str, *numbers: Any) -> str:
    result = hashlib.sha256(text.encode())
    for leaf in map(np.asarray, jax.tree.leaves(numbers)):
        result.update(f"{leaf.dtype}{leaf.shape}".encode() + leaf.tobytes())
    return result.hexdigest()[:32]
