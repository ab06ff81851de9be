"""Plots of an evaluation. Each is a list of panels, in which a rule keeps one colour."""

import textwrap
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from jaxbio.core.errors import InputError, unknown
from jaxbio.core.names import Name
from jaxbio.display.figures import Drawing, apart, together
from jaxbio.display.page import Picture
from jaxbio.display.theme import COLOURS, GREEN, GREY, INK, RED, by_year, short, themed
from jaxbio.display.words import listing
from jaxbio.policy.evaluation.fishery import score_of
from jaxbio.policy.evaluation.labels import heading, headline, rule_labels, spoken
from jaxbio.policy.evaluation.msy import Msy
from jaxbio.policy.evaluation.result import Evaluation, Sample

MOST_RULES = len(COLOURS)
MOST_STOCKS = 8
MOST_RISKS = 3
MOST_ROWS = 16
_MOST_BANDS = 3
_FITS_A_PHONE = 5.0  # inches
_AMBER = "#e0c341"
_OF_UNFISHED = "share of unfished"

Drawn = str | tuple[str, ...]
"""A species or a measure, for its depletion; or several species, for their catch."""


def plot_evaluation(evaluation: Evaluation, kind: str, model: str | None) -> Figure:
    if kind not in KINDS:
        raise unknown("plot", kind, KINDS)
    panels = KINDS[kind](evaluation, model)
    if not panels:
        raise InputError(f"the {kind} plot needs {_NEEDS[kind]}.")
    return one_figure(panels, evaluation)


def fan_panels(evaluation: Evaluation, model: str | None = None) -> list[Drawing]:
    """Medians by year, and bands that hold nine replicates in ten."""
    names = [*_catches(evaluation), *featured(evaluation, model)[:MOST_STOCKS]]

    def draw(name: Drawn, axes: Axes) -> None:
        for order, (rule, style) in enumerate(styles(evaluation)):
            years, paths = _paths(evaluation.sample(rule, model), name)
            low, middle, high = np.quantile(paths, [0.05, 0.5, 0.95], axis=0)
            axes.plot(years, middle, marker="o" if len(years) < 2 else "", **style)
            if order < _MOST_BANDS:
                axes.fill_between(years, low, high, color=style["color"], alpha=0.14, linewidth=0)
        _frame(axes, evaluation, name)

    return [partial(draw, name) for name in names]


def replicate_panels(evaluation: Evaluation, model: str | None = None) -> list[Drawing]:
    """The first three replicates, each under every rule."""

    def draw(name: Drawn, replicate: int, axes: Axes) -> None:
        for rule, style in styles(evaluation):
            years, paths = _paths(evaluation.sample(rule, model), name)
            axes.plot(years, paths[replicate], linewidth=1.2, **style)
        _frame(axes, evaluation, name, f" in replicate {replicate}")

    names = [*_catches(evaluation)[:1], featured(evaluation, model)[0]]
    replicates = range(min(3, evaluation.replicates))
    return [partial(draw, name, one) for name in names for one in replicates]


def kobe_panels(evaluation: Evaluation, model: str | None = None) -> list[Drawing]:
    """The main stock and its harvest rate, against those of the maximum sustainable yield."""

    def draw(msy: Msy, axes: Axes) -> None:
        for rule, style in styles(evaluation):
            sample = evaluation.sample(rule, model)
            index = sample.species.index(msy.species)
            stock = sample.biomass[:, :-1, index]
            x = stock / msy.biomass
            y = sample.catch[:, :, index] / np.where(stock > 0, stock, np.nan) / msy.rate
            axes.scatter(x[:150, -1], y[:150, -1], s=7, color=style["color"], alpha=0.4, lw=0)
            middle = (np.median(x, axis=0), np.median(np.nan_to_num(y), axis=0))
            axes.plot(*middle, marker="o", markevery=[-1], markeredgecolor="white", **style)
        right = max(axes.get_xlim()[1], 2.0)
        top = min(max(axes.get_ylim()[1], 1.5), 5.0)
        shade = partial(axes.fill_between, alpha=0.11, linewidth=0, zorder=0)
        shade([0, 1], 0, 1, color=_AMBER)
        shade([0, 1], 1, top, color=RED)
        shade([1, right], 0, 1, color=GREEN)
        shade([1, right], 1, top, color=_AMBER)
        axes.set(title=spoken(evaluation, msy.species), xlim=(0, right), ylim=(-0.03 * top, top))
        axes.set(xlabel="B / B at MSY", ylabel="harvest rate / rate at MSY")
        axes.grid(visible=False)

    msy = evaluation.msy(model)
    return [partial(draw, msy)] if msy else []


