"""Line plots described as data, so that they cost nothing until they are drawn."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Panel:
    """One set of axes. A series is its `y` values along `x`, or a tuple `(x, y)` of its own.

    A dashed line or a set of dots takes the colour of the line with the same label. A label that
    is empty or begins with an underscore stays out of the legend.
    """

    title: str
    lines: Mapping[str, Any]
    x: Any = None
    """0, 1, 2 and so on by default."""
    x_label: str = "year"
    y_label: str = ""
    dashed: Mapping[str, Any] = field(default_factory=dict)
    dots: Mapping[str, Any] = field(default_factory=dict)
    log_x: bool = False
    log_y: bool = False


def plot_panels(panels: Sequence[Panel]) -> "Figure":
    """A grid of panels. If they all have the same legend, it is drawn once above them."""
    from jaxbio.display import theme

    @theme.themed
    def plot() -> "Figure":
        figure, grid = theme.panels(len(panels), height=3.2 if len(panels) < 3 else 2.6)
        for axes, panel in zip(grid, panels, strict=True):
            _draw(axes, panel)
        legends = [axes.get_legend_handles_labels() for axes in grid]
        if legends[0][1] and all(one[1] == legends[0][1] for one in legends):
            figure.legend(*legends[0], loc="outside upper left", ncols=min(len(legends[0][1]), 4))
        else:
            for axes, (handles, labels) in zip(grid, legends, strict=True):
                if labels:
                    axes.legend(handles, labels, fontsize="small")
        return figure

    return plot()


def _draw(axes: "Axes", panel: Panel) -> None:
    from matplotlib.ticker import FuncFormatter

    from jaxbio.display.theme import COLOURS, by_year, short

    dots = {"linestyle": "", "marker": "o", "markersize": 4}
    styles = [(panel.lines, {}), (panel.dashed, {"linestyle": "--"}), (panel.dots, dots)]
    colours: dict[str, str] = {}
    for series, style in styles:
        for label, values in series.items():
            x, y = values if isinstance(values, tuple) else (panel.x, values)
            x = np.arange(len(y)) if x is None else x
            shown = "_" if label in colours else label
            colour = colours.setdefault(label, COLOURS[len(colours) % len(COLOURS)])
            axes.plot(np.asarray(x), np.asarray(y), label=shown, color=colour, **style)
    axes.set(title=panel.title, xlabel=panel.x_label, ylabel=panel.y_label)
    if panel.log_x:
        axes.set_xscale("log")
    if panel.log_y:
        axes.set_yscale("log")
    if panel.x_label in ("year", "period"):
        by_year(axes)
    else:
        axes.xaxis.set_major_formatter(FuncFormatter(short))
        axes.yaxis.set_major_formatter(FuncFormatter(short))
