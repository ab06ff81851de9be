"""The report of the demo: one story, for a reader who is not a modeller."""

from collections.abc import Sequence

import numpy as np

from jaxbio.demo import pollock
from jaxbio.demo.plots import assessment_panels, fan_panels
from jaxbio.demo.story import ELASTIC, FIXED, PUBLISHED, TIER_3, UNFISHED, Story
from jaxbio.display.figures import apart, together
from jaxbio.display.page import Block, Commands, Picture, Report, Section, Table
from jaxbio.display.sections import about_section, web_section
from jaxbio.display.words import amount, label, number, percent
from jaxbio.inference import age_plots
from jaxbio.inference import plots as fit_plots
from jaxbio.inference.age_history import history
from jaxbio.inference.result import Fit
from jaxbio.policy.evaluation.plots import styles
from jaxbio.policy.evaluation.result import Evaluation
from jaxbio.policy.optimization.report import optimum_warnings
from jaxbio.policy.optimization.result import OPTIMISED, Optimum
from jaxbio.rules.wrappers import describe

_NOT_ADVICE = (
    "This is a demonstration of jaxbio, and not advice for the real fishery. The model has eight "
    "species and no climate or geography, and its sea lions were not fitted to any count."
)
_BORROWED = (
    "The model with an elastic supply was not fitted. It reuses the parameters and the last state "
    "of the fit, whose supply is fixed."
)
_CREDIT = (
    "The catch, surveys, ages and weights of eastern Bering Sea pollock, and the estimates that "
    "the fit is set beside, are from the 2024 stock assessment by J. Ianelli and others, NOAA "
    "Alaska Fisheries Science Center, released under CC0. NOAA has not reviewed this work."
)
_PLUS_MINUS = "\N{PLUS-MINUS SIGN}"


def demo_report(story: Story, commands: Sequence[str]) -> Report:
    fit, _, best = story
    web = web_section(fit.model, ["pollock"])
    question = (
        "Pollock support one of the world's largest fisheries, and Steller sea lions feed on them. "
        "How much can be caught, while leaving enough for the sea lions? In this model each animal "
        "eats what gives it most energy, so a catch of one species spreads through the web. "
        "Pollock have 15 ages, and the energy that they have to spare becomes their young."
    )
    again = "These repeat the steps one by one. Type them in the folder that holds this report."
    sections = [
        Section(web.heading, [question, *web.blocks]),
        Section("The fit to real surveys and ages", _fit(story)),
        Section("Beside NOAA's assessment", _assessment(fit)),
        Section(f"The stock in {fit.problem.years[-2]}", _status(fit)),
        Section("Three rules, from where the fit ends", _rules(best)),
        Section("What they do", _outcomes(best.scores)),
        Section("Try it yourself", [again, Commands(commands)]),
        Section("The model and the data", [_CREDIT, *about_section(fit.model).blocks]),
    ]
    warnings = [_NOT_ADVICE, _BORROWED, *optimum_warnings(best)]
    title = "Pollock and sea lions in the Bering Sea: a demonstration"
    return Report(title, _finding(story), sections, warnings, _highlights(story))


def status(fit: Fit) -> dict[str, float]:
    """The last fitted year's spawning biomass and fishing mortality, and their reference points."""
    found = history(fit)
    points = fit.model.reference_points()
    last = {name: found[f"pollock.{name}"] for name in ("spawning_biomass", "fishing_mortality")}
    return (
        {"year": int(fit.problem.years[-2])}
        | {name: float(one.estimate[-1]) for name, one in last.items()}
        | {name: float(points[f"pollock.{name}"]) for name in ("b100", "b40", "f40", "f35")}
    )


def score_summary(scores: Evaluation) -> dict[str, list[str]]:
    """A row for each model and rule."""
    rows = [
        (model, rule, scores.outcome(rule, model).scores)
        for model in scores.models
        for rule in scores.rules
    ]
    return {
        "Model": [model for model, _, _ in rows],
        "Rule": [rule for _, rule, _ in rows],
        "Catch (million t)": [f"{one['catch'].value / 1e6:.2f}" for _, _, one in rows],
        "Yearly change": [percent(one["catch_change"].value) for _, _, one in rows],
        "Sea lions": [percent(one["sea_lion.depletion"].value) for _, _, one in rows],
        "Risk": [
            f"{percent(one['risk'].value)} {_PLUS_MINUS} {percent(one['risk'].standard_error)}"
            for _, _, one in rows
        ],
    }


