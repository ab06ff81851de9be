"""The phase plane of two species, for a model that has its own `growth`."""

from collections.abc import Mapping

import jax
import numpy as np
from jaxtyping import Array, Float
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from jaxbio.core.model import Model
from jaxbio.core.tracing import as_float, compiled_in_haste
from jaxbio.display import theme
from jaxbio.display.words import label
from jaxbio.economy.regimes.fishery import bare

PHASE_CAPTION = (
    "How the stocks move at these fishing rates. On each line, one of them stands still."
)

_GRID = np.linspace(0.005, 1, 60)


def draw_phase_plane(
    axes: Axes,
    model: Model,
    pair: tuple[str, str],
    population: Float[np.ndarray, " species"],
    rate: Float[np.ndarray, " species"],
    marks: Mapping[str, Float[np.ndarray, " species"]],
    title: str = "Phase plane",
) -> None:
    """Flow and isoclines at the fishing `rate`, with other species held at `population`."""
    index = list(map(model.index, pair))
    reach = 1.35 * np.max([np.asarray(model.benchmark), *marks.values()], axis=0)[index]
    x, y = np.meshgrid(*np.outer(reach, _GRID))
    stocks = np.tile(population, (x.size, 1))
    stocks[:, index] = np.column_stack([x.ravel(), y.ravel()])
    per_head = np.asarray(_growth(bare(model), as_float(stocks))) / stocks - rate
    along, up = (per_head[:, i].reshape(x.shape) for i in index)

    axes.streamplot(x, y, along * x, up * y, color="#c3ccd3", linewidth=0.7, density=0.7)
    for name, change, colour in zip(pair, (along, up), theme.COLOURS, strict=False):
        if change.min() < 0 < change.max():
            axes.contour(x, y, change, [0.0], colors=colour)
            axes.plot([], [], color=colour, label=f"{label(name)} at rest")
    styles = zip("osD^v", theme.COLOURS[2:], strict=False)
    for (name, stock), (marker, colour) in zip(marks.items(), styles, strict=False):
        axes.plot(*stock[index], marker, color=colour, label=name, clip_on=False, zorder=4)
    x_label, y_label = (f"{label(name)} ({model.about.population_unit})" for name in pair)
    axes.set(title=title, xlabel=x_label, ylabel=y_label, xlim=(0, reach[0]), ylim=(0, reach[1]))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(theme.short))
    axes.grid(visible=False)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")


@compiled_in_haste
def _growth(model: Model, stocks: Float[Array, "points species"]) -> Float[Array, "points species"]:
    return jax.vmap(model.growth)(stocks)
