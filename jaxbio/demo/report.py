"""The report of the demo: one story, for a reader who is not a modeller."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from jaxbio.demo.plots import fans
from jaxbio.display.figures import apart
from jaxbio.display.page import Block, Commands, Picture, Report, Section, Table
from jaxbio.display.sections import about_section, web_section
from jaxbio.display.words import amount, listing, number, percent
from jaxbio.inference import frames as fit_frames
from jaxbio.inference import plots as fit_plots
from jaxbio.inference.result import Fit
from jaxbio.inference.states import States
from jaxbio.inference.uncertainty import PRIOR
from jaxbio.policy.evaluation.plots import risk_panels, styles, trade_off_panels
from jaxbio.policy.evaluation.report import score_table
from jaxbio.policy.evaluation.result import Evaluation
from jaxbio.policy.optimization.plots import rule_panels
from jaxbio.policy.optimization.report import optimum_warnings
from jaxbio.policy.optimization.result import OPTIMISED, Optimum
from jaxbio.rules.wrappers import describe

PUBLISHED = "published"
UNFISHED = "no fishing"

_MEANINGS = {
    "pollock.respiration": "the energy that pollock spend on feeding",
    "sea_lion:pollock.predation": "how exposed pollock are to sea lions",
    "pollock.noise_sd": "the size of the yearly shocks to pollock",
    "pollock.noise_autocorrelation": "how much of a shock lasts into the next year",
    "bottom_trawl.extra_sd": "the trawl survey's error beyond its stated one",
}
_NOT_ADVICE = (
    "This is a demonstration of jaxbio, and not advice for the real fishery. The model has eight "
    "species and no ages, climate or geography, and its runs start from an unfished sea."
)
_CREDIT = (
    "The catch and the surveys of eastern Bering Sea pollock are inputs to the 2024 stock "
    "assessment by J. Ianelli and others, NOAA Alaska Fisheries Science Center, released under "
    "CC0. NOAA has not reviewed this work."
)


class Story(NamedTuple):
    """What the demo computed."""

    fit: Fit
    states: States
    trawl: Mapping[Any, float]
    """The bottom trawl survey's row of `Fit.hindcast`."""
    best: Optimum
    as_fitted: Evaluation
    """The same rules, in the model with the fit's unrounded values."""


def demo_report(story: Story, commands: Sequence[str]) -> Report:
    fit, states, trawl, best, as_fitted = story
    web = web_section(fit.model, ["pollock"])
    about = about_section(fit.model)
    question = (
        "Pollock support one of the world's largest fisheries, and Steller sea lions feed on them. "
        "How much can be caught, while leaving enough for the sea lions? In this model each animal "
        "eats what gives it most energy, so a catch of one species spreads through the web."
    )
    again = "These repeat the steps one by one. Type them in the folder that holds this report."
    sections = [
        Section(web.heading, [question, *web.blocks]),
        Section("The fit to real surveys", _fit(fit, states, trawl)),
        Section("What the surveys settle", _estimates(fit)),
        Section("The 2001 rule under uncertainty", _published(best.scores)),
        Section("A rule found by gradient", _optimised(best)),
        Section("The trade-off", _trade_off(best.scores)),
        Section("How far to trust it", _doubts(best, as_fitted)),
        Section("Try it yourself", [again, Commands(commands)]),
        Section("The model and the data", [_CREDIT, *about.blocks]),
    ]
    warnings = [_NOT_ADVICE, *_left_at_priors(fit), _fragility(best, as_fitted)]
    warnings += optimum_warnings(best)
    title = "Pollock and sea lions in the Bering Sea: a demonstration"
    return Report(title, _finding(best.scores), sections, warnings, _highlights(best.scores))


def _finding(scores: Evaluation) -> str:
    new = scores[OPTIMISED]
    old = scores[PUBLISHED]
    gain = new["catch"].value / old["catch"].value - 1
    return (
        f"In this model, a rule found by gradient catches {percent(abs(gain))} "
        f"{'more' if gain > 0 else 'less'} pollock than the 2001 paper's rule, and moves the risk "
        f"to sea lions from {percent(old['risk'].value)} to {percent(new['risk'].value)}."
    )


def _highlights(scores: Evaluation) -> dict[str, str]:
    def change(name: str, words: Callable[[float], str]) -> str:
        before, after = (words(scores[rule][name].value) for rule in (PUBLISHED, OPTIMISED))
        return f"{before} \N{RIGHTWARDS ARROW} {after}"

    limit = percent(scores.keep["sea_lion"])
    risk = f"the worst year's chance that sea lions are below {limit} of their unfished number"
    return {
        "Mean catch, in million tonnes a year": change("catch", lambda t: number(t / 1e6)),
        f"Risk: {risk}": change("risk", percent),
        "The cost: the mean change in catch from year to year": change("catch_change", percent),
    }


def _fit(fit: Fit, states: States, trawl: Mapping[Any, float]) -> list[Block]:
    data = fit.problem.data
    years = data.year[data.used]
    caption = (
        "Points are surveys and the line is the fitted stock, each with 95% limits. Every survey "
        "has a scale of its own."
    )
    better = trawl["mase"] + 2 * trawl["difference_error"] < trawl["mean_of_past"]
    return [
        f"The model was run under the real catch from {fit.problem.years[0]}, and fitted to "
        f"{years.size} results of three surveys from {years.min()} to {years.max()}.",
        Picture(apart(fit_plots.series_panels(fit, states)), caption),
        "The line follows the surveys because pollock get a random shock each year, for all that "
        "the model leaves out, such as good and bad years for young fish. The food web does not "
        "explain those swings.",
        f"In {trawl['forecasts']:.0f} forecasts of the trawl survey a year ahead, the model's "
        f"error was {trawl['mase']:.2f} \N{PLUS-MINUS SIGN} "
        f"{trawl['standard_error']:.2f} times that of repeating the last survey. The mean of past "
        f"surveys scores {trawl['mean_of_past']:.2f}, so the model forecasts "
        f"{'better' if better else 'no better'} than an average. The test flatters the model, "
        "whose parameters were fitted to those years too.",
    ]


