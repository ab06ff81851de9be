"""Response curves as a table and as panels."""

from typing import TYPE_CHECKING

import numpy as np

from jaxbio.display.panels import Panel
from jaxbio.display.words import label
from jaxbio.geem.response_curves import CASES, Response

if TYPE_CHECKING:
    from pandas import DataFrame

_LEGEND: tuple[str, ...] = (
    "i: prey fed",
    "ii: prey sharing",
    "iii: predators adjusting",
    "iv: predators settled",
)


def response_frame(response: Response) -> "DataFrame":
    import pandas as pd

    levels = {"case": CASES, "density": np.asarray(response.density), "food": response.foods}
    frame = pd.MultiIndex.from_product(list(levels.values()), names=list(levels)).to_frame(False)
    return frame.assign(
        intake=np.ravel([response.intake[case] for case in CASES]),
        price=np.ravel([response.price[case] for case in CASES]),
        predators=np.repeat([response.predators[case] for case in CASES], len(response.foods)),
    )


def response_panels(response: Response, most_foods: int = 5) -> list[Panel]:
    """The intake of the prey, and of the other foods that are eaten most; then the predators."""
    intake = np.array([response.intake[case] for case in CASES])
    eaten = dict(zip(response.foods, np.nansum(intake, axis=(0, 1)), strict=True))
    shown = sorted(eaten, key=lambda food: (food != response.prey, -eaten[food]))[:most_foods]

    def panel(title: str, curves: np.ndarray, unit: str) -> Panel:
        lines = dict(zip(_LEGEND, curves, strict=True))
        return Panel(title, lines, response.density, f"{label(response.prey)} / benchmark", unit)

    predators = np.array([response.predators[case] for case in CASES])
    return [
        *(
            panel(f"Intake of {label(food)}", intake[..., response.foods.index(food)], "kg a unit")
            for food in shown
        ),
        panel(f"Population of {label(response.predator)}", predators, "over benchmark"),
    ]
