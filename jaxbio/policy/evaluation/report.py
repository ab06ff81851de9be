"""The report of an evaluation."""

import math
from collections.abc import Callable, Sequence

from jaxbio.core.names import Name
from jaxbio.display.figures import Drawing
from jaxbio.display.page import Block, Report, Section, Table
from jaxbio.display.sections import about_section, web_section
from jaxbio.display.words import MISSING, amount, counted, label, listing, number, percent
from jaxbio.policy.evaluation import plots
from jaxbio.policy.evaluation.collapse_report import collapse_section, collapse_warnings
from jaxbio.policy.evaluation.result import Evaluation, Score, by_species

_SHARES = {
    "catch_change": "Yearly change",
    "closures": "Years closed",
    "risk": "Risk, worst year",
    "risk_ever": "Risk, ever",
    "collapse": "Collapse",
    "failed": "Failed",
}
_ONLY_IF_ANY = ("closures", "collapse", "failed")


def evaluation_report(evaluation: Evaluation, setting: Sequence[str] = ()) -> Report:
    """`setting` says, in sentences, how the model was changed or disturbed."""
    model = evaluation.model
    sections = [
        *evaluation_sections(evaluation, setting),
        web_section(model, evaluation.fished),
        about_section(model),
    ]
    title = f"Harvest rules for {model.about.name}"
    return Report(title, evaluation_finding(evaluation), sections, evaluation_warnings(evaluation))


def evaluation_finding(evaluation: Evaluation) -> str:
    """Which rule gains most and at what risk; then the safest, if that is another."""
    gain = plots.headline(evaluation)
    rules = list(evaluation.rules)
    best = max(rules, key=lambda rule: evaluation[rule][gain].value)
    if len(rules) == 1:
        return f"Under {best}, {gained(evaluation, best)}, and {risked(evaluation, best)}."
    finding = (
        f"Of {len(rules)} rules, {best} gives the highest {gain}: {gained(evaluation, best)}, "
        f"and {risked(evaluation, best)}."
    )
    active = [rule for rule in rules if gain == "welfare" or evaluation[rule][gain].value > 0]
    if evaluation.keep and active:
        safest = min([best, *active], key=lambda rule: evaluation[rule]["risk"].value)
        if safest != best:
            risk = percent(evaluation[safest]["risk"].value)
            finding += f" Under {safest} the risk is {risk}, and {gained(evaluation, safest)}."
    return finding


def gained(evaluation: Evaluation, rule: str) -> str:
    """What a rule yields, as a clause."""
    scores = evaluation[rule]
    model = evaluation.model
    if plots.headline(evaluation) == "welfare":
        output = model.describe_outputs().get("welfare")
        value = amount(scores["welfare"].value, output.unit if output else "")
        return f"discounted welfare is {value}"
    if not scores["catch"].value:
        return "nothing is caught"
    if "landings" in scores:
        return (
            f"landings average {amount(scores['landings'].value, model.about.biomass_unit)} a year"
        )
    return f"the catch averages {amount(scores['catch'].value, model.about.biomass_unit)} a year"


def risked(evaluation: Evaluation, rule: str) -> str:
    """What a rule does to the species that fares worst, as a clause."""
    scores = evaluation[rule]
    if not evaluation.keep:
        means = by_species(scores, "depletion")
        if not means:
            return "the models have no species in common"
        name = min(means, key=lambda name: means[name].value)
        return f"{label(name)} averages {percent(means[name].value)} of its unfished level"
    name = max(evaluation.riskiest(), key=lambda name: scores[f"{name}.risk"].value)
    risk = scores["risk"].value
    limit = f"{percent(evaluation.keep[name])} of its unfished level"
    if evaluation.replicates == 1 and risk in (0, 1):
        return f"{label(name)} {'falls below' if risk else 'stays above'} {limit}"
    return f"the worst year's risk of {label(name)} being below {limit} is {percent(risk)}"


