"""Every choice that suits only a CPU, or only a GPU, and what importing jaxbio changes in JAX.

`JAXBIO_TUNING=off` turns all the tuning off. No choice here changes a result beyond rounding.
"""

import functools
import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from typing import Any

import jax
from jaxlib import xla_client

SWITCH = "JAXBIO_TUNING"


@dataclass(frozen=True)
class Tuning:
    """How computations are laid out. The defaults are plain JAX, which is what a GPU wants."""

    scalar_layout: bool = False
    """Whether a small web is unrolled into scalars, fenced in its derivatives."""
    own_logarithm: bool = False
    """Whether `fastmath.log` is arithmetic alone, which a CPU can vectorise."""
    cache_blocks: bool = False
    """Whether a batch is cut into blocks that stay in a core's cache, or is run whole."""
    batch_last: bool = False
    """Whether the sweeps of a larger web hold a batch on the last axis: see `lanes.py`."""
    quick_compiles: bool = False
    """Whether what is run only briefly is optimised less, to compile sooner."""


CPU = Tuning(
    scalar_layout=True, own_logarithm=True, cache_blocks=True, batch_last=True, quick_compiles=True
)
PLAIN = Tuning()

_XLA_FLAGS = {
    # XLA runs a loop on a CPU one operation at a time, unless it touches fewer bytes than this in
    # a turn. A year of a small web then compiles to one function, and runs 3 to 10 times faster.
    "xla_backend_extra_options": "xla_cpu_small_while_loop_byte_threshold=200000",
    # A loop that hands even a tiny product to the YNNPACK library is not compiled in that way.
    "xla_cpu_experimental_ynn_fusion_type": "",
    # XLA stops at 256 bits even where the processor has more.
    "xla_cpu_prefer_vector_width": 512,
}
# XLA ends the process on a flag that it does not know, so a later JAX gets none.
_NEWEST_WITH_FLAGS = (0, 12)
_CPU_CHUNK_BYTES = 2**24
_chosen: list[Tuning] = []


def tuning() -> Tuning:
    """The choices for JAX's default backend."""
    if _chosen:
        return _chosen[-1]
    return CPU if _is_on() and jax.default_backend() == "cpu" else PLAIN


@contextmanager
def using(chosen: Tuning) -> Iterator[None]:
    """Trace with other choices, as when testing a GPU's on a CPU. All is compiled afresh."""
    _chosen.append(chosen)
    jax.clear_caches()
    try:
        yield
    finally:
        _chosen.pop()
        jax.clear_caches()


def on_host() -> AbstractContextManager[Any]:
    """Compute on the CPU, if JAX has one: a search's few numbers are not worth a trip to a GPU."""
    try:
        return jax.default_device(jax.local_devices(backend="cpu")[0])
    except RuntimeError:
        return nullcontext()


def chunk_bytes() -> int:
    """How much of each device's memory the populations of one call's replicates may take."""
    limit = (jax.local_devices()[0].memory_stats() or {}).get("bytes_limit")
    # The year's outputs, its draws and the scores' workings take several times as much again.
    return limit // 32 if limit else _CPU_CHUNK_BYTES


def quick_options(level: int) -> dict[str, Any]:
    """The compiler's options for optimising at `level`, 0 or 1, of those that this JAX has."""
    if not tuning().quick_compiles:
        return {}
    wanted = {"xla_backend_optimization_level": level, "xla_cpu_use_fusion_emitters": False}
    return {name: value for name, value in wanted.items() if _has_option(name, value)}


def configure() -> None:
    """Turn on float64. If JAX has not started yet, also tune it for small models on a CPU.

    A choice that the user has already made is left alone.
    """
    jax.config.update("jax_enable_x64", True)
    if not _is_on():
        return
    theirs = os.environ.get("XLA_FLAGS")
    if jax.__version_info__[:2] <= _NEWEST_WITH_FLAGS:
        _give_flags(theirs)
    if "device_count" not in (theirs or "") and jax.config.values["jax_num_cpu_devices"] < 0:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        with suppress(RuntimeError):  # JAX has started, and keeps the devices that it has
            jax.config.update("jax_num_cpu_devices", cores or 1)


def _give_flags(theirs: str | None) -> None:
    """XLA reads its flags once. Have it read ours now, so that no child process inherits them."""
    given = theirs or ""
    if given and not given.lstrip().startswith("--"):  # the name of a file of flags
        return
    ours = [f"--{name}={value}" for name, value in _XLA_FLAGS.items() if name not in given]
    os.environ["XLA_FLAGS"] = " ".join([given, *ours]).strip()
    xla_client.CompileOptions()
    if theirs is None:
        del os.environ["XLA_FLAGS"]
    else:
        os.environ["XLA_FLAGS"] = theirs


def _is_on() -> bool:
    return os.environ.get(SWITCH, "on").strip().lower() not in ("off", "0", "false", "no")


@functools.cache
def _has_option(name: str, value: Any) -> bool:
    try:
        jax.jit(lambda: None, compiler_options={name: value}).lower().compile()
    except jax.errors.JaxRuntimeError:
        return False
    return True
