"""The Aleutian web without people: Table 5, its unstable steady state, and its cycle."""

import numpy as np

import jaxbio as jb
from jaxbio.papers import Computed, Panel
from jaxbio.papers.paths import lines, paths
from jaxbio.simulation.run import Run

PERIODS = 122
CYCLE = slice(79, PERIODS)
"""Periods 80 to 122, when the start has been forgotten."""


def run(model: jb.Model, start: np.ndarray) -> Run:
    return jb.simulate(model, PERIODS, start=dict(zip(model.species, start, strict=True)))


def reproduce() -> Computed:
    model = jb.load("aleutian")
    free = run(model, np.asarray(model.initial_state().population))
    rest = jb.steady(model)
    population = paths(free)
    level = np.asarray(rest.population)
    cycle = np.asarray(free.population)[CYCLE]
    nudged = np.array([run(model, level * (1 - 0.01 * one)).population for one in np.eye(6)])
    ends = nudged[:, CYCLE]

    def first_five(output: str) -> dict[str, np.ndarray]:
        return {name: path[:5] for name, path in paths(free, output).items()}

    def follows(eater: str, food: str) -> bool:
        """The eater moves most like its food of a period before, not of the same period."""
        later = population[eater][CYCLE][1:]
        earlier = population[food][CYCLE][:-1]
        same = population[food][CYCLE][1:]
        return np.corrcoef(later, earlier)[0, 1] > max(0.5, np.corrcoef(later, same)[0, 1])

    values = {
        "Table 5, population": first_five("population"),
        "Table 5, demand": first_five("intake"),
        "Table 5, price": first_five("price"),
        "Table 5, net energy": first_five("net_energy"),
        "Long-run equilibrium": dict(zip(model.species, level, strict=True)),
        "Cycle": {name: [p[CYCLE].max(), p[CYCLE].min()] for name, p in population.items()},
        "Fish capacity in period 50": paths(free, "capacity")["fish"][49],
        "The long-run equilibrium is unstable": not rest.stable,
        "Small disturbances end in like cycles": (
            np.ptp(ends[..., 1:], axis=1) > 0.05 * level[1:]
        ).all()
        and np.allclose(ends.mean(axis=1), cycle.mean(axis=0), rtol=0.05),
        "The cycles lie below the equilibrium": (ends < level).all() and (cycle < level).all(),
        "Predators lag their prey": follows("pinniped", "fish") and follows("otter", "urchin"),
    }
    periods = np.arange(1, PERIODS + 1)
    panels = [
        Panel(name, {"run": path}, periods, "period", dashed={"equilibrium": np.full(PERIODS, at)})
        for (name, path), at in zip(lines(population, PERIODS).items(), level, strict=True)
    ]
    caption = "Figure 2. Populations without people, from 25% below the long-run equilibrium."
    return Computed(values, {caption: panels})
