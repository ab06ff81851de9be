import gc
import os
import shutil
import tempfile
from importlib.metadata import version
from pathlib import Path

import pytest

# Compiling is nearly all of the suite's time, and unoptimised machine code compiles three times
# sooner. `make wheel-test` and the benchmarks, which check their answers, run what users get.
# XLA reads its flags when jaxbio is imported.
if "xla_backend_optimization_level" not in os.environ.setdefault("XLA_FLAGS", ""):
    os.environ["XLA_FLAGS"] += " --xla_backend_optimization_level=0"
    os.environ["XLA_FLAGS"] += " --xla_llvm_disable_expensive_passes=true"
    os.environ["XLA_FLAGS"] += " --xla_cpu_parallel_codegen_split_count=1"
    if version("jaxlib").startswith("0.10."):
        os.environ["XLA_FLAGS"] += " --xla_cpu_use_fusion_emitters=false"

import jax

import jaxbio as jb

jax.config.update("jax_numpy_rank_promotion", "raise")
jax.config.update("jax_numpy_dtype_promotion", "strict")

# Tracing makes many small objects, each with a traceback. These two save a tenth of its time.
jax.config.update("jax_traceback_in_locations_limit", 0)
gc.set_threshold(200_000)


def pytest_configure(config):
    """Give the run an empty cache of its own, which its workers and subprocesses share."""
    if "JAXBIO_CACHE" not in os.environ:
        folder = os.environ["JAXBIO_CACHE"] = tempfile.mkdtemp(prefix="jaxbio-tests-")
        config.add_cleanup(lambda: shutil.rmtree(folder, ignore_errors=True))
    jax.config.update("jax_compilation_cache_dir", f"{os.environ['JAXBIO_CACHE']}/compiled")
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    os.environ["MPLBACKEND"] = "Agg"


@pytest.fixture(scope="session")
def alaska():
    return jb.load("alaska")


@pytest.fixture(scope="session")
def bay():
    """Six living groups, with imports, cannibals, and cod and herring that eat each other."""
    folder = Path(__file__).parent / "ecopath" / "bay"
    return jb.import_ecopath(folder / "base.csv", folder / "diet.csv")


@pytest.fixture(scope="session")
def data():
    """The folder of real series, which the project does not ship."""
    folder = os.environ.get("JAXBIO_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs the real series: set JAXBIO_DATA to their folder")
    return Path(folder)


@pytest.fixture
def compilations():
    """A list that grows by one whenever JAX lowers a function, for the compiler or its cache."""
    seen = []

    def listen(event, duration, **details):
        if event.endswith("jaxpr_to_mlir_module_duration"):
            seen.append(details.get("fun_name"))

    jax.monitoring.register_event_duration_secs_listener(listen)
    yield seen
    jax.monitoring.unregister_event_duration_listener(listen)
