"""Ecosim beside a plain C loop of the same monthly step, on two of NOAA's Bering Sea models.

    JAXBIO_DATA=... python -m benchmarks.ecosim

A run is 100 years at 1.5 times the benchmark's effort, with a vulnerability of its own on each
link, and gives every year's biomass and catch. Times are CPU times, summed over threads: the best
of three, taken in turns. The answers must agree to 1e-8.
"""

import ctypes
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

import jaxbio as jb
from benchmarks.timing import machine
from jaxbio.ecosim.forcing import YearOfForcing
from jaxbio.ecosim.stanzas import Stocks

YEARS = 100
BATCH = 16
EFFORT = 1.5
ROUNDS = 3
MODELS = {
    "53 groups": ("eastern_bering_sea_1990s/Ecosense_EBS_{}.csv", ("base", "diet")),
    "72 groups": (
        "eastern_bering_sea_aclim/EBS_ACLIM_72_{}.csv",
        ("base", "diet", "stanzas", "stanza_groups"),
    ),
}


def c_arrays(model: jb.Ecosim) -> list[np.ndarray]:
    """The pointers of the C loop's `Web`, in its order."""
    groups = model.structure
    parameters = model.parameters
    species = model.species
    efforts = {f"{fleet}.effort": jnp.array(EFFORT) for fleet in model.fleets.names}
    fishing = YearOfForcing(groups, parameters, efforts).steady
    rates = ("benchmark", "other_mortality", "unassimilated", "respired_share", "inflow", "fast")
    fate = parameters.gather("fate", groups.fate_owners(species)).reshape(len(species), -1).T
    spans = [[]] * 4
    stanzas = [[]] * 10
    if groups.stocks:
        stocks = Stocks(groups, parameters)
        grid = stocks.grid
        first = stocks.at_balance()
        ends = np.cumsum(grid.length)
        spans = [stocks.places, ends - grid.length, ends, np.isin(grid.names, groups.oldest)]
        k, d, mature, recruits, spawners = (
            parameters[kind][grid.stock]
            for kind in ("growth_k", "growth_exponent", "maturity_weight", "recruits", "spawners")
        )
        ration = parameters.gather("base_intake", grid.names) / stocks.base_appetite
        by_age = [one.T.ravel() for one in (stocks.growth, first.numbers, first.weights)]
        stanzas = [1 - k / 4, d, mature, stocks.base_appetite, ration, recruits, spawners, *by_age]
    whole = [groups.food_index, groups.eater_index, groups.places(groups.detritus), *spans]
    real = [
        *(parameters["flow"], parameters["vulnerability"]),
        *(parameters.gather(kind, species) for kind in rates),
        *(fishing["fleet_f"], fate, fishing["discarding"], *stanzas),
    ]
    arrays = [np.array(one, np.int64) for one in whole]
    return arrays + [np.array(one, float, order="C") for one in real]


def c_run(model: jb.Ecosim, library: ctypes.CDLL) -> Callable[[], tuple[np.ndarray, np.ndarray]]:
    arrays = c_arrays(model)
    groups = model.structure
    sizes = [len(one) for one in (model.species, model.links, groups.detritus, groups.stanzas)]
    path, catch = np.zeros((2, YEARS, len(model.species)))

    web = np.array([*sizes, len(arrays[-1]), *(one.ctypes.data for one in arrays)], np.int64)
    pointers = [one.ctypes.data_as(ctypes.c_void_p) for one in (web, path, catch, *arrays)]

    def run() -> tuple[np.ndarray, np.ndarray]:
        """The other pointers keep alive the arrays whose addresses `web` holds."""
        library.run(pointers[0], ctypes.c_long(YEARS), *pointers[1:3])
        return path, catch

    return run


def c_library(folder: str) -> ctypes.CDLL:
    source = Path(__file__).with_suffix(".c")
    target = Path(folder, "ecosim.so")
    flags = ["-O3", "-march=native", "-shared", "-fPIC"]
    subprocess.run(["cc", *flags, source, "-o", target, "-lm"], check=True)
    return ctypes.CDLL(str(target))


def measure(model: jb.Ecosim, library: ctypes.CDLL) -> dict[str, float]:
    """The CPU seconds of each kind of work, for one run."""
    drawn = 1 + np.random.default_rng(0).lognormal(0, 0.3, (BATCH, len(model.links)))
    fleets = model.fleets.names
    rule = jb.rules.ConstantEfforts(fleets, np.full(len(fleets), EFFORT))
    names = [f"{link}.vulnerability" for link in model.links]
    model = model.set(dict(zip(names, drawn[0], strict=True)))

    def run(model: jb.Ecosim, values: ArrayLike) -> tuple[Array, Array]:
        parameters = model.parameters.put("vulnerability", model.links, values)
        result = jb.simulate(replace(model, parameters=parameters), YEARS, rule=rule)
        return result.population[1:], result.catch

    def distance(model: jb.Ecosim, values: ArrayLike) -> Array:
        return jnp.sum(jnp.log(run(model, values)[0][-1] / model.benchmark) ** 2)

    one = jax.jit(run)
    batch = jax.jit(jax.vmap(run, in_axes=(None, 0)))
    gradient = jax.jit(jax.grad(distance, argnums=1))
    work = {
        "C": c_run(model, library),
        "run": lambda: one(model, drawn[0]),
        "batch": lambda: batch(model, drawn),
        "gradient": lambda: gradient(model, drawn[0]),
    }
    first = {name: jax.block_until_ready(call()) for name, call in work.items()}
    np.testing.assert_allclose(first["run"], first["C"], rtol=1e-8)
    np.testing.assert_allclose([one[0] for one in first["batch"]], first["C"], rtol=1e-8)
    best = dict.fromkeys(work, np.inf)
    for _ in range(ROUNDS):
        for name, call in work.items():
            start = time.process_time()
            jax.block_until_ready(call())
            best[name] = min(best[name], time.process_time() - start)
    return best | {"batch": best["batch"] / BATCH}


def main(labels: list[str]) -> None:
    data = os.environ.get("JAXBIO_DATA")
    if not data:
        print("This benchmark needs NOAA's models: set JAXBIO_DATA to their folder.")
        return
    print(machine())
    with tempfile.TemporaryDirectory() as folder:
        library = c_library(folder)
        for label, (pattern, tables) in MODELS.items():
            if labels and label.split()[0] not in labels:
                continue
            files: dict[str, Any] = {n: Path(data, "ecopath", pattern.format(n)) for n in tables}
            model = cast(jb.Ecosim, jb.import_ecopath(**files, dynamics="ecosim"))
            seconds = measure(model, library)
            print(
                f"{label}: C {1e3 * seconds['C']:.2f} ms; "
                f"one run {1e3 * seconds['run']:.2f} ms, {seconds['run'] / seconds['C']:.2f} of C; "
                f"each of {BATCH} runs {seconds['batch'] / seconds['C']:.2f} of C; "
                f"the gradient {seconds['gradient'] / seconds['run']:.1f} runs",
                flush=True,
            )


if __name__ == "__main__":
    main(sys.argv[1:])
