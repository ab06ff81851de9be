"""Plots of a fit. Each is a list of panels, drawn as one figure or, for the report, as several."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from jaxbio.core.names import Link, Name
from jaxbio.display.figures import Drawing, together
from jaxbio.display.theme import BLUE, GREY, INK, ORANGE, by_year, short
from jaxbio.display.words import label
from jaxbio.inference.age_plots import bubble_panels, composition_panels, history_panels
from jaxbio.inference.profile import RISE, Profile
from jaxbio.inference.states import Band, States, smooth
from jaxbio.inference.uncertainty import Z95

if TYPE_CHECKING:
    from jaxbio.inference.check import Check
    from jaxbio.inference.result import Fit

MOST_PANELS = 15

_TITLE_WIDTH = 30  # the characters that fit above a small panel


def plot_fit(fit: Fit, states: States) -> Figure:
    drawings = [*series_panels(fit, states), *composition_panels(fit), *history_panels(fit)]
    return _saying_what_is_left_out(fit, together(drawings))


def plot_check(check: "Check") -> Figure:
    residuals = [*residual_panels(check.fit), *bubble_panels(check.fit)]
    figure = together([*residuals, *hindcast_panels(check), *peel_panels(check)])
    return _saying_what_is_left_out(check.fit, figure)


def _saying_what_is_left_out(fit: Fit, figure: Figure) -> Figure:
    note = left_out(fit.problem.data.singles, "series", "fit.to_frame()")
    if note:
        figure.suptitle(note.strip(), fontsize="small", color=GREY)
    return figure


def plot_profiles(profiles: Sequence[Profile]) -> Figure:
    return together(profile_panels(profiles))


def freed_first(fit: Fit, subjects: Sequence[str]) -> list[int]:
    """The places of the species or links to draw: all, or first those with a freed parameter."""
    model = fit.problem.model
    owners = [
        Name.parse(name).owner for name in fit.problem.unknowns.names if name in model.parameters
    ]
    freed = {part for owner in owners for part in Link.parse(owner) if part}
    places = list(range(len(subjects)))
    if len(places) > MOST_PANELS:
        places.sort(key=lambda place: freed.isdisjoint(Link.parse(subjects[place])))
    return places[:MOST_PANELS]


def drawn_series(fit: Fit) -> list[int]:
    data = fit.problem.data
    return freed_first(fit, [source.species for source in data.sources[: data.singles]])


def left_out(count: int, noun: str, file: str) -> str:
    """What a caption says when only some of `count` panels are drawn."""
    if count <= MOST_PANELS:
        return ""
    return (
        f" {MOST_PANELS} of {count} {noun} are drawn, first those with a freed parameter: "
        f"{file} has them all."
    )


def series_panels(fit: Fit, states: States) -> list[Drawing]:
    """Each series with its 95% errors, over the fitted stock and its band."""
    data = fit.problem.data
    units = data.units(fit.problem.model)

    def draw(column: int, axes: Axes) -> None:
        source = data.sources[column]
        used = data.used[:, column]
        grid = (data.year + data.timing)[:, column]
        times = grid[used]
        values = data.value[used, column]
        reach = Z95 * np.sqrt(fit.track.variance[used, column])
        errors = values * np.array([-np.expm1(-reach), np.expm1(reach)])
        if not data.on_logs[column]:
            errors = reach * np.abs(values).mean()
        shown = (grid >= times[0]) & (grid <= times[-1])
        _band(axes, grid, states.series, column, shown | (shown.sum() < 2))
        axes.errorbar(times, values, errors, fmt="o", ms=3, color=INK, ecolor=GREY, elinewidth=0.5)
        top = 1.6 * max(values.max(), np.nanmax(states.series.middle[shown, column], initial=0))
        low, high = axes.get_ylim()
        if values.min() >= 0:
            axes.set_ylim(0 if low < high / 3 else low, min(high, top))
        _finish(axes, label(source.name), units[column])

    return [partial(draw, column) for column in drawn_series(fit)]


def stock_panels(fit: Fit, states: States) -> list[Drawing]:
    """Each species from the first observed year on; in a large web, the freed and the observed."""
    model = fit.model
    data = fit.problem.data
    tonnes = np.asarray(model.parameters["tonnes"])
    biomass = Band(*(part * tonnes for part in states.population))
    shown = states.years >= min(data.year[data.used].min(), states.years[-2])

    def draw(index: int, axes: Axes) -> None:
        _band(axes, states.years, biomass, index, shown)
        middle = np.nanmedian(biomass.middle[:, index])
        low, high = axes.get_ylim()
        axes.set_ylim(max(0, min(low, 0.97 * middle)), max(high, 1.03 * middle))
        _finish(axes, label(model.species[index]), model.about.biomass_unit)

    names = model.species
    if len(names) > MOST_PANELS:
        names = tuple(dict.fromkeys([*data.species(model), *names]))
    return [partial(draw, model.index(names[place])) for place in freed_first(fit, names)]


def residual_panels(fit: Fit) -> list[Drawing]:
    data = fit.problem.data

    def draw(column: int, axes: Axes) -> None:
        used = data.used[:, column]
        years = data.year[used, column]
        residuals = fit.track.residual[used, column]
        axes.axhspan(-Z95, Z95, color=BLUE, alpha=0.08, linewidth=0)
        axes.vlines(years, 0, residuals, color=GREY, linewidth=0.8)
        axes.plot(years, residuals, "o", ms=3, color=INK)
        _finish(axes, label(data.names[column]), "residual")

    return [partial(draw, column) for column in drawn_series(fit)]


def hindcast_panels(check: "Check") -> list[Drawing]:
    data = check.fit.problem.data

    def draw(name: str, axes: Axes) -> None:
        years, *values = np.array([one[1:] for one in check.forecasts if one.series == name]).T
        logged = data.on_logs[data.names.index(name)]
        observed, model, _, mean = np.exp(values) if logged else values
        axes.plot(years, mean, color=GREY, linestyle="--", linewidth=1, label="past mean")
        axes.plot(years, model, ".-", color=ORANGE, linewidth=1.2, label="forecast")
        axes.plot(years, observed, "o", ms=3.5, color=INK, label="observed")
        axes.margins(y=0.3)
        axes.legend(fontsize=7, ncols=3, loc="upper center", columnspacing=0.7, handlelength=1.2)
        _finish(axes, label(name), f"hindcast, MASE {check.skill[name].mase:.2f}")

    names = [data.names[column] for column in drawn_series(check.fit)]
    return [partial(draw, name) for name in names if name in check.skill]


def peel_panels(check: "Check") -> list[Drawing]:
    problem = check.fit.problem
    model = check.fit.model
    years = problem.years
    full = np.exp(smooth(problem, check.fit.track)[0])
    observed = problem.data.year[problem.data.used]
    shown = (years >= max(observed.min(), observed.max() - 25)) & (years <= observed.max())

    def draw(name: str, axes: Axes) -> None:
        index = model.index(name)
        tonnes = float(model.get(f"{name}.tonnes"))
        axes.plot(years[shown], tonnes * full[shown, index], color=BLUE)
        for peel in (peel for peel in check.peels if peel.converged):
            kept = shown & (years <= peel.year)
            stock = tonnes * peel.population[kept, index]
            axes.plot(years[kept], stock, "o-", markevery=[-1], ms=3, color=ORANGE, linewidth=0.8)
        _finish(axes, f"{label(name)}: rho {check.mohns_rho[name]:+.2f}", model.about.biomass_unit)

    names = list(check.mohns_rho)
    return [partial(draw, names[place]) for place in freed_first(check.fit, names)]


def profile_panels(profiles: Sequence[Profile]) -> list[Drawing]:
    def draw(profile: Profile, axes: Axes) -> None:
        axes.plot(profile.values, profile.rise, ".-", color=BLUE)
        axes.axhline(RISE, color=ORANGE, linestyle="--", linewidth=1)
        if 0 < 20 * profile.values.min() < profile.values.max():
            axes.set_xscale("log")
        else:
            axes.xaxis.set_major_locator(MaxNLocator(4))
            axes.xaxis.set_major_formatter(FuncFormatter(short))
        axes.set_ylim(top=2.2 * RISE)
        axes.set(title=textwrap.fill(profile.name, _TITLE_WIDTH), ylabel="loss of log likelihood")

    return [partial(draw, profile) for profile in profiles]


def _band(axes: Axes, years: np.ndarray, band: Band, column: int, shown: np.ndarray) -> None:
    middle, lower, upper = (part[shown, column] for part in band)
    axes.fill_between(years[shown], lower, upper, color=BLUE, alpha=0.2, linewidth=0)
    axes.plot(years[shown], middle, color=BLUE)


def _finish(axes: Axes, title: str, unit: str) -> None:
    axes.set(title=textwrap.fill(title, _TITLE_WIDTH), ylabel=unit)
    by_year(axes)
    axes.margins(x=0.03)
