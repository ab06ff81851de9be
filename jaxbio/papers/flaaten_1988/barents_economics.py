"""The Barents Sea fisheries: costs, optima and open access, in chapters 8 to 10.

The thesis also reports roots that are no regime: one with a negative catch, and one with a stock
held off its golden rule. Only those two are stated through the regimes' own conditions.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import brentq

import jaxbio as jb
from jaxbio.economy.regimes.classical import OWNED
from jaxbio.economy.regimes.conditions import Condition, RegimeProblem
from jaxbio.economy.regimes.published import misread
from jaxbio.economy.regimes.result import Regime
from jaxbio.economy.regimes.solve import solve
from jaxbio.papers import Computed, Panel, Slip
from jaxbio.papers.flaaten_1988.notation import (
    BARENTS,
    SYMBOLS,
    capacities,
    changed,
    stability_statistics,
    stocks,
    values,
)

COD_PRICE = 2.3279
BASE, *RAISED = (0.5284, 0.7926, 1.0568, 1.3210)
"""Prices of capelin."""
NEAR = np.array([0.4, 0.21, 0.019])
"""Where to look for the golden rules' root: they have others, which are not optima."""
VESSEL_COSTS = {"A": (3242.9, 1446.7, 1222.3), "B": (2733.8, 1314.2, 1030.8)}
VESSEL_CATCHES = np.array([4628.0, 451.7, 322.4])
MEAN_STOCKS = np.array([6.320, 2.893, 0.853])


def reproduce() -> Computed:
    correct = jb.load("barents")
    published = correct.set({"as_published": True})
    return Computed.joined(
        [
            costs(),
            optima(correct, published),
            elasticities(published),
            open_access(correct),
            figures(correct, published),
        ]
    )


def scaled(state: Regime) -> np.ndarray:
    """`X` and then `y`."""
    return (np.array([state.population, state.catch]) / capacities(state.model)).ravel()


def in_cod(state: Regime) -> np.ndarray:
    """The three rents and the present value, in thousand tonnes of cod."""
    return np.append(state.rent, state.present_value) / COD_PRICE / 1e3


def interior(model: jb.Model, price: float) -> Regime:
    """The root of the three golden rules, even if it needs a negative catch."""
    conditions = dict.fromkeys(BARENTS, (Condition.MARGIN, Condition.GOLDEN_RULE))
    problem = RegimeProblem.of(model, conditions, discounted=True)
    if model.get("as_published"):
        problem = misread(model, problem)
    near = {f"{name}.start": x for name, x in zip(BARENTS, NEAR * capacities(model), strict=True)}
    return solve(changed(model, p1=price).set(near), problem)


def on_corner(published: jb.Model, stock: float) -> tuple[float, float]:
    """With capelin unfished at `X1`: the price that the other golden rules imply, and the value."""
    conditions = dict.fromkeys(BARENTS, OWNED)
    conditions["capelin"] = (Condition.GIVEN_RATE, Condition.GIVEN_STOCK)
    tonnes = stock * capacities(published)[0]
    problem = RegimeProblem.of(published, conditions, given={"capelin": tonnes}, discounted=True)
    state = solve(published, misread(published, problem))
    cost = np.divide(*values(published, "c1", "r1"))
    return np.asarray(state.shadow_price)[0] + cost / tonnes, in_cod(state)[3]


def root(function: Callable[[float], Any], low: float, high: float) -> float:
    found: Any = brentq(lambda x: float(function(x)), low, high, xtol=1e-10)
    return found


def price_without_rent(model: jb.Model, species: int) -> float:
    """The price of capelin at which the golden rules leave a fishery no rent."""
    bracket = (0.6, 0.9) if species == 0 else (1.4, 1.9)
    return root(lambda price: np.asarray(interior(model, price).rent)[species], *bracket)


def costs() -> Computed:
    c = np.array(list(VESSEL_COSTS.values())) * MEAN_STOCKS / VESSEL_CATCHES * 1e3
    return Computed({"Table 8.6, c": c, "Table 8.7, c": c / COD_PRICE})


