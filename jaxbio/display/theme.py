"""One look for every plot. Nothing here touches pyplot, or leaves matplotlib's settings changed.

@themed
def plot_stocks(stocks):
    figure, axes = panels(len(stocks))
    ...
    return figure
"""

import functools
import io
import warnings
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import matplotlib
from matplotlib.axes import Axes
from matplotlib.category import StrCategoryFormatter
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.text import Text
from matplotlib.ticker import (
    FixedFormatter,
    FuncFormatter,
    LogFormatter,
    MaxNLocator,
    NullFormatter,
)

from jaxbio.display.spelling import Spelling
from jaxbio.display.words import short as short

P = ParamSpec("P")
T = TypeVar("T")

INK = "#1c2b36"
GREY = "#66757f"
PALE = "#e3e8ec"
BLUE = "#17679a"
ORANGE = "#d9822b"
GREEN = "#1b9073"
RED = "#b8372e"
COLOURS = (BLUE, ORANGE, GREEN, "#a4569c", "#56b4e9", RED, "#8a7a2c", GREY)
WIDTH = 9.0
"""Inches that fill the report's column."""

_STYLE: dict[Any, Any] = {
    "axes.axisbelow": True,
    "axes.edgecolor": "#b5c0c8",
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.labelcolor": GREY,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10.5,
    "axes.titleweight": "bold",
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "font.size": 9.5,
    "grid.color": PALE,
    "legend.frameon": False,
    "lines.linewidth": 1.8,
    "svg.fonttype": "none",
    "svg.hashsalt": "jaxbio",
    "text.color": INK,
    "text.parse_math": False,
    "text.usetex": False,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "ytick.major.size": 0,
}


def themed(function: Callable[P, T]) -> Callable[P, T]:
    """Run a function that draws with the theme's settings."""

    @functools.wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> T:
        with matplotlib.rc_context(_STYLE):
            return function(*args, **kwargs)

    return call


class _Figure(Figure):
    """A figure whose text is never read as mathematics, so that `$x$` can be a name."""

    @themed
    def draw(self, renderer: Any) -> None:
        for axes in self.axes:
            for axis in (axes.xaxis, axes.yaxis):
                if isinstance(axis.get_major_formatter(), LogFormatter):
                    axis.set_major_formatter(FuncFormatter(short))
                    axis.set_minor_formatter(NullFormatter())
        for text in self.findobj(Text):
            text.set_parse_math(False)
        super().draw(renderer)

    def _repr_png_(self) -> bytes:
        """What a notebook shows."""
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


@themed
def blank(width: float = WIDTH, height: float = 3.6, layout: Any = "constrained") -> Figure:
    """An empty figure. Its size is in inches."""
    return _Figure(figsize=(width, height), layout=layout)


@themed
def panels(
    count: int = 1, *, columns: int = 3, height: float | None = None, width: float = WIDTH
) -> tuple[Figure, list[Axes]]:
    """A figure with a grid of `count` axes. `height` is that of one row, in inches."""
    columns = 2 if (count, columns) == (4, 3) else max(1, min(columns, count))
    rows = max(1, -(-count // columns))
    figure = blank(width, rows * (height or (3.6 if count == 1 else 2.4)))
    grid = figure.add_gridspec(rows, columns)
    return figure, [figure.add_subplot(grid[divmod(i, columns)]) for i in range(count)]


def by_year(axes: Axes) -> None:
    """Ticks for a time series: whole years along, and short numbers up."""
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    if axes.get_yscale() == "linear":
        axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))

    def tick(value: float, _position: Any) -> str:  # 5k, and not 5000, under 10k
        in_thousands = 1e3 <= abs(value) < 1e4 <= max(map(abs, axes.get_ylim()))
        return f"{value / 1e3:.6g}k" if in_thousands else short(value)

    axes.yaxis.set_major_formatter(FuncFormatter(tick))
    axes.margins(x=0.01)


@themed
def svg(figure: Figure, typed: Spelling = str) -> bytes:
    """The figure as SVG. Its text stays text, so the browser supplies any missing glyph."""
    if typed is not str:
        _respell(figure, typed)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        buffer = io.BytesIO()
        figure.savefig(buffer, format="svg", metadata={"Date": None})
    return buffer.getvalue()


def _respell(figure: Figure, typed: Spelling) -> None:
    for text in figure.findobj(Text):
        text.set_text(typed(text.get_text()))
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        tick = axis.get_major_formatter()  # ticks are written anew as the figure is drawn
        if isinstance(tick, FixedFormatter | FuncFormatter | StrCategoryFormatter):
            axis.set_major_formatter(FuncFormatter(lambda *at, tick=tick: typed(str(tick(*at)))))
