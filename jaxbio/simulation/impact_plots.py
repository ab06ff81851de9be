"""The heat map of who affects whom."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.colors import LinearSegmentedColormap, SymLogNorm
from matplotlib.figure import Figure

from jaxbio.display import theme
from jaxbio.display.words import label

if TYPE_CHECKING:
    from jaxbio.simulation.impacts import Impacts

MOST_SPECIES = 40
_MOST_WITH_NUMBERS = 12
_FAINT = 0.01  # colours are in proportion below this response, and logarithmic above


def most_influential(impacts: "Impacts") -> np.ndarray:
    """The species to draw, in their own order: all, or those whose pressure moves others most."""
    influence = np.nansum(np.abs(impacts.relative), axis=1)
    return np.sort(np.argsort(-influence, kind="stable")[:MOST_SPECIES])


@theme.themed
def plot_impacts(impacts: "Impacts") -> Figure:
    names = impacts.species
    shown = most_influential(impacts)
    count = len(shown)
    values = impacts.relative[np.ix_(shown, shown)]
    labels = [label(names[index]) for index in shown]
    side = min(0.45 * max(count, 6), 6.4) + 0.075 * max(map(len, labels))
    figure = theme.blank(side + 0.5, side + 1.4)  # with the key below, a small web fits a phone
    axes = figure.add_subplot()
    colours = LinearSegmentedColormap.from_list("", [theme.ORANGE, "white", theme.BLUE])
    scale = SymLogNorm(_FAINT, linscale=0.3, vmin=-1, vmax=1)
    cells = axes.pcolormesh(values, cmap=colours.with_extremes(bad=theme.PALE), norm=scale)
    middles = [index + 0.5 for index in range(count)]
    size = "small" if count <= 2 * _MOST_WITH_NUMBERS else "x-small"
    axes.set_xticks(middles, labels, rotation=90, fontsize=size)
    axes.set_yticks(middles, labels, fontsize=size)
    title = "Long-run response to pressure"
    if count < len(names):
        title += f": the {count} most influential of {len(names)}"
    axes.set(title=title, xlabel="responding", ylabel="pressed", ylim=(count, 0), aspect="equal")
    axes.grid(visible=False)
    for (row, column), value in np.ndenumerate(values if count <= _MOST_WITH_NUMBERS else []):
        if abs(value) >= _FAINT / 2:
            ink = "white" if value > 0.3 else theme.INK
            place = (middles[column], middles[row])
            axes.text(*place, f"{value:.2f}", ha="center", va="center", fontsize="small", color=ink)
    ticks = [-1, -0.1, 0, 0.1, 1]
    bar = figure.colorbar(
        cells, location="bottom", aspect=35, pad=0.02, extend="both", ticks=ticks, format="%g"
    )
    bar.minorticks_off()
    bar.set_label("% change, for 1% in the pressed species")
    return figure
