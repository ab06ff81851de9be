"""Pictures of a rule, and of a frontier."""

from dataclasses import replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from jaxbio.core.loop import begin, survey
from jaxbio.core.model import Model
from jaxbio.core.names import Name
from jaxbio.core.rule import Controls, NoFishing, Rule, Survey
from jaxbio.core.tracing import compiled
from jaxbio.display import theme
from jaxbio.display.figures import Drawing
from jaxbio.display.words import label
from jaxbio.policy.evaluation.plots import one_figure, styles
from jaxbio.policy.evaluation.result import Evaluation
from jaxbio.policy.optimization.result import Frontier
from jaxbio.rules.combined import layers

_SHARES = np.linspace(1e-3, 1.0, 120)  # of the largest survey that is drawn
MOST_PANELS = 6


def plot_rules(evaluation: Evaluation) -> Figure:
    return one_figure(rule_panels(evaluation)[:MOST_PANELS], evaluation)


def rule_panels(evaluation: Evaluation) -> list[Drawing]:
    """What the first rule advises against each survey that it heeds, or else year by year.

    One survey moves at a time; the others are at their medians under that rule.
    """
    sample = evaluation.sample()
    model = evaluation.model
    about = model.about
    low, usual, high = np.quantile(sample.biomass, [0.05, 0.5, 0.95], axis=(0, 1))
    surveys = 1.3 * high[:, None] * _SHARES
    years = sample.years[:-1]
    advice = {
        name: jax.device_get(_advice(layers(rule)[1], model, usual, surveys, years))
        for name, rule in evaluation.rules.items()
    }
    units = {"catch": about.biomass_unit, "effort": about.effort_unit}

    def draw(control: str, index: int | None, axes: Axes) -> None:
        for rule, style in styles(evaluation):
            by_survey, by_year = advice[rule]
            if control in by_survey and index is not None:
                axes.plot(surveys[index], by_survey[control][index], **style)
            elif control in by_year and not np.ptp(by_survey[control]):
                edges = sample.years
                axes.stairs(by_year[control], edges, baseline=None, linewidth=1.8, **style)
        owner, kind = Name.parse(control)
        axes.set(title=label(f"{owner} {kind}".strip()), ylabel=units.get(kind, ""), xlabel="year")
        theme.by_year(axes)
        bottom, top = axes.get_ylim()
        axes.set_ylim(min(bottom, -0.03 * top), max(top, 1.05 * axes.dataLim.y1, 0.0))
        if index is not None:
            axes.axvspan(low[index], high[index], color=theme.PALE, alpha=0.6, linewidth=0)
            axes.set_xlabel(f"surveyed {label(sample.species[index])}\n({about.biomass_unit})")
            axes.xaxis.set_major_locator(MaxNLocator(4))
            axes.xaxis.set_major_formatter(FuncFormatter(theme.short))

    panels = []
    for control, curves in advice[next(iter(advice))][0].items():
        spread = np.ptp(curves, axis=1)
        heeded = [int(i) for i in np.argsort(-spread)[:3] if spread[i] > 0]
        panels += [partial(draw, control, index) for index in heeded or [None]]
    return panels


@compiled
def _advice(
    rule: Rule,
    model: Model,
    usual: Float[Array, " species"],
    surveys: Float[Array, "species points"],
    years: Int[Any, " years"],
) -> tuple[Controls, Controls]:
    """A first year's advice at each of `surveys`; and each year's, at the `usual` ones."""

    first = survey(model, begin(model, NoFishing()), {})

    def seen(biomass: Array, year: Array) -> Survey:
        """Any ages are in the proportions with which the model starts."""
        return replace(first, year=year, _biomass=biomass)

    def advise(biomass: Array, year: Array) -> Controls:
        memory = rule.initial_memory(seen(biomass, years[0]))
        advice, _ = rule.advise(seen(biomass, year), memory)
        return {name: jnp.asarray(value, float) for name, value in advice.items()}

    moved = jnp.where(np.eye(len(usual), dtype=bool)[:, None], surveys[..., None], usual)
    by_survey = jax.vmap(jax.vmap(lambda biomass: advise(biomass, years[0])))(moved)
    return by_survey, jax.vmap(lambda year: advise(usual, year))(years)


@theme.themed
def plot_frontier(frontier: Frontier) -> Figure:
    """The objective against the share that is kept. Bars are two standard errors."""
    figure, (axes,) = theme.panels(1, width=6.0)
    table = {name: np.array(values) for name, values in frontier.columns().items()}
    met = table["feasible"]
    first = frontier.optima[0]
    x = table["share"]
    y = table["value"]
    error = 2 * table["standard_error"]
    axes.errorbar(x[met], y[met], error[met], marker="o", color=theme.BLUE)
    if not met.all():
        axes.plot(x[~met], y[~met], "x", color=theme.RED, label="not met")
        axes.legend()
    kept = f"share of unfished {label(frontier.species)} kept, at a risk of {first.risk:g}"
    axes.set(title=first.objective.wording.capitalize(), xlabel=kept, ylabel=first.objective.unit)
    axes.yaxis.set_major_formatter(FuncFormatter(theme.short))
    return figure
