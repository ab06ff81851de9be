"""How the command line sets JAX up. The library itself leaves these choices to its user."""

import os
import warnings

import jax

from jaxbio.tables.cache import cache_folder


def keep_compiled_code() -> None:
    """Keep what is compiled on disk, so that a command is quick the second time."""
    if "JAXBIO_CACHE" in os.environ or "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        try:
            folder = cache_folder() / "compiled"
            folder.mkdir(parents=True, exist_ok=True)
        except OSError:
            return
        jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