def _estimates(fit: Fit) -> list[Block]:
    columns = fit_frames.estimate_columns(fit.intervals())
    rows = [columns["name"].index(name) for name in _MEANINGS]
    estimate, lower, upper, status = (
        [columns[key][row] for row in rows] for key in ("estimate", "lower", "upper", "status")
    )
    origins = {"estimated": "the surveys", PRIOR: "its prior"}
    table = {
        "Quantity": [meaning[0].upper() + meaning[1:] for meaning in _MEANINGS.values()],
        "Estimate": list(map(number, estimate)),
        "95% limits": [
            f"{number(a, 2)} to {number(b, 2)}" for a, b in zip(lower, upper, strict=True)
        ],
        "Set by": [origins.get(one, one) for one in status],
    }
    priors = (
        "A prior is what was assumed before looking at the surveys: here, the paper's value, give "
        "or take about 20%. Every other parameter of the web was held at the paper's calibration."
    )
    return [Table(table), *_left_at_priors(fit), priors]


def _left_at_priors(fit: Fit) -> list[str]:
    names = [f"{name} ({_MEANINGS[name]})" for name in fit.named(PRIOR)]
    return [f"The data leave these near their priors: {listing(names)}."] if names else []


def _published(scores: Evaluation) -> list[Block]:
    old = scores[PUBLISHED]
    none = scores[UNFISHED]
    limit = percent(scores.keep["sea_lion"])
    caption = "Lines are medians, and bands hold nine runs in ten. The dashed line is the limit."
    return [
        "Finnoff and Tschirhart (2001) set each year's quota from the size of the stock. Here "
        f"their rule meets {scores.replicates:,} replicates of {scores.years} years, and sees "
        "the stock only through a survey that has errors. The shocks and the survey's error are "
        "the fit's, rounded; the food web is the paper's. The rule catches "
        f"{amount(old['catch'].value, 't')} a year. In the worst year, the chance that sea lions "
        f"are below {limit} of their unfished number is {percent(old['risk'].value)}, against "
        f"{percent(none['risk'].value)} with no fishing.",
        Picture(fans(scores, [PUBLISHED, UNFISHED]), caption),
    ]


def _optimised(best: Optimum) -> list[Block]:
    caption = (
        "The catch that each rule advises for a survey that holds steady (the stock is in the "
        "shaded range nine years in ten), and the risk that each rule runs, year by year."
    )
    panels = [*rule_panels(best.scores), *risk_panels(best.scores)]
    return [
        "jaxbio follows the gradient of the mean catch through surveys, quotas and food web, and "
        f"tunes a rule to catch most with a risk of at most {percent(best.risk)} in any year, and "
        f"a mean yearly change in catch of at most {percent(best.max_change)}. It then scores the "
        "rule on replicates that the search never saw. This is what it found:",
        f"{describe(best.rule)} Stocks are in tonnes.",
        Picture(apart(panels), caption, _key(best.scores)),
    ]


def _trade_off(scores: Evaluation) -> list[Block]:
    new, old, none = (scores[rule] for rule in (OPTIMISED, PUBLISHED, UNFISHED))
    caption = (
        "Every rule meets the same shocks. Scores are \N{PLUS-MINUS SIGN} a standard error, which "
        "covers chance alone, and not what is wrong with the model."
    )
    return [
        "The optimised rule fishes harder when pollock are plentiful, and eases off when they are "
        f"scarce. So its catch changes by {percent(new['catch_change'].value)} in a mean year, "
        f"where the 2001 rule's changes by {percent(old['catch_change'].value)}. No rule removes "
        "the risk: even with no fishing, sea lions dip below the limit at some time in "
        f"{percent(none['risk_ever'].value)} of replicates, and under the optimised rule in "
        f"{percent(new['risk_ever'].value)}.",
        Picture(apart(trade_off_panels(scores)), "Each point is a rule.", _key(scores)),
        Table(plain_scores(scores), caption),
    ]


def _fragility(best: Optimum, as_fitted: Evaluation) -> str:
    before, after = (percent(one[OPTIMISED]["risk"].value) for one in (best.scores, as_fitted))
    return (
        "The risks depend on numbers that are poorly known. With the fit's values in place of the "
        f"rounded shocks and the paper's food web, the optimised rule's is {after}, not {before}."
    )


def _doubts(best: Optimum, as_fitted: Evaluation) -> list[Block]:
    new = as_fitted[OPTIMISED]
    old = as_fitted[PUBLISHED]
    ahead = new["catch"].value > old["catch"].value and new["risk"].value < old["risk"].value
    return [
        f"{_fragility(best, as_fitted)} It is {'still' if ahead else 'then not'} ahead of the 2001 "
        "rule on both catch and risk. Lifespans were inferred from the paper's tables, and the "
        "scores carry no allowance for errors in them.",
        Table(plain_scores(as_fitted), "The same rules and shocks, with the fit's values."),
    ]


def _key(scores: Evaluation) -> dict[str, str]:
    return {rule: style["color"] for rule, style in styles(scores)}


def plain_scores(scores: Evaluation) -> dict[str, list[str]]:
    """The table of scores, without the money that the story never mentions."""
    return {name: cells for name, cells in score_table(scores).items() if "Profit" not in name}
