"""The two pictures that only the demo draws."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxbio.display import theme
from jaxbio.display.figures import apart, together
from jaxbio.inference.plots import series_panels
from jaxbio.inference.result import Fit
from jaxbio.inference.states import States
from jaxbio.policy.evaluation.plots import risk_panels, styles
from jaxbio.policy.evaluation.result import Evaluation
from jaxbio.policy.optimization.plots import rule_panels


def fans(scores: Evaluation, rules: Sequence[str]) -> list[Figure]:
    """The catch and the sea lions under some of the rules, each in its usual colour."""
    colours = dict(styles(scores))
    sample = scores.sample()

    def fan(axes: Axes, rule: str, paths: np.ndarray) -> None:
        years = sample.years[: paths.shape[1]]
        style = colours[rule]
        low, middle, high = np.quantile(paths, [0.05, 0.5, 0.95], axis=0)
        axes.fill_between(years, low, high, color=style["color"], alpha=0.16, linewidth=0)
        axes.plot(years, middle, **style)
        theme.by_year(axes)

    def catch(axes: Axes) -> None:
        for rule in rules:
            fan(axes, rule, scores.sample(rule).catch.sum(axis=2))
        axes.set(title="pollock catch", xlabel="year", ylabel="t")
        axes.legend(loc="center right")

    def sea_lions(axes: Axes) -> None:
        for rule in rules:
            fan(axes, rule, scores.sample(rule).depletion[..., sample.species.index("sea_lion")])
        axes.axhline(scores.keep["sea_lion"], color=theme.INK, linestyle="--", linewidth=0.9)
        axes.set(title="sea lions", xlabel="year", ylabel="share of unfished")

    return apart([catch, sea_lions])


@theme.themed
def overview(fit: Fit, states: States, scores: Evaluation) -> Figure:
    """The story in three panels: the fit, the rules, and the risks that they run."""
    survey = series_panels(fit, states)[fit.problem.data.names.index("bottom_trawl")]
    figure = together([survey, *rule_panels(scores), *risk_panels(scores)])
    titles = ("The fit to a pollock survey", "Harvest rules", "The risk to sea lions")
    for axes, title in zip(figure.axes, titles, strict=True):
        axes.set_title(title)
    figure.axes[0].set(xlabel="year", ylabel="bottom trawl index")
    figure.axes[1].set(xlabel="surveyed pollock (t)", ylabel="catch (t)")
    figure.axes[2].set(ylabel=f"% of replicates below {scores.keep['sea_lion']:g}")
    figure.legend(*figure.axes[2].get_legend_handles_labels(), loc="outside lower right", ncols=4)
    figure.set_size_inches(10, 3.2)
    return figure