def trade_off_panels(evaluation: Evaluation, model: str | None = None) -> list[Drawing]:
    """What each rule gains, against what it risks. Bars are two standard errors."""
    gain = headline(evaluation)
    stock = featured(evaluation, model)[0]
    costs = {"risk": "risk in the worst year"} if evaluation.keep else {}
    costs[f"{stock}.depletion"] = _wrapped(spoken(evaluation, stock))
    if evaluation.fished:
        costs[score_of(evaluation.fishery, "catch_change")] = "yearly change in catch"

    def draw(cost: str, axes: Axes) -> None:
        for rule, style in styles(evaluation):
            scores = evaluation.outcome(rule, model).scores
            if cost in scores:
                (x, wide) = scores[gain]
                (y, tall) = scores[cost]
                axes.errorbar(x, y, 2 * tall, 2 * wide, marker="o", linestyle="", **style)
        share = f"mean {_OF_UNFISHED}" if Name.parse(cost).kind == "depletion" else ""
        axes.set(title=costs[cost], xlabel=_wrapped(heading(evaluation, gain), 30), ylabel=share)
        axes.margins(0.12)
        low, high = axes.get_ylim()  # a share: not below 0, nor so narrow that rounding shows
        high = min(high, 1.0) if cost == "risk" else high
        axes.set_ylim(max(low - 0.005, -0.04 * high - 0.001), high + 0.005 + 0.04 * (high - low))
        left, right = axes.get_xlim()
        axes.set_xlim(left - 1e-3 * abs(left), right + 1e-3 * abs(right))
        axes.xaxis.set_major_locator(MaxNLocator(3))
        axes.xaxis.set_major_formatter(FuncFormatter(short))
        axes.yaxis.set_major_formatter(PercentFormatter(1))

    return [partial(draw, cost) for cost in costs]


def risk_panels(evaluation: Evaluation, model: str | None = None) -> list[Drawing]:
    """The chance of being below a limit, year by year."""

    def draw(name: str, axes: Axes) -> None:
        for rule, style in styles(evaluation):
            risk = evaluation.outcome(rule, model).yearly_risk[name]
            years, _ = _paths(evaluation.sample(), name)
            axes.plot(years[-len(risk) :], 100 * risk, **style)
        title = _wrapped(f"{spoken(evaluation, name)} below {evaluation.keep[name]:g}")
        axes.set(title=title, xlabel="year", ylabel="% of replicates")
        axes.set_ylim(0, max(axes.get_ylim()[1], 1))
        by_year(axes)

    return [partial(draw, name) for name in evaluation.riskiest()[:MOST_RISKS]]


def depletion_panels(evaluation: Evaluation, model: str | None = None) -> list[Drawing]:
    """The species that the rules move most."""
    names = by_change(evaluation, model)[:MOST_ROWS][::-1]

    def draw(axes: Axes) -> None:
        for rule, style in styles(evaluation):
            levels = evaluation.sample(rule, model).depletion[:, 1:].mean(axis=(0, 1))
            index = [evaluation.sample(rule, model).species.index(name) for name in names]
            axes.plot(levels[index], range(len(names)), "o", alpha=0.85, **style)
        axes.axvline(1, color=GREY, linewidth=0.8)
        axes.set_yticks(
            range(len(names)), [_wrapped(spoken(evaluation, name), 30, lines=1) for name in names]
        )
        axes.set(title="mean population", xlabel=_OF_UNFISHED, ylim=(-0.7, len(names) - 0.3))
        if axes.get_xlim()[1] > 4:
            axes.set_xscale("symlog", linthresh=1)
            axes.xaxis.set_major_formatter(FuncFormatter(short))

    return [draw]


