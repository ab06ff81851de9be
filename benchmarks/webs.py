"""How cost grows with a web: compile time, run time, gradient time and memory.

    python -m benchmarks.webs [SPECIES]...

The webs are random Ecopath models with cycles, imported as a user's would be. With JAXBIO_DATA set,
the 124-group model of the Gulf of Alaska is timed too.
"""

import logging
import os
import sys
from collections.abc import Callable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

import jaxbio as jb
from benchmarks.timing import best_of, machine, seconds

YEARS = 100
FOODS = 10
"""For each consumer, or half of the species in a web too small for that."""


class Cost(NamedTuple):
    compile: float
    run: float
    megabytes: float


def random_web(species: int, seed: int = 0) -> tuple[dict[str, Any], dict[str, Any]]:
    """Base and diet tables. Most food comes from lower down, and some from anywhere.

    Catches are given, and the mass balance finds the biomasses that supply them.
    """
    random, names = np.random.default_rng(seed), [f"group {i}" for i in range(species)]
    producers, foods = max(1, species // 10), min(FOODS, species // 2)
    diet = np.zeros((species, species))
    for eater in range(producers, species):
        below = random.choice(eater, min(eater, foods - 1), replace=False)
        diet[below, eater] = 0.3 * random.dirichlet(np.ones(below.size))
        diet[random.integers(producers), eater] += 0.699
        diet[random.integers(eater, species), eater] += 0.001
    consumer, height = np.arange(species) >= producers, np.linspace(0, 1, species)
    base = {
        "Group": [*names, "fleet"],
        "Type": [*np.where(consumer, 0, 1), 3],
        "Biomass": [None] * (species + 1),
        "PB": [*np.where(consumer, 5 * 0.04**height, 50.0), None],
        "QB": [None] * (species + 1),
        "EE": [*random.uniform(0.7, 0.9, species), None],
        "ProdCons": [*random.uniform(0.2, 0.3, species), None],
        "Unassim": [*(0.2 * consumer), None],
        "fleet": [*random.uniform(0.01, 0.1, species), None],
        "fleet.disc": [None] * (species + 1),
    }
    return base, {"Group": names, **dict(zip(names, diet.T, strict=True))}


def measure(model: jb.Model) -> tuple[Cost, Cost]:
    """A run at 1.2 times the benchmark fishing rates, and its gradient in every parameter."""
    rule = model.rules["benchmark"]
    rule = jb.rules.ConstantRates(rule.species, 1.2 * rule.rates)  # pyright: ignore[reportAttributeAccessIssue]

    def run(model: jb.Model, rule: jb.Rule) -> jax.Array:
        return jb.simulate(model, YEARS, rule=rule).population

    def gradient(model: jb.Model, rule: jb.Rule) -> Any:
        return jax.grad(lambda model: jnp.log(run(model, rule)).mean())(model).parameters

    return _cost(run, model, rule), _cost(gradient, model, rule)


def _cost(function: Callable[..., Any], *arguments: Any) -> Cost:
    """Compile time includes tracing. Memory is what XLA sets aside for one call."""
    compiled: list[Any] = []
    compiling = seconds(lambda: compiled.append(jax.jit(function).lower(*arguments).compile()))
    (call,), memory = compiled, compiled[0].memory_analysis()
    if not all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(call(*arguments))):
        raise jb.NumericalError("the run that was to be timed failed.")
    size = memory.temp_size_in_bytes + memory.argument_size_in_bytes + memory.output_size_in_bytes
    return Cost(compiling, best_of(lambda: call(*arguments), repeats=3), size / 1e6)


def main(sizes: Sequence[int] = (10, 100, 1000)) -> None:
    logging.getLogger("jaxbio").setLevel(logging.ERROR)
    cached = jax.config.values["jax_enable_compilation_cache"]
    jax.config.update("jax_enable_compilation_cache", False)
    models = {f"random, {size:,}": jb.import_ecopath(*random_web(size)) for size in sizes}
    gulf = Path(os.environ.get("JAXBIO_DATA", ""), "ecopath", "gulf_of_alaska_full")
    if gulf.is_dir():
        models["Gulf of Alaska"] = jb.import_ecopath(gulf / "GOA.csv", gulf / "GOAdiet.csv")

    print(f"{YEARS} years with every fishery open. {machine()}\n")
    print(f"{'':24}{'run':>27}{'gradient':>27}")
    print(f"{'web':16}{'links':>8}" + f"{'compile s':>11}{'ms':>9}{'MB':>7}" * 2)
    rows = []
    for name, model in models.items():
        rows.append((len(model.links), costs := measure(model)))
        cells = (f"{c.compile:11.1f}{1e3 * c.run:9.1f}{c.megabytes:7.1f}" for c in costs)
        print(f"{name:16}{len(model.links):8,}{''.join(cells)}", flush=True)
    jax.config.update("jax_enable_compilation_cache", cached)

    print("\nTime for ten times the links, as a multiple:")
    for (few, before), (many, after) in pairwise(rows[: len(sizes)]):
        run, gradient = (
            (large.run / small.run) ** (1 / np.log10(many / few))
            for small, large in zip(before, after, strict=True)
        )
        print(f"  {few:,} to {many:,} links: run {run:.1f}, gradient {gradient:.1f}")


if __name__ == "__main__":
    main(*([list(map(int, sys.argv[1:]))] if sys.argv[1:] else []))
