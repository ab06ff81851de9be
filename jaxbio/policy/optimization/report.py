"""The reports of an optimised rule, and of a frontier."""

from collections.abc import Sequence

from jaxbio.core.names import Name
from jaxbio.display.page import Block, Picture, Report, Section, Table
from jaxbio.display.words import amount, counted, label, listing, percent
from jaxbio.policy.evaluation.fishery import score_of
from jaxbio.policy.evaluation.labels import (
    fishery_name,
    heading,
    model_names,
    rule_labels,
    spoken,
    worst_risk,
)
from jaxbio.policy.evaluation.objectives import NAMED
from jaxbio.policy.evaluation.plots import picture
from jaxbio.policy.evaluation.report import (
    averaged,
    evaluation_sections,
    evaluation_warnings,
    model_sections,
    risked,
)
from jaxbio.policy.optimization.plots import MOST_PANELS, plot_frontier, rule_panels
from jaxbio.policy.optimization.result import OPTIMISED, Frontier, Optimum


def optimum_report(
    optimum: Optimum, setting: Sequence[str] = (), frontier: Frontier | None = None
) -> Report:
    """`setting` says, in sentences, how the model was changed or disturbed."""
    rule, *scores = optimum_sections(optimum, setting)
    sections = [
        rule,
        *([frontier_section(frontier)] if frontier else []),
        *scores,
        *model_sections(optimum.scores),
    ]
    title = f"An optimised rule for {model_names(optimum.scores)}"
    finding = optimum_finding(optimum)
    return Report(title, finding, sections, optimum_warnings(optimum), optimum_highlights(optimum))


def optimum_finding(optimum: Optimum, against: str | None = None) -> str:
    """What the rule attains, beside the rule `against`: by default, the next in its scores."""
    scores = optimum.scores
    objective = optimum.objective
    if not optimum.feasible:
        return " ".join(optimum.unmet)
    value = amount(optimum.score.value, objective.unit)
    finding = f"Under the optimised rule, {_wording(optimum)} is {value}{averaged(scores)}"
    against = against or next((rule for rule in scores.rules if rule != OPTIMISED), None)
    if against:
        other = scores[against][objective.name].value
        gap = optimum.score.value - other
        if other > 0 and objective.name != "log_utility" and abs(gap) > 1e-3 * other:
            size = percent(abs(gap) / other)
        else:
            size = amount(abs(gap), objective.unit)
        name = f"the {against}" if against == optimum.simple else rule_labels(scores.rules)[against]
        differs = f"{size} {'more' if gap >= 0 else 'less'} than"
        finding += f", {differs if abs(gap) > 1e-9 * abs(other) else 'the same as'} under {name}"
    finding += f"; {risked(scores, OPTIMISED)}"
    if against and scores.keep and scores.replicates > 1:
        finding += f", against {percent(worst_risk(scores, against)[0])}"
    return f"{finding}."


def optimum_highlights(optimum: Optimum) -> dict[str, str]:
    """The objective and the risk; then the figures of the stock or the fishery that was tuned."""
    evaluation = optimum.scores
    scores = evaluation[OPTIMISED]
    objective = optimum.objective
    name = _wording(optimum).removeprefix("the ")
    values = {name[0].upper() + name[1:]: amount(optimum.score.value, objective.unit)}
    if evaluation.keep:
        where = " and model" if len(evaluation.models) > 1 else ""
        values[f"Risk in the worst year{where}"] = percent(worst_risk(evaluation, OPTIMISED)[0])
    stock = Name.parse(objective.name).owner
    stock = stock if stock in evaluation.model.species else ""
    owner = stock or Name.parse(score_of(evaluation.fishery, "catch")).owner
    catch = scores.get(str(Name(owner, "catch")))
    if catch and owner and not stock:
        unit = evaluation.model.about.biomass_unit
        values[f"Mean yearly catch, {fishery_name(evaluation)}"] = amount(catch.value, unit)
    for kind in ("catch_change", "closures") if catch and catch.value else ():
        score = str(Name(owner, kind))
        values[heading(evaluation, score)] = percent(scores[score].value)
    return values


def _wording(optimum: Optimum) -> str:
    """The objective, which is of all fisheries even where only one is tuned."""
    objective = optimum.objective
    of_all = optimum.scores.fishery and objective.name in (*NAMED, "landings")
    return f"{objective.wording} of all fisheries" if of_all else objective.wording


def optimum_warnings(optimum: Optimum) -> list[str]:
    nearest = [] if optimum.feasible else ["What follows is the rule that comes nearest."]
    return [*nearest, *optimum.notes, *evaluation_warnings(optimum.scores)]


def optimum_sections(optimum: Optimum, setting: Sequence[str] = ()) -> list[Section]:
    """The rule in words and as a picture; then its evaluation."""
    scores = optimum.scores
    limits = [
        f"{spoken(scores, name)} above {percent(share)} of its unfished level"
        for name, share in scores.keep.items()
    ]
    task = f"It was tuned, in {counted(optimum.steps, 'step')}, for {_wording(optimum)}"
    task += f" over {counted(scores.years, 'year')}."
    if limits:
        risk = f", at a risk of {percent(optimum.risk)} in any year"
        task += f" It was to keep {listing(limits, 3)}{risk if scores.replicates > 1 else ''}."
    if optimum.max_change:
        catch = f"The catch of {fishery_name(scores)}" if scores.fishery else "Its catch"
        task += f" {catch} was to change by at most {percent(optimum.max_change)} in a mean year."
    if scores.replicates > 1:
        task += " The scores below are from draws that the search never saw."
    caption = (
        "The advice. Where it follows a survey, it is shown as in the first year of a run, "
        "and the shaded range holds the true stock nine years in ten."
    )
    panels = rule_panels(scores)
    if len(panels) > MOST_PANELS:
        caption += f" Only {MOST_PANELS} of its {len(panels)} charts are drawn."
    drawn = picture(panels[:MOST_PANELS], scores, caption)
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
