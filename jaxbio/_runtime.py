"""What importing jaxbio changes in JAX. A choice that the user has already made is left alone."""

import os
from contextlib import suppress

import jax

_XLA_FLAGS = {
    # XLA runs a loop on a CPU one operation at a time, unless it touches fewer bytes than this in
    # a turn. A year of a small web then compiles to one function, and runs 3 to 10 times faster.
    "xla_backend_extra_options": "xla_cpu_small_while_loop_byte_threshold=200000",
    # A loop that hands even a tiny product to the YNNPACK library is not compiled in that way.
    "xla_cpu_experimental_ynn_fusion_type": "",
    # XLA stops at 256 bits even where the processor has more.
    "xla_cpu_prefer_vector_width": 512,
}


def configure() -> None:
    """Turn on float64. If JAX has not started yet, also tune it for small models on a CPU."""
    jax.config.update("jax_enable_x64", True)
    flags = os.environ.get("XLA_FLAGS", "")
    ours = [f"--{name}={value}" for name, value in _XLA_FLAGS.items() if name not in flags]
    os.environ["XLA_FLAGS"] = " ".join([flags, *ours]).strip()
    if "device_count" not in flags and jax.config.values["jax_num_cpu_devices"] < 0:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        with suppress(RuntimeError):  # JAX has started, and keeps the devices that it has
            jax.config.update("jax_num_cpu_devices", cores or 1)
