"""A GPU beside the same machine's CPU: first that they agree, and then how fast each is.

    python -m benchmarks gpu
    python -m benchmarks.gpu [--scale 0.01] [--platform cpu]

It needs only jaxbio and a JAX for CUDA. Each device works in a process of its own, for at most
two minutes. `--platform cpu` tries the GPU's choices on the CPU, which checks this script.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

YEARS = 50
WEB_SIZE = 60
PATIENCE = 140  # seconds for each device
AGREEMENT = 1e-6  # relative; a fit stops at its search's tolerance, and the rest agree to rounding

Work = Callable[[int], Any]
"""Does so many items, and returns the results of the first few."""


def evaluation() -> Work:
    import jaxbio as jb

    model = jb.load("alaska")

    def work(count: int) -> Any:
        scores = jb.evaluate(model, "published", replicates=count, years=YEARS)
        return [scores["published"]["catch"].value]

    return work


def gradients() -> Work:
    import jax

    import jaxbio as jb

    model = jb.load("alaska")

    def catch(rate: jax.Array) -> jax.Array:
        return jb.simulate(model, YEARS, rule=jb.rules.ConstantRate("pollock", rate)).catch.sum()

    batch = jax.jit(jax.vmap(jax.grad(catch)))
    return lambda count: np.asarray(batch(np.linspace(0.01, 0.2, count)))[:4]


def fits() -> Work:
    import jaxbio as jb

    model = jb.load("alaska")
    catch = {"pollock": 1e6 * (1 + 0.8 * np.sin(np.arange(YEARS) / 2.5))}
    truth = np.asarray(jb.simulate(model, catch=catch).population[:, model.index("pollock")])

    def work(count: int) -> Any:
        errors = np.random.default_rng(0).normal(0, 0.02, (count, truth.size))
        data = [{"pollock": dict(enumerate(truth * np.exp(one)))} for one in errors]
        found = jb.fit_many(model, data, catch=catch, free="pollock.respiration", throw=False)
        return [fit.nll for fit in found[:4]]

    return work


def large_web() -> Work:
    import jax

    import jaxbio as jb
    from tests.webs import build, random_inputs, random_web

    web = random_web(WEB_SIZE, seed=0, cycles=True)
    model = build(web, random_inputs(web, seed=0))

    def stocks(rate: jax.Array) -> jax.Array:
        rule = jb.rules.ConstantRate(model.species[WEB_SIZE // 2], rate)
        return jb.simulate(model, YEARS, rule=rule).population[-1]

    batch = jax.jit(jax.vmap(stocks))
    return lambda count: np.asarray(batch(np.linspace(0.01, 0.05, count)))[0]


TASKS: dict[str, tuple[Callable[[], Work], int, int]] = {
    # How many items a CPU does, which are also those that are compared; and how many a GPU does.
    "evaluate, each replicate": (evaluation, 2**16, 2**23),
    "a batch of gradients, each": (gradients, 2**12, 2**18),
    "a batch of fits, each": (fits, 64, 64),
    f"{WEB_SIZE} species, each run": (large_web, 2**8, 2**14),
}


def measure(on_gpu: bool, scale: float) -> Iterator[dict[str, Any]]:
    """For each task, the results to compare, and the seconds for one item once compiled."""
    import jax

    for name, (prepare, few, many) in TASKS.items():
        work = prepare()
        compared = max(2, int(scale * few))
        count = max(2, int(scale * many)) if on_gpu else compared
        values = np.asarray(work(compared)).tolist()
        if count != compared:
            work(count)
        start = time.perf_counter()
        work(count)
        each = (time.perf_counter() - start) / count
        yield {"task": name, "values": values, "each": each, "on": jax.devices()[0].device_kind}


def in_own_process(platform: str, *, as_gpu: bool, scale: float) -> dict[str, dict[str, Any]]:
    """The tasks that ended in time, by name."""
    role = "gpu" if as_gpu else "cpu"
    command = [sys.executable, "-m", "benchmarks.gpu", f"--scale={scale}", f"--role={role}"]
    environment = os.environ | {"JAX_PLATFORMS": platform}
    if as_gpu and platform == "cpu":
        environment["JAXBIO_TUNING"] = "off"
    try:
        done = subprocess.run(command, env=environment, capture_output=True, timeout=PATIENCE)
    except subprocess.TimeoutExpired as late:
        printed = late.stdout or b""
    else:
        if done.returncode:
            sys.exit(f"Nothing could be run on {platform}:\n{done.stderr.decode()[-600:]}")
        printed = done.stdout
    return {row["task"]: row for row in map(json.loads, printed.splitlines())}


def main(platform: str, scale: float) -> None:
    gpu = in_own_process(platform, as_gpu=True, scale=scale)
    cpu = in_own_process("cpu", as_gpu=False, scale=scale)
    both = [name for name in TASKS if name in gpu and name in cpu]
    for name in both:
        np.testing.assert_allclose(
            gpu[name]["values"], cpu[name]["values"], AGREEMENT, err_msg=name
        )
    device = gpu[both[0]]["on"] if both else platform
    print(f"The CPU and {device} agree on {len(both)} of {len(TASKS)} tasks.")
    print(f"{'':<30}{'CPU, us':>12}{'other, us':>12}{'times faster':>14}{'a minute':>16}")
    for name in TASKS:
        if name not in both:
            print(f"{name:<30}did not end in {PATIENCE} s on both")
            continue
        slow = cpu[name]["each"]
        fast = gpu[name]["each"]
        print(
            f"{name:<30}{1e6 * slow:12.2f}{1e6 * fast:12.2f}{slow / fast:14.1f}{60 / fast:16,.0f}"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the batches' sizes")
    parser.add_argument("--platform", default="cuda", help="what to set beside the CPU")
    parser.add_argument("--role", choices=("cpu", "gpu"), help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.role is None:
        main(arguments.platform, arguments.scale)
    else:
        for row in measure(arguments.role == "gpu", arguments.scale):
            print(json.dumps(row), flush=True)
