"""What an elastic supply costs, as a multiple of the same web's time with a fixed one.

    python -m benchmarks.elastic

The Ecopath webs are random ones and, with JAXBIO_DATA set, the published models. Times are the
processor's, over all cores, and the two forms are run in turn.
"""

import logging
import os
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

import jaxbio as jb
from benchmarks.timing import machine
from benchmarks.webs import random_web

YEARS = 100
BATCH = 4096
ROUNDS = 7
PUBLISHED = {
    "Bering Sea, 53 groups": "eastern_bering_sea_1990s/Ecosense_EBS_{}.csv",
    "Chukchi Sea, 52 groups": "eastern_chukchi_sea/Ecosense_ECS_{}.csv",
    "Bering Sea, 72 groups": "eastern_bering_sea_aclim/EBS_ACLIM_72_{}.csv",
}

Work = Callable[[], Any]


@jax.jit
def batch(model: jb.Model, rates: jax.Array) -> jax.Array:
    """The last year of a run at each of many constant rates."""

    def last(rate: jax.Array) -> jax.Array:
        return jb.simulate(model, YEARS, rule=jb.rules.ConstantRate("pollock", rate)).population[-1]

    return jax.vmap(last)(rates)


def alaska(model: jb.Model) -> Work:
    rates = jnp.linspace(0.0, 0.3, BATCH)
    return lambda: batch(model, rates)


def fished_harder(model: jb.Model) -> Work:
    """One run at 1.2 times the benchmark's fishing rates."""
    rule: Any = model.rules["benchmark"]
    harder = jax.tree.map(lambda rates: 1.2 * rates, rule)
    run = jax.jit(lambda model, rule: jb.simulate(model, YEARS, rule=rule).population)
    return lambda: run(model, harder)


def pairs() -> Iterator[tuple[str, Work, Work]]:
    """What is timed: a name, and the work in the fixed and in the elastic form."""
    fixed = jb.load("alaska")
    elastic = jb.load("alaska:elastic")
    yield f"alaska, {BATCH:,} runs", alaska(fixed), alaska(elastic)
    other = elastic.set({"*.hunting_exponent": 0.4})
    yield "the same, at an exponent of 0.4", alaska(fixed), alaska(other)
    tables: dict[str, Any] = {"a random web of 50": random_web(50)}
    data = os.environ.get("JAXBIO_DATA")
    for name, pattern in PUBLISHED.items() if data else ():
        tables[name] = [Path(data or "", "ecopath", pattern.format(n)) for n in ("base", "diet")]
    for name, (base, diet) in tables.items():
        fixed, elastic = (
            jb.import_ecopath(base, diet, dynamics=form) for form in ("fixed", "elastic")
        )
        yield name, fished_harder(fixed), fished_harder(elastic)


def processor_seconds(work: Work) -> float:
    start = time.process_time()
    result = jax.block_until_ready(work())
    spent = time.process_time() - start
    assert np.isfinite(result).all(), "a run failed"
    return spent


def main() -> None:
    logging.getLogger("jaxbio").setLevel(logging.ERROR)
    print(machine())
    print(f"\n| {YEARS} years of | Fixed (ms) | Elastic (ms) | Ratio |\n|---|---|---|---|")
    for name, *forms in pairs():
        rounds = [[processor_seconds(work) for work in forms] for _ in range(ROUNDS + 1)]
        fixed, elastic = 1e3 * np.min(rounds[1:], axis=0)  # the first round compiles
        print(f"| {name} | {fixed:.3g} | {elastic:.3g} | {elastic / fixed:.2f} |", flush=True)


if __name__ == "__main__":
    main()
