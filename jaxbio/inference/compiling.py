"""How likelihoods are compiled. They run hundreds of times, and users wait for both parts."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar

from jaxbio.core.tracing import _compiled

P = ParamSpec("P")
T = TypeVar("T")

_OPTIONS = {
    "xla_backend_optimization_level": 1,
    "xla_cpu_use_fusion_emitters": False,
    # XLA would hand each tiny product to a library, and then run its loop an operation at a time.
    "xla_cpu_experimental_ynn_fusion_type": "",
}


def compiled_lightly(function: Callable[P, T]) -> Callable[P, T]:
    """`compiled`, with less optimisation and no library calls. It cannot be called under `jit`."""
    return _compiled(function, compiler_options=_OPTIONS)
