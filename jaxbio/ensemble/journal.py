"""Checkpoints, as a journal of finished work.

Every evaluation and search is a deterministic function of its inputs. So to resume one is to run
it again, and to look up each costly step by a fingerprint of all that went into it.
"""

import hashlib
import re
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
    """Names what `function` computes from `arguments`, so it changes when a user's code does."""
    numbers, rest = eqx.partition(arguments, eqx.is_array_like)
    traced = jax.make_jaxpr(lambda: function(*eqx.combine(numbers, rest)))()
    program = re.sub(r"0x[0-9a-f]+", "", str(traced.jaxpr))
    return digest(__version__ + program, traced.consts, numbers)


def digest(text: str, *numbers: Any) -> str:
    result = hashlib.sha256(text.encode())
    for leaf in map(np.asarray, jax.tree.leaves(numbers)):
        result.update(f"{leaf.dtype}{leaf.shape}".encode() + leaf.tobytes())
    return result.hexdigest()[:32]
