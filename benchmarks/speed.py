"""100 years of `alaska` through the public `simulate`, beside SciPy, CasADi and C.

    python -m benchmarks.speed

All give the whole trajectory at a constant fishing rate, and must agree before any is timed.
"""

import contextlib
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np
from numpy.testing import assert_allclose

import jaxbio as jb
from benchmarks import peers
from benchmarks.timing import best_of, machine, seconds

YEARS, RUNS, RATE = 100, 4096, np.float64(0.15)
RATES = np.linspace(0.02, 0.25, RUNS)
REPLICATES = 32_768
CASADI = {"newton": ("newton", False), "fast": ("fast_newton", False), "C": ("fast_newton", True)}


class Timed(NamedTuple):
    """The seconds of each run, and of tracing and compiling."""

    run: float
    compile: float
    result: Any = None


def populations(model: jb.Model, rate: Any, years: int = YEARS) -> jax.Array:
    return jb.simulate(model, years, rule=jb.rules.ConstantRate("pollock", rate)).population


def timed(work: Callable[[], Any], runs: int = 1) -> Timed:
    first, best = seconds(work), best_of(work, at_least=2.0)
    return Timed(best / runs, first - best, work())


def ours(model: jb.Model) -> dict[str, Timed]:
    def run(rate: Any) -> jax.Array:
        return populations(model, rate)

    def jitted(function: Callable[[Any], Any], rates: Any) -> Timed:
        compiled, given = jax.jit(function), jax.device_put(rates)
        return timed(lambda: compiled(given), np.size(rates))

    gradient = jax.value_and_grad(lambda rate: run(rate).sum())
    return {
        "one run": jitted(run, RATE),
        "one run, outside jit": timed(lambda: run(RATE)),
        "one run with its gradient": jitted(gradient, RATE),
        "vmap, each run": jitted(jax.vmap(run), RATES),
        "vmap of the gradient, each run": jitted(jax.vmap(gradient), RATES),
    }


def noisy_evaluation(model: jb.Model) -> Timed:
    model, rule = (
        model.set({f"{name}.noise_sd": 0.1 for name in model.species}),
        "pollock.rate=0.15",
    )
    model = model.set({"pollock.noise_autocorrelation": 0.0, "pollock.survey_sd": 0.0})
    return timed(lambda: jb.evaluate(model, rule, replicates=REPLICATES, years=YEARS), REPLICATES)


def on_one_core() -> float:
    """`noisy_evaluation` in a process that may use a single core."""
    program = (
        "import os; os.sched_setaffinity(0, [min(os.sched_getaffinity(0))]);"
        "from benchmarks.speed import *; print(noisy_evaluation(jb.load('alaska')).run)"
    )
    return float(subprocess.check_output([sys.executable, "-c", program]))


def casadi_peer(c: peers.Constants, method: str, jit: bool) -> tuple[Timed, Timed]:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        run, gradient = peers.casadi_functions(c, YEARS, method, jit)
        found = timed(lambda: run(RATE)), timed(lambda: gradient(RATE))
        del run, gradient  # CasADi removes its own files, while they are still there
    return found


def gradient_megabytes(model: jb.Model, years: int) -> float:
    gradient = jax.vmap(jax.grad(lambda rate: populations(model, rate, years)[-1].sum()))
    memory: Any = jax.jit(gradient).lower(RATES).compile().memory_analysis()
    return memory.temp_size_in_bytes / 2**20


def main() -> None:
    jax.config.update("jax_enable_compilation_cache", False)
    print(machine("casadi", "scipy"), flush=True)
    model = jb.load("alaska")
    c, mine = peers.Constants.of(model), ours(model)
    scipy = timed(lambda: peers.scipy_run(c, RATE, YEARS))
    limit = timed(peers.c_batch(c, RATES, YEARS), RUNS)
    casadi = {name: casadi_peer(c, *options) for name, options in CASADI.items()}

    path, (_, slope) = mine["one run"].result, mine["one run with its gradient"].result
    batch, (_, slopes) = (
        mine["vmap, each run"].result,
        mine["vmap of the gradient, each run"].result,
    )
    assert_allclose(scipy.result, path, rtol=1e-8)
    assert_allclose(limit.result.reshape(batch.shape), batch, rtol=1e-8)
    assert_allclose(np.interp(RATE, RATES, slopes), slope, rtol=1e-6)
    for run, gradient in casadi.values():
        assert_allclose(np.array(run.result).T, path[1:], rtol=1e-8)
        assert_allclose(float(gradient.result[1]), slope, rtol=1e-7)
    print("All agree.\n")

    mine["evaluate with noise, each run"] = noisy = noisy_evaluation(model)
    print(f"SciPy fsolve: {1e6 * scipy.run:,.0f} us. The C limit: {1e6 * limit.run:.2f} us a run.")
    for name, (run, gradient) in casadi.items():
        print(
            f"CasADi {name}: {1e6 * run.run:,.0f} us; {1e6 * gradient.run:,.0f} with its gradient."
        )
    heads = "".join(f"{f'CasADi {name}':>15}" for name in casadi)
    print(f"\n{'Times faster than':<32}{'SciPy':>8}{heads}{'us':>10}{'compile s':>11}")
    for work, time in mine.items():
        gradient = "gradient" in work
        ratios = "".join(f"{pair[gradient].run / time.run:15.1f}" for pair in casadi.values())
        over_scipy = "" if gradient else f"{scipy.run / time.run:,.0f}"
        print(f"{work:<32}{over_scipy:>8}{ratios}{1e6 * time.run:10.1f}{time.compile:11.1f}")

    print(f"\nThe batch takes {mine['vmap, each run'].run / limit.run:.1f} times the C limit.")
    if hasattr(os, "sched_setaffinity"):
        print(f"evaluate on all cores is {on_one_core() / noisy.run:.2f} times as fast as on one.")
    for years in (YEARS, 1_000, 10_000):
        size = gradient_megabytes(model, years)
        print(f"The gradients of {RUNS:,} runs of {years:,} years need {size:,.0f} MB.")


if __name__ == "__main__":
    main()
