"""Plots of a fit to age compositions."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from jaxbio.ages.columns import selectivity_of
from jaxbio.core.names import Name, at_age, split_age
from jaxbio.display.figures import Drawing
from jaxbio.display.theme import BLUE, GREY, INK, ORANGE, by_year
from jaxbio.display.words import label
from jaxbio.inference.age_history import OutputHistory, history
from jaxbio.inference.age_observations import SurveyAges
from jaxbio.inference.states import fitted_values

if TYPE_CHECKING:
    from jaxbio.inference.result import Fit

_BUBBLE = 14.0  # the area, in square points, of a residual of 1


def composition_panels(fit: Fit) -> list[Drawing]:
    """Each composition's shares at age, as means over its years."""
    data = fit.problem.data
    fitted = fitted_values(fit)

    def draw(name: str, columns: list[int], axes: Axes) -> None:
        ages = _ages(fit, columns)
        rows = data.used[:, columns].any(axis=1)
        observed = np.nan_to_num(data.value[rows][:, columns])
        axes.bar(ages, observed.mean(axis=0), color=GREY, alpha=0.4, label="observed")
        axes.plot(ages, fitted[rows][:, columns].mean(axis=0), ".-", color=BLUE, label="fitted")
        axes.set(title=label(name), xlabel="age", ylabel="mean share by number")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.legend(fontsize=8)

    return [partial(draw, *one) for one in data.compositions.items()]


def bubble_panels(fit: Fit) -> list[Drawing]:
    """Residuals by age and year. A year class runs up to the right."""
    data = fit.problem.data

    def draw(name: str, columns: list[int], axes: Axes) -> None:
        rows, bins = np.nonzero(data.has_residual[:, columns])
        residuals = np.asarray(fit.track.residual)[:, columns][rows, bins]
        axes.scatter(
            data.year[rows, columns[0]],
            _ages(fit, columns)[bins],
            s=_BUBBLE * np.abs(residuals),
            c=np.where(residuals > 0, BLUE, ORANGE).tolist(),
            alpha=0.7,
            linewidths=0,
        )
        axes.set(title=f"{label(name)}: residuals", ylabel="age")
        by_year(axes)
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
        axes.margins(x=0.03, y=0.08)

    return [partial(draw, *one) for one in data.compositions.items()]


def selectivity_panels(fit: Fit) -> list[Drawing]:
    """Each gear's selectivity, with 95% limits where it was estimated."""
    data = fit.problem.data
    estimates = fit.intervals()

    def draw(name: str, columns: list[int], axes: Axes) -> None:
        source = data.sources[columns[0]]
        ages = _ages(fit, columns)
        if source.kind == SurveyAges.name:
            names = [f"{at_age(name, age)}.selectivity" for age in ages]
            parameters = fit.problem.nuisance
        else:
            fleet = source.gear.fleet if source.gear else ""
            kind = selectivity_of(fleet) if fleet else "selectivity"
            names = [f"{at_age(source.species, age)}.{kind}" for age in ages]
            parameters = fit.model.parameters
        held = [float(parameters.get(one)) if one in parameters else 1.0 for one in names]
        middle, lower, upper = np.array(
            [estimates.get(one, [value] * 3)[:3] for one, value in zip(names, held, strict=True)]
        ).T
        axes.vlines(ages, lower, upper, color=GREY, linewidth=0.8)
        axes.plot(ages, middle, ".-", color=INK)
        axes.set(title=label(name), xlabel="age", ylabel="selectivity", ylim=(0, None))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))

    return [partial(draw, *one) for one in data.compositions.items()]


def history_panels(fit: Fit) -> list[Drawing]:
    """Spawning biomass, recruits and fishing mortality, with 95% bands."""
    described = fit.model.describe_outputs()

    def draw(name: Name, found: OutputHistory, axes: Axes) -> None:
        axes.fill_between(found.years, found.lower, found.upper, color=BLUE, alpha=0.2, linewidth=0)
        axes.plot(found.years, found.estimate, color=BLUE, label="this fit")
        axes.set(title=label(" ".join(name)), ylabel=described[name.kind].unit, ylim=(0, None))
        by_year(axes)

    return [partial(draw, Name.parse(name), found) for name, found in history(fit).items()]


def _ages(fit: Fit, columns: list[int]) -> np.ndarray:
    return np.array([split_age(fit.problem.data.names[column])[1] for column in columns])