def _worst_risk(scores: Evaluation, rule: str) -> float:
    return max(scores.outcome(rule, model).scores["risk"].value for model in scores.models)


def _finding(story: Story) -> str:
    now = status(story.fit)
    scores = story.best.scores
    gain = scores[OPTIMISED]["catch"].value / scores[TIER_3]["catch"].value - 1
    return (
        f"In this model, spawning pollock stood at {now['spawning_biomass'] / now['b40']:.1f} "
        f"times their target in {now['year']}. From there, a rule tuned to protect sea lions "
        f"catches {percent(abs(gain))} {'more' if gain > 0 else 'less'} than the Tier 3 rule, and "
        f"moves the risk to them from {percent(_worst_risk(scores, TIER_3))} to "
        f"{percent(_worst_risk(scores, OPTIMISED))}, in the worse of two models."
    )


def _highlights(story: Story) -> dict[str, str]:
    now = status(story.fit)
    scores = story.best.scores
    both = (TIER_3, OPTIMISED)
    arrow = " \N{RIGHTWARDS ARROW} "
    limit = percent(scores.keep["sea_lion"])
    risk = f"the worst year's chance that sea lions are below {limit} of their unfished number"
    return {
        f"Spawning biomass in {now['year']}, divided by B40%": number(
            now["spawning_biomass"] / now["b40"], 2
        ),
        "Mean catch, in million tonnes a year": arrow.join(
            number(scores[rule]["catch"].value / 1e6) for rule in both
        ),
        f"Risk: {risk}": arrow.join(percent(_worst_risk(scores, rule)) for rule in both),
    }


def _fit(story: Story) -> list[Block]:
    fit = story.fit
    data = fit.problem.data
    samples = sum(data.used[:, own].any(axis=1).sum() for own in data.compositions.values())
    surveys = "Points are surveys, and the line is what the fit expects of them, with 95% limits."
    residuals = (
        "The bottom trawl's ages against their forecasts: blue is more fish than were forecast, "
        "and the area is the size of the miss."
    )
    bubbles = dict(zip(data.compositions, age_plots.bubble_panels(fit), strict=True))
    skills = story.skill.values()
    table = {
        "Series": list(map(label, story.skill)),
        "Forecasts": [int(one["forecasts"]) for one in skills],
        "The model": [
            f"{one['mase']:.2f} {_PLUS_MINUS} {one['standard_error']:.2f}" for one in skills
        ],
        "The mean of past years": [f"{one['mean_of_past']:.2f}" for one in skills],
    }
    forecasts = (
        "Errors of forecasts a year ahead, divided by that of repeating the last survey: lower is "
        "better. The test flatters the model, whose parameters were fitted to those years too."
    )
    return [
        f"The model was run under the real catch from {fit.problem.years[0]}, and fitted to "
        f"{data.used[:, : data.singles].sum()} results of three surveys and {samples} samples of "
        f"ages. It estimates {fit.z.size} parameters: the stock's size, which ages each gear "
        "takes, and the errors. The rest of the food web is the 2001 paper's. Each year class "
        "also gets a random shock, which the web does not explain and the ages reveal.",
        Picture(apart(fit_plots.series_panels(fit, fit.bands)), surveys),
        Picture(
            apart(age_plots.composition_panels(fit)), "Shares at age, as means over the years."
        ),
        Picture(together([bubbles["bottom_trawl"]]), residuals),
        Table(table, forecasts),
    ]


def _assessment(fit: Fit) -> list[Block]:
    spawners, recruits = pollock.agreement(fit).values()
    higher = spawners.ratio - 1
    return [
        "NOAA's assessment uses the same data, and no food web. The logs of the two spawning "
        f"biomasses have a correlation of {spawners.correlation:.2f}, and those of the recruits "
        f"{recruits.correlation:.2f}. This fit's spawning biomass is {percent(abs(higher))} "
        f"{'higher' if higher > 0 else 'lower'} on average: surveys tell how a stock changes "
        "better than how large it is.",
        Picture(apart(assessment_panels(fit)), "The band holds the fit's 95% limits."),
    ]


