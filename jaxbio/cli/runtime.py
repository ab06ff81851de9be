"""How the command line sets JAX up. The library itself leaves these choices to its user."""

import atexit
import functools
import gc
import os
import re
import warnings
from pathlib import Path
from typing import Any

import jax

from jaxbio.cli.console import complain
from jaxbio.core import programs
from jaxbio.core.errors import InputError
from jaxbio.tables import cache

_UNREADABLE = "Error reading persistent compilation cache entry for '(.*?)': "


def prepare() -> None:
    """Set up a process that runs one command."""
    # Tracing makes millions of objects and few cycles, and notes where each operation came from.
    gc.set_threshold(200_000)
    jax.config.update("jax_traceback_in_locations_limit", 0)
    keep_compiled_code()


def keep_compiled_code() -> None:
    """Keep what is compiled on disk, so that a command is quick the second time."""
    folder = Path(os.environ.get("JAX_COMPILATION_CACHE_DIR", ""))
    if "JAXBIO_CACHE" in os.environ or "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        try:
            folder = cache.cache_folder() / cache.COMPILED
            folder.mkdir(parents=True, exist_ok=True)
        except OSError:
            return
        jax.config.update("jax_compilation_cache_dir", str(folder))
        programs.store = functools.partial(cache.remembered, "programs")
        atexit.register(_trim)
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    warnings.filterwarnings("ignore", "Error writing persistent compilation cache")
    replace_damaged_entries(folder)


def replace_damaged_entries(folder: Path) -> None:
    """JAX warns of an entry that it cannot read, and compiles again: make room for the new one."""
    show_others = warnings.showwarning

    def show(message: Warning | str, *details: Any, **options: Any) -> None:
        unreadable = re.match(_UNREADABLE, str(message))
        if unreadable:
            cache.drop_damaged_code(folder, unreadable[1])
        else:
            show_others(message, *details, **options)

    warnings.filterwarnings("always", _UNREADABLE)
    warnings.showwarning = show


def _trim() -> None:
    try:
        cache.trim()
    except InputError as error:
        complain(f"Note: {error}")