def evaluation_warnings(evaluation: Evaluation) -> list[str]:
    warnings = list(evaluation.notes)
    for rule in evaluation.rules:
        scores = evaluation[rule]
        fallen = by_species(scores, "collapse")
        names = sorted((n for n in fallen if fallen[n].value), key=lambda n: -fallen[n].value)
        if names:
            share = percent(max(scores["collapse"].value, 0.001))
            often = f" in {share} of replicates" if evaluation.replicates > 1 else ""
            warnings.append(
                f"Under {rule}, a species falls below 1% of its benchmark{often}: "
                f"{listing(map(label, names))}."
            )
    if evaluation.replicates == 1:
        warnings.append(
            "The scores are of one run, so they say nothing of chance. For risks, the model needs "
            "a noise_sd or a survey_sd, and many replicates."
        )
    return warnings + collapse_warnings(evaluation)


def evaluation_sections(evaluation: Evaluation, setting: Sequence[str] = ()) -> list[Section]:
    """The scores, and every plot that applies."""
    random = evaluation.replicates > 1
    several = len(evaluation.rules) > 1
    where = f" In {next(iter(evaluation.models))}." if len(evaluation.models) > 1 else ""

    def picture(panels: Callable[[Evaluation], list[Drawing]], caption: str) -> list[Block]:
        drawn = panels(evaluation)
        return [plots.picture(drawn, evaluation, caption)] if drawn else []

    fans = "Lines are medians; the first three rules' bands hold nine replicates in ten. " * random
    fans += "A dashed line is a limit. " * bool(evaluation.keep) + "Each chart has its own scale."
    alone = (
        "A median is smoother than any replicate. In each replicate all rules meet the same shocks."
    )
    paths = picture(plots.fan_panels, fans + where)
    risks = picture(plots.risk_panels, "The chance of ending each year below the limit.")
    moved = picture(plots.depletion_panels, "The species that end farthest from unfished." + where)
    trade = "Each point is a rule." + " Bars are two standard errors." * random
    return [
        Section("Scores", [*setting, *_scores(evaluation)]),
        Section("Trade-offs", picture(plots.trade_off_panels, trade) if several else []),
        Section("Through the years", paths + risks * random),
        Section("Single replicates", picture(plots.replicate_panels, alone + where) * random),
        Section("Stock status", picture(plots.kobe_panels, _kobe_caption(evaluation) + where)),
        collapse_section(evaluation),
        Section("Every species", moved + _species(evaluation, where)),
    ]


def score_table(evaluation: Evaluation, model: str | None = None) -> dict[str, list[str]]:
    """The scores that are not by species, in words, with a row for each rule."""
    scores = [evaluation.outcome(rule, model).scores for rule in evaluation.rules]
    table = {"Rule": list(evaluation.rules)}
    for name in dict.fromkeys(name for one in scores for name in one if "." not in name):
        column = [one.get(name) for one in scores]
        if name not in _ONLY_IF_ANY or any(score and score.value for score in column):
            table[_heading(evaluation, name)] = [_cell(name, score) for score in column]
    return table


def _scores(evaluation: Evaluation) -> list[Block]:
    first, *others = evaluation.rules
    caption = f"Of {counted(evaluation.replicates, 'replicate')} of {evaluation.years} years"
    if evaluation.replicates > 1:
        caption += f" (seed {evaluation.seed}), \N{PLUS-MINUS SIGN} a standard error"
    meanings = "Catch is a yearly mean; its yearly change is a share of that. Money is discounted."
    blocks: list[Block] = [Table(score_table(evaluation), f"{caption}. {meanings}")]
    if len(evaluation.models) > 1:
        blocks += [Table(score_table(evaluation, name), f"In {name}") for name in evaluation.models]
    blocks += _fleets(evaluation)
    if others:
        gaps = [evaluation.outcome(rule).differences for rule in others]
        names = [n for n in gaps[0] if n not in _SHARES and all(n in one for one in gaps)]
        names = [n for n in names if Name.parse(n).owner not in evaluation.model.fleets.names]
        table = {_heading(evaluation, n): [_cell(n, one[n], "+") for one in gaps] for n in names}
        caption = f"Differences from {first}. Shared shocks cancel in them."
        blocks.append(Table({"Rule": others} | table, caption))
    rules = {
        "Rule": [first, *others],
        "What it does": [one.describe() for one in evaluation.rules.values()],
    }
    blocks.append(Table(rules))
    if others[plots.MOST_RULES - 1 :]:
        blocks.append(f"The plots show the first {plots.MOST_RULES} rules.")
    return blocks


