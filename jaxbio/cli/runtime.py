"""How the command line sets JAX up. The library itself leaves these choices to its user."""

import os
import warnings
from contextlib import suppress

import jax

from jaxbio.io.cache import cache_folder


def keep_compiled_code() -> None:
    """Keep what is compiled on disk, so that a command is quick the second time."""
    if "JAXBIO_CACHE" in os.environ or "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        try:
            (folder := cache_folder() / "compiled").mkdir(parents=True, exist_ok=True)
        except OSError:
            return
        jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")


def use_every_core() -> None:
    """One CPU device for each core, to share replicates among. Call it before JAX computes."""
    chosen = "JAX_NUM_CPU_DEVICES" in os.environ or "device_count" in os.getenv("XLA_FLAGS", "")
    if not chosen:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        with suppress(RuntimeError):  # JAX has started, and keeps the devices that it has
            jax.config.update("jax_num_cpu_devices", cores or 1)
