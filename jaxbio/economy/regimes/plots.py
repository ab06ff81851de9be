"""The plots of steady regimes: yield curves, frontiers, and optima against prices and interest."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from jaxbio.core.errors import NumericalError
from jaxbio.core.model import Model
from jaxbio.core.names import Link
from jaxbio.display import theme
from jaxbio.display.page import Block, Picture
from jaxbio.display.panels import Panel, plot_panels
from jaxbio.display.words import label, listing
from jaxbio.economy.regimes.catalogue import REGIMES, yield_frontier
from jaxbio.economy.regimes.curves import Curve, yield_curve
from jaxbio.economy.regimes.phase_plane import PHASE_CAPTION, draw_phase_plane
from jaxbio.economy.regimes.result import Regime

_POINTS = 25
_PRICES = np.geomspace(0.5, 2.5, 13)  # over the model's own
_DISCOUNT_RATES = np.array([0.002, 0.01, 0.025, 0.05, 0.075, 0.1, 0.15, 0.2, 0.25])
_MOST_LINES = 6


@theme.themed
def plot_regime(regime: Regime, others: Sequence[Regime] = ()) -> Figure:
    """The phase plane or, where a model has none, the curve of sustainable yields."""
    if not regime.converged:
        raise NumericalError(f"No steady state was found for {regime.name}, so there is no plot.")
    if not _has_plane(regime.model):
        curve = curve_through(regime)
        if curve:
            return plot_curve(curve, [regime])
        raise NumericalError("This model has neither a phase plane nor a yield curve to draw.")
    figure, (axes,) = theme.panels(1, height=4.2, width=7.5)
    marks = {one.name: np.asarray(one.population) for one in others or [regime]}
    population = np.asarray(regime.population)
    rate = np.asarray(regime.rate)
    draw_phase_plane(axes, regime.model, _pair(regime), population, rate, marks)
    return figure


def plot_curve(curve: Curve, marks: Sequence[Regime] = ()) -> Figure:
    """A yield curve or a frontier, and beside it the stocks along it."""
    model = curve.model
    unit = curve.model.about.biomass_unit
    index = list(map(model.index, curve.fisheries))
    names = list(map(label, curve.fisheries))
    biomass = curve.population * np.asarray(model.parameters["tonnes"])

    def panel(title: str, x: Any, y: Any, x_label: str, y_label: str) -> Panel:
        """`x` and `y` are each a field of a regime and the place of a species."""
        line = tuple({"biomass": biomass, "catch": curve.catch}[k][:, i] for k, i in (x, y))
        dots = {r.name: tuple([np.asarray(getattr(r, k))[i]] for k, i in (x, y)) for r in marks}
        return Panel(
            title, {"": line}, None, f"{x_label} ({unit})", f"{y_label} ({unit})", {}, dots
        )

    if len(index) == 2:
        return plot_panels(
            [
                panel(title, (kind, index[0]), (kind, index[1]), *(f"{n} {word}" for n in names))
                for title, kind, word in (
                    ("The yield frontier", "catch", "catch"),
                    ("The stocks on it", "biomass", "stock"),
                )
            ]
        )
    stock = ("biomass", index[0])
    catch = ("catch", index[0])
    yields = panel("Sustainable yield", stock, catch, f"{names[0]} stock", "catch")
    rate = curve.catch[:, index[0]] / biomass[:, index[0]]
    shown = np.append(True, rate[1:] > 0)  # past a collapse there is no catch
    lines = _relative(model, curve.population[shown])
    stocks = Panel("The stocks", lines, rate[shown], "catch over stock", "share of the benchmark")
    return plot_panels([yields, stocks])


def curve_through(regime: Regime) -> Curve | None:
    """One fishery's yield curve, or the frontier of two with any others held as they are."""
    model = regime.model
    first, *rest = regime.fisheries
    stocks = {name: np.asarray(regime.population)[model.index(name)] for name in rest[1:]}
    for held in (stocks, {}) if stocks else ({},):  # a stock without its food cannot be held
        with suppress(NumericalError):
            if not rest:
                return yield_curve(model, first, points=_POINTS)
            return yield_frontier(model, (first, rest[0]), held=held, points=_POINTS)
    return None


def curve_blocks(curve: Curve | None, regimes: Sequence[Regime]) -> list[Block]:
    if curve is None:
        return ["The curve of sustainable yields could not be found."]
    caption = "Each point is a steady state at one fishing rate."
    if len(curve.fisheries) == 2:
        caption = "The most that can be caught of one species for each catch of the other."
        held = curve.held
        if held:
            caption += (
                f" The stock of {listing(map(label, held))} is held as in this regime, so another "
                "regime may lie beyond the line."
            )
    return [Picture(plot_curve(curve, regimes), caption)]


def phase_blocks(regime: Regime, others: Sequence[Regime]) -> list[Block]:
    if not _has_plane(regime.model):
        return []
    rest = " Other species are held as in this regime." if len(regime.species) > 2 else ""
    return [Picture(plot_regime(regime, others), PHASE_CAPTION + rest)]


def sweep_blocks(regime: Regime) -> list[Block]:
    """The regime against the first fishery's price and, if it discounts, against that rate."""
    if regime.name == "msy":
        return []
    about = regime.model.about
    first = regime.fisheries[0]
    price = 0.0 if regime.outputs else float(regime.model.get(f"{first}.price"))
    x_label = f"{label(first)} price ({about.money_unit} per {about.biomass_unit})"
    panels = sweep_panels(regime, f"{first}.price", price * _PRICES, x_label) if price else []
    if regime.name == "optimal":
        panels += sweep_panels(regime, "discount_rate", _DISCOUNT_RATES, "discount rate")
    caption = "The same regime, found again at each value. A gap is where none was found."
    return [Picture(plot_panels(panels), caption)] if panels else []


def sweep_panels(regime: Regime, parameter: str, values: np.ndarray, x_label: str) -> list[Panel]:
    model = regime.model
    find = REGIMES[regime.name]
    found = [find(model.set({parameter: v}), regime.fisheries, throw=False) for v in values]
    stocks = _relative(model, np.array([one.population for one in found]), regime.fisheries)
    catch = np.array([one.catch for one in found])
    catches = {label(n): catch[:, model.index(n)] for n in regime.fisheries[:_MOST_LINES]}
    return [
        Panel("Stocks", stocks, values, x_label, "share of the benchmark"),
        Panel("Catches", catches, values, x_label, model.about.biomass_unit),
    ]


def _relative(
    model: Model, population: np.ndarray, first: Sequence[str] = ()
) -> Mapping[str, np.ndarray]:
    """The stocks over their benchmark: the `first`, and then those that move most."""
    shares = population / np.asarray(model.benchmark)
    moves = np.nan_to_num(np.abs(shares - 1)).max(axis=0)
    moving = (model.species[i] for i in np.argsort(-moves, kind="stable") if moves[i] > 1e-3)
    names = list(dict.fromkeys([*first, *moving]))[:_MOST_LINES]
    return {label(name): shares[:, model.index(name)] for name in names}


def _has_plane(model: Model) -> bool:
    return model.explicit_growth and len(model.species) > 1


def _pair(regime: Regime) -> tuple[str, str]:
    """The first fishery, and a species that it is linked to or else the next fishery."""
    first = regime.fisheries[0]
    links = map(Link.parse, regime.model.links)
    linked = [name for link in links if first in link for name in link if name in regime.species]
    order = dict.fromkeys([first, *linked, *regime.fisheries, *regime.species])
    return first, list(order)[1]