def _fleets(evaluation: Evaluation) -> list[Block]:
    """A table of the first model's named fleets, if it has any."""
    title = next(iter(evaluation.models))
    rows = [(rule, fleet) for rule in evaluation.rules for fleet in evaluation.model.fleets.names]
    table = {"Rule": [rule for rule, _ in rows], "Fleet": [label(fleet) for _, fleet in rows]}
    for kind in ("effort", "landings", "profit"):
        column = [
            evaluation.outcome(rule, title).scores.get(f"{fleet}.{kind}") for rule, fleet in rows
        ]
        if any(column):
            table[_heading(evaluation, kind)] = [_cell(kind, score) for score in column]
    where = f" in {title}" if len(evaluation.models) > 1 else ""
    return (
        [Table(table, f"The fleets{where}. Effort and landings are yearly means.")] if rows else []
    )


def _species(evaluation: Evaluation, where: str) -> list[Block]:
    def table(kind: str, names: Sequence[str], caption: str, share: bool = True) -> Table:
        columns: dict[str, list[str]] = {"Species": list(map(label, names))}
        for rule in evaluation.rules:
            scores = evaluation.outcome(rule, next(iter(evaluation.models))).scores
            columns[rule] = [
                _cell(kind, scores.get(f"{name}.{kind}"), share=share) for name in names
            ]
        return Table(columns, caption + where, folded=True)

    species = evaluation.model.species
    blocks: list[Block] = [
        table("depletion", species, "Mean population, as a share of the unfished."),
        table("lowest_depletion", species, "A replicate's lowest population, on average."),
    ]
    if len(evaluation.keep) > 1:
        blocks.append(table("risk", evaluation.riskiest(), "Risk in the worst year."))
    if len(evaluation.fished) > 1:
        unit = evaluation.model.about.biomass_unit
        blocks.append(
            table("catch", evaluation.fished, f"Mean yearly catch, in {unit}.", share=False)
        )
    return blocks


def _kobe_caption(evaluation: Evaluation) -> str:
    msy = evaluation.msy()
    if not msy:
        return ""
    unit = evaluation.model.about.biomass_unit
    return (
        "A Kobe plot. Lines are medians through the years, and dots are the last year. MSY is the "
        "most that a constant rate catches over the last third of these runs: "
        f"{amount(msy.catch, unit)} a year, {percent(msy.rate)} of a stock of "
        f"{amount(msy.biomass, unit)}. It takes no account of harm to other species."
    )


def _heading(evaluation: Evaluation, name: str) -> str:
    about = evaluation.model.about
    units = dict.fromkeys(("catch", "landings", "discards"), about.biomass_unit)
    units |= {"profit": about.money_unit, "effort": about.effort_unit}
    heading = _SHARES.get(name) or label(name).capitalize()
    return f"{heading} ({units[name]})" if name in units else heading


def _cell(name: str, score: Score | None, sign: str = "", share: bool = False) -> str:
    """A score, to the second figure of its error."""
    if score is None or not math.isfinite(score.value):
        return MISSING
    share = share or name in _SHARES
    value, error = (100 * one if share else one for one in score)
    if share:
        text = f"{value:.1f}" + f" \N{PLUS-MINUS SIGN} {error:.1f}" * (error >= 0.05) + "%"
    elif error > 0:
        digits = 2 + math.floor(math.log10(abs(value) or error)) - math.floor(math.log10(error))
        size, unit = (1e6, " million") if abs(value) >= 1e8 else (1, "")
        value = value / size
        error = error / size
        digits = min(max(digits, 1), 7)
        text = f"{number(value, digits)} \N{PLUS-MINUS SIGN} {number(error, 2)}{unit}"
    else:
        text = number(value, 5)
    return sign * (value > 0) + text
