"""Random food webs whose benchmarks can be calibrated."""

import numpy as np

from jaxbio.core.web import Web
from jaxbio.geem.model import Geem


def random_web(count, seed, *, cycles=False, pool="separate"):
    """Two plants, and animals that eat one to three of the species below them."""
    random = np.random.default_rng(seed)
    species = tuple(f"s{index}" for index in range(count))
    links = [f"{plant}:sun" for plant in species[:2]]
    for index in range(2, count):
        foods = random.choice(index, min(index, random.integers(1, 4)), replace=False)
        links += [f"s{index}:s{food}" for food in foods]
    if cycles:  # the top species eats itself, and is eaten by the lowest animal and by its food
        top, lowest, food = species[-1], species[2], links[-1].partition(":")[2]
        links += dict.fromkeys(f"{e}:{top}" for e in (top, lowest, food) if e not in species[:2])
    return Web(species, tuple(links), (("sun", pool),))


def random_inputs(web, seed):
    """A benchmark in which predators take about a tenth of what each species eats."""
    random = np.random.default_rng(seed)
    pairs = list(zip(web.links, web.eaters, web.foods, strict=True))
    upward = [(k, e, f) for k, e, f in pairs if web.index.get(f, -1) < web.index[e]]
    appetite = {name: np.exp(random.uniform(2, 6)) for name in web.species}
    intake = {link: appetite[eater] * random.uniform(0.6, 1.4) for link, eater, _ in upward}
    total = {name: sum(intake[k] for k, e, _ in upward if e == name) for name in web.species}
    population = {}
    for name in reversed(web.species):
        eaten = sum(population[e] * intake[k] for k, e, f in upward if f == name)
        population[name] = max(eaten / (0.1 * total[name]), random.uniform(0.5, 2))
    for link, eater, food in pairs:
        spare = 0.02 * population.get(food, 0) * total.get(food, 0) / population[eater]
        intake.setdefault(link, min(spare, 0.2 * total[eater]))

    values = {f"{link}.intake": value for link, value in intake.items()}
    values |= {f"{k}.energy": 1000.0 for k, _, food in pairs if food not in web.index}
    for link in web.prey_links:
        values[f"{link}.predator_tax"] = random.uniform(0, 2e-4)
        values[f"{link}.prey_tax"] = random.uniform(-2e-4, 2e-4)
    for name in web.species:
        values |= {
            f"{name}.population": population[name],
            f"{name}.energy": random.uniform(900, 1300),
            f"{name}.metabolism": random.uniform(100, 200) * total[name],
            f"{name}.weight": total[name],
            f"{name}.lifespan": random.uniform(8, 20),
        }
    return values


def build(web, values):
    return Geem.build(web, Geem.declare_inputs(web).set(values))
