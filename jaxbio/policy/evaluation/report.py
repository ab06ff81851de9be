"""The report of an evaluation."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from jaxbio.core.names import Name
from jaxbio.display.figures import Drawing
from jaxbio.display.page import Block, Report, Section, Table
from jaxbio.display.sections import about_section, web_section
from jaxbio.display.words import amount, label, listing, percent
from jaxbio.policy.evaluation import plots
from jaxbio.policy.evaluation.collapse_report import collapse_section, collapse_warnings
from jaxbio.policy.evaluation.fishery import score_of
from jaxbio.policy.evaluation.labels import (
    fishery_name,
    headline,
    model_names,
    relabelled,
    rule_labels,
    spoken,
    worst_risk,
)
from jaxbio.policy.evaluation.result import Evaluation, by_species
from jaxbio.policy.evaluation.score_tables import rule_tables, species_tables
from jaxbio.policy.evaluation.score_tables import score_table as score_table


def evaluation_report(evaluation: Evaluation, setting: Sequence[str] = ()) -> Report:
    """`setting` says, in sentences, how the model was changed or disturbed."""
    sections = [*evaluation_sections(evaluation, setting), *model_sections(evaluation)]
    title = f"Harvest control rules for {model_names(evaluation)}"
    finding = evaluation_finding(relabelled(evaluation))
    return Report(title, finding, sections, evaluation_warnings(evaluation))


def model_sections(evaluation: Evaluation) -> list[Section]:
    """The first model's web, and what each model says of itself."""
    abouts = [about_section(model) for model in evaluation.models.values()]
    if len(abouts) > 1:
        names = zip(evaluation.models, abouts, strict=True)
        abouts = [replace(section, heading=f"About {name}") for name, section in names]
    return [web_section(evaluation.model, evaluation.fished), *abouts]


def evaluation_finding(evaluation: Evaluation) -> str:
    """Which rule gains most and at what risk; then the safest, if that is another."""
    gain = headline(evaluation)
    rules = list(evaluation.rules)
    best = max(rules, key=lambda rule: evaluation[rule][gain].value)
    if len(rules) == 1:
        gain = f"{gained(evaluation, best)}{averaged(evaluation)}"
        return f"Under {best}, {gain}, and {risked(evaluation, best)}."
    kind = Name.parse(gain).kind
    wins = "lands the most" if kind == "landings" else f"gives the highest {kind}"
    finding = (
        f"Of {len(rules)} rules, {best} {wins}{averaged(evaluation)}: "
        f"{gained(evaluation, best)}, and {risked(evaluation, best)}."
    )
    active = [rule for rule in rules if gain == "welfare" or evaluation[rule][gain].value > 0]
    if evaluation.keep and active:
        safest = min([best, *active], key=lambda rule: worst_risk(evaluation, rule)[0])
        if safest != best:
            risk = percent(worst_risk(evaluation, safest)[0])
            finding += f" Under {safest} the risk is {risk}, and {gained(evaluation, safest)}."
    return finding


def averaged(evaluation: Evaluation) -> str:
    """What to add to a score that is a mean over several models."""
    count = len(evaluation.models)
    return f" in the mean of {count} models" if count > 1 else ""


def gained(evaluation: Evaluation, rule: str) -> str:
    """What a rule yields, as a clause."""
    scores = evaluation[rule]
    model = evaluation.model
    if headline(evaluation) == "welfare":
        output = model.describe_outputs().get("welfare")
        value = amount(scores["welfare"].value, output.unit if output else "")
        return f"discounted welfare is {value}"
    name = headline(evaluation)
    whose = f" of {fishery_name(evaluation)}" if evaluation.fishery else ""
    if not scores[score_of(evaluation.fishery, "catch")].value:
        return f"there is no catch{whose}" if whose else "nothing is caught"
    value = amount(scores[name].value, model.about.biomass_unit)
    if Name.parse(name).kind == "landings":
        return f"landings{whose} average {value} a year"
    return f"the catch{whose} averages {value} a year"


