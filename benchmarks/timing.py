"""The stopwatch that every benchmark uses, and what it ran on."""

import importlib.metadata
import os
import platform
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax


def seconds(work: Callable[[], Any]) -> float:
    """The time of one call, to when its results are ready."""
    start = time.perf_counter()
    jax.block_until_ready(work())
    return time.perf_counter() - start


def best_of(work: Callable[[], Any], repeats: int = 5, at_least: float = 0.5) -> float:
    """The shortest of `repeats` calls, or of as many more as fill `at_least` seconds.

    One call comes first, untimed, so that nothing is compiled on the clock.
    """
    seconds(work)
    times: list[float] = []
    while len(times) < repeats or sum(times) < at_least:
        times.append(seconds(work))
    return min(times)


def plain_environment(cache: str) -> dict[str, str]:
    """For a new process that starts as a user's would, and keeps what it compiles in `cache`."""
    unset = ("JAX_COMPILATION_CACHE_DIR", "PYTHONDONTWRITEBYTECODE", "XLA_FLAGS")
    kept = {name: value for name, value in os.environ.items() if name not in unset}
    return kept | {"JAXBIO_CACHE": cache}


def machine(*packages: str) -> str:
    """The processor, its usable cores, and the versions of Python, JAX and `packages`."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    versions = [f"{name} {importlib.metadata.version(name)}" for name in ("jax", *packages)]
    processor = names[0] if names else platform.machine()
    return f"{processor}, {cores} cores; Python {platform.python_version()}, {', '.join(versions)}"