def optima(correct: jb.Model, published: jb.Model) -> Computed:
    def both(compute: Callable[[jb.Model], Any]) -> Slip:
        return Slip(compute(correct), compute(published))

    def at(model: jb.Model) -> list[Regime]:
        return [jb.regimes.optimal(changed(model, p1=price)) for price in RAISED]

    def advantage(stock: float) -> float:
        price, value = on_corner(published, stock)
        return value - in_cod(interior(published, price))[3]

    states = at(published)
    corner = jb.regimes.optimal(published)
    ends = np.array([price_without_rent(published, species) for species in (0, 1)])
    low, high = (in_cod(interior(published, price)) for price in ends)
    crossing, _ = on_corner(published, root(advantage, 0.42, 0.43))
    best = jb.regimes.optimal(correct)
    tonnes = [np.append(one.population, one.catch) / 1e6 for one in (corner, states[0])]
    return Computed(
        {
            "Equation (9.1)": both(lambda model: scaled(interior(model, BASE))[:3]),
            "Table 9.1": Slip(list(map(scaled, at(correct))), list(map(scaled, states))),
            "Table 9.4, the lowest price": both(lambda m: price_without_rent(m, 0) / COD_PRICE),
            "Table 9.4, the highest price": ends[1] / COD_PRICE,
            "Table 9.4": [low, *map(in_cod, states), high],
            "Table 9.5": [np.append(one.landing_fee, one.effort_fee) for one in states],
            "Point B": Slip(scaled(best), scaled(corner)),
            "Point B, statistics": stability_statistics(corner),
            "Figure 9.1, the crossing": crossing / COD_PRICE,
            "Table 10.2, optimal": tonnes,
            "Capelin are best left unfished": best.fished == ("cod", "sea_mammals"),
            "Sea mammals need a subsidy": all(
                np.asarray(one.landing_fee)[2] < 0 for one in (best, *at(correct))
            ),
            "The optimum is stable": best.stable,
        }
    )


def elasticities(published: jb.Model) -> Computed:
    """Differences over 1%. The change in a stock is that in `X` plus that in its capacity."""

    def outcomes(model: jb.Model) -> np.ndarray:
        state = jb.regimes.optimal(model)
        scale = capacities(model)
        return np.array([[*stocks(state) / scale, state.present_value], [*scale, 1.0]])

    def table(price: float) -> dict[str, np.ndarray]:
        model = changed(published, p1=price)
        base = outcomes(model)
        rows = {}
        for symbol in SYMBOLS:
            raised = changed(model, **{symbol: 1.01 * values(model, symbol)[0]})
            rows[symbol] = 100 * (outcomes(raised) / base - 1).sum(axis=0)
        return rows

    return Computed(
        {"Table 9.6 at 0.3405": table(RAISED[0]), "Table 9.6 at 0.5675": table(RAISED[2])}
    )


def open_access(model: jb.Model) -> Computed:
    states = [jb.regimes.open_access(changed(model, p1=price)) for price in (BASE, RAISED[0])]
    schooling = jb.regimes.open_access(changed(jb.load("barents:pelagic"), p1=RAISED[0]))
    return Computed(
        {
            "Table 10.1, open access": list(map(scaled, states)),
            "Table 10.2, open access": [np.append(s.population, s.catch) / 1e6 for s in states],
            "Equation (10.3)": stocks(states[0])[0] / stocks(states[1])[0],
            "Open access is stable": all(one.stable for one in states),
            "Dearer capelin closes the cod fishery": states[1].fished == ("capelin", "sea_mammals"),
            "Pelagic technology": schooling.collapsed == BARENTS,
        }
    )


def figures(correct: jb.Model, published: jb.Model) -> Computed:
    prices = np.linspace(0.6, 1.8, 17)
    right = [jb.regimes.optimal(changed(correct, p1=price)) for price in prices]
    slipped = [interior(published, price) for price in prices]
    feasible = np.array([min(one.catch.tolist()) >= 0 for one in slipped])
    x = prices / COD_PRICE
    x_label = "capelin price over cod price"

    def panel(title: str, kind: str) -> Panel:
        ours, theirs = (np.array([getattr(s, kind) for s in one]) / 1e6 for one in (right, slipped))
        names = ("capelin", "cod", "sea mammals")
        dashed = {n: (x[feasible], y[feasible]) for n, y in zip(names, theirs.T, strict=True)}
        return Panel(title, dict(zip(names, ours.T, strict=True)), x, x_label, "million t", dashed)

    near = np.linspace(0.73, 0.83, 11)
    corner = np.array([on_corner(published, stock) for stock in np.linspace(0.411, 0.428, 15)])
    value = {
        "interior": (near / COD_PRICE, [in_cod(interior(published, price))[3] for price in near]),
        "corner": (corner[:, 0] / COD_PRICE, corner[:, 1]),
    }
    return Computed(
        {},
        {
            "Figure 9.1. The present value of the steady rent, as published. "
            "Point B is the top of the corner's curve.": [
                Panel("Present value", value, x, x_label, "thousand t of cod")
            ],
            "Table 9.1 over a range of prices. The thesis's interior optimum is dashed.": [
                panel("Stocks", "population"),
                panel("Catches", "catch"),
            ],
        },
    )