def risked(evaluation: Evaluation, rule: str) -> str:
    """What a rule does to the species that fares worst, as a clause."""
    scores = evaluation[rule]
    if not evaluation.keep:
        means = by_species(scores, "depletion")
        if not means:
            return "the models have no species in common"
        name = min(means, key=lambda name: means[name].value)
        stock = spoken(evaluation, name)
        return f"{stock} averages {percent(means[name].value)} of its unfished level"
    risk, model = worst_risk(evaluation, rule)
    scores = evaluation.outcome(rule, model).scores
    name = max(evaluation.riskiest(), key=lambda name: scores[f"{name}.risk"].value)
    stock = spoken(evaluation, name)
    limit = f"{percent(evaluation.keep[name])} of its unfished level"
    if len(evaluation.models) > 1:
        limit += f" in {model if risk else 'every model'}"
    if evaluation.replicates == 1:
        return f"{stock} {'falls below' if risk else 'stays above'} {limit}"
    return f"the worst year's risk of {stock} being below {limit} is {percent(risk)}"


def evaluation_warnings(evaluation: Evaluation) -> list[str]:
    evaluation = relabelled(evaluation)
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
    key = _key(evaluation)
    evaluation = relabelled(evaluation)
    random = evaluation.replicates > 1
    where = f" In {next(iter(evaluation.models))}." if len(evaluation.models) > 1 else ""

    def picture(panels: Callable[[Evaluation], list[Drawing]], *caption: str) -> list[Block]:
        drawn = panels(evaluation)
        return [plots.picture(drawn, evaluation, "".join(caption))] if drawn else []

    medians = "Lines are medians; the first three rules' bands hold nine replicates in ten. "
    paths = picture(
        plots.fan_panels,
        medians if random else "",
        "A dashed line is a limit. " if evaluation.keep else "",
        f"Each chart has its own scale.{where}",
        _some(plots.MOST_STOCKS, len(plots.featured(evaluation)), "stocks"),
    )
    single = []
    trade_offs = []
    if random:
        paths += picture(
            plots.risk_panels,
            "The chance of being below the limit in each year.",
            _some(plots.MOST_RISKS, len(evaluation.keep), "limits"),
        )
        single = picture(
            plots.replicate_panels,
            "A median is smoother than any replicate. ",
            f"In each replicate all rules meet the same shocks.{where}",
        )
    if len(evaluation.rules) > 1:
        bars = " Bars are two standard errors." if random else ""
        trade_offs = picture(plots.trade_off_panels, "Each point is a rule.", bars)
    moved = picture(
        plots.depletion_panels,
        f"First are the species that end farthest from unfished.{where}",
        _some(plots.MOST_ROWS, len(evaluation.model.species), "species"),
    )
    return [
        Section("Scores", [*setting, *key, *rule_tables(evaluation)]),
        Section("Trade-offs", trade_offs),
        Section("Through the years", paths),
        Section("Single replicates", single),
        Section("Stock status", picture(plots.kobe_panels, _kobe_caption(evaluation), where)),
        collapse_section(evaluation),
        Section("Every species", moved + species_tables(evaluation, where)),
    ]


def _some(most: int, count: int, what: str) -> str:
    return f" Only {most} of the {count} {what} are drawn." if count > most else ""


def _key(evaluation: Evaluation) -> list[Block]:
    """What each rule's label stands for."""
    labels = rule_labels(evaluation.rules)
    table = {"Rule": list(labels.values())}
    table["What it does"] = [rule.describe() for rule in evaluation.rules.values()]
    if list(labels) != table["Rule"]:
        table["Given as"] = ["" if name == short else name for name, short in labels.items()]
    blocks: list[Block] = [Table(table)]
    if len(labels) > plots.MOST_RULES:
        blocks.append(f"The plots show the first {plots.MOST_RULES} rules.")
    return blocks


def _kobe_caption(evaluation: Evaluation) -> str:
    msy = evaluation.msy()
    if not msy:
        return ""
    unit = evaluation.model.about.biomass_unit
    return (
        "A Kobe plot. Lines are medians through the years, and dots are the last year. MSY is the "
        "most that a constant rate catches in the last third of these runs: "
        f"{amount(msy.catch, unit)} a year, {percent(msy.rate)} of a stock of "
        f"{amount(msy.biomass, unit)}. It takes no account of harm to other species."
    )
