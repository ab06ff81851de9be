"""The pictures that only the demo draws."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxbio.demo import pollock
from jaxbio.demo.story import ELASTIC, Story
from jaxbio.display import theme
from jaxbio.display.figures import Drawing, together
from jaxbio.inference.age_history import history
from jaxbio.inference.result import Fit
from jaxbio.policy.evaluation.plots import styles
from jaxbio.policy.evaluation.result import Evaluation


def assessment_panels(fit: Fit) -> list[Drawing]:
    """The fit's spawners and recruits, with 95% bands, beside those of NOAA's assessment."""
    assessed = pollock.assessment()

    def draw(name: str, title: str, unit: str, axes: Axes) -> None:
        years, *parts = history(fit)[name]
        estimate, lower, upper = np.array(parts) / 1e6
        axes.fill_between(years, lower, upper, color=theme.BLUE, alpha=0.2, linewidth=0)
        axes.plot(years, estimate, color=theme.BLUE, label="this fit")
        theirs = assessed[pollock.ASSESSED[name]][np.isin(assessed["year"], years)] / 1e3
        axes.plot(years, theirs, color=theme.INK, linewidth=1.1, label="NOAA, 2024")
        axes.set(title=title, ylabel=unit, xlabel="year", ylim=(0, None))
        axes.legend(fontsize=8, ncols=2, loc="lower center" if "spawn" in name else "upper center")
        theme.by_year(axes)

    return [
        partial(draw, "pollock.spawning_biomass", "Spawning pollock", "million t of females"),
        partial(draw, "pollock.recruits", "Recruits", "billions at age 1"),
    ]


def fan_panels(scores: Evaluation, model: str) -> list[Drawing]:
    """The catch and the sea lions under each rule: medians, and bands of nine runs in ten."""

    def fans(axes: Axes, paths: dict[str, np.ndarray]) -> None:
        for rule, style in styles(scores):
            years = scores.sample().years[: paths[rule].shape[1]]
            low, middle, high = np.quantile(paths[rule], [0.05, 0.5, 0.95], axis=0)
            axes.fill_between(years, low, high, color=style["color"], alpha=0.13, linewidth=0)
            axes.plot(years, middle, **style)
        theme.by_year(axes)

    samples = {rule: scores.sample(rule, model) for rule in scores.rules}

    def catch(axes: Axes) -> None:
        fans(axes, {rule: one.catch.sum(axis=2) / 1e6 for rule, one in samples.items()})
        axes.set(title=f"Catch, {model}", xlabel="year", ylabel="million t")

    def sea_lions(axes: Axes) -> None:
        index = scores.model.index("sea_lion")
        fans(axes, {rule: one.depletion[..., index] for rule, one in samples.items()})
        axes.axhline(scores.keep["sea_lion"], color=theme.INK, linestyle="--", linewidth=0.9)
        axes.set(title=f"Sea lions, {model}", xlabel="year", ylabel="share of unfished")

    return [catch, sea_lions]


@theme.themed
def overview(story: Story) -> Figure:
    """The story in three panels: the fit, and what the rules do to the catch and the sea lions."""
    figure = together([assessment_panels(story.fit)[0], *fan_panels(story.best.scores, ELASTIC)])
    figure.legend(*figure.axes[2].get_legend_handles_labels(), loc="outside lower right", ncols=5)
    figure.set_size_inches(10, 3.2)
    return figure
