"""The paper on competing species: its figures, and its theorems at their parameters."""

from collections.abc import Callable
from typing import Any

import numpy as np

import jaxbio as jb
from jaxbio.papers import Computed, Panel
from jaxbio.papers.flaaten_1988.notation import response, stocks

ALPHA = np.array([2 / 3, 1 / 2])
RATES = np.array([1, 3 / 4])
PRICES = np.array([4.0, 2.0])
COSTS = np.array([1.0, 1.0])


def beyond_frontier(x: np.ndarray, alpha: np.ndarray = ALPHA) -> np.ndarray:
    """How far the second stock is above the locus of maximum yields, equation (18)."""
    x1, x2 = x.T
    middle = 2 + alpha[0] - 4 * x1
    constant = 2 * alpha[1] * x1**2 - (2 + alpha[1]) * x1 + 1
    return x2 - (middle - np.sqrt(middle**2 - 8 * alpha[0] * constant)) / (4 * alpha[0])


def reproduce() -> Computed:
    model = jb.load("competitors")
    free = model.set({"*.effort_cost": 0.0})

    def locus(find: Callable[[jb.Model], Any], model: jb.Model, prices: Any) -> np.ndarray:
        """The stocks as the second price changes, with the open-access stocks kept."""
        cost = float(model.get("second.effort_cost")) / PRICES[1]
        priced = (model.set({"second.price": p, "second.effort_cost": cost * p}) for p in prices)
        return np.array([stocks(find(one)) for one in priced])

    def reply(kind: str) -> np.ndarray:
        """Rows are whose parameter rises, and columns whose stock answers."""
        return np.array([response(jb.regimes.optimal, model, f"{n}.{kind}") for n in model.species])

    prices = np.geomspace(3, 7, 7)
    regimes = jb.regimes
    loci = {
        "most rent, no costs": locus(regimes.max_rent, free, prices),
        "most rent": locus(regimes.max_rent, model, np.geomspace(1.8, 8, 7)),
        "discounted, no costs": locus(regimes.optimal, free, prices),
    }
    gaps = [beyond_frontier(one) for one in loci.values()]
    open_access = stocks(regimes.open_access(model))
    best = stocks(regimes.optimal(model))
    curve = regimes.yield_frontier(model, points=17)
    own = np.eye(2, dtype=bool)
    rates = {"first": 0.2 * RATES[0], "second": 0.3 * RATES[1]}
    at_effort = (np.array([0.8, 0.7]) - ALPHA * [0.7, 0.8]) / (1 - ALPHA.prod())
    values = {
        "Open-access stocks": open_access,
        "Equations (11) and (12)": np.allclose(stocks(regimes.at_rates(model, rates)), at_effort),
        "Equation (18)": np.allclose(beyond_frontier(curve.population), 0),
        "Theorem 1": np.allclose(gaps[0], 0),
        "Theorem 2": (gaps[1] > 0).all(),
        "Theorem 3": (gaps[2] < 0).all(),
        "Theorem 4": best[1] < open_access[1]
        and response(regimes.optimal, model, "discount_rate")[1] > 0,
        "Theorem 5": ((reply("price") < 0) == own).all(),
        "Theorem 6": ((reply("effort_cost") > 0) == own).all(),
    }
    lines = {"maximum yield": curve.population} | loci
    dots = {"open access": open_access, "optimum": best}
    panel = Panel(
        "Loci of the stocks",
        {name: tuple(x.T) for name, x in lines.items() if name != "most rent, no costs"},
        x_label="first stock",
        y_label="second stock",
        dots={"most rent, no costs": tuple(loci["most rent, no costs"].T)}
        | {name: (x[:1], x[1:]) for name, x in dots.items()},
    )
    return Computed(
        values,
        {
            "Competing species, Figure 2. The yield frontier.": curve.plot,
            "Competing species, Figures 3 and 4. Rent where both yields are positive.": rent_map,
            "Competing species, Theorems 1 to 3. Each locus spans a range of prices.": [panel],
        },
    )


def rent_map() -> Any:
    from jaxbio.display import theme

    x = np.stack(np.meshgrid(*[np.linspace(0.001, 1, 200)] * 2), axis=-1)
    growth = RATES * x * (1 - x - ALPHA * x[..., ::-1])
    rent = np.where(
        (growth >= 0).all(axis=-1), ((PRICES - COSTS / x) * growth).sum(axis=-1), np.nan
    )

    @theme.themed
    def plot() -> Any:
        figure, (axes,) = theme.panels(1, height=4.2, width=5.5)
        grid = np.moveaxis(x, -1, 0)
        axes.contourf(*grid, np.isfinite(rent), [0.5, 1.5], colors=[theme.PALE])
        axes.contour(*grid, rent, [-0.2, 0, 0.1, 0.15, 0.175], colors=theme.BLUE).clabel()
        axes.plot(*COSTS / PRICES, "o", color=theme.ORANGE, label="open access")
        axes.set(title="Lines of equal rent", xlabel="first stock", ylabel="second stock")
        axes.legend()
        return figure

    return plot()
