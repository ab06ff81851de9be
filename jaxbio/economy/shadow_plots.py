"""Shadow prices as bars."""

import numpy as np
from matplotlib.figure import Figure

from jaxbio.display import theme
from jaxbio.display.words import label, short
from jaxbio.economy.shadow_prices import ShadowPrices
from jaxbio.economy.shadow_report import PARTS, by_part

_MOST_BARS = 15


@theme.themed
def plot_prices(prices: ShadowPrices) -> Figure:
    """The value of 1% more of each stock, which unlike a unit compares across species."""
    parts = np.array(list(by_part(prices).values())) * np.asarray(prices.population) / 100
    largest = np.argsort(-np.abs(parts).sum(axis=0), kind="stable")[:_MOST_BARS]
    shown = largest[np.argsort(parts.sum(axis=0)[largest], kind="stable")]
    names = [label(prices.species[index]) for index in shown]
    figure, (axes,) = theme.panels(1, height=1.4 + 0.3 * len(shown), width=7.5)
    gains = np.zeros(len(shown))
    losses = np.zeros(len(shown))
    for heading, values in zip(PARTS.values(), parts[:, shown], strict=True):
        axes.barh(names, values, 0.6, left=np.where(values > 0, gains, losses), label=heading)
        gains = gains + np.maximum(values, 0)
        losses = losses + np.minimum(values, 0)
    axes.plot(gains + losses, names, "|", color="black", markersize=14, label="Total")
    axes.use_sticky_edges = False
    axes.xaxis.set_major_formatter(short)
    count = len(prices.species)
    some = f": the {len(shown)} largest of {count}" if len(shown) < count else ""
    axes.set(
        title=f"The value of 1% more of each stock{some}", xlabel=prices.model.about.money_unit
    )
    axes.legend()
    return figure