def _status(fit: Fit) -> list[Block]:
    now = status(fit)
    found = history(fit)
    spawners = np.array(found["pollock.spawning_biomass"][1:])[:, -1] / 1e6
    fishing = np.array(found["pollock.fishing_mortality"][1:])[:, -1]
    rows = {
        "Spawning biomass, in million t of females": spawners,
        "B40%, the target for it": [now["b40"] / 1e6],
        "Fishing mortality, per year": fishing,
        "F40%, the most that Tier 3 allows": [now["f40"]],
        "F35%, the overfishing limit": [now["f35"]],
    }
    table = {
        "Quantity": list(rows),
        "Estimate": [number(values[0]) for values in rows.values()],
        "95% limits": [" to ".join(number(v, 2) for v in values[1:]) for values in rows.values()],
    }
    stock = "above" if now["spawning_biomass"] > now["b40"] else "below"
    mortality = "above" if now["fishing_mortality"] > now["f40"] else "below"
    return [
        f"The stock is {stock} its target, and fishing mortality is {mortality} F40%: the rate "
        "that leaves each young fish 40% of the spawning that it would do unfished. The catch of "
        f"{now['year']} is the one that the assessment assumed.",
        Table(table),
    ]


def _rules(best: Optimum) -> list[Block]:
    scores = best.scores
    limit = percent(scores.keep["sea_lion"])
    table = {
        "Rule": [TIER_3, PUBLISHED, OPTIMISED],
        "From": [
            "The North Pacific Council, with a cap of our choosing",
            "Finnoff and Tschirhart (2001)",
            "Tier 3, tuned by gradient",
        ],
        "What it says, in tonnes": [
            describe(scores.rules[rule]) for rule in (TIER_3, PUBLISHED, OPTIMISED)
        ],
    }
    return [
        f"Each rule meets {scores.replicates:,} replicates of {scores.years} years. Every one "
        "starts from its own draw of the fit's parameters and last ages, and the rule sees the "
        "stock only through a survey that has the bottom trawl's error.",
        "The data do not say how prey respond to being hunted, so there are two models. With a "
        "fixed supply, the paper's, fewer pollock each get more food and soon replace the catch. "
        f"With an elastic supply, which is our extension, they gain less. {_BORROWED}",
        "jaxbio follows the gradient of the mean catch through surveys, quotas, ages and food "
        f"web. It tunes Tier 3 to catch most while, in both models, sea lions stay above {limit} "
        f"of their unfished number with a risk of at most {percent(best.risk)} in any year. That "
        "limit is our choice. The rule is then scored on replicates that the search never saw.",
        Table(table),
    ]


def _outcomes(scores: Evaluation) -> list[Block]:
    key = {rule: style["color"] for rule, style in styles(scores)}
    panels = [panel for model in (FIXED, ELASTIC) for panel in fan_panels(scores, model)]
    caption = "Lines are medians, and bands hold nine runs in ten. The dashed line is the limit."
    meanings = (
        "Means over the years, with sea lions as a share of their unfished number. The risk's "
        "standard error covers chance alone, and not what is wrong with the models."
    )

    def under(rule: str) -> str:
        fixed, elastic = (scores.outcome(rule, one).scores for one in (FIXED, ELASTIC))
        return (
            f"catches {amount(scores[rule]['catch'].value, 't')} a year, at a risk of "
            f"{percent(fixed['risk'].value)} with a fixed supply and "
            f"{percent(elastic['risk'].value)} with an elastic one"
        )

    return [
        f"Tier 3 {under(TIER_3)}. The 2001 rule {under(PUBLISHED)}. The optimised rule "
        f"{under(OPTIMISED)}. With no fishing the risk is at most "
        f"{percent(_worst_risk(scores, UNFISHED))}.",
        Picture(apart(panels), caption, key),
        Table(score_summary(scores), meanings),
    ]