KINDS: dict[str, Callable[[Evaluation, str | None], list[Drawing]]] = {
    "fans": fan_panels,
    "replicates": replicate_panels,
    "kobe": kobe_panels,
    "trade-off": trade_off_panels,
    "risk": risk_panels,
    "depletion": depletion_panels,
}
_NEEDS = {
    "kobe": "a fished stock whose catch peaks at some constant rate",
    "risk": "limits: give `keep`",
}


def by_change(evaluation: Evaluation, model: str | None = None) -> list[str]:
    """A model's species, from the one that ends farthest from its unfished level."""
    samples = [evaluation.sample(rule, model) for rule in evaluation.rules]
    levels = np.array([sample.depletion[:, -1].mean(axis=0) for sample in samples])
    moved = np.abs(np.log(levels + 0.01) - np.log(1.01)).max(axis=0)
    return [samples[0].species[i] for i in np.argsort(-moved, kind="stable")]


def featured(evaluation: Evaluation, model: str | None = None) -> list[str]:
    """The species by their claim on a reader: those at risk, those fished, those that move."""
    moved = by_change(evaluation, model)
    fished = [name for name in evaluation.targets if name in moved]
    return list(dict.fromkeys([*evaluation.riskiest()[:3], *fished[:3], *moved]))


def styles(evaluation: Evaluation) -> Iterator[tuple[str, dict[str, Any]]]:
    """The rules that are drawn, with their colours. A label may not start with an underscore."""
    for (rule, short_label), colour in zip(
        rule_labels(evaluation.rules).items(), COLOURS, strict=False
    ):
        yield rule, {"color": colour, "label": short_label.lstrip("_")}


@themed
def one_figure(panels: list[Drawing], evaluation: Evaluation) -> Figure:
    figure = together(panels)
    lines = [Line2D([], [], linewidth=4, **style) for _, style in styles(evaluation)]
    figure.legend(handles=lines, loc="outside upper left", ncols=4)
    return figure


def picture(panels: list[Drawing], evaluation: Evaluation, caption: str) -> Picture:
    """For the report: each panel alone, under a key to the rules."""
    key = dict(zip(rule_labels(evaluation.rules).values(), COLOURS, strict=False))
    return Picture(apart(panels, widest=_FITS_A_PHONE), caption, key)


def _catches(evaluation: Evaluation) -> list[tuple[str, ...]]:
    """The stocks that the rules name, if there are others, and then all that are fished."""
    named = tuple(name for name in evaluation.targets if name in evaluation.fishery)
    targeted = [named] if named and set(named) != set(evaluation.fished) else []
    return [*targeted, evaluation.fished] if evaluation.fished else []


def _paths(sample: Sample, name: Drawn) -> tuple[np.ndarray, np.ndarray]:
    if isinstance(name, tuple):
        return sample.years[:-1], sample.catch[..., np.isin(sample.species, name)].sum(axis=2)
    if name in sample.measures:
        return sample.years[:-1], sample.measures[name]
    return sample.years, sample.depletion[:, :, sample.species.index(name)]


def _frame(axes: Axes, evaluation: Evaluation, name: Drawn, where: str = "") -> None:
    if isinstance(name, tuple):
        title = "total catch" if evaluation.fishery else "catch"
        if name != evaluation.fished:
            title = f"catch of {listing((spoken(evaluation, one) for one in name), most=2)}"
        axes.set(title=_wrapped(title), ylabel=evaluation.model.about.biomass_unit)
        axes.set_ylim(bottom=-0.03 * axes.get_ylim()[1])
    else:
        if name in evaluation.keep:
            axes.axhline(evaluation.keep[name], color=INK, linestyle="--", linewidth=0.9)
        low, high = axes.get_ylim()  # never so narrow that a rounding error looks like a change
        axes.set_ylim(max(min(low, 0.95), -0.02), max(high, 1.05))
        axes.set(title=_wrapped(spoken(evaluation, name)), ylabel=_OF_UNFISHED)
    axes.set_xlabel(f"year{where}")
    by_year(axes)


def _wrapped(text: str, width: int = 24, lines: int = 3) -> str:
    return textwrap.fill(
        text, width, max_lines=lines, placeholder="\N{HORIZONTAL ELLIPSIS}", break_on_hyphens=False
    )
