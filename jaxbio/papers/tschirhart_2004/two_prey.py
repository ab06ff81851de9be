"""Killer whales switching between sea lions and otters."""

import numpy as np

import jaxbio as jb
from jaxbio.papers import Computed, Panel
from jaxbio.papers.paths import lines, paths, relative
from jaxbio.papers.tschirhart_2004.runs import SHOWN, STAND_IN, run

PREY = ("sea_lion", "otter")
LINKS = tuple(f"killer_whale:{prey}" for prey in PREY)


def reproduce() -> Computed:
    model = jb.load("two-prey")
    return Computed.joined([_at_rest(model), _switching(model)])


def _at_rest(model: jb.Model) -> Computed:
    richer = run(model, (2.0,))
    sea_lions, otters = (paths(richer, "intake")[link] for link in LINKS)
    usual = paths(run(model), "intake")
    values = {
        "Table 1, delta": {p: model.get(f"killer_whale:{p}.predation") for p in PREY},
        "Table 1, alpha": {name: model.get(f"{name}.respiration") for name in model.species},
        "More of one prey, less of the other": sea_lions[-1] > usual[LINKS[0]][-1]
        and otters[-1] < usual[LINKS[1]][-1],
    }
    return Computed(values)


def _switching(model: jb.Model) -> Computed:
    varying = run(model, STAND_IN)
    years = np.arange(1, SHOWN + 1)
    intake, price = (
        {prey: paths(varying, output)[link][:SHOWN] for prey, link in zip(PREY, LINKS, strict=True)}
        for output in ("intake", "price")
    )
    density = {name: path[:SHOWN] for name, path in relative(varying).items()}

    def against(prey: str, title: str, path: np.ndarray) -> Panel:
        x = 100 * (density[prey] - 1)
        name = prey.replace("_", " ")
        start = {"start": (x[:1], path[:1])}
        return Panel(title, {"path": (x, path)}, None, f"{name}s, % from benchmark", dots=start)

    figures = {
        "Figure 7. The whales' intakes and prices, under an invented stand-in for the pollock.": [
            Panel("Intake over benchmark", lines({p: x / x[0] for p, x in intake.items()}), years),
            Panel("Price", lines(price), years, y_label="kcal/kg"),
        ],
        "Figure 8. The whales' functional and numerical responses in that run.": [
            against(prey, title, path)
            for prey in PREY
            for title, path in (("Intake, kg", intake[prey]), ("Whales", density["killer_whale"]))
        ],
    }
    scarce = density["sea_lion"].argmin()
    switched = intake["otter"][scarce] > intake["otter"][0]
    values = {
        "Whales switch to otters": switched and intake["sea_lion"][scarce] < intake["sea_lion"][0]
    }
    return Computed(values, figures)
