"""The reports of an optimised rule, and of a frontier."""

from collections.abc import Sequence

from jaxbio.display.page import Block, Picture, Report, Section, Table
from jaxbio.display.sections import about_section, web_section
from jaxbio.display.words import amount, counted, label, listing, percent
from jaxbio.policy.evaluation.plots import picture
from jaxbio.policy.evaluation.report import evaluation_sections, evaluation_warnings, risked
from jaxbio.policy.optimization.plots import plot_frontier, rule_panels
from jaxbio.policy.optimization.result import OPTIMISED, Frontier, Optimum


def optimum_report(
    optimum: Optimum, setting: Sequence[str] = (), frontier: Frontier | None = None
) -> Report:
    """`setting` says, in sentences, how the model was changed or disturbed."""
    model = optimum.scores.model
    rule, *scores = optimum_sections(optimum, setting)
    sections = [
        rule,
        *([frontier_section(frontier)] if frontier else []),
        *scores,
        web_section(model, optimum.scores.fished),
        about_section(model),
    ]
    title = f"An optimised rule for {model.about.name}"
    finding = optimum_finding(optimum)
    return Report(title, finding, sections, optimum_warnings(optimum), optimum_highlights(optimum))


def optimum_finding(optimum: Optimum, against: str | None = None) -> str:
    """What the rule attains, beside the rule `against`: by default, the next in its scores."""
    scores = optimum.scores
    objective = optimum.objective
    if not optimum.feasible:
        return " ".join(optimum.unmet)
    value = amount(optimum.score.value, objective.unit)
    finding = f"Under the optimised rule, {objective.wording} is {value}"
    against = against or next((rule for rule in scores.rules if rule != OPTIMISED), None)
    if against:
        other = scores[against][objective.name].value
        gap = optimum.score.value - other
        if other > 0 and objective.name != "log_utility" and abs(gap) > 1e-3 * other:
            size = percent(abs(gap) / other)
        else:
            size = amount(abs(gap), objective.unit)
        name = f"the {against}" if against == optimum.simple else against
        differs = f"{size} {'more' if gap >= 0 else 'less'} than"
        finding += f", {differs if abs(gap) > 1e-9 * abs(other) else 'the same as'} under {name}"
    finding += f"; {risked(scores, OPTIMISED)}"
    if against and scores.keep and scores.replicates > 1:
        finding += f", against {percent(scores[against]['risk'].value)}"
    return f"{finding}."


def optimum_highlights(optimum: Optimum) -> dict[str, str]:
    scores = optimum.scores[OPTIMISED]
    objective = optimum.objective
    name = objective.wording.removeprefix("the ").capitalize()
    values = {name: amount(optimum.score.value, objective.unit)}
    if optimum.scores.keep:
        values["Risk in the worst year"] = percent(scores["risk"].value)
    if scores["catch"].value:
        values["Yearly change in catch"] = percent(scores["catch_change"].value)
        values["Years closed"] = percent(scores["closures"].value)
    return values


def optimum_warnings(optimum: Optimum) -> list[str]:
    nearest = ["What follows is the rule that comes nearest."] * (not optimum.feasible)
    return [*nearest, *optimum.notes, *evaluation_warnings(optimum.scores)]


def optimum_sections(optimum: Optimum, setting: Sequence[str] = ()) -> list[Section]:
    """The rule in words and as a picture; then its evaluation."""
    scores = optimum.scores
    limits = [
        f"{label(name)} above {percent(share)} of its unfished level"
        for name, share in scores.keep.items()
    ]
    task = f"It was tuned, in {counted(optimum.steps, 'step')}, for {optimum.objective.wording}"
    task += f" over {counted(scores.years, 'year')}."
    if limits:
        risk = f", at a risk of {percent(optimum.risk)} in any year" * (scores.replicates > 1)
        task += f" It was to keep {listing(limits, 3)}{risk}."
    if optimum.max_change:
        task += f" Its catch was to change by at most {percent(optimum.max_change)} in a mean year."
    if scores.replicates > 1:
        task += " The scores below are from draws that the search never saw."
    caption = (
        "The advice. Where it follows a survey, it is shown as in the first year of a run, "
        "and the shaded range holds the true stock nine years in ten."
    )
    drawn = picture(rule_panels(scores), scores, caption)
    blocks: list[Block] = [optimum.rule.describe(), drawn, task]
    return [Section("The rule", blocks), *evaluation_sections(scores, setting)]


def frontier_section(frontier: Frontier) -> Section:
    columns = frontier.columns()
    objective = frontier.optima[0].objective
    table = {
        "Share kept": columns["share"],
        objective.wording.capitalize(): columns["value"],
        "Risk, worst year": list(map(percent, columns["risk"])),
        "Met": columns["feasible"],
        "Rule": [one.rule.describe() for one in frontier.optima],
    }
    picture = Picture(plot_frontier(frontier), "Each point is a rule that was optimised for it.")
    return Section(f"The cost of protecting {label(frontier.species)}", [picture, Table(table)])
