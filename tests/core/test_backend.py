"""The tuning stays in this process, can be turned off, and never breaks a run."""

import os
import subprocess
import sys

import pytest

from jaxbio.core import backend

PROGRAM = """
import os, jax, jaxbio
from jaxbio.core import backend
tuned = backend.tuning() == backend.CPU
print(os.environ.get("XLA_FLAGS"), tuned, jax.config.jax_num_cpu_devices > 0)
"""


@pytest.mark.parametrize(("switch", "expected"), [("on", "True True"), ("off", "False False")])
def test_no_flag_is_left_for_a_child_and_one_switch_turns_all_off(switch, expected):
    environment = {name: value for name, value in os.environ.items() if name != "XLA_FLAGS"}
    environment |= {backend.SWITCH: switch, "JAX_PLATFORMS": "cpu"}
    command = [sys.executable, "-c", PROGRAM]
    printed = subprocess.run(command, env=environment, capture_output=True, text=True).stdout
    assert printed.strip() == f"None {expected}"


def test_an_option_that_this_jax_lacks_is_noticed():
    assert backend._has_option("xla_backend_optimization_level", 0)
    assert not backend._has_option("xla_no_such_option", False)
