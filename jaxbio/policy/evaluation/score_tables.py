"""An evaluation's scores as tables: of the rules, the fleets and the species."""

import math
from collections.abc import Sequence

from jaxbio.core.names import Name
from jaxbio.display.page import Block, Table
from jaxbio.display.words import MISSING, counted, listing, number
from jaxbio.policy.evaluation.labels import SHARES, heading, spoken
from jaxbio.policy.evaluation.result import Evaluation, Score, overall

_ONLY_IF_ANY = ("closures", "collapse", "failed")
_MOST_SIDE_BY_SIDE = 5  # rules


def score_table(evaluation: Evaluation, model: str | None = None) -> dict[str, list[str]]:
    """The scores that are not by species, in words, with a row for each rule.

    Yearly change and closures are those of the targeted fishery, if there is one. Beside the means
    over several models is the risk in each.
    """
    scores = [overall(evaluation.outcome(rule, model).scores) for rule in evaluation.rules]
    table = {"Rule": list(evaluation.rules)}
    for name in _worth_showing(evaluation, scores):
        column = [one.get(name) for one in scores]
        if name == "risk" and model is None and len(evaluation.models) > 1:
            for title in evaluation.models:
                risks = (evaluation.outcome(rule, title).scores[name] for rule in evaluation.rules)
                table[f"{SHARES[name]}, in {title}"] = [_cell(name, risk) for risk in risks]
        elif Name.parse(name).kind not in _ONLY_IF_ANY or any(one and one.value for one in column):
            table[heading(evaluation, name)] = [_cell(name, score) for score in column]
    return table


def basis(evaluation: Evaluation) -> str:
    """What the scores rest on, and how to read them."""
    runs = "one run" if evaluation.replicates == 1 else f"{evaluation.replicates:,} replicates"
    text = f"Of {runs} of {counted(evaluation.years, 'year')}"
    if evaluation.replicates > 1:
        text += f" (seed {evaluation.seed}), \N{PLUS-MINUS SIGN} a standard error"
    if len(evaluation.models) > 1:
        text += f"; the mean of {listing(evaluation.models)}"
    text += ". Catch is a yearly mean; its yearly change is divided by that."
    has_money = any({"profit", "welfare"} & evaluation[rule].keys() for rule in evaluation.rules)
    return f"{text} Money is discounted." if has_money else text


def rule_tables(evaluation: Evaluation) -> list[Block]:
    """The rules' scores, in all the models and in each; by fleet; and against the first rule."""
    first, *others = evaluation.rules
    blocks: list[Block] = [_by_rule(score_table(evaluation), basis(evaluation))]
    for model in evaluation.models if len(evaluation.models) > 1 else ():
        table = side_by_side(score_table(evaluation, model))
        blocks.append(Table(table, f"In {model}", folded=True))
    blocks += fleet_tables(evaluation)
    if others:
        gaps = [evaluation.outcome(rule).differences for rule in others]
        shown = _worth_showing(evaluation, [overall(evaluation[rule]) for rule in evaluation.rules])
        names = [n for n in shown if not _is_share(n) and all(n in one for one in gaps)]
        table = {heading(evaluation, n): [_cell(n, one[n], "+") for one in gaps] for n in names}
        caption = f"Differences from {first}. Shared shocks cancel in them."
        blocks.append(_by_rule({"Rule": others} | table, caption))
    return blocks


def species_tables(evaluation: Evaluation, where: str) -> list[Block]:
    def table(kind: str, names: Sequence[str], caption: str, share: bool = True) -> Table:
        columns = {"Species": [spoken(evaluation, name) for name in names]}
        for rule in evaluation.rules:
            scores = evaluation.outcome(rule, next(iter(evaluation.models))).scores
            columns[rule] = [_cell(kind, scores.get(f"{n}.{kind}"), share=share) for n in names]
        return Table(columns, caption + where, folded=True)

    species = (*evaluation.model.species, *evaluation.sample().measures)
    blocks: list[Block] = [
        table("depletion", species, "Mean population, as a share of the unfished."),
        table("lowest_depletion", species, "A replicate's lowest population, on average."),
    ]
    if len(evaluation.keep) > 1:
        blocks.append(table("risk", evaluation.riskiest(), "Risk in the worst year."))
    if len(evaluation.fished) > 1:
        unit = evaluation.model.about.biomass_unit
        blocks += [
            table("catch", evaluation.fished, f"Mean yearly catch, in {unit}.", share=False),
            table("catch_change", evaluation.fished, "Yearly change in catch."),
            table("closures", evaluation.fished, "Years closed."),
        ]
    return blocks


def side_by_side(table: dict[str, list[str]]) -> dict[str, list[str]]:
    """A table of a few rules, turned to have a column for each, which keeps it narrow."""
    (_, rules), *scores = table.items()
    if len(rules) > _MOST_SIDE_BY_SIDE:
        return table
    columns = {rule: [cells[i] for _, cells in scores] for i, rule in enumerate(rules)}
    return {"": [name for name, _ in scores]} | columns


def _worth_showing(evaluation: Evaluation, scores: list[dict[str, Score]]) -> list[str]:
    """Not the whole web's changes beside a targeted fishery, nor landings that are the catch."""
    diluted = ("catch_change", "closures") if evaluation.fishery else ()
    has_discards = any("discards" in one and one["discards"].value for one in scores)
    idle = () if has_discards else ("landings", "discards")
    names = dict.fromkeys(name for one in scores for name in one)
    return [name for name in names if name not in diluted and Name.parse(name).kind not in idle]


def _by_rule(table: dict[str, list[str]], caption: str) -> Table:
    return Table(side_by_side(table), caption)


def fleet_tables(evaluation: Evaluation) -> list[Table]:
    """For each kind of score, a table of the named fleets, if there are any."""
    fleets = evaluation.model.fleets.names
    scores = {rule: evaluation[rule] for rule in evaluation.rules}
    blocks = []
    for kind in ("landings", "effort", "profit") if fleets else ():
        names = [f"{fleet}.{kind}" for fleet in fleets]
        if any(name in one for name in names for one in scores.values()):
            columns = {r: [_cell(n, one.get(n)) for n in names] for r, one in scores.items()}
            what = "discounted" if kind == "profit" else "a yearly mean"
            caption = f"{heading(evaluation, names[0])} by fleet: {what}."
            blocks.append(
                Table({"Fleet": [spoken(evaluation, fleet) for fleet in fleets]} | columns, caption)
            )
    return blocks


def _is_share(name: str) -> bool:
    return Name.parse(name).kind in SHARES


def _cell(name: str, score: Score | None, sign: str = "", share: bool = False) -> str:
    """A score, to the second figure of its error."""
    if score is None or not math.isfinite(score.value):
        return MISSING
    value, error = score
    if share or _is_share(name):
        text = f"{100 * value:.1f}%"
        if error >= 0.0005:
            text += f" \N{PLUS-MINUS SIGN} {100 * error:.1f}"
    elif error > 1e-12 * abs(value):
        digits = 2 + math.floor(math.log10(abs(value) or error)) - math.floor(math.log10(error))
        digits = min(max(digits, 1), 7)
        size = 1e6 if abs(value) >= 1e8 else 1
        unit = " million" if size > 1 else ""
        text = f"{number(value / size, digits)}{unit}"
        text += f" \N{PLUS-MINUS SIGN} {number(error / size, 2)}{unit}"
    else:
        text = number(value, 5)
    return sign + text if value > 0 else text
