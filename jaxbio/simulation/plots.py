"""Plots of a run and of a steady state."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from jaxbio.core.errors import NumericalError
from jaxbio.display import theme
from jaxbio.display.charts import Chart
from jaxbio.display.words import label, percent
from jaxbio.simulation.charts import MOST_FISHERIES, fishery_charts, stock_charts
from jaxbio.simulation.frames import Record
from jaxbio.simulation.run import Run

if TYPE_CHECKING:
    from jaxbio.simulation.steady import Steady

_MOST_BARS = 30


@theme.themed
def plot_run(run: Run) -> Figure:
    """The stocks through time, and then the fisheries."""
    record = Record.of_run(run)
    stocks = stock_charts(record)
    charts = [*stocks, *fishery_charts(record)]
    figure, grid = theme.panels(len(charts), height=None if len(charts) < 7 else 2.0)
    for axes, chart in zip(grid, charts, strict=True):
        _draw(axes, chart)
    parts = [
        (len(stocks), len(run.species), "species"),
        (MOST_FISHERIES, len(record.fished), "fisheries"),
    ]
    some = [f"{drawn} of {count} {what}" for drawn, count, what in parts if drawn < count]
    if some:
        figure.suptitle(f"Only {' and '.join(some)} are drawn", color=theme.GREY, fontsize="medium")
    figure.supxlabel("year", color=theme.GREY, fontsize="medium")
    return figure


def _draw(axes: Axes, chart: Chart) -> None:
    colour = theme.ORANGE if chart.fishery else theme.BLUE
    if chart.dashed is not None:
        axes.plot(chart.years, chart.dashed, color=theme.GREY, linestyle="--", linewidth=1)
    axes.plot(chart.years, chart.values, color=colour, marker="o" if len(chart.years) < 2 else "")
    axes.set(title=chart.title, ylabel=chart.unit, ylim=chart.limits)
    axes.update_datalim([(year, chart.limits[0]) for year in chart.years[[0, -1]]])
    theme.by_year(axes)


@theme.themed
def plot_steady(steady: "Steady") -> Figure:
    """The populations against their benchmark, and the eigenvalues."""
    if not steady.converged:
        raise NumericalError(steady.explain())
    figure, (left, right) = theme.panels(2, height=_height(steady))
    _draw_changes(left, steady)
    _draw_eigenvalues(right, steady)
    return figure


@theme.themed
def steady_figures(steady: "Steady") -> list[Figure]:
    """The two halves of `plot_steady`, apart."""
    left = theme.blank(5.2, _height(steady))
    right = theme.blank(3.7, 3.4)
    _draw_changes(left.add_subplot(), steady)
    _draw_eigenvalues(right.add_subplot(), steady)
    return [left, right]


def _height(steady: "Steady") -> float:
    return max(3.4, 0.8 + 0.22 * min(len(steady.species), _MOST_BARS))


def _draw_changes(axes: Axes, steady: "Steady") -> None:
    change = (np.asarray(steady.population) / np.asarray(steady.model.benchmark) - 1).round(6) + 0.0
    shown = np.sort(np.argsort(-np.abs(change), kind="stable")[:_MOST_BARS])
    colours = [theme.ORANGE if one < 0 else theme.BLUE for one in change[shown]]
    bars = axes.barh(range(len(shown)), 100 * change[shown], height=0.6, color=colours)
    axes.bar_label(bars, [percent(one, signed=True) for one in change[shown]], padding=3)
    axes.set_yticks(range(len(shown)), [label(steady.species[i]) for i in shown])
    low = min(100 * change.min(), 0)
    high = max(100 * change.max(), 0)
    room = max(high - low, 4) / 4
    title = "Change from the benchmark"
    if len(shown) < len(change):
        title = f"The {len(shown)} largest changes of {len(change)}"
    axes.set(title=title, xlabel="%", xlim=(low - room, high + room))
    axes.invert_yaxis()
    axes.axvline(0, color=theme.GREY, linewidth=0.8)
    axes.grid(visible=False)


def _draw_eigenvalues(axes: Axes, steady: "Steady") -> None:
    values = steady.eigenvalues
    axes.add_patch(Circle((0, 0), 1, facecolor="#f1f5f8", edgecolor=theme.GREY, linewidth=0.8))
    colours = np.where(np.abs(values) < 1, theme.BLUE, theme.RED).tolist()
    axes.scatter(np.real(values), np.imag(values), s=24, c=colours, zorder=3)
    axes.set(title="Eigenvalues", xlabel="real part", ylabel="imaginary part", aspect="equal")
    axes.grid(visible=False)
