"""The tables, plots and report of the two-sector economies."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from jaxbio.core.names import Link
from jaxbio.display import theme
from jaxbio.display.page import Picture, Report, Section, Table
from jaxbio.display.sections import about_section, web_section
from jaxbio.display.words import label, listing, number
from jaxbio.economy.regimes import published
from jaxbio.economy.regimes.catalogue import TRADE_REGIMES
from jaxbio.economy.regimes.phase_plane import PHASE_CAPTION, draw_phase_plane
from jaxbio.economy.regimes.report import shown, stacked
from jaxbio.economy.regimes.trade import TwoSectorState
from jaxbio.simulation.frames import Columns

TITLES = {"open-access": "open access", "quota": "the best quota", "trade": "free trade"}
_BY_COUNTRY = {
    "fishing_labour": "Labour in fishing",
    "watching": "Watching",
    "price": "Price of fish",
    "utility": "Utility",
}


def stock_table(state: TwoSectorState) -> Columns:
    """What belongs to a country is in the row of its fish."""
    index = list(map(state.model.index, state.countries))
    table: Columns = {"species": list(state.species)}
    table |= {name: np.asarray(getattr(state, name)) for name in ("population", "biomass", "catch")}
    for name in _BY_COUNTRY:
        table[name] = np.full(len(state.species), np.nan)
        table[name][index] = getattr(state, name)
    return table


@theme.themed
def plot_sectors(state: TwoSectorState, others: list[TwoSectorState] | None = None) -> Figure:
    model = state.model
    population = np.asarray(state.population)
    marks = {one.name: np.asarray(one.population) for one in others or [state]}
    rate = np.asarray(state.catch) / np.asarray(state.biomass)
    rate[list(map(model.index, state.countries))] = np.multiply(
        state.fishing_labour, model.parameters.gather("catchability", state.countries)
    )
    figure, grid = theme.panels(len(state.countries), columns=1, height=3.2, width=7.5)
    for axes, fish in zip(grid, state.countries, strict=True):
        whales = next(link.eater for link in map(Link.parse, model.links) if link.food == fish)
        draw_phase_plane(axes, model, (fish, whales), population, rate, marks, label(fish))
    return figure


def describe_sectors(state: TwoSectorState) -> tuple[Report, dict[str, Any], dict[str, Any]]:
    """The report, the files and the headline results, with the other regimes for comparison."""
    model = state.model
    index = list(map(state.model.index, state.countries))
    names = [name for name in TRADE_REGIMES if name != "trade" or len(index) == 2]
    attempts = [TRADE_REGIMES[name](model, throw=False) for name in names]
    others = [one for one in attempts if one.converged]
    table = stacked({one.name: stock_table(one) for one in others})
    rows = np.isin(table["species"], state.countries)
    headings = {"regime": "Regime", "species": "Country", "population": "Fish", "catch": "Catch"}
    compared = {text: np.array(table[k])[rows] for k, text in (headings | _BY_COUNTRY).items()}
    for heading, kind in (("Fish", "population"), ("Catch", "catch")):
        compared[heading] = np.hstack([shown(one, getattr(one, kind))[index] for one in others])
    compared["Country"] = np.array(list(map(label, compared["Country"])))
    caption = "Each country is named by its fish. Prices are in units of watching."
    sections = [
        Section("The regimes compared", [Table(compared, caption)]),
        Section("The stocks", [Picture(plot_sectors(state, others), PHASE_CAPTION)]),
        web_section(model, state.countries),
        about_section(model),
    ]
    stock, catch = (shown(state, values)[index] for values in (state.biomass, state.catch))
    finding = f"Under {TITLES[state.name]}, " + listing(
        f"{label(name)} yields {number(caught)} from a stock of {number(fish)}"
        for name, caught, fish in zip(state.countries, catch, stock, strict=True)
    )
    title = f"{TITLES[state.name].capitalize()} in {model.about.name}"
    files = {"steady.csv": stock_table(state), "regimes.csv": table}
    results = {"regime": state.name, "collapsed": state.collapsed, "utility": state.utility}
    return Report(title, f"{finding}.", sections, _warnings(state)), files, results


def _warnings(state: TwoSectorState) -> list[str]:
    warnings = []
    if state.collapsed:
        warnings.append(f"This regime leaves under 1% of {listing(map(label, state.collapsed))}.")
    warnings += published.warnings_for(state.model, state.name)
    if (np.asarray(state.catch) < 0).any():
        warnings.append("A catch is negative: that stock is above its unfished level.")
    return warnings
