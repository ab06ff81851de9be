"""The Great Salt Lake without its economy: Tables 4.5 and 4.8, Figures 4.3 and 4.4."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PyTree

import jaxbio as jb
from jaxbio.core.names import Link
from jaxbio.core.rule import Controls, Survey
from jaxbio.papers import Computed, Panel
from jaxbio.papers.paths import RETURNED, Paths, lines, paths, relative
from jaxbio.simulation.run import Run

YEARS = 200
SHOWN = 25
DROUGHT = slice(0, 5)
POLICY = slice(2, 6)
"""Periods 1 to 5, and 3 to 6."""
SCENARIOS = {
    "harvest": (1.0, 1.0),
    "drought": (0.75, 1.0),
    "moratorium": (0.75, 0.0),
    "input tax": (0.75, 0.251),
}
"""The nutrients left in the drought, and the harvest left under the policy; 0.251 is fitted."""
PREY = ("bacteria", "algae", "shrimp", "flies")
ANIMAL_LINKS = ("shrimp:bacteria", "flies:algae", "birds:shrimp", "birds:flies")


class FittedHarvest(jb.Rule):
    """The harvests that Table 4.8 implies. The thesis gives no rule, so this one is a fit."""

    share: Float[Array, " years"]

    def advise(self, survey: Survey, memory: PyTree) -> tuple[Controls, PyTree]:
        u = jnp.log(survey.biomass("shrimp") / 334392)
        z = jnp.log(survey.biomass("birds") / 200)
        usual = 23945 * jnp.exp(0.73255 * u + 0.02817 * z - 0.06306 * u**2)
        return {"shrimp.catch": self.share[survey.year] * usual}, memory


def run(model: jb.Model, scenario: str) -> Run:
    nutrients = np.ones(YEARS)
    share = np.ones(YEARS)
    nutrients[DROUGHT], share[POLICY] = SCENARIOS[scenario]
    rule = FittedHarvest(jnp.asarray(share))
    return jb.simulate(model, YEARS, rule=rule, forcing={"nutrients": nutrients})


def reproduce() -> Computed:
    model = jb.load("great-salt-lake")
    runs = {scenario: run(model, scenario) for scenario in SCENARIOS}
    return Computed.joined([_table_4_5(), _populations(runs), _prices(runs)])


def _table_4_5() -> Computed:
    model: Any = jb.load("great-salt-lake:as-printed")
    year = jb.simulate(model, 1, start={"shrimp": 386392})
    rest = jb.simulate(model, 1, start={"shrimp": model.get("shrimp.benchmark")})
    first = {name: np.asarray(values)[0] for name, values in rest.outputs.items()}
    printed = np.asarray(model.inputs["intake"])
    eaten = {Link.parse(link).food: link for link in model.links}
    values = {
        "Table 4.5, delta": {name: model.get(f"{eaten[name]}.predation") for name in PREY},
        "Table 4.5, r": {name: model.get(f"{name}.respiration") for name in model.species},
        "Table 4.5, beta": {name: model.get(f"{name}.metabolism") for name in model.species},
        "Table 4.5, nutrient pool": {
            name: model.get(f"{name}:nutrients.supply") for name in PREY[:2]
        },
        "Table 4.5 is an equilibrium": np.allclose(year.outputs["intake"], printed, rtol=1e-3),
        "Birds maximise net energy": (model.curvature(first)["birds"] < 0).all(),
    }
    return Computed(values)


def _populations(runs: dict[str, Run]) -> Computed:
    population = {scenario: paths(one) for scenario, one in runs.items()}
    share = {scenario: relative(one) for scenario, one in runs.items()}
    harvest, drought, moratorium, tax = share.values()
    gain = {name: (moratorium[name] / drought[name]).max() - 1 for name in drought}

    def table(species: str) -> dict[str, list[float]]:
        columns = [population[scenario][species] for scenario in list(SCENARIOS)[1:]]
        return {f"period {k}": [path[k - 1] for path in columns] for k in range(3, 16)}

    values = {
        "Table 4.8, shrimp": table("shrimp"),
        "Table 4.8, birds": table("birds"),
        "Harvest lowers shrimp, flies and birds": all(
            harvest[name][-1] < 1 for name in ("shrimp", "flies", "birds")
        ),
        "Harvest raises bacteria and algae": all(harvest[name][-1] > 1 for name in PREY[:2]),
        "Drought lowers every species": all((drought[n] < harvest[n])[1:6].all() for n in drought),
        "The lake recovers from drought": all(
            abs(drought[n][-1] - harvest[n][-1]) < 1e-6 for n in drought
        ),
        "Recovery takes about 15 periods": all(
            abs(drought[n][14] - harvest[n][-1]) < RETURNED for n in drought
        ),
        "The moratorium helps shrimp most": all(
            gain["shrimp"] > 5 * gain[n] for n in gain if n != "shrimp"
        ),
        "The moratorium beats the tax": (moratorium["shrimp"] > tax["shrimp"])[3:12].all()
        and (moratorium["birds"] > tax["birds"])[4:15].all(),
    }
    caption = "Figure 4.3. Populations over their unharvested levels, under the fitted harvest."
    return Computed(values, {caption: _panels(share)})


def _prices(runs: dict[str, Run]) -> Computed:
    price = {scenario: paths(one, "price") for scenario, one in runs.items()}
    harvest = price["harvest"]
    drought = price["drought"]

    def rises_then_falls(path: np.ndarray) -> bool:
        return path[1] > path[0] > path[-1]

    values = {
        "Harvest lowers the prices that grazers pay": all(
            harvest[link][-1] < harvest[link][0] for link in ANIMAL_LINKS[:2]
        ),
        "The birds' price of shrimp rises, then ends lower": rises_then_falls(
            harvest["birds:shrimp"]
        ),
        "The birds' price of flies rises, then ends lower": rises_then_falls(
            harvest["birds:flies"]
        ),
        "Drought makes prices jump, then undershoot": all(
            drought[link][0] > harvest[link][0] and drought[link].min() < drought[link][-1] - 0.1
            for link in ANIMAL_LINKS
        ),
    }
    return Computed(values, {"Figure 4.4. Energy prices, in kcal/kg.": _panels(price)})


def _panels(scenarios: dict[str, Paths]) -> list[Panel]:
    named = {scenario: lines(series, SHOWN) for scenario, series in scenarios.items()}
    periods = np.arange(1, SHOWN + 1)
    return [
        Panel(title, {scenario: named[scenario][title] for scenario in named}, periods, "period")
        for title in named["harvest"]
    ]
