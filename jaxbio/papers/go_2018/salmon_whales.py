"""Essay 2: the Chinook fishery, and the cost of saving the Southern Residents."""

import numpy as np

import jaxbio as jb
from jaxbio.papers import Computed, Panel, Slip

WHALES = "southern_residents"
DEADLINE = 2020
TARGETS = np.arange(75, 85)
MEAN_INDEX = 2139.48
RECOVERED = {
    "chinook.growth_rate": 1.475516,
    "chinook.capacity": 9416.17,
    "southern_residents.growth_rate": 0.04578437,
    "northern_residents.growth_rate": 0.03785524,
    "southern_residents:chinook.predation": 0.0114444,
    "northern_residents:chinook.predation": 0.0007763049,
    "southern_residents:chinook.support": 0.04713135,
    "northern_residents:chinook.support": 0.2404556,
}
"""The iterated estimates before rounding: a fit to the essay's results, not a published set."""


def optimum(model: jb.Model) -> np.ndarray:
    """A column of Table 3.4."""
    state = jb.regimes.optimal(model)
    return np.hstack(
        [state.population, state.catch.tolist()[0], state.effort.tolist()[0], state.shadow_price]
    )


def plan_values(model: jb.Model) -> np.ndarray:
    plans = (jb.regimes.recovery(model, WHALES, target, DEADLINE) for target in TARGETS)
    return np.array([plan.present_value for plan in plans])


def reproduce() -> Computed:
    correct = jb.load("salmon-whales")
    published = correct.set({"as_published": True})
    iterated = published.set(RECOVERED)
    given = correct.parameters.to_dict()
    rates = np.array([given[f"{name}.growth_rate"] for name in correct.species])
    support = np.array([given[f"{name}:chinook.support"] for name in correct.species[1:]])
    msy = [jb.regimes.msy(model).catch.tolist()[0] for model in (correct, iterated)]
    values = np.column_stack([plan_values(published), plan_values(iterated)])
    marginal = -np.diff(values, axis=0)
    beyond = [jb.regimes.recovery(published, WHALES, n, DEADLINE) for n in (84, 85, 95)]
    path = np.asarray(jb.regimes.best_effort(published).population)
    held = {n: jb.regimes.most_rapid_approach(correct, WHALES, n, DEADLINE) for n in (78, 79, 84)}
    results = {
        "Table 3.2, derived values": [given["chinook.capacity"], *support],
        "Ratios of growth rates": rates[0] / rates[1:],
        "Maximum sustainable yield": msy,
        "Its share of the mean stock, %": 100 * msy[0] / MEAN_INDEX,
        "Whales that the mean stock supports": support * MEAN_INDEX,
        "Table 3.4": Slip(optimum(correct), optimum(published)),
        "Table 3.4, iterated": optimum(iterated),
        "Table 3.5": values,
        "Table 3.6": marginal,
        "84 whales at most": bool(beyond[0].feasible) and not beyond[1].feasible,
        "The plans solve the most rapid approach": all(one.feasible for one in held.values()),
        "The official goal": not beyond[2].feasible,
        "Recovery costs profit": (marginal > 0).all(),
        "Each whale costs more": (np.diff(marginal, axis=0) > 0).all(),
        "The paths": (np.sign(path[-1] - path[0]) == [-1, -1, 1]).all(),
    }
    years = 1979 + np.arange(len(path))
    paths = {"best constant effort": path, "84 whales in 2020": np.asarray(beyond[0].population)}
    paths["most rapid approach, 78 whales for good"] = np.asarray(held[78].population)
    titles = ("Chinook (thousands)", "Southern Residents", "Northern Residents")
    return Computed(
        results,
        {
            "Essay 2. The stocks from 1979 under two constant efforts, and under (3.21).": [
                Panel(title, {name: one[:, i] for name, one in paths.items()}, years)
                for i, title in enumerate(titles)
            ],
            "Tables 3.5 and 3.6. What the fishery gives up for the whales.": [
                Panel(title, {"": y}, x, "Southern Residents in 2020", "thousand $")
                for title, x, y in (
                    ("Present value", TARGETS, values[:, 0]),
                    ("Cost of the last whale", TARGETS[1:], marginal[:, 0]),
                )
            ],
        },
    )
