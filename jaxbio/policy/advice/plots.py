"""The plots of an advice sheet."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from jaxbio.core.names import Name
from jaxbio.display import theme
from jaxbio.display.figures import Drawing
from jaxbio.display.words import label
from jaxbio.policy.advice.result import Advice, band

_MOST_SPECIES = 9
_YEARS_BEFORE = 15
_CLOUD = 400
_YELLOW = "#e3c341"


def colours(advice: Advice) -> dict[str, str]:
    cycle = theme.COLOURS
    return {option: cycle[index % len(cycle)] for index, option in enumerate(advice.forecasts)}


def watched(advice: Advice) -> list[str]:
    """The species that are drawn: the stock first."""
    return [name for name, limit in advice.limits.items() if limit.watched][:_MOST_SPECIES]


def status(advice: Advice) -> list[Drawing]:
    unit = advice.model.about.biomass_unit
    titles = {"biomass": f"Biomass ({unit})", "catch": f"Catch ({unit})"}
    if Name(advice.species, "b_bmsy") in advice.past:
        titles |= {"b_bmsy": "B / Bmsy", "f_fmsy": "F / Fmsy"}
    else:
        titles |= {"b_unfished": "B / unfished", "f": "Fishing mortality"}
    return [partial(_status, advice, quantity, title) for quantity, title in titles.items()]


def kobe(advice: Advice) -> list[Drawing]:
    return [partial(_kobe, advice)] if Name(advice.species, "b_bmsy") in advice.past else []


def forecast(advice: Advice, species: str | None = None) -> list[Drawing]:
    """One panel for each option, on one scale."""
    name = Name(species or advice.species, "biomass")
    bands = {option: band(advice.future(option)[name]) for option in advice.forecasts}
    past = band(advice.past[name])[:, -_YEARS_BEFORE:]
    top = np.nanmax([np.nanmax(one) for one in (past, *bands.values())])
    return [partial(_forecast, advice, name, past, *one, top) for one in bands.items()]


def risk(advice: Advice) -> list[Drawing]:
    return [partial(_risk, advice, species) for species in watched(advice)]


PLOTS: dict[str, Callable[[Advice], list[Drawing]]] = {
    "kobe": kobe,
    "status": status,
    "forecast": forecast,
    "risk": risk,
}


def _banded(axes: Axes, years: np.ndarray, limits: np.ndarray, colour: str) -> None:
    axes.fill_between(years, limits[1], limits[2], color=colour, alpha=0.18, linewidth=0)
    axes.plot(years, limits[0], color=colour)


def _status(advice: Advice, quantity: str, title: str, axes: Axes) -> None:
    limits = band(advice.past[Name(advice.species, quantity)])
    years = advice.assessment.years[: limits.shape[1]]
    fishing = quantity in ("catch", "f", "f_fmsy")
    if quantity == "catch":
        axes.bar(years, limits[0], color=theme.ORANGE)
    else:
        _banded(axes, years, limits, theme.ORANGE if fishing else theme.BLUE)
    if quantity in ("b_bmsy", "f_fmsy"):
        axes.axhline(1.0, color=theme.GREY, linestyle="--", linewidth=1)
    axes.set(title=title, ylim=(0, None))
    theme.by_year(axes)


def _kobe(advice: Advice, axes: Axes) -> None:
    mortality = advice.past[Name(advice.species, "f_fmsy")]
    biomass = advice.past[Name(advice.species, "b_bmsy")][:, :-1]
    right, top = (
        max(2.0, 1.08 * np.nanmax([*one[0], *band(one[:, -1])])) for one in (biomass, mortality)
    )
    quadrants = (
        ((0, 1), (1, top), theme.RED),
        ((0, 1), (0, 1), _YELLOW),
        ((1, right), (1, top), theme.ORANGE),
        ((1, right), (0, 1), theme.GREEN),
    )
    for across, (low, high), colour in quadrants:
        axes.fill_between(across, low, high, color=colour, alpha=0.2, linewidth=0)
    cloud = (biomass[1:_CLOUD, -1], mortality[1:_CLOUD, -1])
    axes.plot(*cloud, ".", color=theme.BLUE, alpha=0.3, markersize=4, markeredgewidth=0)
    axes.plot(biomass[0], mortality[0], ".-", color=theme.INK, linewidth=1, markersize=4)
    for index, colour in ((0, "white"), (mortality.shape[1] - 1, theme.BLUE)):
        place = (biomass[0, index], mortality[0, index])
        axes.plot(*place, "o", color=colour, markeredgecolor=theme.INK, markersize=8)
        year = str(advice.assessment.years[index])
        axes.annotate(year, place, (7, 6), textcoords="offset points", fontweight="bold")
    axes.set(xlim=(0, right), ylim=(0, top), xlabel="B / Bmsy", ylabel="F / Fmsy")
    axes.set_title(f"Kobe plot of {label(advice.species)}")
    axes.grid(visible=False)


def _forecast(
    advice: Advice,
    name: Name,
    past: np.ndarray,
    option: str,
    future: np.ndarray,
    top: float,
    axes: Axes,
) -> None:
    _banded(axes, advice.assessment.years[-past.shape[1] :], past, theme.GREY)
    _banded(axes, advice.forecast_years, future, colours(advice)[option])
    axes.axhline(advice.limits[name.owner].biomass[0], color=theme.RED, linestyle="--", linewidth=1)
    axes.set(title=option, ylim=(0, 1.03 * top), ylabel=advice.model.about.biomass_unit)
    theme.by_year(axes)


def _risk(advice: Advice, species: str, axes: Axes) -> None:
    for option, colour in colours(advice).items():
        axes.plot(
            advice.forecast_years, 100 * advice.risk(option, species), color=colour, label=option
        )
    axes.set(title=label(species), ylabel="% chance of being below the limit")
    axes.set_ylim(0, min(max(axes.get_ylim()[1], 10), 102))
    theme.by_year(axes)
    if species == advice.species:
        axes.legend(fontsize="small")
