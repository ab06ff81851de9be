"""Figures made of drawings: functions that each fill one set of axes."""

from collections.abc import Callable, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxbio.display.theme import WIDTH, panels, themed

Drawing = Callable[[Axes], None]


@themed
def together(drawn: Sequence[Drawing]) -> Figure:
    """One figure, with the drawings in a grid."""
    figure, axes = panels(len(drawn))
    for draw, one in zip(drawn, axes, strict=True):
        draw(one)
    return figure


@themed
def apart(drawn: Sequence[Drawing], widest: float = WIDTH) -> list[Figure]:
    """Small figures, which flow to fit a narrow screen. `widest` is in inches."""
    width = min(WIDTH / {1: 1, 2: 2, 4: 2}.get(len(drawn), 3) - 0.1, widest)
    figures = []
    for draw in drawn:
        figure, (axes,) = panels(1, width=width, height=3.2 if len(drawn) < 3 else 2.4)
        draw(axes)
        figures.append(figure)
    return figures
